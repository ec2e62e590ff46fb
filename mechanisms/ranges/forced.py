"""The simplest range: some places are always served, and each of the rest is free to choose."""

import numpy as np

from ..arrays import Bools, Ints
from ..compiled import kernel
from ..optimisers.range import SURE, Range, Solved
from ..optimisers.rooted import ALWAYS, Rooted


class ForcedRange(Range):
    """Serve the firms whose place is `ALWAYS`, and every other place whose weight is positive.

    `places` gives each firm `ALWAYS`, `NEVER`, or a number that it shares with the firms at its own
    site or road. What is always served must join each of these free places to the root.
    """

    def __init__(self, problem: Rooted, places: Ints) -> None:
        self._problem, self._places = problem, places
        self._count = int(places.max(initial=0)) + 1

    def solve(self, weights: Ints, costs: Ints | None) -> Solved:
        return Solved(_margins(self._count, self._places, np.ascontiguousarray(weights)))

    def build(self, served: Bools) -> Bools:
        return self._problem.build(served)


@kernel
def _margins(count: int, places: Ints, weights: Ints) -> Ints:
    margins = np.empty_like(weights)
    totals = np.empty(count, dtype=np.int64)
    for market in range(len(weights)):
        totals[:] = 0
        for firm, place in enumerate(places):
            if place >= 0:
                totals[place] += weights[market, firm]
        for firm, place in enumerate(places):
            fixed = SURE if place == ALWAYS else -SURE
            margins[market, firm] = totals[place] if place >= 0 else fixed
    return margins
