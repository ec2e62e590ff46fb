"""The sites, and the roads that could be built between them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .arrays import Bools, Floats, Ints
from .errors import InputError, some_of
from .graphs.basics import components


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
        lines: Each road's real line, (points, 2), or None where it is straight or unknown.
    """

    sites: tuple[str, ...]
    roads: Ints
    coordinates: Floats | None = None
    unused: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    costs: Floats | None = None
    existing: Bools | None = None
    lines: tuple[Floats | None, ...] | None = None

    @classmethod
    def from_edges(
        cls,
        edges: Iterable[Sequence[object]],
        *,
        nodes: Iterable[object] = (),
        coordinates: Mapping[Any, Sequence[float]] | None = None,
        notes: Iterable[str] = (),
    ) -> "Network":
        """Merge both directions and parallel links into one road, and drop loops.

        Sites and roads keep the order in which `edges` first mentions them.
        """
        index: dict[str, int] = {}
        roads: dict[frozenset[int], tuple[int, int]] = {}
        declared = [as_id(node) for node in nodes]
        links = loops = 0
        for first, second in edges:
            ends = as_id(first), as_id(second)
            if ends[0] == ends[1]:
                loops += 1
                declared.append(ends[0])
                continue
            links += 1
            u, v = (index.setdefault(end, len(index)) for end in ends)
            roads.setdefault(frozenset((u, v)), (u, v))
        unused = tuple(node for node in dict.fromkeys(declared) if node not in index)

        said = list(notes)
        if links > len(roads):
            said.append(f"Reverse or parallel links merged into a road: {links - len(roads):,}.")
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
            roads=np.array(list(roads.values()), dtype=np.int64).reshape(-1, 2),
            coordinates=points if placed else None,
            unused=unused,
            notes=tuple(said),
        )

    @classmethod
    def from_networkx(cls, graph: Any) -> "Network":
        """Take a networkx graph of any class, with coordinates from `x` and `y`, or `pos`."""
        names: dict[str, object] = {}
        coordinates = {}
        for node, data in graph.nodes(data=True):
            twin = names.setdefault(as_id(node), node)
            if twin != node and isinstance(twin, str) == isinstance(node, str):
                raise InputError(f"nodes {twin!r} and {node!r} have the same text. Relabel one.")
            try:
                x, y = data["pos"][:2] if "pos" in data else (data["x"], data["y"])
                coordinates[node] = float(x), float(y)
            except (KeyError, TypeError, ValueError):
                continue
        return cls.from_edges(graph.edges(), nodes=graph.nodes, coordinates=coordinates)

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
        """A `networkx.Graph` on the site ids, with `x` and `y` where they are known."""
        import networkx as nx

        graph = nx.Graph()
        graph.add_nodes_from(self.sites)
        graph.add_edges_from(self.road_ends(road) for road in range(len(self.roads)))
        if self.coordinates is not None:
            for site, (x, y) in zip(self.sites, self.coordinates.tolist(), strict=True):
                if np.isfinite(x + y):
                    graph.nodes[site].update(x=x, y=y)
        return graph
