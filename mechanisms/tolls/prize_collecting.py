"""Which roads to build, when it is known what each site will bring in once it is reached."""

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
from .chance import Chance
from .problem import Layout
from .steiner import good_trees

_ROUNDS = 64
_MERGED = 32, 8, 2  # how many of the search's trees to merge, if the circuit allows
_MERGED_GATES = 2_000_000


class Planner:
    """A plan is one market of the exact optimiser, with the prizes as weights.

    On a network too wide for a circuit, a search finds good trees, and the optimiser picks the
    best plan among the roads of the first few. A MIP could take hours there.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        firms = np.concatenate([np.empty(0, dtype=np.int64), *layout.payers.values()])
        self._prized = np.unique(layout.starts[firms])
        self._found: dict[bytes, Bools] = {}
        self._whole: CircuitRange | None = None
        with suppress(TooWide):
            self._whole = CircuitRange(self._problem(np.ones(len(layout.edges), dtype=bool)))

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

    def _problem(self, usable: Bools) -> Rooted:
        layout = self.layout
        edges, costs = layout.edges[usable], layout.costs[usable]
        return Rooted("sites", layout.sites, edges, layout.root, self._prized, costs)

    def _solve(self, chosen: CircuitRange, prizes: Floats) -> Bools:
        costs = chosen.problem.costs
        assert costs is not None
        unit = math.ldexp(1, math.frexp(prizes.sum(axis=1).max() + costs.sum())[1] - 60)
        offsets = 1 + 1024 * Chance()(len(self._prized))  # so that ties are rare
        weights = (prizes[:, self._prized] / unit + offsets).astype(np.int64)
        built = untied(chosen, weights, np.rint(costs / unit).astype(np.int64)).built
        assert built is not None
        return built

    def _search(self, prizes: Floats) -> Bools:
        layout = self.layout
        graph = layout.edges, layout.costs, layout.root

        def search() -> Arrays:
            with doing("choosing the roads to build"):
                return {"plan": self._merge(good_trees(*graph, prizes, _ROUNDS), prizes)}

        return remember(search, "toll plan", *graph, prizes)["plan"]

    def _merge(self, trees: list[Bools], prizes: Floats) -> Bools:
        for count in _MERGED:
            plan: Bools = np.logical_or.reduce(trees[:count])
            problem = self._problem(plan)
            with suppress(TooWide):
                circuit = compile_circuit(problem.reduced(), limit=_MERGED_GATES)
                plan[plan] = self._solve(CircuitRange(problem, circuit), prizes[None])[0]
                return plan
        return trees[0]
