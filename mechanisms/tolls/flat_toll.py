"""One posted price for all site firms, and the roads that are worth building at that price.

With costs, it alternates between the best roads for a fare and the best fare for those roads.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats
from .pooled import (
    LEAST_GAIN,
    Demand,
    best_among,
    by_profit,
    earnings,
    monopoly_prices,
    pooled_price,
)
from .price_grid import price_grid, thinned
from .prize_collecting import PrizeCollectingSteiner
from .problem import TollProblem

_FARES = 64  # fares tried, where the best roads for each can be found exactly
_SEARCHED_FARES = 3  # fares tried, where each needs a local search
_ALTERNATIONS = 4  # of choosing the fare for the plan, and the plan for the fare


@dataclass(frozen=True, eq=False)
class FlatFare:
    """One fare for every firm, the edges to build, and the expected profit."""

    fare: float
    plan: Bools
    profit: float


class FlatFareSearch:
    """Finds the most profitable flat fares of a market. Where roads are free, all are built."""

    def __init__(self, problem: TollProblem) -> None:
        self.problem, self.demand = problem, problem.demand()
        self.steiner = PrizeCollectingSteiner(problem) if problem.costs.any() else None
        self._fares, self._welfare = _FARES, problem.welfare
        self.facts: dict[str, float | str] = {}
        if self.steiner is not None:
            self._fares = _FARES if self.steiner.exact else _SEARCHED_FARES
            searched = "found by search, since the network is too wide for a circuit"
            self.facts = {"roads": "the best for this toll" if self.steiner.exact else searched}

    @cached_property
    def monopoly(self) -> FlatFare:
        """The best fare among the firms' monopoly prices."""
        prices = monopoly_prices(self.demand, self._welfare)
        return self._alternate(
            lambda demand: best_among(demand, prices, self._welfare), thinned(prices, self._fares)
        )

    @cached_property
    def pooled(self) -> FlatFare:
        """The best fare of all, which is the pooled price of the firms that its roads reach."""
        if len(self.demand) <= 1:
            return self.monopoly
        fares = price_grid(self.demand, 2 * self._fares - 2, [self.monopoly.fare], self._welfare)
        return self._alternate(lambda demand: pooled_price(demand, self._welfare), fares)

    def fixed(self, fare: float) -> FlatFare:
        """The best roads for this fare."""
        return self._alternate(lambda demand: fare, np.empty(0))

    def _alternate(self, fare_for: Callable[[Demand], float], fares: Floats) -> FlatFare:
        fare = fare_for(self.demand)
        if self.steiner is None:
            return self._score(fare, np.ones(len(self.problem.edges), dtype=bool))
        best = self._best_roads(np.union1d(fares, fare))
        for _ in range(_ALTERNATIONS):
            reached = self.problem.demand(self.problem.reached(best.plan))
            repriced = self._score(fare_for(reached), best.plan)
            if repriced.profit <= best.profit * LEAST_GAIN:
                break
            best = max(repriced, self._best_roads(np.array([repriced.fare])), key=by_profit)
        return best

    def _best_roads(self, fares: Floats) -> FlatFare:
        assert self.steiner is not None
        problem, prizes = self.problem, self.problem.site_revenues(fares).T
        plans = self.steiner.plans(prizes)
        profits = [
            row[np.unique(problem.edges[plan])].sum() - problem.costs[plan].sum()
            for row, plan in zip(prizes, plans, strict=True)
        ]
        best = int(np.argmax(profits))
        return self._score(float(fares[best]), plans[best])

    def _score(self, fare: float, plan: Bools) -> FlatFare:
        problem = self.problem
        revenue = float(
            earnings(problem.demand(problem.reached(plan)), np.array(fare), self._welfare)
        )
        return FlatFare(fare, plan, revenue - math.fsum(problem.costs[plan]))
