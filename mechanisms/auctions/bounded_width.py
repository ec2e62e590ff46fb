"""A truthful auction for networks too wide to optimise exactly."""

from dataclasses import replace

import numpy as np

from ..arrays import Bools, Ints
from ..graphs.basics import linking_edges
from ..market import Market
from ..optimisers.compiler import CircuitRange, compile_circuit
from ..optimisers.elimination import TooWide
from ..optimisers.problem import NEVER, Rooted
from ..optimisers.range import Range
from ..options import Count
from .range_auction import RangeAuction


class _Within(Range):
    def __init__(self, problem: Rooted, kept: Bools) -> None:
        self.problem, places = problem, problem.places
        if problem.kind == "roads":
            places = np.where(kept, np.cumsum(kept) - 1, NEVER)[places]
        self.inner = CircuitRange(replace(problem, edges=problem.edges[kept], places=places))

    def margins(self, weights: Ints) -> Ints:
        return self.inner.margins(weights)

    def build(self, served: Bools) -> Bools:
        return self.problem.build(served)


class BoundedWidth(RangeAuction):
    """`myerson` on the whole network if it fits the budget, and otherwise on a spanning tree."""

    kinds = ("sites", "roads")
    guarantee = "Truthful. Optimal if the network fits the budget."

    def __init__(self, market: Market, width: Count | None = None, budget: Count = 1000) -> None:
        problem = Rooted.of(market)
        try:
            circuit = compile_circuit(problem.reduced(), limit=budget * max(problem.sites, 500))
            chosen: Range = CircuitRange(problem, circuit)
        except TooWide:
            every = np.ones((1, len(problem.edges)), bool), np.ones((1, problem.sites), bool)
            tree = linking_edges(problem.sites, problem.edges, problem.root, *every)[0]
            chosen = _Within(problem, tree)
        super().__init__(market, [chosen])
