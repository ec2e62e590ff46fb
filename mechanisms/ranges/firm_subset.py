"""A range that listens to only some of the firms."""

from dataclasses import replace

import numpy as np

from ..arrays import Bools, Ints
from ..graphs.basics import joined
from ..optimisers.range import SURE, Range, Solved
from ..optimisers.rooted import Rooted


def only(problem: Rooted, firms: Bools) -> Rooted:
    """The problem with just these firms in it."""
    return replace(problem, places=problem.places[firms])


class ListeningRange(Range):
    """Let `inner` choose among the `heard` firms, and build what it takes to serve its choice.

    The other firms are served if those roads happen to serve them. Their own bids play no part in
    that, so each adds its mean weight, the low end of its prior, which is at least 0.

    `inner` may work on another graph, so long as its choices can be served on this one. Firms that
    share a place must be heard together.
    """

    def __init__(self, problem: Rooted, heard: Bools, inner: Range) -> None:
        self._problem, self._heard, self._inner = problem, heard, inner
        self._theirs = only(problem, heard)

    def solve(self, weights: Ints, costs: Ints | None) -> Solved:
        return self._with_the_rest(self._inner.solve(weights.compress(self._heard, axis=1), None))

    def solve_all(self, weights: Ints, costs: Ints | None) -> Solved:
        heard = weights.compress(self._heard, axis=1)
        return self._with_the_rest(self._inner.solve_all(heard, None))

    def _with_the_rest(self, solved: Solved) -> Solved:
        found = solved.margins
        if self._heard.all():
            return Solved(found)
        margins = np.where(self._served_by(self._theirs.build(found > 0)), SURE, -SURE)
        margins[:, self._heard] = found
        return Solved(margins)

    def build(self, served: Bools) -> Bools:
        return self._theirs.build(served[:, self._heard])

    def _served_by(self, built: Bools) -> Bools:
        problem = self._problem
        by_site = problem.kind == "sites"
        if not by_site and problem.standing is None:
            return built[:, problem.places]
        sites = problem.places if by_site else problem.edges[problem.places, 0]
        roots = np.full(len(sites), problem.root)
        reached = joined(problem.sites, problem.edges, built, sites, roots)
        return reached if by_site else reached & built[:, problem.places]
