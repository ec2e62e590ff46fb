"""Lengths and lines: in metres for longitude and latitude, and else in the coordinates' unit."""

import re
from collections.abc import Sequence

import numpy as np

from ....mechanisms.arrays import Floats, Ints
from ....mechanisms.coordinates import EARTH_RADIUS, in_degrees
from .links import Links
from .systems import doubt_system

_MOST_CHAINED = 50
_WKT = re.compile(r"\s*(?:SRID=\d+;)?(?:MULTI)?LINESTRING\s*[ZM]*\s*(\(.*\))\s*", re.I | re.DOTALL)


def measure(links: Links) -> Floats:
    """Along each link's line, or else straight between its ends; NaN if it has neither."""
    tips = _ends_of(links)
    degrees = in_degrees(tips.reshape(-1, 2), links.degrees)
    doubt_system(links, tips.reshape(-1, 2), degrees)
    lengths = distances(tips[:, 0], tips[:, 1], degrees)
    if links.lengths is not None:
        lengths = np.where(np.isnan(links.lengths), lengths, links.lengths)
    elif drawn := _drawn(links):
        points, sizes = np.concatenate([*drawn.values()]), np.array([*map(len, drawn.values())])
        steps = steps_along(points, sizes.cumsum() - 1, degrees)
        lengths[list(drawn)] = np.add.reduceat(np.nan_to_num(steps), sizes.cumsum() - sizes)
    # Sines differ in their last digit between machines, and a stored run must match its scenario.
    return lengths.round(6) if degrees else lengths


def steps_along(points: Floats, lasts: Ints, degrees: bool) -> Floats:
    """From each point to the next, and 0 from the `lasts`, at which lines end."""
    steps = np.append(distances(points[:-1], points[1:], degrees), 0.0)
    steps[lasts] = 0
    return steps


def distances(first: Floats, second: Floats, degrees: bool) -> Floats:
    """On the Earth the haversine takes the short way, across the antimeridian if need be."""
    if not degrees:
        return np.asarray(np.hypot(*(second - first).T))
    east, north = np.sin(np.radians(second - first).T / 2) ** 2
    squared = north + east * np.cos(np.radians(first[:, 1])) * np.cos(np.radians(second[:, 1]))
    return np.asarray(2 * EARTH_RADIUS * np.arcsin(np.sqrt(squared.clip(0, 1))))


def wkt_parts(text: object) -> list[Floats]:
    """The parts of a LINESTRING or MULTILINESTRING; none if it is anything else."""
    found = _WKT.fullmatch(text) if isinstance(text, str) else None
    parts = re.findall(r"\(([^()]*)\)", found[1]) if found else []
    lines = [as_line([point.split() for point in part.split(",")]) for part in parts]
    return [] if any(line is None for line in lines) else [n for n in lines if n is not None]


def wkt_line(text: object) -> Floats | None:
    """One line, whose parts may come in any order or direction. A row of NaN marks each joint."""
    if not (rest := wkt_parts(text)):
        return None
    line = rest.pop(0)
    while rest:
        ways = [way for part in rest[:_MOST_CHAINED] for way in (part, part[::-1])]
        gaps = np.hypot(*(np.array([way[0] for way in ways])[:, None] - line[[-1, 0]]).T)
        at_start, nearest = divmod(int(gaps.argmin()), len(ways))
        way, joint = ways[nearest], np.full((1, 2), np.nan)
        line = np.vstack([way[::-1], joint, line] if at_start else [line, joint, way])
        del rest[nearest // 2]
    return line


def wkt_system(texts: Sequence[object]) -> str | None:
    """PostGIS begins each geometry with its system, as in `SRID=4326;LINESTRING`."""
    found = re.match(r"\s*SRID=([1-9]\d*);", str(next(filter(None, texts), "")), re.I)
    return f"EPSG:{found[1]}" if found else None


def as_line(positions: Sequence[Sequence[object]]) -> Floats | None:
    """(points, 2) without heights, or None if these are not finite positions."""
    try:
        line = np.array([position[:2] for position in positions], dtype=float)
    except (TypeError, ValueError, KeyError, OverflowError):
        return None
    return line if line.shape[1:] == (2,) and np.isfinite(line).all() else None


def forward_lines(links: Links) -> list[Floats | None] | None:
    """Each bent line from its link's first end to its second; None if they lie somewhere else."""
    drawn = {i: line for i, line in _drawn(links).items() if len(line) > 2}
    if not drawn or not links.points:
        return None
    if np.isnan(np.concatenate([*drawn.values()])).any():
        drawn = {i: line[~np.isnan(line[:, 0])] for i, line in drawn.items()}
    ends = _ends_of(links)[list(drawn)]
    tips = np.array([line[:: len(line) - 1] for line in drawn.values()])
    ahead, back = (np.hypot(*(ends - way).T).sum(axis=0) for way in (tips, tips[:, ::-1]))
    extent = np.hypot(*np.ptp(np.concatenate([*drawn.values()]), axis=0))
    if not (np.minimum(ahead, back) <= extent).any():  # as with nodes in another projection
        return None
    lines: list[Floats | None] = [None] * len(links.ends)
    for (i, line), turn in zip(drawn.items(), (back < ahead).tolist(), strict=True):
        lines[i] = line[::-1] if turn else line
    return lines


def _drawn(links: Links) -> dict[int, Floats]:
    return {i: line for i, line in enumerate(links.lines or ()) if line is not None}


def _ends_of(links: Links) -> Floats:
    nowhere = np.nan, np.nan
    ends = [links.points.get(end, nowhere) for ends in links.ends for end in ends]
    return np.array(ends, dtype=float).reshape(-1, 2, 2)
