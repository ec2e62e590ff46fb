"""From lines to links, for every format that draws its roads."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....mechanisms.arrays import Bools, Floats, Ints
from ....mechanisms.coordinates import in_degrees, is_degrees
from ....mechanisms.errors import InputError, warn
from ....mechanisms.graphs.basics import components
from ..tables.fields import Fields
from ..tables.options import NetworkFile
from .geometry import steps_along
from .links import Links
from .named_ends import filled, name_tips, with_undrawn


@dataclass(frozen=True)
class Lines:
    """Lines laid end to end in one array. A feature may have several.

    Attributes:
        points: (points, 2).
        line: For each point, a number that rises from one line to the next.
        feature: For each point, the record of `fields` that it belongs to.
        degrees: As in `Links`.
    """

    points: Floats
    line: Ints
    feature: Ints
    fields: Fields
    degrees: bool | None = None

    @classmethod
    def of(cls, parts: Sequence[Sequence[Floats]], fields: Fields) -> "Lines":
        """From each feature's list of lines."""
        lines = [line for own in parts for line in own]
        line = np.repeat(np.arange(len(lines)), [*map(len, lines)] or 0)
        feature = np.repeat(np.arange(len(parts)), [*map(len, parts)] or 0)[line]
        return cls(np.concatenate([np.empty((0, 2)), *lines]), line, feature, fields)

    @property
    def tips(self) -> Bools:
        return _edges_of_runs(self.line)

    def keeping(self, kept: Bools) -> "Lines":
        return replace(
            self, points=self.points[kept], line=self.line[kept], feature=self.feature[kept]
        )


def join_lines(
    spec: NetworkFile, lines: Lines, skipped: Counter[str], crs: str | None = None
) -> Links:
    """Sites are the ends that the features name, or else the points at which lines end or meet."""
    name = lines.fields.source
    others = ", ".join(f"{number:,} {kind}" for kind, number in skipped.items())
    if not len(lines.points):
        raise InputError(
            f"{name}: there are no LineString or MultiLineString features"
            + (f", only {others}" if others else "")
            + ". Export the layer of roads."
        )
    notes = [f"Features that are not lines skipped: {others}."] if others else []
    stated = is_degrees(spec.crs or crs) if spec.degrees is None else spec.degrees
    lines = replace(lines, degrees=stated)
    degrees = in_degrees(lines.points, lines.degrees)
    lines, spot = _spots(lines, degrees)

    outer = np.flatnonzero(_edges_of_runs(lines.feature))
    fields = lines.fields.at(lines.feature[outer[::2]].tolist())
    naming = name_tips(spec, fields, lines.points[outer], spot[outer], degrees)
    names = naming.sites
    # A feature that names its ends is one road, however many parts it is drawn in.
    runs = lines.feature if names else _across_the_antimeridian(lines, spot, degrees)
    stops, inner = _edges_of_runs(runs), _junctions(lines, spot, _edges_of_runs(runs))
    if spec.join == "shared":
        stops = stops | inner
    elif inner.any():
        notes.append(
            f"Inner points at which lines meet but were not joined: {len(set(spot[inner])):,}. "
            'Set join = "shared" to join them.'
        )
        if not names and spec.join is None:
            _warn_of_parts(name, spot, _spans(runs, stops), _spans(runs, stops | inner))

    named = dict(zip(outer.tolist(), names, strict=False))
    at = np.flatnonzero(stops).tolist()
    sites = filled([named.get(stop, "") for stop in at], spot[stops])
    links = cut(lines, runs, stops, dict(zip(at, sites, strict=True)))
    points = {**links.points, **naming.points}
    links = replace(links, points=points, notes=[*notes, *naming.notes], crs=crs)
    return with_undrawn(links, lines.fields, lines.feature, naming.columns) if skipped else links


def cut(lines: Lines, runs: Ints, stops: Bools, ids: dict[int, str]) -> Links:
    """A link from each stop to the next in its run. `ids` has the site at each stop."""
    spans = _spans(runs, stops)
    lasts = np.flatnonzero(np.diff(lines.line))
    steps = steps_along(lines.points, lasts, in_degrees(lines.points, lines.degrees))
    lengths = np.add.reduceat(steps, spans.ravel())[::2]
    feature = lines.feature[spans[:, 0]]
    whole = np.bincount(feature, lengths)[feature]
    xs, ys = lines.points[list(ids)][::-1].T.tolist()
    return Links(
        [(ids[first], ids[last]) for first, last in spans.tolist()],
        lines.fields.at(feature.tolist()),
        points=dict(zip(reversed(ids.values()), zip(xs, ys, strict=True), strict=True)),
        degrees=lines.degrees,
        lines=[lines.points[i : j + 1] if j > i + 1 else None for i, j in spans.tolist()],
        lengths=lengths,
        shares=np.divide(lengths, whole, out=np.ones(len(whole)), where=whole > 0),
    )


def _edges_of_runs(labels: Ints) -> Bools:
    changes = np.diff(labels) != 0
    return np.asarray(np.r_[True, changes] | np.r_[changes, True])


def _spans(runs: Ints, stops: Bools) -> Ints:
    at = np.flatnonzero(stops)
    return np.asarray(np.c_[at[:-1], at[1:]][runs[at[:-1]] == runs[at[1:]]])


def _spots(lines: Lines, degrees: bool) -> tuple[Lines, Ints]:
    """Number the distinct places. Those that differ only by a float's last digits are one."""
    values, index = np.unique(lines.points.ravel(), return_inverse=True)
    points = np.array([float(f"{value:.13g}") for value in values.tolist()])[index].reshape(-1, 2)
    east = points[:, 0]
    if degrees:  # 181° and -179° are one meridian
        east = np.where((east > 180) | (east == -180), (east - np.sign(east) * 360).round(10), east)
    spot = np.unique(east + 1j * points[:, 1], return_inverse=True)[1]
    # A line needs two points, and no point inside it that repeats the one before or its last.
    kept = np.repeat(np.arange(len(spot)), 1 + (np.bincount(lines.line)[lines.line] == 1))
    line, spot = lines.line[kept], spot[kept]
    lines = replace(lines, points=points[kept], line=line, feature=lines.feature[kept])
    run = np.cumsum(np.r_[True, (np.diff(spot) != 0) | (np.diff(line) != 0)])
    idle = ~lines.tips & (np.r_[False, np.diff(run) == 0] | np.isin(run, run[lines.tips]))
    return lines.keeping(~idle), spot[~idle]


def _across_the_antimeridian(lines: Lines, spot: Ints, degrees: bool) -> Ints:
    """Number the lines, but take as one the parts that a feature was cut into at 180°."""
    goes_on = (np.diff(spot) == 0) & (np.diff(lines.feature) == 0)
    goes_on &= degrees & (np.abs(lines.points[1:, 0]) == 180)
    return np.asarray(np.r_[0, np.cumsum((np.diff(lines.line) != 0) & ~goes_on)])


def _junctions(lines: Lines, spot: Ints, stops: Bools) -> Bools:
    """Inner points where ways part or a line ends. A street drawn once each way has none."""
    size = spot.max() + 1
    steps = np.sort(np.c_[spot[:-1], spot[1:]][np.diff(lines.line) == 0], axis=1)
    distinct = np.unique(steps[:, 0] * size + steps[:, 1])
    is_junction = np.bincount(np.concatenate(np.divmod(distinct, size)), minlength=size) > 2
    is_junction[spot[stops]] = True
    return np.asarray(is_junction[spot] & ~stops)


def _warn_of_parts(name: str, spot: Ints, *readings: Ints) -> None:
    ends, shared = (
        len(np.unique(components(int(spot.max()) + 1, spot[spans])[spot[spans[:, 0]]]))
        for spans in readings
    )
    if shared < ends:
        warn(
            f"{name}: joining lines only at their ends leaves {ends:,} separate parts. Set "
            f'join = "shared" to join them wherever they share a point, which leaves {shared:,}; '
            'or join = "ends" to confirm.'
        )
