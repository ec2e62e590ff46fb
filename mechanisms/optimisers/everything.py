"""The range of one member: every road is built."""

import numpy as np

from ..arrays import Bools, Ints
from ..market import Market
from .range import SURE, Range, Solved


class Everything(Range):
    """Where roads are free and no weight is negative, nothing is better, on any network."""

    microseconds = 0.0

    def __init__(self, market: Market) -> None:
        self._margins, self._roads = np.where(market.reachable, SURE, -SURE), len(market.costs)

    def solve(self, weights: Ints, costs: Ints | None) -> Solved:
        return Solved(np.tile(self._margins, (len(weights), 1)))

    def build(self, served: Bools) -> Bools:
        return np.ones((len(served), self._roads), dtype=bool)
