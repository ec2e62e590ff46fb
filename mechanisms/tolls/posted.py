"""Posted prices, which all tolls are: each firm takes its cheapest route, or stays at home."""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, dijkstra

from ..arrays import Bools, Floats, Ints
from ..errors import InputError, warn
from ..market import Market
from ..mechanism import Description, Mechanism, Outcome
from ..service import Kind, Served

_NEARLY = 1 - 1e-12  # rounding in a sum of tolls must not turn away a firm that can just pay


class PostedTolls(Mechanism):
    """Build some roads and post a toll on each. A firm travels if its bid covers its route.

    An existing road is open and free whatever is asked; a toll on one is dropped with a warning.
    It works for pairs too, in a subclass whose `kinds` say so.

    Args:
        per_trip: Whether a firm pays for each of its trips, and not just once.

    Attributes:
        built: (roads,), the roads that are open.
        tolls: (roads,), each at least 0.
        units: (firms,), how many times each firm pays the tolls on its route.
        prices: (firms,), all that each firm pays on its cheapest route; infinite if it has none.
        cutoffs: (firms,), the lowest bid at which each firm travels.
    """

    kinds: ClassVar[tuple[Kind, ...]] = ("sites",)
    always_posts = True
    truthful = True

    def __init__(
        self, market: Market, built: Bools, tolls: Floats, *, per_trip: bool = False
    ) -> None:
        super().__init__(market)
        if market.projects:
            raise InputError(
                "these tolls are on roads that connect firms, and here the whole network stands. "
                "For tolls on projects, use 'toll-routes'."
            )
        self.posted = self
        self.built: Bools = np.asarray(built, dtype=bool) | market.existing
        self.tolls: Floats = _checked(market, np.where(built, tolls, 0.0))
        self.units: Floats = market.trips if per_trip else np.ones(len(market.firms))
        self._starts, self._goals = market.service.journeys

        sites = len(market.network.sites)
        # A sparse array keeps explicit zeros, and Dijkstra takes them as free roads.
        ends = market.network.roads[self.built].T.astype(np.int32)
        self._graph = csr_array((self.tolls[self.built], ends), shape=(sites, sites))
        self._steps: dict[int, Ints] = {}
        self.prices: Floats = np.empty(len(market.firms))
        for goal in np.unique(self._goals).tolist():
            fares, bound = self._fares(goal), self._goals == goal
            self.prices[bound] = self.units[bound] * fares[self._starts[bound]]

        self.cutoffs = np.empty(len(market.firms))
        for prior, firms in market.by_prior.items():
            prices = self.prices[firms]
            below = prior.supported(prices)
            self.prices[firms] = np.where(
                (below < prices) & (below >= prices * _NEARLY), below, prices
            )
            self.cutoffs[firms] = prior.ceiling(self.prices[firms])

    def route(self, firm: int) -> list[str]:
        """The sites on the firm's cheapest route, if it has one. Ties go to the fewest roads.

        It runs from the firm's own site to the root, or from a pair's first site to its second.
        """
        if self.prices[firm] == np.inf:
            return []
        sites, onward = [self._starts[firm]], self._onward(int(self._goals[firm]))
        while (site := onward[sites[-1]]) >= 0:
            sites.append(site)
        return [self.market.network.sites[site] for site in sites]

    def flows(self, served: ArrayLike) -> Floats:
        """The trips on each road, given whether each firm travels, or how likely it is to."""
        trips = self.market.trips * np.asarray(served)
        u, v = self.market.network.roads.T
        flows = np.zeros(len(u))
        for goal in np.unique(self._goals).tolist():
            onward, bound = self._onward(goal), self._goals == goal
            starting = np.bincount(self._starts[bound], trips[bound], len(onward))
            leaving = _passing(onward, starting.astype(float))
            flows += leaving[u] * (onward[u] == v) + leaving[v] * (onward[v] == u)
        return flows

    def _fares(self, goal: int) -> Floats:
        targets = self.market.service.targets(goal)
        return np.asarray(dijkstra(self._graph, False, targets, min_only=True))

    def _onward(self, goal: int) -> Ints:
        """Each site's first step towards the goal: breadth first, along cheapest routes only."""
        if goal not in self._steps:
            fares, ends = self._fares(goal), self.market.network.roads[self.built]
            near, far = arcs = np.vstack([ends, ends[:, ::-1]]).T.astype(np.int32)
            by = fares[near] + np.tile(self.tolls[self.built], 2)
            tight = (by * _NEARLY <= fares[far]) & (by < np.inf)
            # The search starts from one more site, which leads to all that count as the goal.
            targets, extra = self.market.service.targets(goal), len(fares)
            arcs = np.c_[arcs[:, tight], [[extra] * len(targets), targets]].astype(np.int32)
            cheapest = csr_array((np.ones(arcs.shape[1]), arcs), shape=(extra + 1, extra + 1))
            onward = breadth_first_order(cheapest, extra)[1][:extra]
            self._steps[goal] = np.where(onward == extra, -1, onward).astype(onward.dtype)
        return self._steps[goal]

    def expected_revenue(self) -> float:
        """What these tolls earn from truthful firms, exactly."""
        return self.expected_gain(0.0)

    def expected_gain(self, welfare: float) -> float:
        """The expected revenue, plus `welfare` times what firms keep of the new roads' value."""
        total, counted = 0.0, np.isfinite(self.prices) & ~self.market.served_anyway
        for prior, firms in self.market.by_prior.items():
            total += float(prior.gain(self.prices[firms[counted[firms]]], welfare).sum())
        return total

    def expected_profit(self) -> float:
        """The expected revenue, less what the roads cost."""
        return self.expected_revenue() - math.fsum(self.market.costs[self.built])

    def exact_profit(self) -> float:
        return self.expected_profit()

    def expected_net_welfare(self) -> float:
        """The value that the new roads add for truthful firms, less what they cost."""
        return self.expected_gain(1.0) - math.fsum(self.market.costs[self.built])

    def _expectations(self) -> dict[str, float]:
        """As facts. Profit is spoken of only where there are costs."""
        facts = {"expected revenue": self.expected_revenue()}
        if self.market.has_costs:
            facts["expected profit"] = self.expected_profit()
        if self.market.has_costs or self.market.goal:
            facts["expected net welfare"] = self.expected_net_welfare()
        return facts

    def _exact_share(self, facts: Mapping[str, float | str]) -> Description:
        """Expected revenue is known exactly, so its share here needs no assumption."""
        expected, bound = self._expectations(), self.market.excludable_revenue
        share = min(expected["expected revenue"] / bound, 1.0) if bound else 1.0
        return Description(share, "excludable", facts={**facts, **expected})

    def clear(self, bids: Floats, coins: Floats) -> Outcome:
        served = self.market.check_bids(bids) >= self.cutoffs
        payments = np.where(served, self.prices, 0.0)
        return Outcome(lambda: np.tile(self.built, (len(served), 1)), served, payments)

    def deviate(
        self, bids: Floats, coins: Floats, firms: Ints, others: Floats
    ) -> tuple[Served, Floats]:
        served = others >= self.cutoffs[firms, None]
        return served, np.where(served, self.prices[firms, None], 0.0)


def _checked(market: Market, tolls: Floats) -> Floats:
    if not (tolls >= 0).all():
        raise InputError(f"a toll is {tolls.min():g}. Make every toll at least 0.")
    if len(tolled := np.flatnonzero(market.existing & (tolls > 0))):
        warn(
            "an existing road takes no toll, so those posted on existing roads are dropped, "
            f"such as the one on {'-'.join(market.network.road_ends(tolled[0]))}."
        )
    return np.where(market.existing, 0.0, tolls)


def _passing(onward: Ints, trips: Floats) -> Floats:
    """The trips through each site of a forest, from those that start there, in doubling steps."""
    beyond = len(onward)  # where every route ends
    ahead, trips = np.append(np.where(onward < 0, beyond, onward), beyond), np.append(trips, 0.0)
    while (ahead < beyond).any():
        trips += np.bincount(ahead, trips)
        ahead = ahead[ahead]
    return trips[:beyond]
