"""Networks that need no file: a list of edges, a networkx graph, or a generator's."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from ....mechanisms.errors import InputError, warn
from ....mechanisms.network import Network, as_id, node_points
from ....mechanisms.options import about
from ...schema import Id, Section, validate
from ..tables.contents import numbers_in
from ..tables.fields import Fields
from ..tables.options import Cost, CostKeys
from .costs import merge, price
from .geometry import wkt_line
from .links import Links
from .systems import with_system


class LinkKeys(Section):
    """What a link that is written out may say of travel. They are checked as a table's cells."""

    time: Any = None
    capacity: Any = None
    b: Any = None
    power: Any = None
    oneway: Any = None
    length: Any = None
    speed: Any = None


def _with_cost(edge: Any) -> Any:
    if isinstance(edge, Mapping) and {"from", "to"} <= edge.keys():
        return edge["from"], edge["to"], {k: v for k, v in edge.items() if k not in ("from", "to")}
    return (*edge, None) if isinstance(edge, list | tuple | np.ndarray) and len(edge) == 2 else edge


class Edges(CostKeys):
    edges: Annotated[
        list[Annotated[tuple[Id, Id, Any], BeforeValidator(_with_cost)]], Field(min_length=1)
    ]
    coordinates: dict[Id, tuple[float, float]] = Field(default_factory=dict)


def from_edges(keys: Edges) -> tuple[Network, Links]:
    """An edge's third item is its cost, and also the column `cost`, which a rate can scale."""
    if any(isinstance(cost, Mapping) for _, _, cost in keys.edges):
        raise InputError(
            'network.edges has a table, which only goes with [projects]. Write ["a", "b", cost].'
        )
    records = [{} if cost is None else {"cost": cost} for _, _, cost in keys.edges]
    fields = Fields.of("network.edges", records, lambda i: f"item {i + 1} of network.edges")
    links = Links([edge[:2] for edge in keys.edges], fields, points=keys.coordinates)
    links = with_system(links, keys)
    if not fields.names or (isinstance(keys.cost, Cost) and keys.cost.column in (None, "cost")):
        return merge(links, keys), links
    if keys.cost is not None and all(records):
        warn(
            "network.cost has no effect, as every edge has its own. "
            'To scale those, set cost = { column = "cost", rate = 2 }.'
        )
        keys = keys.model_copy(update={"cost": None})
    return merge(links, keys, numbers_in(fields, 0, "cost", None, mend=None)), links


def edge_links(keys: Edges) -> Links:
    """Edges in a town that stands. The third item is the time, or a table of attributes."""
    records = [own if isinstance(own, Mapping) else {"time": own} for _, _, own in keys.edges]
    fields = Fields.of("network.edges", records, lambda i: f"item {i + 1} of network.edges")
    for i, record in enumerate(records):
        with about(fields.where(i)):
            validate(LinkKeys, record)
    links = Links([edge[:2] for edge in keys.edges], fields, points=keys.coordinates)
    return with_system(links, keys)


def graph_links(graph: Any, keys: CostKeys) -> Links:
    edges = list(graph.edges(data=True))
    records = [data for _, _, data in edges]
    fields = Fields.of("network.graph", records, lambda i: f"network.graph, edge {edges[i][:2]}")
    shapes = [data.get("geometry") for data in records]  # OSMnx keeps shapely lines there
    lines = [
        np.array(shape.coords)[:, :2]
        if getattr(shape, "geom_type", "") == "LineString" and not shape.is_empty
        else wkt_line(getattr(shape, "wkt", shape))
        for shape in shapes
    ]
    ends = [(as_id(u), as_id(v)) for u, v, _ in edges]
    nodes, points = list(map(as_id, graph.nodes)), node_points(graph)
    crs = str(graph.graph.get("crs") or "") or None
    links = with_system(Links(ends, fields, nodes, points, lines=lines, crs=crs), keys)
    return links.declaring(directed=graph.is_directed(), unordered=not graph.is_directed())


def road_links(network: Network, source: str, degrees: bool | None) -> Links:
    """The roads of a finished network."""
    ends = [network.road_ends(road) for road in range(len(network.roads))]
    records = [] if network.costs is None else [{"cost": cost} for cost in network.costs.tolist()]
    fields = Fields.of(source, records, lambda i: f"{source}, road {ends[i]}")
    known = [] if network.coordinates is None else network.coordinates.tolist()
    points = dict(zip(network.sites, known, strict=False))
    links = Links(ends, fields, (), points, degrees, network.lines, crs=network.crs)
    return with_system(links, CostKeys())


def priced(network: Network, keys: CostKeys, source: str, degrees: bool | None) -> Network:
    """A finished network with the costs and existing roads that `keys` give it."""
    if keys == CostKeys():
        return network
    links = with_system(road_links(network, source, degrees), keys)
    costs, existing = price(links, keys)
    return replace(
        network,
        crs=links.crs,
        costs=network.costs if costs is None else costs,
        existing=network.existing if existing is None else existing,
    )
