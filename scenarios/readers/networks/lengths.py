"""How long links are: in metres for longitude and latitude, and else in the coordinates' unit."""

import re
from collections.abc import Sequence

import numpy as np

from ....mechanisms.arrays import Floats
from ....mechanisms.errors import warn
from .links import Links

EARTH_RADIUS = 6_371_008.8  # the mean, in metres


def measure(links: Links) -> Floats:
    """Along each link's line, or else straight between its ends; NaN if it has neither."""
    nowhere = np.nan, np.nan
    tips = np.array([links.points.get(end, nowhere) for ends in links.ends for end in ends])
    degrees = _in_degrees(links, tips)
    lengths = distances(tips[::2], tips[1::2], degrees)
    if drawn := {i: line for i, line in enumerate(links.lines or ()) if line is not None}:
        lengths[list(drawn)] = along(list(drawn.values()), degrees)
    # Sines differ in their last digit between machines, and a stored run must match its scenario.
    return lengths.round(6) if degrees else lengths


def along(lines: Sequence[Floats], degrees: bool) -> Floats:
    points, sizes = np.concatenate(lines), np.array([len(line) for line in lines])
    stops = sizes.cumsum()
    steps = np.append(distances(points[:-1], points[1:], degrees), 0.0)
    steps[stops - 1] = 0  # from the end of one line to the start of the next
    return np.add.reduceat(steps, stops - sizes)


def distances(first: Floats, second: Floats, degrees: bool) -> Floats:
    """On the Earth the haversine takes the short way, across the antimeridian if need be."""
    if not degrees:
        return np.asarray(np.hypot(*(second - first).T))
    east, north = np.sin(np.radians(second - first).T / 2) ** 2
    squared = north + east * np.cos(np.radians(first[:, 1])) * np.cos(np.radians(second[:, 1]))
    return np.asarray(2 * EARTH_RADIUS * np.arcsin(np.sqrt(squared.clip(0, 1))))


def is_degrees(crs: object) -> bool | None:
    """Whether a reference system, as a code or in WKT, has longitude and latitude."""
    text = str(crs or "").upper()
    if re.search(r"PROJC(RS|S)\[", text):
        return False
    if re.search(r"GEO[GD]C(RS|S)\[|CRS:?8[34]|LONGLAT|^WGS ?84$", text):
        return True
    if code := re.search(r"EPSG\D+(?:[\d.]+[:/])?(\d+)$", text):
        # Most geographic systems are numbered in the 4000s. Of the rest, the points must tell.
        return True if 4000 <= int(code[1]) < 5000 else None
    return False if "+PROJ=" in text else None


def on_the_globe(points: Floats) -> bool:
    return not (np.abs(points) > (360, 90)).any()


def _in_degrees(links: Links, points: Floats) -> bool:
    """Where nothing says, a small patch far from (0, 0) is a place, and a drawing is not."""
    if links.degrees is not None:
        return links.degrees and on_the_globe(points)
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points) or not on_the_globe(points) or (points == points.round(1)).all():
        return False
    if np.hypot(*np.ptp(points, axis=0)) > np.hypot(*points.T).min():
        return False
    warn(
        f"{links.fields.source}: the coordinates look like longitude and latitude, so lengths are "
        "in metres. Set degrees = true to confirm that, or degrees = false."
    )
    return True
