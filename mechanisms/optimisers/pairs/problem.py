"""The optimisation problem for pair firms, without names or priors. Existing roads are merged."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...graphs.basics import components, joined
from ...market import Market
from ..rooted import ALWAYS, NEVER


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

    def pruned(self, chosen: Bools, doubtful: Ints) -> Bools:
        """`chosen` less each of the `doubtful` edges, in turn, that no served pair needs."""
        if not len(doubtful):
            return chosen
        chosen, (firsts, seconds) = chosen.copy(), self.pairs.T.copy()
        served = joined(self.sites, self.edges, chosen, firsts, seconds)
        for edge in doubtful.tolist():
            rows = np.flatnonzero(chosen[:, edge])
            chosen[rows, edge] = False
            still = joined(self.sites, self.edges, chosen[rows], firsts, seconds)
            chosen[rows, edge] = (still != served[rows]).any(axis=1)
        return chosen

    def trimmed(self) -> "Paired":
        """Without the dead ends and the separate parts in which no pair has a site."""
        part, named = components(self.sites, self.edges), np.unique(self.pairs)
        kept = np.isin(part, part[named])
        while True:
            live = kept[self.edges].all(axis=1)
            idle = kept & (np.bincount(self.edges[live].ravel(), minlength=self.sites) < 2)
            idle[named] = False
            if not idle.any():
                break
            kept &= ~idle
        site = kept.cumsum() - 1
        return replace(
            self,
            sites=int(kept.sum()),
            edges=site[self.edges[live]],
            roads=self.roads[live],
            costs=self.costs[live],
            pairs=site[self.pairs],
        )
