"""The keys `root` and `roots`: sites by their ids, by their places, or by being central."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..mechanisms.coordinates import LON_LAT, is_degrees, transformed
from ..mechanisms.errors import InputError, suggest, warn
from ..mechanisms.network import Network, as_id
from ..mechanisms.options import Number, about, brief, check_options
from .generators import Generated
from .schema import one_of

CENTER = "@center"
ROOT_KEYS = "root", "roots"


def take_roots(keys: dict[str, Any]) -> tuple[str, list[Any]]:
    """Take out whichever of the two keys is given: its name, and each root as it is written."""
    name = one_of("network", keys, ROOT_KEYS) or "root"
    given = {key: keys.pop(key, None) for key in ROOT_KEYS}[name]
    if name == "root":
        return name, [] if given is None else [given]
    if not isinstance(given, list | tuple) or not given:
        raise InputError(
            f'network.roots is {brief(given)}, but it should be a list, such as ["a", "b"]. '
            "Did you mean 'root'?"
        )
    return name, list(given)


def with_roots(made: Generated, name: str, given: list[Any]) -> Generated:
    with about(f"network.{name}"):
        found = [_find_root(made.network, root) for root in given]
        first, *others = dict.fromkeys(found)
        if made.market and (others or first != made.root):
            shown = brief(given if others else given[0])
            raise InputError(f"this generator sets its own root, not {shown}. Leave it out.")
        if made.stands and others:
            raise InputError(
                "with [projects], a trip has one destination, so there can be only one root. "
                'Give root; or set firms.kind = "pairs", and give each firm its two sites.'
            )
    for twice in dict.fromkeys(site for site in found if found.count(site) > 1):
        warn(f"network.roots: several of them are the one site {twice!r}.")
    return replace(made, root=first, other_roots=tuple(others))


def _find_root(network: Network, root: Any) -> str:
    known = {*network.sites, *network.unused}
    if as_id(root) in known:
        return as_id(root)
    if root == CENTER:
        return _center(network)
    if isinstance(root, list | tuple) and len(root) == 2:
        if any(isinstance(item, str | Mapping) for item in root):
            raise InputError(f"{brief(root)} is not one site. For several, write roots = […].")
        root = {"x": root[0], "y": root[1]}
    if not isinstance(root, Mapping):
        raise InputError(
            f"{as_id(root)!r} is not a site of the network. "
            + suggest(as_id(root), [*network.sites, CENTER])
        )
    if network.coordinates is None:
        raise InputError(f"{brief(root)} needs coordinates, and the network has none. Name a site.")
    place = _on_earth if {"lon", "lat"} & set(root) else _on_plane
    x, y, squeeze = place(**check_options(place, root, "a root by coordinates"))
    if place is _on_earth and is_degrees(network.crs) is False:
        moved = transformed(np.array([[x, y]]), LON_LAT, network.crs)
        if moved is not None:
            place, squeeze, (x, y) = _on_plane, 1.0, np.nan_to_num(moved[0], nan=1e30)
    offsets = network.coordinates - (x, y)
    if place is _on_earth and (np.abs(offsets[:, 0]) <= 360).any():  # the short way round
        offsets[:, 0] -= 360 * np.round(offsets[:, 0] / 360)
    offsets *= squeeze, 1
    nearest = int(np.nanargmin(np.hypot(*offsets.T)))
    low, high = np.nanmin(network.coordinates, axis=0), np.nanmax(network.coordinates, axis=0)
    if np.hypot(*offsets[nearest]) > np.hypot(*(high - low)) > 0:
        raise InputError(
            f"{brief(dict(root))} is far outside the network, whose x runs from {low[0]:g} to "
            f"{high[0]:g} and y from {low[1]:g} to {high[1]:g}. Check the units and the order."
        )
    return network.sites[nearest]


def _on_plane(x: Number, y: Number) -> tuple[float, float, float]:
    return x, y, 1.0


def _on_earth(lon: Number, lat: Number) -> tuple[float, float, float]:
    return lon, lat, math.cos(math.radians(lat))


def _center(network: Network) -> str:
    """In the largest part, the first site from which no other is more roads away than need be."""
    import networkx as nx

    largest = network.component == np.bincount(network.component).argmax()
    graph = nx.Graph(network.roads[largest[network.roads[:, 0]]].tolist())
    return str(network.sites[min(nx.center(graph, usebounds=True))])
