"""The rooted prize-collecting Steiner tree problem: which roads to build for given tolls.

A site's prize is the expected revenue from its firms, which is earned if the tree reaches it.
"""

import math
from contextlib import suppress

import numpy as np

from ..activity import doing
from ..arrays import Bools, Floats
from ..memo import Arrays, remember
from ..optimisers.circuits.compiler import CircuitRange, compile_circuit
from ..optimisers.circuits.elimination import TooWide
from ..optimisers.range import untied
from ..optimisers.rooted import Rooted
from ..random_bits import RandomBits
from .problem import TollProblem
from .steiner import local_search_trees

_ROUNDS = 64
_MERGED = 32, 8, 2  # how many of the search's trees to merge, if the circuit allows
_MERGED_GATES = 2_000_000


class PrizeCollectingSteiner:
    """Finds the tree with the most prizes less costs, by the circuit of the exact auction.

    On a network too wide for a circuit, a local search finds good trees, and a circuit picks the
    best tree within the union of the first few. A MIP could take hours there.
    """

    def __init__(self, problem: TollProblem) -> None:
        self.problem = problem
        firms = np.concatenate([np.empty(0, dtype=np.int64), *problem.payers.values()])
        self._prized = np.unique(problem.starts[firms])
        self._found: dict[bytes, Bools] = {}
        self._whole: CircuitRange | None = None
        with suppress(TooWide):
            self._whole = CircuitRange(self._rooted(np.ones(len(problem.edges), dtype=bool)))

    @property
    def exact(self) -> bool:
        return self._whole is not None

    def plans(self, prizes: Floats) -> Bools:
        """The best plan, (cases, edges), for each row of `prizes`, (cases, sites)."""
        if self._whole is not None:
            return self._solve(self._whole, prizes)
        for row in prizes:
            if row.tobytes() not in self._found:
                self._found[row.tobytes()] = self._search(row)
        return np.array([self._found[row.tobytes()] for row in prizes])

    def _rooted(self, usable: Bools) -> Rooted:
        problem = self.problem
        edges, costs = problem.edges[usable], problem.costs[usable]
        return Rooted("sites", problem.sites, edges, problem.root, self._prized, costs)

    def _solve(self, chosen: CircuitRange, prizes: Floats) -> Bools:
        costs = chosen.problem.costs
        assert costs is not None
        unit = math.ldexp(1, math.frexp(prizes.sum(axis=1).max() + costs.sum())[1] - 60)
        offsets = 1 + 1024 * RandomBits().uniform(len(self._prized))  # so that ties are rare
        weights = (prizes[:, self._prized] / unit + offsets).astype(np.int64)
        built = untied(chosen, weights, np.rint(costs / unit).astype(np.int64)).built
        assert built is not None
        return built

    def _search(self, prizes: Floats) -> Bools:
        problem = self.problem
        graph = problem.edges, problem.costs, problem.root

        def search() -> Arrays:
            with doing("choosing the roads to build"):
                return {"plan": self._merge(local_search_trees(*graph, prizes, _ROUNDS), prizes)}

        return remember(search, "toll plan", *graph, prizes)["plan"]

    def _merge(self, trees: list[Bools], prizes: Floats) -> Bools:
        for count in _MERGED:
            plan: Bools = np.logical_or.reduce(trees[:count])
            rooted = self._rooted(plan)
            with suppress(TooWide):
                circuit = compile_circuit(rooted.reduced(), limit=_MERGED_GATES)
                plan[plan] = self._solve(CircuitRange(rooted, circuit), prizes[None])[0]
                return plan
        return trees[0]
