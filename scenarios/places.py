"""Firms by place: bring them into the network's system, check them, and join them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..mechanisms.activity import doing
from ..mechanisms.arrays import Bools, Floats
from ..mechanisms.coordinates import LON_LAT, in_degrees, is_degrees, name_of, transformed
from ..mechanisms.errors import InputError, some_of, warn
from ..mechanisms.network import Network
from .generators import Generated
from .limits import MAX_ROADS, MAX_SITES, check_limit
from .readers.firms.places import Places
from .readers.networks.geometry import distances
from .spurs import Feet, RoadLines, junction_of, with_spurs

_FAR = 20  # times a usual road or spur
_OUTSIDE = 10  # times the width of the network


@doing("joining the firms to the roads")
def place_firms(made: Generated, places: Places, firms: Sequence[str]) -> tuple[Network, list[str]]:
    """The network with a site and a spur for each firm, and those sites."""
    network = made.network
    if network.coordinates is None:
        raise InputError(
            f"{places.source}: the firms are given by place, but the network has no coordinates. "
            "Give it network.nodes, or give each firm's site in a column at."
        )
    lines = RoadLines(network, in_degrees(network.coordinates, made.degrees))
    points = _in_system(places, places.points, lines)
    feet = _checked_feet(lines, places, points, firms)
    rate, priced = _rate(made, lines)
    sites = _new_sites(network, firms)
    joined = with_spurs(lines, feet, points, sites, rate)
    check_limit(places.source, len(joined.sites), MAX_SITES, "sites with the spurs", "List fewer.")
    check_limit(places.source, len(joined.roads), MAX_ROADS, "roads with the spurs", "List fewer.")
    longest, cuts = int(feet.gaps.argmax()), len(joined.sites) - len(network.sites) - len(sites)
    note = (
        f"Spurs to firms: {len(sites):,}, of {_length(feet.gaps.sum(), lines)} in all{priced}. The "
        f"longest is {_length(feet.gaps[longest], lines)}, to {firms[longest]!r}. "
        f"Cuts in roads: {cuts:,}."
    )
    return replace(joined, notes=(*joined.notes, note)), sites


def _in_system(places: Places, points: Floats, lines: RoadLines) -> Floats:
    """Bare x and y are in the network's system already. A place that has none there is NaN."""
    own = lines.network.crs or (LON_LAT if lines.degrees else None)
    if places.crs is not None and places.crs != own:
        if (moved := transformed(points, places.crs, own)) is None:
            mend = "Install the extra 'gis', or set crs to a system that is known."
            raise InputError(
                f"{places.source}: the places are in {name_of(places.crs)}, and cannot be brought "
                f"into the network's system, {name_of(own) if own else 'which is not known'}. "
                + (mend if own else 'Set network.crs to its code, such as "EPSG:27700".')
            )
        points = moved
    if lines.degrees:
        points = np.where((np.abs(points) <= (360, 90)).all(axis=1, keepdims=True), points, np.nan)
    return points


def _checked_feet(lines: RoadLines, places: Places, points: Floats, firms: Sequence[str]) -> Feet:
    """Refuse a place that cannot be meant, and warn of one that is far from every road."""
    drawn = lines.points[np.isfinite(lines.points).all(axis=1)]
    middle = drawn[np.argsort(drawn[:, 0])[len(drawn) // 2]][None]
    width = 2 * float(distances(middle, drawn, lines.degrees).max())

    def outside(some: Floats, widths: float) -> Bools:
        return np.asarray(~(distances(middle, some, lines.degrees) <= widths * width))

    def refuse(wrong: Bools, fault: str) -> None:
        for i in np.flatnonzero(wrong)[:1].tolist():
            x, y = places.points[i]
            raise InputError(
                f"{places.where(i)}: firm {firms[i]!r} at ({x:.10g}, {y:.10g}) {fault} "
                f"Such firms: {some_of([firms[k] for k in np.flatnonzero(wrong).tolist()], 5)}."
            )

    if (away := outside(points, 1.5)).any():
        swapped = _in_system(places, places.points[:, ::-1], lines)
        axes = "longitude and latitude" if is_degrees(places.crs) or lines.degrees else "x and y"
        refuse(
            away & ~outside(swapped, 0.75),
            f"is far from every road, but would not be with its {axes} swapped. Swap them.",
        )
        low, high = drawn.min(axis=0), drawn.max(axis=0)
        refuse(
            outside(points, _OUTSIDE),
            f"is far from every road: the network's x runs from {low[0]:.7g} to {high[0]:.7g}, and "
            f"y from {low[1]:.7g} to {high[1]:.7g}. Correct it, or set firms.crs to its system.",
        )
    feet = lines.feet(points)
    usual = max(float(np.nanmedian(lines.lengths)), float(np.median(feet.gaps)))
    if len(far := np.flatnonzero(feet.gaps > min(_FAR * usual, width / 2))):
        far = far[np.argsort(-feet.gaps[far], kind="stable")]
        warn(
            f"{places.where(int(far[0]))}: firm {firms[far[0]]!r} is far from every road, and got "
            f"a spur of {_length(feet.gaps[far[0]], lines)}. Check its place, and the order of its "
            f"axes. Such firms: {some_of([firms[k] for k in far.tolist()], 5)}."
        )
    return feet


def _rate(made: Generated, lines: RoadLines) -> tuple[float, str]:
    """What a unit of a spur's length costs, and the words for it."""
    costs, unit = made.network.costs, "a metre" if lines.degrees else "a unit of length"
    if costs is None:
        return 0.0, ""
    if made.rate is not None:
        return made.rate, f", at {made.rate:.6g} {unit}"
    priced = (costs > 0) & (lines.lengths > 0)
    rate = float(costs[priced].sum() / lines.lengths[priced].sum()) if priced.any() else 0.0
    warn(
        f"network.cost is no rate for a known unit of length, so spurs cost {rate:.6g} {unit}, as "
        'the roads do on average. To set it, give cost = { column = "length", rate = … }, with '
        "lengths that are measured, or whose unit is in their header."
    )
    return rate, f", at the roads' average of {rate:.6g} {unit}"


def _new_sites(network: Network, firms: Sequence[str]) -> list[str]:
    """The firms' own ids, or else with a word before them that tells them from the network's."""
    taken, sites = {*network.sites, *network.unused}, list(firms)
    while not taken.isdisjoint([*sites, *map(junction_of, sites)]):
        sites = [f"firm {site}" for site in sites]
    for twin in set(sites).intersection(map(junction_of, sites)):
        raise InputError(f"the id {twin!r} is needed for where a spur meets its road. Change it.")
    return sites


def _length(length: float, lines: RoadLines) -> str:
    return f"{length:,.0f} m" if lines.degrees else f"{length:,.6g}"
