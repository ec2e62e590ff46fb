"""What all tolls share: roads and prices are posted, and each firm takes its cheapest route."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ..arrays import Bools, Floats, Ints
from ..errors import InputError
from ..market import Market
from ..mechanism import Mechanism, Outcome

_NEARLY = 1 - 1e-12  # rounding in a sum of tolls must not turn away a firm that can just pay


class PostedTolls(Mechanism):
    """Build some roads and post a toll on each. A firm travels if its bid covers its route.

    Attributes:
        built: (roads,), the roads that are open.
        tolls: (roads,), each at least 0.
        prices: (firms,), the cost of each firm's cheapest route; infinite if it has none.
        cutoffs: (firms,), the lowest bid at which each firm travels.
    """

    kinds = ("sites",)

    def __init__(self, market: Market, built: Bools, tolls: Floats) -> None:
        super().__init__(market)
        self.posted = self
        self.built, self.tolls = np.asarray(built, dtype=bool), np.where(built, tolls, 0.0)
        if not (self.tolls >= 0).all():
            raise InputError(f"a toll is {self.tolls.min():g}. Make every toll at least 0.")
        sites = len(market.network.sites)
        # A sparse array keeps explicit zeros, and Dijkstra takes them as free roads.
        ends = market.network.roads[self.built].T.astype(np.int32)
        graph = csr_array((self.tolls[self.built], ends), shape=(sites, sites))
        costs, self._next = dijkstra(graph, False, market.root, return_predecessors=True)
        self.prices: Floats = costs[market.places]
        self.cutoffs = np.empty(len(market.firms))
        for prior, firms in market.by_prior.items():
            prices = self.prices[firms]
            below = prior.supported(prices)
            self.prices[firms] = np.where(
                (below < prices) & (below >= prices * _NEARLY), below, prices
            )
            self.cutoffs[firms] = prior.ceiling(self.prices[firms])

    def route(self, firm: int) -> list[str]:
        """The sites on the firm's cheapest route, from its own to the root, if it has one."""
        if self.prices[firm] == np.inf:
            return []
        sites = [self.market.places[firm]]
        while sites[-1] != self.market.root:
            sites.append(self._next[sites[-1]])
        return [self.market.network.sites[site] for site in sites]

    def expected_revenue(self) -> float:
        """What these tolls earn from truthful firms, exactly."""
        total = 0.0
        for prior, firms in self.market.by_prior.items():
            prices = self.prices[firms][np.isfinite(self.prices[firms])]
            total += float((prices * prior.survival(prices)).sum())
        return total

    def clear(self, bids: Floats, coins: Floats) -> Outcome:
        served = self.market.check_bids(bids) >= self.cutoffs
        payments = np.where(served, self.prices, 0.0)
        return Outcome(lambda: np.tile(self.built, (len(served), 1)), served, payments)

    def deviate(
        self, bids: Floats, coins: Floats, firms: Ints, others: Floats
    ) -> tuple[Bools, Floats]:
        served = others >= self.cutoffs[firms, None]
        return served, np.where(served, self.prices[firms, None], 0.0)
