"""Integer programs for one market, with cutting planes that are generated as they are needed.

All variables are 0 or 1. Cut rows give a far tighter relaxation than flows do, and only the
handful that bind are ever written down.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...arrays import Bools, Floats, Ints
from ...compiled import kernel
from ...graphs.basics import find
from ...graphs.spanning import sparse_graph
from ..pairs.problem import Paired
from ..range import SURE
from .linear_program import Rows, Subproblem
from .separation import VIOLATION, BidirectedGraph

_SOURCES = 64  # of shortest paths, between looks at the clock


class IntegerSolution(NamedTuple):
    """A set of roads, rounded from `solution`: its total, the places it serves and its edges."""

    total: int
    served: Bools
    built: Bools
    solution: Floats


class Formulation(ABC):
    """An integer program whose rows are found as they are needed."""

    #: Whether the rows found once a place's fate is forced hold for every road set.
    lasting_rows: bool
    #: The branches to try before HiGHS takes over. It is slow to start, but learns from dead ends.
    patience = math.inf

    @property
    @abstractmethod
    def start(self) -> Subproblem:
        """The gains and the limits of the variables."""

    @property
    @abstractmethod
    def deciders(self) -> slice:
        """The variables to branch on first."""

    @property
    def well_priced(self) -> bool:
        """Whether the foreseen rows' guessed prices prove nearly as much as the best would."""
        return False

    def first_rows(self) -> Iterator[Rows]:
        """The rows that `violated` never looks for."""
        return iter(())

    def foreseen(self) -> Iterator[Rows]:
        """Valid rows that are likely to bind. `violated` finds any of them again if need be."""
        return iter(())

    @abstractmethod
    def violated(self, solution: Floats) -> Iterator[Rows]:
        """Valid rows that `solution` breaks."""

    @abstractmethod
    def rounded(self, solution: Floats) -> IntegerSolution | None:
        """A road set near `solution`. If that is whole and breaks no row, one at least as good."""

    @abstractmethod
    def forcing(self, place: int, served: bool) -> "Formulation":
        """The program with a place forced in or out.

        Its variables are the same, and every row of this one holds there.
        """

    @abstractmethod
    def holder(self, place: int) -> tuple[int, int] | None:
        """A variable that is 1 whenever the place is served, and a gain; or None if there is none.

        A solution that has the variable at 1 but leaves the place out gains that much by adding it.
        """


@dataclass(frozen=True, eq=False)
class JoinedPairs(Formulation):
    """The cut formulation of the prize-collecting Steiner forest, for pair firms.

    A served pair crosses every cut, and a chain of joined links serves its ends.

    The variables are the pairs, which are the places, and then the edges.
    """

    problem: Paired
    branch: Subproblem
    lasting_rows, patience = True, 10

    @classmethod
    def of(cls, problem: Paired, weights: Ints, costs: Ints) -> "JoinedPairs":
        gains = np.append(weights, -costs)
        never = np.zeros(len(gains), dtype=bool)
        return cls(problem, Subproblem(gains, 0, never, ~never))

    @property
    def start(self) -> Subproblem:
        return self.branch

    @property
    def deciders(self) -> slice:
        return slice(len(self.problem.pairs))

    def violated(self, solution: Floats) -> Iterator[Rows]:
        pairs = self.problem.pairs
        asked = np.flatnonzero(solution[: len(pairs)] > VIOLATION).repeat(2)
        ends = pairs[asked, np.arange(len(asked)) % 2], pairs[asked, ~np.arange(len(asked)) % 2]
        capacity = solution[len(pairs) :].repeat(2)
        for cuts in self._arcs.short_cuts(capacity, *ends, solution[asked]):
            yield Rows.covering(asked[cuts.demands], cuts.cut, len(pairs) + cuts.arcs // 2)
        yield from self._chains(solution)

    def rounded(self, solution: Floats) -> IntegerSolution | None:
        problem, branch, count = self.problem, self.branch, len(self.problem.pairs)
        apart = (~branch.upper | (branch.gains < 0) & (solution <= 0.5))[:count]
        order = np.argsort(-solution[count:], kind="stable")
        order = order[((solution > 0.5) | (branch.gains == 0))[count:][order]]
        served, built = _forest(problem.sites, problem.edges, order, problem.pairs, apart)
        chosen = np.concatenate([served, built])
        if (chosen < branch.lower).any() or (chosen > branch.upper).any():
            return None
        return IntegerSolution(int(branch.gains[chosen].sum()), served, built, solution)

    def forcing(self, place: int, served: bool) -> "JoinedPairs":
        return replace(self, branch=self.branch.fixing(place, served))

    def holder(self, place: int) -> tuple[int, int]:
        return place, SURE

    @cached_property
    def _arcs(self) -> BidirectedGraph:
        return BidirectedGraph(self.problem.sites, self.problem.edges)

    def _chains(self, solution: Floats) -> Iterator[Rows]:
        pairs, sites = self.problem.pairs, self.problem.sites
        links = np.vstack([pairs, self.problem.edges])
        order = np.argsort(-solution, kind="stable")  # of a pair and an edge with the same ends
        keys, first = np.unique(links[order] @ [sites, 1], return_index=True)
        columns = order[first]
        lengths = 1 - solution[columns].clip(0, 1) + 1e-9
        near = lengths < 1
        graph = sparse_graph(sites, links[columns[near]], lengths[near])
        sources, which = np.unique(pairs[:, 0], return_inverse=True)
        for start in range(0, len(sources), _SOURCES):
            some = sources[start : start + _SOURCES]
            distance, previous = dijkstra(graph, False, some, return_predecessors=True, limit=1)
            own = np.flatnonzero((which >= start) & (which < start + _SOURCES))
            slack = 1 - solution[own] - distance[which[own] - start, pairs[own, 1]]
            broken, steps = own[slack > 10 * VIOLATION], []
            for row, pair in enumerate(broken.tolist()):
                chain = [int(pairs[pair, 1])]
                while chain[-1] != pairs[pair, 0]:
                    chain.append(int(previous[which[pair] - start, chain[-1]]))
                steps += [(row, min(link) * sites + max(link)) for link in pairwise(chain)]
            rows, used = np.array(steps, dtype=np.int64).reshape(-1, 2).T
            found = Rows.covering(broken, rows, columns[np.searchsorted(keys, used)], sign=-1.0)
            yield found._replace(most=np.bincount(rows, minlength=len(broken)).astype(float) - 1)


@kernel
def _forest(sites: int, edges: Ints, order: Ints, pairs: Ints, apart: Bools) -> tuple[Bools, Bools]:
    """Build the edges in `order`, but none that closes a cycle or joins a pair to be kept `apart`.

    Return the pairs that are joined, and the edges.
    """
    parent, built = np.arange(sites), np.zeros(len(edges), dtype=np.bool_)
    for edge in order:
        one, other = find(parent, edges[edge, 0]), find(parent, edges[edge, 1])
        built[edge] = one != other
        for pair in range(len(pairs) * built[edge]):
            if apart[pair]:
                ends = find(parent, pairs[pair, 0]), find(parent, pairs[pair, 1])
                built[edge] &= ends != (one, other) and ends != (other, one)
        if built[edge]:
            parent[one] = other
    served = np.empty(len(pairs), dtype=np.bool_)
    for pair in range(len(pairs)):
        served[pair] = find(parent, pairs[pair, 0]) == find(parent, pairs[pair, 1])
    return served, built
