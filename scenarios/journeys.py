"""Where the trips of a town that stands go, and whose they are."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..mechanisms.errors import InputError, suggest
from ..mechanisms.market import Market
from ..mechanisms.network import Network
from ..mechanisms.traffic.quickest import Trips
from ..mechanisms.traffic.savings import TripShares
from ..mechanisms.traffic.town import Town

Pair = tuple[int, int]
Journey = tuple[int, Pair, float]  # a firm, or -1 for none; from and to; how many trips


def journeys(
    market: Market, from_file: Mapping[tuple[str, str], float] | None, listed: bool
) -> tuple[Trips, TripShares]:
    """All trips, and each firm's part in them. A trip from a site to itself takes no road."""
    every = _of_firms(market, listed) if from_file is None else _of_file(market, from_file)
    every = [(firm, pair, count) for firm, pair, count in every if pair[0] != pair[1]]
    if not every:
        raise InputError("every trip ends where it starts. Put a firm somewhere else.")
    demand: dict[Pair, float] = defaultdict(float)
    for _, pair, count in every:
        demand[pair] += count
    position = {pair: at for at, pair in enumerate(sorted(demand))}
    origins, destinations = np.array([*position], np.int64).T.copy()
    trips = Trips(origins, destinations, np.array([demand[pair] for pair in position]))
    owned = [(firm, position[pair], count) for firm, pair, count in every if firm >= 0]
    firms, pairs, counts = map(np.array, zip(*owned, strict=True))
    return trips, TripShares(firms, pairs, counts / np.bincount(firms, counts)[firms])


def _of_file(market: Market, trips: Mapping[tuple[str, str], float]) -> list[Journey]:
    """A pair makes the trips between its sites, both ways, and a site those that start there."""
    sites = market.network.site_index
    for site in (end for pair in trips for end in pair if end not in sites):
        raise InputError(
            f"firms.trips: {site!r} is not a site of the network. {suggest(site, sites)}"
        )
    places = market.places.reshape(len(market.firms), -1)
    owners = {frozenset(place): firm for firm, place in enumerate(places.tolist())}
    pairs = (((sites[start], sites[goal]), count) for (start, goal), count in trips.items())
    return [(owners.get(frozenset(pair[: places.shape[1]]), -1), pair, n) for pair, n in pairs]


def _of_firms(market: Market, listed: bool) -> list[Journey]:
    """A listed pair goes as it is written, any other pair both ways, and a site to the root."""
    if market.kind == "sites" and market.root is None:
        raise InputError(
            "site firms need somewhere to go. Give firms.trips, a file of trips; or network.root, "
            'to which they all go; or set kind = "pairs".'
        )
    starts, goals = (ends.tolist() for ends in market.service.journeys)
    pairs = zip(starts, goals, strict=True)
    there = list(zip(range(len(starts)), pairs, market.trips.tolist(), strict=True))
    if listed or market.kind == "sites":
        return there
    return [(firm, way, count / 2) for firm, pair, count in there for way in (pair, pair[::-1])]


def refuse_stranded(town: Town, network: Network) -> None:
    """A saving is measured against the time before, so every trip must have one."""
    origins, destinations, _ = town.trips
    searched, position = town.from_fewer_ends()
    stranded = np.flatnonzero(np.isinf(searched.times_before(*searched.trips[:2])[position]))
    if not len(stranded):
        return
    at = stranded[:1]
    start, goal = origins[at[0]], destinations[at[0]]
    open_zones = replace(town, passable=np.ones_like(town.passable))
    if network.component[start] != network.component[goal]:
        why = "No roads join them. Add a road, or leave out those trips."
    elif np.isfinite(open_zones.times_before(origins[at], destinations[at])[0]):
        why = 'Every route passes through a zone. To allow that, set network.zones = "through".'
    else:
        why = "The links that join them run the wrong way. Check their directions."
    others = f", nor have those of {len(stranded) - 1:,} more pairs" * (len(stranded) > 1)
    raise InputError(
        f"the trips from {network.sites[start]!r} to {network.sites[goal]!r} have no route before "
        f"any project is built{others}. {why}"
    )
