"""A range that listens to only some of the firms."""

from dataclasses import replace

import numpy as np

from ..arrays import Bools, Ints
from ..graphs.basics import joined
from ..optimisers.problem import Rooted
from ..optimisers.range import SURE, Range, Solved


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
        self.exact_for_losers = inner.exact_for_losers

    def solve(self, weights: Ints, costs: Ints | None) -> Solved:
        found = self._inner.margins(weights.compress(self._heard, axis=1))
        if self._heard.all():
            return Solved(found)
        margins = np.where(self._served_by(self._theirs.build(found > 0)), SURE, -SURE)
        margins[:, self._heard] = found
        return Solved(margins)

    def build(self, served: Bools) -> Bools:
        return self._theirs.build(served[:, self._heard])

    def _served_by(self, built: Bools) -> Bools:
        problem = self._problem
        if problem.kind == "roads":
            return built[:, problem.places]
        roots = np.full(len(problem.places), problem.root)
        return joined(problem.sites, problem.edges, built, problem.places, roots)
