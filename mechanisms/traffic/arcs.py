"""Links that run one way, and how traffic slows them."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints

USUAL_B, USUAL_POWER = 0.15, 4.0


class Arcs(NamedTuple):
    """One-way links between sites, given by position. Several may join the same two.

    An arc takes time × (1 + b × (flow / capacity) ^ power), the function of the US Bureau of
    Public Roads. Without congestion, b is 0.
    """

    tail: Ints
    head: Ints
    time: Floats
    capacity: Floats
    b: Floats
    power: Floats

    def reversed(self) -> "Arcs":
        return self._replace(tail=self.head, head=self.tail)

    def followed_by(self, others: "Arcs") -> "Arcs":
        return Arcs._make(map(np.concatenate, zip(self, others, strict=True)))
