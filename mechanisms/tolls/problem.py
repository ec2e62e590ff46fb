"""A market reduced to what setting tolls needs: the roads to choose from, and who could pay."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..graphs.basics import components
from ..market import Market
from ..priors import Prior
from ..priors.compound import Scaled


@dataclass(frozen=True, eq=False)
class TollProblem:
    """The network with existing roads contracted, since no toll can be put on them.

    A *fare* is the sum of the tolls on a route, and a *plan* says which edges are built.

    Attributes:
        edges: The new roads that could be of use, between hubs: of parallel ones, the cheapest.
        roads: The market's road that each edge is.
        starts, goals: The hubs at the two ends of each firm's journey.
        units: How many times each firm pays its fare.
        payers: Each prior of the value of one unit, with its firms that a toll could charge.
    """

    market: Market
    edges: Ints
    roads: Ints
    starts: Ints
    goals: Ints
    units: Floats
    payers: dict[Prior, Ints]

    @classmethod
    def of(cls, market: Market, per_trip: bool = False) -> "TollProblem":
        starts, goals = (market.hubs[sites] for sites in market.service.journeys)
        ends = market.hubs[market.network.roads]
        part = components(len(market.hubs), ends)
        roads = np.argsort(market.costs, kind="stable")
        useful = (ends[:, 0] != ends[:, 1]) & np.isin(part[ends[:, 0]], part[goals])
        roads = roads[useful[roads]]
        roads = np.sort(roads[np.unique(np.sort(ends[roads]), axis=0, return_index=True)[1]])

        units = market.trips if per_trip else np.ones(len(starts))
        paying, groups = market.reachable & (starts != goals), defaultdict(list)
        for prior, firms in market.by_prior.items():
            for firm in firms[paying[firms]].tolist():
                groups[divided(prior, float(units[firm]))].append(firm)
        payers = {prior: np.array(firms) for prior, firms in groups.items()}
        return cls(market, ends[roads], roads, starts, goals, units, payers)

    @property
    def sites(self) -> int:
        return len(self.market.hubs)

    @property
    def root(self) -> int:
        """For site firms, the goal of all."""
        return int(self.goals[0])

    @property
    def welfare(self) -> float:
        """The seller's weight on the firms' surplus."""
        return self.market.goal.welfare

    @cached_property
    def costs(self) -> Floats:
        """Cut down to twice what tolls could ever earn, which still rules a road out.

        A prohibitive cost would otherwise drown all the other sums in rounding.
        """
        market = self.market
        most = math.fsum(market.excludable_gains[market.reachable & ~market.served_anyway])
        return np.minimum(market.costs[self.roads], 2 * most or 1.0)

    def demand(self, among: Bools | None = None) -> dict[Prior, float]:
        """The units of each prior that a toll could charge, `among` some of the firms."""
        units = self.units if among is None else self.units * among
        totals = {prior: float(units[firms].sum()) for prior, firms in self.payers.items()}
        return {prior: total for prior, total in totals.items() if total}

    def site_revenues(self, fares: Floats) -> Floats:
        """(sites, fares): the expected revenue from the firms at a site, at each fare."""
        revenues = np.zeros((self.sites, len(fares)))
        for prior, firms in self.payers.items():
            sites, which = np.unique(self.starts[firms], return_inverse=True)
            units = np.bincount(which, self.units[firms])
            revenues[sites] += units[:, None] * prior.gain(fares, self.welfare)
        return revenues

    def reached(self, plan: Bools) -> Bools:
        """The firms whose two ends the plan joins."""
        part = components(self.sites, self.edges[plan])
        return np.asarray(part[self.starts] == part[self.goals])

    def on_roads(self, tolls: Floats) -> tuple[Bools, Floats]:
        """What to build and to post in the market, from edges' tolls, infinite where unbuilt."""
        every = np.full(len(self.market.network.roads), np.inf)
        every[self.roads] = tolls
        return np.isfinite(every), every


def divided(prior: Prior, units: float) -> Prior:
    """The prior of one of `units` equal parts of a value."""
    if units == 1:
        return prior
    inner, factor = prior.unscaled
    return inner if factor == units else Scaled(inner, factor / units)
