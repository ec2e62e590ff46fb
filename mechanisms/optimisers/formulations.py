"""The integer programs, each with the few rows it starts from and a way to find the rest.

All variables are 0 or 1. Cut rows give a far tighter relaxation than flows do, and only the
handful that bind are ever written down.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ..arrays import Floats, Ints
from ..market import Market
from .cuts import VIOLATION, Arcs
from .problem import NEVER, Rooted


class Row(NamedTuple):
    """The sum of `plus`, less the sum of `minus`, is at most `most`, or exactly that."""

    plus: Sequence[int]
    minus: Sequence[int]
    most: int = 0
    exactly: bool = False


class Formulation(ABC):
    """An integer program whose rows are found as they are needed.

    Attributes:
        columns: How many variables there are.
        places: The variable that says whether each firm is served, or `NEVER` or `ALWAYS`.
        rows: The rows to start from.
    """

    columns: int
    places: Ints
    rows: list[Row]

    @abstractmethod
    def violated(self, solution: Floats) -> Iterator[Row]:
        """Valid rows that `solution` breaks. If it is whole and there are none, it is feasible."""


class Arborescence(Formulation):
    """Site or road firms: the reached sites hang from the root by a tree of arcs.

    The variables are the sites, then the arcs, then for road firms the roads.
    """

    def __init__(self, problem: Rooted) -> None:
        small = problem.reduced()
        self._sites, self._arcs = small.sites, Arcs(small.sites, small.edges)
        first_road = small.sites + 2 * len(small.edges)
        by_road = small.kind == "roads"
        self.columns = first_road + by_road * len(small.edges)
        self.places = np.where(small.places >= 0, small.places + by_road * first_road, small.places)

        entering: list[list[int]] = [[] for _ in range(small.sites)]
        for arc, head in enumerate(self._arcs.heads.tolist()):
            entering[head].append(small.sites + arc)
        self.rows = [Row([0], [], 1, True), Row(entering[0], [], 0, True)]
        self.rows += [Row(entering[site], [site], 0, True) for site in range(1, small.sites)]
        for edge, ends in enumerate(small.edges.tolist()):
            used = [small.sites + 2 * edge, small.sites + 2 * edge + 1]
            if by_road:
                self.rows.append(Row(used, [first_road + edge]))
                used = [first_road + edge]
            self.rows += [Row(used, [end]) for end in set(ends)]

    def violated(self, solution: Floats) -> Iterator[Row]:
        capacity = solution[self._sites : self._sites + len(self._arcs.heads)].copy()
        reached = solution[: self._sites]
        for site in np.argsort(-reached, kind="stable").tolist():
            if site and reached[site] > VIOLATION:
                for cut in self._arcs.short_cuts(capacity, 0, site, reached[site]):
                    yield Row([site], (self._sites + cut).tolist())


class JoinedPairs(Formulation):
    """Pair firms: a served pair crosses every cut, and a chain of joined links serves its ends.

    The variables are the roads, then the distinct pairs that firms want.
    """

    def __init__(self, market: Market) -> None:
        roads, self._sites = market.network.roads, len(market.network.sites)
        wanted = np.sort(market.places[market.reachable], axis=1)
        self._pairs, which = np.unique(wanted, axis=0, return_inverse=True)
        self._roads, self._arcs = len(roads), Arcs(self._sites, roads)
        self._links = np.vstack([np.sort(roads, axis=1), self._pairs])
        self.columns, self.rows = len(self._links), []
        self.places = np.full(len(market.firms), NEVER)
        self.places[market.reachable] = len(roads) + which.ravel()

    def violated(self, solution: Floats) -> Iterator[Row]:
        capacity = solution[: self._roads].repeat(2)
        for column, (s, t) in enumerate(self._pairs.tolist(), start=self._roads):
            for source, sink in (s, t), (t, s):
                for cut in self._arcs.short_cuts(capacity.copy(), source, sink, solution[column]):
                    yield Row([column], (cut // 2).tolist())
        yield from self._chains(solution)

    def _chains(self, solution: Floats) -> Iterator[Row]:
        best: dict[tuple[int, int], int] = {}  # of a road and a pair with the same ends
        for column in np.argsort(solution, kind="stable").tolist():
            u, v = self._links[column]
            best[u, v] = best[v, u] = column
        lengths = 1 - solution[list(best.values())].clip(0, 1) + 1e-9
        graph = csr_array((lengths, np.array(list(best), np.int32).T), shape=(self._sites,) * 2)
        sources, which = np.unique(self._pairs[:, 0], return_inverse=True)
        distance, previous = dijkstra(graph, indices=sources, return_predecessors=True, limit=1)
        slack = 1 - solution[self._roads :] - distance[which, self._pairs[:, 1]]
        for pair in np.flatnonzero(slack > 10 * VIOLATION).tolist():
            chain = [self._pairs[pair, 1]]
            while chain[-1] != self._pairs[pair, 0]:
                chain.append(previous[which[pair], chain[-1]])
            links = [best[link] for link in pairwise(chain)]
            yield Row(links, [self._roads + pair], len(links) - 1)
