"""A range that uses the bids of only some firms, as in Lemma 4 and Section 4.2 of the paper."""

from dataclasses import replace

import numpy as np

from ..arrays import Bools, Ints
from ..graphs.basics import joined
from ..optimisers.range import SURE, Range, Solved
from ..optimisers.rooted import Rooted


def restricted_to(problem: Rooted, firms: Bools) -> Rooted:
    """The problem with just these firms in it."""
    return replace(problem, places=problem.places[firms])


class FirmSubsetRange(Range):
    """Let `inner` choose among a `subset` of the firms, and build the roads that serve its choice.

    The other firms are served if those roads happen to serve them. Their own bids play no part in
    that, so each adds its mean weight, the low end of its prior, which is at least 0.

    `inner` may work on another graph, so long as its choices can be served on this one. Firms that
    share a place must be all in the subset or all outside it.
    """

    def __init__(self, problem: Rooted, subset: Bools, inner: Range) -> None:
        self._problem, self._subset, self._inner = problem, subset, inner
        self._restricted = restricted_to(problem, subset)

    def solve(self, weights: Ints, costs: Ints | None) -> Solved:
        return self._with_the_rest(self._inner.solve(weights.compress(self._subset, axis=1), None))

    def solve_all(self, weights: Ints, costs: Ints | None) -> Solved:
        subset = weights.compress(self._subset, axis=1)
        return self._with_the_rest(self._inner.solve_all(subset, None))

    def _with_the_rest(self, solved: Solved) -> Solved:
        found = solved.margins
        if self._subset.all():
            return Solved(found)
        margins = np.where(self._served_by(self._restricted.build(found > 0)), SURE, -SURE)
        margins[:, self._subset] = found
        return Solved(margins)

    def build(self, served: Bools) -> Bools:
        return self._restricted.build(served[:, self._subset])

    def _served_by(self, built: Bools) -> Bools:
        problem = self._problem
        by_site = problem.kind == "sites"
        if not by_site and problem.standing is None:
            return built[:, problem.places]
        sites = problem.places if by_site else problem.edges[problem.places, 0]
        roots = np.full(len(sites), problem.root)
        reached = joined(problem.sites, problem.edges, built, sites, roots)
        return reached if by_site else reached & built[:, problem.places]
