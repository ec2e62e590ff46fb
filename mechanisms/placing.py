"""From the places that a user names for firms to their positions in a network, and their ids."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from .errors import InputError, suggest
from .network import Network, as_id
from .options import brief
from .service import Kind


def spot_of(place: Any, network: Network) -> tuple[str, ...]:
    """A tuple is several sites, unless it names one, as in a networkx grid."""
    several = (
        isinstance(place, list | tuple | np.ndarray) and as_id(place) not in network.site_index
    )
    return tuple(map(as_id, place)) if several else (as_id(place),)


def every_place(network: Network, kind: Kind, roots: list[int]) -> list[tuple[str, ...]]:
    if kind == "sites":
        return [(site,) for position, site in enumerate(network.sites) if position not in roots]
    if kind == "roads":
        return [network.road_ends(road) for road in range(len(network.roads))]
    return list(combinations(network.sites, 2))


def name_firms(
    spots: Sequence[tuple[str, ...]], ids: Sequence[object | None] | None
) -> tuple[str, ...]:
    given = [None if name is None else as_id(name) for name in ids or [None] * len(spots)]
    taken = Counter(name for name in given if name is not None)
    for name, count in taken.items():
        if count > 1:
            raise InputError(f"{count} firms have the id {name!r}. Give each its own.")
    names = []
    for chosen, spot in zip(given, spots, strict=True):
        if chosen is None:
            chosen = stem = "-".join(spot)
            while chosen in taken:
                taken[stem] += 1
                chosen = f"{stem} ({taken[stem]})"
            taken[chosen] = 1
        names.append(chosen)
    return tuple(names)


def site_of(network: Network, name: str) -> int:
    if name not in network.site_index:
        raise InputError(f"{name!r} is not a site of the network. {suggest(name, network.sites)}")
    return network.site_index[name]


def locate(network: Network, kind: Kind, spot: tuple[str, ...]) -> int | tuple[int, int]:
    if len(spot) != (1 if kind == "sites" else 2):
        shown = spot[0] if len(spot) == 1 else list(spot)
        wanted = "one site" if kind == "sites" else "two sites"
        raise InputError(f"at = {brief(shown)} does not fit the kind {kind!r}. Give {wanted}.")
    if kind == "sites":
        return site_of(network, spot[0])
    ends = site_of(network, spot[0]), site_of(network, spot[1])
    if ends[0] == ends[1]:
        raise InputError(f"at = {list(spot)} is one site twice. Give two different sites.")
    if kind == "pairs":
        return ends
    if ends not in network.road_index:
        raise InputError(f"no road joins {spot[0]!r} and {spot[1]!r}. Give the two ends of a road.")
    return network.road_index[ends]
