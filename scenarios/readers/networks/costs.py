"""What each link costs and whether it stands already, whatever it was read from."""

from dataclasses import replace

import numpy as np

from ....mechanisms.activity import doing
from ....mechanisms.arrays import Bools, Floats
from ....mechanisms.coordinates import is_lon_lat, name_of
from ....mechanisms.errors import InputError, some_of, suggest, warn
from ....mechanisms.network import Network
from ..tables.cells import key, tidy, words, yes_or_no
from ..tables.contents import numbers_in
from ..tables.fields import Fields, Use, as_text
from ..tables.options import Cost, CostKeys, NetworkFile
from ..tables.readings import counted, say_read, total_of
from ..tables.units import METRES, unit_in
from .geometry import forward_lines, measure
from .links import Ends, Links, uncollected
from .systems import measured_unit
from .times import length_unit

_OF_OSM = {"osmid", "osmwayid", "highway"}  # as OSMnx, Geofabrik and osm2gmns keep them


@doing("merging links into roads")
@uncollected()
def merge(links: Links, keys: CostKeys, own: Floats | None = None) -> Network:
    """The network of these links. Their `own` costs, where not NaN, outrank the key `cost`."""
    costs, existing = price(links, keys, own)
    if existing is not None:
        _warn_of_merged(links, existing)
    network = Network.from_edges(
        links.ends,
        nodes=links.nodes,
        coordinates=links.points,
        notes=links.notes,
        costs=costs,
        existing=existing,
        lines=forward_lines(links),
    )
    crs = None if network.coordinates is None else links.crs
    from_osm = not _OF_OSM.isdisjoint(map(key, links.fields.names))
    network = replace(network, crs=crs, from_osm=from_osm)
    if links.fields.source != "network.edges":  # whose only field is the cost
        network = replace(network, attributes=links.fields.attributes())
    if isinstance(keys, NetworkFile):
        made = f"{counted(len(network.sites), 'site')} and {counted(len(network.roads), 'road')}"
        system = f"coordinates in {name_of(crs)}" if crs and not is_lon_lat(crs) else ""
        make = "makes" if len(links.ends) == 1 else "make"
        say_read(links.fields, f"{counted(len(links.ends), 'link')}, which {make} {made}", system)
    return network


def _warn_of_merged(links: Links, existing: Bools) -> None:
    standing = {frozenset(links.ends[i]) for i in np.flatnonzero(existing).tolist()}
    new = ((i, frozenset(links.ends[i])) for i in np.flatnonzero(~existing).tolist())
    if lost := [i for i, road in new if len(road) == 2 and road in standing]:
        warn(
            f"{links.fields.where(lost[0])}: this new road runs beside an existing one, and was "
            f"merged into it (such links: {len(lost):,}). To have firms value the time that it "
            "saves, list it in a [projects] section."
        )


def price(
    links: Links, keys: CostKeys, own: Floats | None = None
) -> tuple[Floats | None, Bools | None]:
    existing = None
    if isinstance(keys.existing, str):
        existing = _answers(links.fields, links.fields.need("existing", keys.existing))
    elif keys.existing is not None:
        existing = _among(links, keys.existing)
    costs, lack = own, "the cost is missing. Fill it in."
    if keys.cost is not None:
        costs, lack = _costs(links, keys.cost, getattr(keys, "decimal", None))
        costs = costs if own is None else np.where(np.isnan(own), costs, own)
    if costs is None:
        return None, existing
    for i in np.flatnonzero(~np.isfinite(costs)).tolist():
        if np.isinf(costs[i]):
            raise InputError(f"{links.fields.where(i)}: the cost is not finite. Lower the rate.")
        # Neither a loop nor an existing road is ever paid for.
        if links.ends[i][0] != links.ends[i][1] and (existing is None or not existing[i]):
            raise InputError(f"{links.fields.where(i)}: {lack}")
    return np.nan_to_num(costs), existing


def _costs(links: Links, cost: Cost | float, decimal: str | None) -> tuple[Floats, str]:
    """Each link's cost, and what to say of one that is NaN."""
    if not isinstance(cost, Cost):
        return np.full(len(links.ends), cost), ""
    fields = links.fields
    column = cost.column or ("length" if fields.find("cost") is None else "cost")
    can_measure = str(column).casefold() == "length" and bool(links.points or links.lines)
    values, lack = np.full(len(links.ends), np.nan), ""
    if not can_measure or fields.find("length") is not None:
        field = _column(fields, column)
        shares = 1 if links.shares is None else links.shares
        declared = links.conventions.length_unit if column == "length" else ""

        def summary(own: Floats, unit: str) -> str:
            return total_of(own * shares, unit or declared)

        values = shares * numbers_in(fields, field, "cost", decimal, summary=summary)
        lack = f"the cost is missing from {fields.label(field)}. Fill it in."
    if can_measure and np.isnan(values).all():
        values, lack = measure(links), "an end has no coordinates to measure from. Give it some."
        unit = measured_unit(links)[0] or "units of the coordinates"
        fields.taken["cost"] = Use((), f"by measured length ({total_of(values, unit)})")
    with np.errstate(over="ignore"):
        return values * cost.rate, lack


def rate_of(links: Links, keys: CostKeys) -> float | None:
    """Once links are priced: what a unit of measured length costs, if the keys and units say."""
    use, metres = links.fields.taken.get("cost"), measured_unit(links)[1]
    if not isinstance(keys.cost, Cost) or use is None:
        return None
    if not use.columns:
        return keys.cost.rate
    name = links.fields.names[use.columns[0]]
    unit = length_unit(links) if key(name) == "length" else ""
    if {"cost", "price"}.isdisjoint(words(name)):  # whose m may be millions
        unit = unit_in(name, METRES) or unit
    return keys.cost.rate * metres / METRES[unit] if metres and unit in METRES else None


def _column(fields: Fields, column: str | int) -> int:
    if column == "length" and fields.find("length") is None:
        others = f"one of {some_of(filter(None, fields.names))}" if any(fields.names) else "another"
        raise InputError(
            f"{fields.source}: there is no column 'length', and there are no coordinates to "
            f"measure it from. Give coordinates, or set cost to {others}."
        )
    return fields.need("cost", column)


def _answers(fields: Fields, field: int) -> Bools:
    fields.take(field, "existing")
    said = [tidy(as_text(cell)) for cell in fields.cells(field)]
    for i, word in enumerate(said):
        if word and yes_or_no(word) is None:
            raise InputError(
                f"{fields.where(i)}: {word[:60]!r} in {fields.names[field]!r} does not say "
                "whether the road exists. Write yes or no."
            )
    return np.array([bool(yes_or_no(word)) for word in said], dtype=bool)


def _among(links: Links, pairs: tuple[Ends, ...]) -> Bools:
    roads = {frozenset(ends) for ends in links.ends}
    sites = dict.fromkeys(end for ends in links.ends for end in ends)
    wanted = set()
    for number, pair in enumerate(pairs, 1):
        road = frozenset(end if end in sites else tidy(end) for end in pair)
        if len(road) < 2 or road not in roads:
            mend = "Give the two ends of a road."
            for end in road - sites.keys():
                mend = f"{end!r} is not a site. {suggest(end, list(sites)[:20_000])}"
            raise InputError(
                f"item {number} of network.existing: no road joins {pair[0]!r} and {pair[1]!r}. "
                + mend
            )
        wanted.add(road)
    return np.array([frozenset(ends) in wanted for ends in links.ends], dtype=bool)
