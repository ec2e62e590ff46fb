"""What every network is read into, before its links are merged into roads."""

import gc
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from pydantic import StrictBool

from ....mechanisms.arrays import Floats
from ...schema import Section
from ..tables.fields import Fields
from ..tables.options import NameOrNumber, NetworkFile

Point = tuple[float, float]
Ends = tuple[str, str]


class TravelKeys(Section):
    """The keys of `[network]` that go with `[projects]`."""

    time: NameOrNumber | None = None
    congestion: StrictBool = False


class TravelledFile(TravelKeys, NetworkFile):
    """A network that stands, and is read with its times and directions."""


class Conventions(NamedTuple):
    """What a source declares of travel on its links. Most of it matters only to projects.

    Attributes:
        directed: Whether each link runs only from its first end to its second.
        unordered: Whether the order of a link's ends means nothing, as in an undirected graph.
        crowdsourced: Whether attributes are free text, so that an odd one is no reason to stop.
        end_columns: The columns that the user chose as the ends.
        time_unit: What length over speed is given in, where both their units are known.
        capacity_hours: The period in which a link's capacity is counted.
        use_groups: The uses that a name in `allowed_uses` stands for.
    """

    directed: bool = False
    unordered: bool = False
    crowdsourced: bool = False
    end_columns: tuple[str | int, ...] = ()
    length_unit: str = ""
    speed_unit: str = ""
    time_unit: str = "minutes"
    capacity_hours: float = 1.0
    capacity_by_lane: bool = False
    use_groups: Mapping[str, set[str]] = {}


@dataclass(frozen=True)
class Links:
    """Links as their source gives them.

    Attributes:
        fields: Their attributes, which `cost` and `existing` can name.
        nodes: Those that the source declares, whether on a link or not.
        points: The coordinates of the nodes that have some.
        degrees: Whether coordinates are longitude and latitude; None if the source does not say.
        lines: Each link's line, (points, 2) in either direction, or None. A row of NaN parts the
            pieces of one that has gaps.
        lengths: Their lengths, if they were measured in cutting the lines.
        shares: Where a feature was cut into several links, each one's share of its length.
        labels: Attributes of the `nodes`, which could name them.
        zones: For each zone, the nodes that could stand for it.
        junctions: Those of them that merely lie in their zones, so that routes may pass through.
        crs: The coordinate system that the source declares.
    """

    ends: Sequence[Ends]
    fields: Fields
    nodes: Sequence[str] = ()
    points: Mapping[str, Point] = field(default_factory=dict)
    degrees: bool | None = None
    lines: Sequence[Floats | None] | None = None
    lengths: Floats | None = None
    shares: Floats | None = None
    labels: Fields | None = None
    zones: Mapping[str, Sequence[str]] = field(default_factory=dict)
    notes: Sequence[str] = ()
    junctions: frozenset[str] = frozenset()
    conventions: Conventions = field(default_factory=Conventions)
    crs: str | None = None

    def declaring(self, **conventions: Any) -> "Links":
        return replace(self, conventions=self.conventions._replace(**conventions))

    def noting(self, *notes: str) -> "Links":
        return replace(self, notes=[*self.notes, *notes])

    def keeping(self, rows: list[int]) -> "Links":
        return replace(
            self,
            ends=[self.ends[i] for i in rows],
            fields=self.fields.at(rows),
            lines=None if self.lines is None else [self.lines[i] for i in rows],
            lengths=None if self.lengths is None else self.lengths[rows],
            shares=None if self.shares is None else self.shares[rows],
        )

    def adding(self, ends: Sequence[Ends], fields: Fields) -> "Links":
        """With more links, which have the same fields and no lines."""
        own, count = self.fields, len(self.ends)
        both = replace(
            own,
            cells=lambda field: [*own.cells(field), *fields.cells(field)],
            where=lambda i: own.where(i) if i < count else fields.where(i - count),
        )
        ones = np.ones(len(ends))
        return replace(
            self,
            ends=[*self.ends, *ends],
            fields=both,
            lines=None if self.lines is None else [*self.lines, *[None] * len(ends)],
            lengths=None if self.lengths is None else np.r_[self.lengths, ones * np.nan],
            shares=None if self.shares is None else np.r_[self.shares, ones],
        )


@contextmanager
def uncollected() -> Iterator[None]:
    """Links are millions of small objects and no cycles, which Python would search for in vain."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
