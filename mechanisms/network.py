"""The sites, and the roads that could be built between them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .arrays import Bools, Floats, Ints
from .attributes import Attributes
from .errors import InputError, some_of
from .graphs.basics import components

OSM_CREDIT = "© OpenStreetMap contributors"


def as_id(name: object) -> str:
    """Ids are text: `3`, `3.0` and `"3"` are one id."""
    if isinstance(name, float | np.floating) and float(name).is_integer():
        return str(int(name))
    return str(name)


@dataclass(frozen=True, eq=False)
class Network:
    """An undirected graph with no loops and no parallel roads.

    Attributes:
        sites: The ids of the sites. Everywhere else a site is its position here.
        roads: (roads, 2), the two sites of each road.
        coordinates: (sites, 2), x and y, NaN where unknown; None if no site has any.
        unused: Nodes that were declared but lie on no road. They are not sites, unless a firm
            or the root names one.
        notes: What was merged or dropped on the way in, a sentence each.
        costs: (roads,), each finite and at least 0; None if no cost was given.
        existing: (roads,), those that stand already; None if none was named.
        lines: Each road's real line, (points, 2) from its first site to its second, or None where
            it is straight or unknown.
        crs: The coordinates' system, as text that pyproj reads; None if it is not known.
        from_osm: Whether the roads come from OpenStreetMap, which asks for credit on maps.
        links: (roads,), the position of each road's link among those that were read, or -1 for a
            spur. The pieces of a cut road share one.
        attributes: The user's own columns, with a row for each of those links.
    """

    sites: tuple[str, ...]
    roads: Ints
    coordinates: Floats | None = None
    unused: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    costs: Floats | None = None
    existing: Bools | None = None
    lines: tuple[Floats | None, ...] | None = None
    crs: str | None = None
    from_osm: bool = False
    links: Ints | None = None
    attributes: Attributes = field(default_factory=Attributes)

    @classmethod
    def from_edges(
        cls,
        edges: Iterable[Sequence[object]],
        *,
        nodes: Iterable[object] = (),
        coordinates: Mapping[Any, Sequence[float]] | None = None,
        notes: Iterable[str] = (),
        costs: Floats | None = None,
        existing: Bools | None = None,
        lines: Sequence[Floats | None] | None = None,
    ) -> "Network":
        """Merge both directions and parallel links into one road, and drop loops.

        Sites and roads keep the order in which `edges` first mentions them. `costs`, `existing`
        and `lines` have an item for each edge. Of parallel links an existing one stands, or else
        the cheapest.
        """
        index: dict[str, int] = {}
        declared = [as_id(node) for node in nodes]
        kept, positions, loops = [], [], 0
        for link, (first, second) in enumerate(edges):
            u, v = as_id(first), as_id(second)
            if u == v:
                loops += 1
                declared.append(u)
            else:
                kept.append(link)
                positions += [index.setdefault(u, len(index)), index.setdefault(v, len(index))]
        links, ends = np.array(kept, np.int64), np.array(positions, np.int64).reshape(-1, 2)
        ranks: list[Floats | Bools] = [] if costs is None else [costs[links]]
        ranks += [] if existing is None else [~existing[links]]
        firsts, best = _merged(ends, ranks)
        roads, standing, backwards = ends[firsts], links[best], ends[best, 0] != ends[firsts, 0]
        unused = tuple(node for node in dict.fromkeys(declared) if node not in index)

        said = list(notes)
        if merged := len(links) - len(roads):
            said.append(f"Reverse or parallel links merged into a road: {merged:,}.")
        if loops:
            said.append(f"Loops dropped: {loops:,}.")
        if unused:
            said.append(f"Nodes on no road dropped: {len(unused):,} ({some_of(unused, 4)}).")
        known = {as_id(node): point[:2] for node, point in (coordinates or {}).items()}
        points = np.array([known.get(site, (np.nan, np.nan)) for site in index], dtype=float)
        placed = int(np.isfinite(points.reshape(-1, 2)).all(axis=1).sum())
        if 0 < placed < len(index):
            said.append(f"Sites without coordinates: {len(index) - placed:,}.")
        return cls(
            sites=tuple(index),
            roads=roads,
            coordinates=points if placed else None,
            unused=unused,
            notes=tuple(said),
            costs=None if costs is None else costs[standing],
            existing=None if existing is None else existing[standing],
            lines=_bends([lines[i] for i in standing], backwards) if lines else None,
            links=standing,
        )

    @cached_property
    def site_index(self) -> dict[str, int]:
        return {site: i for i, site in enumerate(self.sites)}

    @cached_property
    def road_index(self) -> dict[tuple[int, int], int]:
        """The road between two sites, under both orders of its ends."""
        forward = {(u, v): road for road, (u, v) in enumerate(self.roads.tolist())}
        return forward | {(v, u): road for (u, v), road in forward.items()}

    @cached_property
    def component(self) -> Ints:
        """For each site, the number of the connected part that holds it."""
        return components(len(self.sites), self.roads)

    def road_ends(self, road: int) -> tuple[str, str]:
        u, v = self.roads[road]
        return self.sites[u], self.sites[v]

    def including(self, names: Iterable[str]) -> "Network":
        """This network, with those of `names` that are unused nodes made into lone sites."""
        wanted = set(names)
        added = tuple(node for node in self.unused if node in wanted)
        if not added:
            return self
        points = self.coordinates
        if points is not None:
            points = np.vstack([points, np.full((len(added), 2), np.nan)])
        unused = tuple(node for node in self.unused if node not in wanted)
        return replace(self, sites=self.sites + added, coordinates=points, unused=unused)

    def to_networkx(self) -> Any:
        """A `networkx.Graph` on the site ids, with `x`, `y`, `cost` and `existing` if known."""
        import networkx as nx

        graph = nx.Graph(**({"crs": self.crs} if self.crs else {}))
        graph.add_nodes_from(self.sites)
        graph.add_edges_from(self.road_ends(road) for road in range(len(self.roads)))
        for name, values in (("cost", self.costs), ("existing", self.existing)):
            for road, value in enumerate([] if values is None else values.tolist()):
                graph.edges[self.road_ends(road)][name] = value
        if self.coordinates is not None:
            for site, (x, y) in zip(self.sites, self.coordinates.tolist(), strict=True):
                if np.isfinite(x + y):
                    graph.nodes[site].update(x=x, y=y)
        return graph


def node_points(graph: Any) -> dict[str, tuple[float, float]]:
    """The coordinates of a networkx graph's nodes, by id. No two nodes may have one id."""
    names: dict[str, object] = {}
    points = {}
    for node, data in graph.nodes(data=True):
        twin = names.setdefault(as_id(node), node)
        if twin != node and isinstance(twin, str) == isinstance(node, str):
            raise InputError(f"nodes {twin!r} and {node!r} have the same text. Relabel one.")
        try:
            x, y = data["pos"][:2] if "pos" in data else (data["x"], data["y"])
            points[as_id(node)] = float(x), float(y)
        except (KeyError, TypeError, ValueError):
            continue
    return points


def _merged(ends: Ints, ranks: Sequence[Any]) -> tuple[Ints, Ints]:
    """For each road, its first link, and the least by `ranks`, of which the last counts most."""
    pairs = ends.min(axis=1) * (ends.max(initial=0) + 1) + ends.max(axis=1)
    order = np.lexsort([*ranks, pairs])
    firsts, counts = np.unique(pairs, return_index=True, return_counts=True)[1:]
    best = order[counts.cumsum() - counts]
    return np.sort(firsts), best[np.argsort(firsts)]


def _bends(lines: Sequence[Floats | None], backwards: Bools) -> tuple[Floats | None, ...] | None:
    bends = tuple(
        None if line is None or len(line) < 3 else line[::-1] if turn else line
        for line, turn in zip(lines, backwards.tolist(), strict=True)
    )
    return bends if any(line is not None for line in bends) else None
