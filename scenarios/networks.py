"""The `[network]` section: the roads, and their costs."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..mechanisms.coordinates import is_degrees
from ..mechanisms.errors import InputError, suggest, warn
from ..mechanisms.network import Network, as_id
from ..mechanisms.options import about, brief, check_options
from .generators import Generated, grid, path, star, town, tree
from .hardness import independent_set, set_cover
from .paths import located
from .readers.networks.costs import merge, rate_of
from .readers.networks.given import Edges, edge_links, from_edges, graph_links, priced, road_links
from .readers.networks.links import Links, TravelKeys, TravelledFile
from .readers.networks.reading import read_links
from .readers.networks.timed import standing
from .readers.tables.options import Cost, CostKeys, NetworkFile
from .roots import ROOT_KEYS, take_roots, with_roots
from .schema import keys_of, one_of, validate

GENERATORS: dict[str, Callable[..., Generated]] = {
    make.__name__.replace("_", "-"): make
    for make in (path, star, tree, grid, town, independent_set, set_cover)
}
_SOURCES = "edges", "file", "generator", "graph"


def build_network(section: Mapping[str, Any], folder: Path, stands: bool = False) -> Generated:
    """A network that `stands`, as it does under projects, is read with its times and directions."""
    keys = dict(section)
    travel = _take_travel(keys, stands)
    root_key, roots = take_roots(keys)
    rivals = _SOURCES[:3] if "generator" in keys else _SOURCES  # a generator may have a `graph`
    source = one_of("network", keys, rivals)
    if source == "generator":
        made = _generate(str(keys.pop("generator")), keys)
        if stands:
            made = _timed_by_length(made, "the generator", False, travel)
    elif source == "file":
        model = TravelledFile if stands else NetworkFile
        spec = located(model, keys | travel, folder, "network", ROOT_KEYS)
        links = read_links(spec)
        made = _merged(links, spec, spec if isinstance(spec, TravelKeys) else None)
        for root in roots:
            _suggest_names(links, root)
    elif source == "graph":
        made = _from_graph(keys.pop("graph"), keys, travel if stands else None)
    else:
        known = (*_SOURCES[:3], *ROOT_KEYS, *keys_of(NetworkFile))
        if source is None and set(keys) <= set(known):
            raise InputError("network names no roads. Give it edges, a file or a generator.")
        edges = validate(Edges, keys, "network", (*known, *keys_of(TravelKeys) * stands))
        if stands:
            made = _merged(edge_links(edges), edges, validate(TravelKeys, travel, "network"))
        else:
            made = _of(*from_edges(edges), edges)
    if not len(made.network.roads):
        raise InputError("network has no road between two different sites. Add one.")
    return with_roots(made, root_key, roots) if roots else made


def _take_travel(keys: dict[str, Any], stands: bool) -> dict[str, Any]:
    """Take out the keys that go with projects, and those that have no meaning beside them."""
    travel = {key: keys.pop(key) for key in keys_of(TravelKeys) if key in keys}
    if travel and not stands:
        raise InputError(
            f"network.{next(iter(travel))} has no effect without a [projects] section, as firms "
            "then value only being joined. Add one, or leave the key out."
        )
    for key in ("cost", "existing") if stands else ():
        if keys.pop(key, None) is not None:
            warn(f"network.{key} has no effect, as with [projects] the whole network stands.")
    return travel


def _of(network: Network, links: Links, keys: CostKeys) -> Generated:
    return Generated(network, zones=links.zones, degrees=links.degrees, rate=rate_of(links, keys))


def _merged(links: Links, keys: CostKeys, travel: TravelKeys | None) -> Generated:
    if travel is None:
        return _of(merge(links, keys), links, keys)
    found = standing(links, travel)
    network = merge(links, keys)
    # Roads are then only drawn: traffic takes the links, which stay apart.
    notes = [note for note in network.notes if not note.startswith("Reverse or parallel")]
    network = replace(network, notes=(*notes, *found.links.notes))
    return Generated(network, zones=links.zones, standing=found)


def _timed_by_length(
    made: Generated, source: str, degrees: bool | None, travel: dict[str, Any]
) -> Generated:
    if made.market:
        raise InputError("this generator makes its own market, which takes no [projects].")
    keys = validate(TravelKeys, {"time": "length"} | travel, "network")
    found = standing(road_links(made.network, source, degrees), keys)
    network = replace(made.network, notes=(*made.network.notes, *found.links.notes))
    return replace(made, network=network, standing=found)


def _generate(name: str, options: dict[str, Any]) -> Generated:
    pricing = {key: options.pop(key) for key in keys_of(CostKeys) if key in options}
    label = f"the generator {name!r}"
    with about("network"):
        if name not in GENERATORS:
            raise InputError(f"unknown generator {name!r}. {suggest(name, GENERATORS)}")
        made = GENERATORS[name](**check_options(GENERATORS[name], options, label))
    keys = validate(CostKeys, pricing, "network")
    network = priced(made.network, keys, label, degrees=False)
    made = replace(made, degrees=is_degrees(network.crs) or False, rate=_by_length(keys))
    if network is made.network:
        return made
    return replace(
        made, network=network, market=made.market and replace(made.market, network=network)
    )


def _by_length(keys: CostKeys) -> float | None:
    """The rate, if a finished network is priced by length, which is then always measured."""
    return keys.cost.rate if isinstance(keys.cost, Cost) and keys.cost.column != "cost" else None


def _from_graph(graph: Any, others: dict[str, Any], travel: dict[str, Any] | None) -> Generated:
    keys = validate(CostKeys, others, "network", ROOT_KEYS)
    if isinstance(graph, Network):
        network = priced(graph, keys, "network.graph", degrees=None)
        made = Generated(network, degrees=is_degrees(network.crs), rate=_by_length(keys))
        return made if travel is None else _timed_by_length(made, "network.graph", None, travel)
    if not hasattr(graph, "is_multigraph"):
        raise InputError(
            f"network.graph is {brief(graph)}, not a networkx graph. For a list, use 'edges'."
        )
    checked = None if travel is None else validate(TravelKeys, travel, "network")
    return _merged(graph_links(graph, keys), keys, checked)


def _suggest_names(links: Links, root: Any) -> None:
    """A root that is no node's id may be what one of the nodes' attributes calls it."""
    labels = links.labels
    if labels is None or as_id(root) in links.nodes:
        return
    for field, name in enumerate(labels.names):
        if as_id(root) in labels.cells(field):
            raise InputError(
                f"network.root: {as_id(root)!r} is not a site of the network, but a node has it as "
                f'its {name!r}. Set names = "{name}" to call the sites by that.'
            )
