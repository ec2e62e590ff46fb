"""One fare for all site firms, and the roads that are worth building at that fare."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats
from .pooled import CLEARLY, Demand, best_among, earnings, monopoly_prices, pooled_price
from .price_grid import price_grid, thinned
from .prize_collecting import Planner
from .problem import Layout

_FARES = 64  # that are each given a plan, where plans are exact
_SEARCHED_FARES = 3  # where each takes a search
_TURNS = 4  # of choosing the fare for the plan, and the plan for the fare


@dataclass(frozen=True, eq=False)
class Offer:
    fare: float
    plan: Bools
    profit: float


class Offers:
    """The best offers in one market. Where roads are free, all are built."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.demand = layout, layout.demand()
        self.planner = Planner(layout) if layout.costs.any() else None
        self._fares = _FARES
        self.facts: dict[str, float | str] = {}
        if self.planner is not None:
            self._fares = _FARES if self.planner.exact else _SEARCHED_FARES
            searched = "found by search, since the network is too wide for a circuit"
            self.facts = {"roads": "the best for this toll" if self.planner.exact else searched}

    @cached_property
    def monopoly(self) -> Offer:
        """The best whose fare is some firm's monopoly price."""
        prices = monopoly_prices(self.demand)
        return self._settle(lambda demand: best_among(demand, prices), thinned(prices, self._fares))

    @cached_property
    def pooled(self) -> Offer:
        """The best at any fare, which is then the pooled price of the firms that are reached."""
        if len(self.demand) <= 1:
            return self.monopoly
        fares = price_grid(self.demand, 2 * self._fares - 2, [self.monopoly.fare])
        return self._settle(pooled_price, fares)

    def _settle(self, fare_for: Callable[[Demand], float], fares: Floats) -> Offer:
        fare = fare_for(self.demand)
        if self.planner is None:
            return self._offer(fare, np.ones(len(self.layout.edges), dtype=bool))
        best = self._planned(np.union1d(fares, fare))
        for _ in range(_TURNS):
            reached = self.layout.demand(self.layout.reached(best.plan))
            repriced = self._offer(fare_for(reached), best.plan)
            if repriced.profit <= best.profit * CLEARLY:
                break
            best = max(repriced, self._planned(np.array([repriced.fare])), key=_profit)
        return best

    def _planned(self, fares: Floats) -> Offer:
        assert self.planner is not None
        layout, prizes = self.layout, self.layout.site_revenues(fares).T
        plans = self.planner.plans(prizes)
        profits = [
            row[np.unique(layout.edges[plan])].sum() - layout.costs[plan].sum()
            for row, plan in zip(prizes, plans, strict=True)
        ]
        best = int(np.argmax(profits))
        return self._offer(float(fares[best]), plans[best])

    def _offer(self, fare: float, plan: Bools) -> Offer:
        layout = self.layout
        revenue = float(earnings(layout.demand(layout.reached(plan)), np.array(fare)))
        return Offer(fare, plan, revenue - math.fsum(layout.costs[plan]))


def _profit(offer: Offer) -> float:
    return offer.profit
