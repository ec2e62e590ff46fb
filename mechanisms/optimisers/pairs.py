"""Pair firms on a graph, stripped of names and priors, with existing roads contracted."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..market import Market
from .problem import ALWAYS, NEVER


@dataclass(frozen=True, eq=False)
class Paired:
    """A graph with no loops and no parallel edges, and the pairs of its sites that firms want.

    Attributes:
        roads: The market's road that each edge is: of parallel ones, the cheapest.
        costs: What each edge costs, in money.
        pairs: (pairs, 2), distinct, each with its lower site first.
        places: Each firm's row of `pairs`, or `NEVER` or `ALWAYS`.
        existing: For each of the market's roads, whether it stands already.
    """

    sites: int
    edges: Ints
    roads: Ints
    costs: Floats
    pairs: Ints
    places: Ints
    existing: Bools

    @classmethod
    def of(cls, market: Market) -> "Paired":
        site = np.unique(market.hubs, return_inverse=True)[1]
        ends = np.sort(site[market.network.roads], axis=1)
        roads = np.argsort(market.costs, kind="stable")
        roads = roads[ends[roads, 0] != ends[roads, 1]]
        roads = np.sort(roads[np.unique(ends[roads], axis=0, return_index=True)[1]])
        wanted = np.sort(site[market.places], axis=1)
        places = np.where(market.reachable, ALWAYS, NEVER)
        open_ = market.reachable & (wanted[:, 0] != wanted[:, 1])
        pairs, which = np.unique(wanted[open_], axis=0, return_inverse=True)
        places[open_] = which.ravel()
        sites, costs = int(site.max()) + 1, market.costs[roads]
        return cls(sites, ends[roads], roads, costs, pairs, places, market.existing)

    def built(self, chosen: Bools) -> Bools:
        """The market's roads, (markets, roads), given the `chosen` edges, (markets, edges)."""
        built = np.tile(self.existing, (len(chosen), 1))
        built[:, self.roads] = chosen
        return built
