"""What every network format is read into, before links are merged into roads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

Point = tuple[float, float]


@dataclass(frozen=True)
class Links:
    """Links as the file gives them, with the nodes that it declares and their coordinates."""

    ends: Sequence[tuple[str, str]]
    nodes: Sequence[str] = ()
    points: Mapping[str, Point] = field(default_factory=dict)
    notes: Sequence[str] = ()
