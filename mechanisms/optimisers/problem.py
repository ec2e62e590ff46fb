"""Who wants what on a graph, stripped of names and priors."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Ints
from ..graphs.basics import components, linking_edges
from ..market import Kind, Market

NEVER, ALWAYS = -1, -2  # the places of firms whose fate no choice of roads can change


@dataclass(frozen=True, eq=False)
class Rooted:
    """Site firms or road firms on a multigraph. `places` holds each firm's site or edge."""

    kind: Kind
    sites: int
    edges: Ints
    root: int
    places: Ints

    @classmethod
    def of(cls, market: Market) -> "Rooted":
        assert market.root is not None
        network = market.network
        return cls(market.kind, len(network.sites), network.roads, market.root, market.places)

    @property
    def occupied(self) -> Bools:
        """For each site or edge, whether a firm is there."""
        count = self.sites if self.kind == "sites" else len(self.edges)
        return np.bincount(self.places[self.places >= 0], minlength=count) > 0

    def reduced(self) -> "Rooted":
        """An equivalent problem, as small as is easily had, with the root as site 0.

        Only the root's part is kept, and edges that touch no firm are contracted, since building
        them harms nobody. For site firms the result has no loops and no parallel edges.
        """
        occupied, by_site = self.occupied, self.kind == "sites"
        if by_site:
            occupied[self.root] = False
        idle = ~occupied[self.edges].any(axis=1) if by_site else ~occupied
        group = components(self.sites, self.edges[idle])
        part = components(self.sites, self.edges)
        inside = part == part[self.root]
        group[group == group[self.root]] = -1
        site = np.full(self.sites, NEVER)
        site[inside] = np.unique(group[inside], return_inverse=True)[1]

        kept = inside[self.edges[:, 0]] & ~idle
        edges = site[self.edges[kept]]
        if by_site:
            edges = np.unique(np.sort(edges, axis=1), axis=0)
            edges = edges[edges[:, 0] != edges[:, 1]]
            moved = np.where(site == 0, ALWAYS, site)
        else:
            moved = np.where(kept, np.cumsum(kept) - 1, NEVER)
        places = self.places.copy()
        places[places >= 0] = moved[places[places >= 0]]
        return Rooted(self.kind, int(site.max()) + 1, edges, 0, places)

    def build(self, served: Bools) -> Bools:
        """Edges that serve exactly the `served` firms, with none to spare."""
        placed = self.places >= 0
        wanted = np.zeros((len(served), len(self.occupied)), dtype=bool)
        wanted[:, self.places[placed]] = served[:, placed]
        allowed = wanted | ~self.occupied
        if self.kind == "sites":
            usable = allowed[:, self.edges[:, 0]] & allowed[:, self.edges[:, 1]]
            usable = np.ascontiguousarray(usable)
            return linking_edges(self.sites, self.edges, self.root, usable, wanted)
        ends = np.zeros((len(served), self.sites), dtype=bool)
        row, edge = np.nonzero(wanted)
        ends[row, self.edges[edge, 0]] = True
        return wanted | linking_edges(self.sites, self.edges, self.root, allowed, ends)
