"""Networks that need no file: a list of edges, a networkx graph, or a generator's."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from ....mechanisms.errors import warn
from ....mechanisms.network import Network, as_id, node_points
from ...schema import Id
from ..tables.fields import Fields
from ..tables.options import Cost, CostKeys
from ..tables.units import amounts
from .costs import merge, price
from .geometry import is_degrees
from .links import Links


def _with_cost(edge: Any) -> Any:
    return (*edge, None) if isinstance(edge, list | tuple | np.ndarray) and len(edge) == 2 else edge


class Edges(CostKeys):
    edges: Annotated[
        list[Annotated[tuple[Id, Id, Any], BeforeValidator(_with_cost)]], Field(min_length=1)
    ]
    coordinates: dict[Id, tuple[float, float]] = Field(default_factory=dict)


def from_edges(keys: Edges) -> Network:
    """An edge's third item is its cost, and also the column `cost`, which a rate can scale."""
    records = [{} if cost is None else {"cost": cost} for _, _, cost in keys.edges]
    fields = Fields.of("network.edges", records, lambda i: f"item {i + 1} of network.edges")
    links = Links([edge[:2] for edge in keys.edges], fields, points=keys.coordinates)
    if not fields.names or (isinstance(keys.cost, Cost) and keys.cost.column in (None, "cost")):
        return merge(links, keys)
    if keys.cost is not None and all(records):
        warn(
            "network.cost has no effect, as every edge has its own. "
            'To scale those, set cost = { column = "cost", rate = 2 }.'
        )
        keys = keys.model_copy(update={"cost": None})
    return merge(links, keys, amounts(fields, 0, "cost", None))


def from_graph(graph: Any, keys: CostKeys) -> Network:
    edges = list(graph.edges(data=True))
    records = [data for _, _, data in edges]
    fields = Fields.of("network.graph", records, lambda i: f"network.graph, edge {edges[i][:2]}")
    shapes = [data.get("geometry") for data in records]  # OSMnx keeps shapely lines there
    lines = [
        np.array(shape.coords)[:, :2]
        if getattr(shape, "geom_type", "") == "LineString" and not shape.is_empty
        else None
        for shape in shapes
    ]
    ends = [(as_id(u), as_id(v)) for u, v, _ in edges]
    nodes, points = list(map(as_id, graph.nodes)), node_points(graph)
    return merge(
        Links(ends, fields, nodes, points, is_degrees(graph.graph.get("crs")), lines), keys
    )


def priced(network: Network, keys: CostKeys, source: str, degrees: bool | None) -> Network:
    """A finished network with the costs and existing roads that `keys` give it."""
    if keys.cost is None and keys.existing is None:
        return network
    ends = [network.road_ends(road) for road in range(len(network.roads))]
    records = [] if network.costs is None else [{"cost": cost} for cost in network.costs.tolist()]
    fields = Fields.of(source, records, lambda i: f"{source}, road {ends[i]}")
    known = [] if network.coordinates is None else network.coordinates.tolist()
    points = dict(zip(network.sites, known, strict=False))
    costs, existing = price(Links(ends, fields, (), points, degrees, network.lines), keys)
    return replace(
        network,
        costs=network.costs if costs is None else costs,
        existing=network.existing if existing is None else existing,
    )
