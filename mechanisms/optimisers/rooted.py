"""The optimisation problem for site and road firms, without names or priors.

Choose roads connected to the root so as to maximise the weight served less the cost. For site firms
this is the rooted prize-collecting Steiner tree problem with weights of either sign; on free roads,
the maximum-weight connected subgraph problem.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..graphs.basics import components, linking_edges
from ..market import Market
from ..service import Kind

NEVER, ALWAYS = -1, -2  # the places of firms whose fate no choice of roads can change


@dataclass(frozen=True, eq=False)
class Rooted:
    """Site firms or road firms on a multigraph.

    Attributes:
        places: Each firm's site or edge.
        costs: What each edge costs, in money; None if all are free.
        standing: The edges that exist already, which are all loops. A road firm on one is served
            exactly when its site is reached. None if there is none.
        roads: In a reduced problem, the edge of the whole problem that each edge is.
    """

    kind: Kind
    sites: int
    edges: Ints
    root: int
    places: Ints
    costs: Floats | None = None
    standing: Bools | None = None
    roads: Ints | None = None

    @classmethod
    def of(cls, market: Market, free: bool = False) -> "Rooted":
        """Edge k is road k, with existing roads contracted. With `free`, costs are left out."""
        assert market.root is not None
        hubs, by_site = market.hubs, market.kind == "sites"
        return cls(
            market.kind,
            len(hubs),
            hubs[market.network.roads],
            int(hubs[market.root]),
            hubs[market.places] if by_site else market.places,
            market.costs if market.costs.any() and not free else None,
            market.existing if market.existing.any() else None,
        )

    @property
    def occupied(self) -> Bools:
        """For each site or edge, whether a firm is there."""
        count = self.sites if self.kind == "sites" else len(self.edges)
        return np.bincount(self.places[self.places >= 0], minlength=count) > 0

    @property
    def costly(self) -> Bools:
        return np.zeros(len(self.edges), dtype=bool) if self.costs is None else self.costs > 0

    @property
    def shape(self) -> tuple[object, ...]:
        """All that a reduced problem's circuit depends on, as a key for the cache."""
        priced = None if self.costs is None else self.costly
        return self.kind, self.sites, self.edges, self.occupied, priced, self.standing

    def reduced(self) -> "Rooted":
        """An equivalent problem, as small as is easily had, with the root as site 0.

        Only the root's part is kept, and free edges that touch no firm are contracted, since
        building them harms nobody. For site firms the result has no loops and no parallel edges.
        """
        by_site, occupied = self.kind == "sites", self.occupied
        idle = ~self.fates_at_sites(occupied[None])[0, self.edges].any(axis=1) & ~self.costly
        if not by_site:
            idle &= ~occupied
        group = components(self.sites, self.edges[idle])
        part = components(self.sites, self.edges)
        inside = part == part[self.root]
        group[group == group[self.root]] = -1
        site = np.full(self.sites, NEVER)
        site[inside] = np.unique(group[inside], return_inverse=True)[1]

        ends = site[self.edges]
        useful = (ends[:, 0] != ends[:, 1]) | (False if by_site else occupied)
        roads = np.flatnonzero(inside[self.edges[:, 0]] & useful)
        if by_site:
            ends = np.sort(ends, axis=1)
            if self.costs is not None:  # of parallel edges, the first stays
                roads = roads[np.argsort(self.costs[roads], kind="stable")]
            roads = roads[np.unique(ends[roads], axis=0, return_index=True)[1]]
            moved = np.where(site == 0, ALWAYS, site)
        else:
            moved = np.full(len(ends), NEVER)
            moved[roads] = np.arange(len(roads))
        places = self.places.copy()
        places[places >= 0] = moved[places[places >= 0]]
        costs = None if self.costs is None else self.costs[roads]
        standing = None if self.standing is None or by_site else self.standing[roads]
        return Rooted(
            self.kind, int(site.max()) + 1, ends[roads], 0, places, costs, standing, roads
        )

    def build(self, served: Bools, paid: Bools | None = None) -> Bools:
        """Edges that serve exactly the `served` firms, with none to spare but the existing.

        With costs, `paid`, (markets, edges), says which of the costly edges may be used.
        """
        placed = self.places >= 0
        wanted = np.zeros((len(served), len(self.occupied)), dtype=bool)
        wanted[:, self.places[placed]] = served[:, placed]
        shut = self.fates_at_sites(self.occupied & ~wanted)
        usable = ~(shut[:, self.edges[:, 0]] | shut[:, self.edges[:, 1]])
        if paid is not None:
            usable &= paid | ~self.costly
        ends = wanted
        if self.kind == "roads":
            usable &= wanted | ~self.occupied
            ends = np.zeros((len(served), self.sites), dtype=bool)
            row, edge = np.nonzero(wanted)
            ends[row, self.edges[edge, 0]] = True
        built = linking_edges(self.sites, self.edges, self.root, np.ascontiguousarray(usable), ends)
        if self.kind == "roads":
            built |= wanted
        return built if self.standing is None else built | self.standing

    def fates_at_sites(self, marked: Bools) -> Bools:
        """For each row, the sites but the root that, once reached, serve a `marked` place."""
        if self.kind == "sites":
            sites = marked.copy()
        else:
            sites = np.zeros((len(marked), self.sites), dtype=bool)
            if self.standing is not None:
                row, edge = np.nonzero(marked & self.standing)
                sites[row, self.edges[edge, 0]] = True
        sites[:, self.root] = False
        return sites
