"""Pair firms on a path, by dynamic programming (Appendix A): every margin in quadratic time."""

import numpy as np

from ...arrays import Bools, Ints
from ...compiled import in_parallel, kernel
from ...graphs.basics import adjacency, components
from ...market import Market
from ...mechanism import Description
from ..range import SURE, Range, Solved
from ..rooted import ALWAYS
from .problem import Paired

_MOST_NAMED = 8_000  # sites; three tables of their square come to 1.5 GB a core


class PathRange(Range):
    """Every way to cut a path, or several disjoint ones, into stretches of built road.

    Time and memory are quadratic in the number of sites that firms name.
    """

    lanes = 1

    def __init__(self, market: Market) -> None:
        self._problem = problem = Paired.of(market)
        position = _positions(problem.sites, problem.edges)
        # Laying separate paths end to end is harmless, since no firm that counts spans a seam.
        named, spans = np.unique(np.sort(position[problem.pairs], axis=1), return_inverse=True)
        self._named, placed = len(named), problem.places >= 0
        self.microseconds = len(named) ** 2 / 200
        self._spans = np.c_[problem.places, problem.places]
        self._spans[placed] = spans.reshape(-1, 2)[problem.places[placed]]
        # Gap k lies just before named site k, and its roads are built all together or not at all.
        self._gaps = np.searchsorted(named, position[problem.edges].min(axis=1), side="right")

    @staticmethod
    def fits(problem: Paired) -> bool:
        parts = components(problem.sites, problem.edges).max() + 1
        acyclic = len(problem.edges) == problem.sites - parts
        thin = np.bincount(problem.edges.ravel()).max(initial=0) <= 2
        return bool(acyclic and thin and len(np.unique(problem.pairs)) <= _MOST_NAMED)

    def describe(self) -> Description:
        return Description(facts={"route": "path"})

    def solve(self, weights: Ints, costs: Ints | None) -> Solved:
        weights = np.ascontiguousarray(weights)
        margins, gaps = np.empty_like(weights), np.zeros(self._named + 1, dtype=np.int64)
        if costs is not None:
            np.add.at(gaps, self._gaps, costs[self._problem.roads])

        def work(start: int, stop: int) -> None:
            _margins(self._spans, gaps, weights[start:stop], margins[start:stop])

        in_parallel(work, len(weights), 100_000 // (1 + self._named**2))
        return Solved(margins, None if costs is None else self.build(margins > 0))

    def build(self, served: Bools) -> Bools:
        """On a path a firm has one route, so these are the fewest roads and the cheapest."""
        crossed = _crossed(self._named, self._spans, np.ascontiguousarray(served))
        return self._problem.built(crossed[:, self._gaps])


def _positions(sites: int, roads: Ints) -> Ints:
    """Number the sites along each path in turn."""
    starts, neighbours, _ = adjacency(sites, roads)
    position = np.full(sites, -1)
    count = 0
    for site in np.flatnonzero(np.diff(starts) <= 1):
        while position[site] < 0:
            position[site] = count
            count += 1
            for other in neighbours[starts[site] : starts[site + 1]]:
                if position[other] < 0:
                    site = other
    return position


@kernel
def _crossed(n: int, spans: Ints, served: Bools) -> Bools:
    """For each market, the gaps that lie on a served firm's way."""
    crossed = np.empty((len(served), n + 1), dtype=np.bool_)
    change = np.zeros(n + 1, dtype=np.int64)
    for market in range(len(served)):
        for firm in range(len(spans)):
            if spans[firm, 0] >= 0:
                change[spans[firm, 0]] += served[market, firm]
                change[spans[firm, 1]] -= served[market, firm]
        crossing = 0
        for gap in range(n + 1):
            crossed[market, gap] = crossing > 0
            crossing += change[gap]
            change[gap] = 0
    return crossed


@kernel
def _margins(spans: Ints, gaps: Ints, weights: Ints, margins: Ints) -> None:
    n = len(gaps) - 1
    inside = np.zeros((n + 1, n + 1), dtype=np.int64)  # [i, j]: the firms within sites i to j
    joined = np.empty((n, n), dtype=np.int64)  # [i, j]: the best total with i and j joined
    parted = np.empty((n, n), dtype=np.int64)  # [i, j]: the best with a cut between them
    before, after = np.zeros(n + 1, dtype=np.int64), np.zeros(n + 1, dtype=np.int64)
    for market in range(len(weights)):
        inside.fill(0)
        for i in range(1, n):
            inside[i - 1, i] = -gaps[i]
        for firm in range(len(spans)):
            if spans[firm, 0] >= 0:
                inside[spans[firm, 0], spans[firm, 1]] += weights[market, firm]
        for i in range(n - 1, -1, -1):
            row, best = 0, -SURE
            for j in range(i, n):
                row += inside[i, j]
                inside[i, j] = row + inside[i + 1, j]
                best = max(best, inside[i, j] + after[j + 1])
            after[i] = best  # the optimum on sites i onwards

        before[1:] = -SURE
        for i in range(n):  # before[i], the optimum on the sites before i, is final by now
            best = -SURE
            for j in range(n - 1, i - 1, -1):
                before[j + 1] = max(before[j + 1], before[i] + inside[i, j])
                best = max(best, before[i] + inside[i, j] + after[j + 1])
                joined[i, j] = max(best, joined[i - 1, j]) if i else best
        for i in range(n):
            best = -SURE
            for j in range(i + 1, n):
                best = parted[i, j] = max(best, before[j] + after[j])

        for firm in range(len(spans)):
            i, j = spans[firm, 0], spans[firm, 1]
            if i < 0:
                margins[market, firm] = SURE if i == ALWAYS else -SURE
            else:
                margins[market, firm] = joined[i, j] - parted[i, j]
