"""A range that picks sites on a subgraph, and joins them by the cheapest of all the roads."""

import numpy as np

from ..arrays import Ints
from ..graphs.spanning import kruskal
from ..optimisers.circuits.circuit import Circuit
from ..optimisers.circuits.compiler import CircuitRange
from ..optimisers.range import Solved
from ..optimisers.rooted import Rooted


class RewiredRange(CircuitRange):
    """For site firms: the sites that the circuit reaches, joined by the cheapest of all roads.

    Who is served and what each pays stay as they were, so a dropped road can only save money.
    """

    def __init__(self, problem: Rooted, circuit: Circuit) -> None:
        super().__init__(problem, circuit)
        if problem.costs is not None:
            self.microseconds += 30 + len(problem.edges) / 10

    def solve(self, weights: Ints, costs: Ints | None) -> Solved:
        margins, built = super().solve(weights, costs)
        problem = self.problem
        if built is None or problem.costs is None:
            return Solved(margins, built)
        by_cost = np.argsort(problem.costs, kind="stable")
        new = problem.edges[:, 0] != problem.edges[:, 1]
        u, v = problem.edges[by_cost].T
        for roads in built:
            reached = np.zeros(problem.sites, dtype=bool)
            reached[problem.edges[roads & new]] = True
            roads[:] = kruskal(problem.sites, problem.edges, by_cost[reached[u] & reached[v]])
        return Solved(margins, problem.build(margins > 0, built))
