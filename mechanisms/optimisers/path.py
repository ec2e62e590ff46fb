"""Pair firms on a path (Appendix A), with every margin in quadratic time."""

import numpy as np

from ..arrays import Bools, Ints
from ..compiled import in_parallel, kernel
from ..graphs.basics import adjacency
from ..market import Market
from .problem import NEVER
from .range import SURE, Range, Solved

_MOST_NAMED = 8_000  # sites; three tables of their square come to 1.5 GB a core


class PathRange(Range):
    """Every way to cut a path, or several disjoint ones, into stretches of built road.

    Time and memory are quadratic in the number of sites that firms name.
    """

    lanes = 1

    def __init__(self, market: Market) -> None:
        network, self._reachable = market.network, market.reachable
        position = _positions(len(network.sites), network.roads)
        self._ends = np.sort(position[market.places[self._reachable]], axis=1)
        self._road_starts = position[network.roads].min(axis=1)
        self._sites = len(position)
        # Laying separate paths end to end is harmless, since no firm that counts spans a seam.
        named, spans = np.unique(self._ends, return_inverse=True)
        self._named, self._spans = len(named), np.full(market.places.shape, NEVER)
        self._spans[self._reachable] = spans.reshape(-1, 2)

    @staticmethod
    def fits(market: Market) -> bool:
        network = market.network
        acyclic = len(network.roads) == len(network.sites) - network.component.max() - 1
        thin = np.bincount(network.roads.ravel()).max(initial=0) <= 2
        return bool(acyclic and thin and len(np.unique(market.places)) <= _MOST_NAMED)

    def solve(self, weights: Ints, costs: Ints | None) -> Solved:
        weights = np.ascontiguousarray(weights)
        margins = np.empty_like(weights)

        def work(start: int, stop: int) -> None:
            _margins(self._named, self._spans, weights[start:stop], margins[start:stop])

        in_parallel(work, len(weights), 100_000 // (1 + self._named**2))
        return Solved(margins)

    def build(self, served: Bools) -> Bools:
        row, firm = np.nonzero(served[:, self._reachable])
        crossing = np.zeros((len(served), self._sites), dtype=np.int64)
        np.add.at(crossing, (row, self._ends[firm, 0]), 1)
        np.add.at(crossing, (row, self._ends[firm, 1]), -1)
        return np.asarray(crossing.cumsum(axis=1)[:, self._road_starts] > 0)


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
def _margins(n: int, spans: Ints, weights: Ints, margins: Ints) -> None:
    inside = np.zeros((n + 1, n + 1), dtype=np.int64)  # [i, j]: the firms within sites i to j
    joined = np.empty((n, n), dtype=np.int64)  # [i, j]: the best total with i and j joined
    parted = np.empty((n, n), dtype=np.int64)  # [i, j]: the best with a cut between them
    before, after = np.zeros(n + 1, dtype=np.int64), np.zeros(n + 1, dtype=np.int64)
    for market in range(len(weights)):
        inside.fill(0)
        for firm in range(len(spans)):
            if spans[firm, 0] != NEVER:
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
            margins[market, firm] = -SURE if i == NEVER else joined[i, j] - parted[i, j]
