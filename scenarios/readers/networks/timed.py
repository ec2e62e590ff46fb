"""Links as traffic sees them: each runs one way, and has a time and perhaps a capacity."""

from typing import NamedTuple

import numpy as np

from ....mechanisms.arrays import Floats, Ints
from ....mechanisms.errors import InputError, warn
from ....mechanisms.network import Network
from ....mechanisms.traffic.arcs import USUAL_B, USUAL_POWER, Arcs
from ..tables.cells import key
from ..tables.contents import numbers_in
from ..tables.end_names import pairs_in
from ..tables.readings import range_of
from .directions import directions
from .links import Links, TravelKeys
from .times import free_flow_times


class Timed(NamedTuple):
    """The arcs that some links make.

    Attributes:
        sites: What the arcs' ends are positions in.
        link_of: For each arc, the link that it comes from.
        unit: That of their times, if it is known.
        notes: What was read or assumed, a sentence each.
    """

    arcs: Arcs
    sites: tuple[str, ...]
    link_of: Ints
    unit: str
    notes: list[str]

    def on(self, network: Network) -> Arcs:
        """The arcs, with their ends as positions among the network's sites."""
        position = np.array([network.site_index.get(site, -1) for site in self.sites], np.int64)
        return self.arcs._replace(tail=position[self.arcs.tail], head=position[self.arcs.head])


class Standing(NamedTuple):
    """How a network that stands is travelled. No route passes through one of its `zones`."""

    links: Timed
    zones: frozenset[str]
    congestion: bool


def standing(links: Links, keys: TravelKeys) -> Standing:
    """Where every node is a zone, or the key `zones` says so, routes may pass through them."""
    found = timed(links, keys, getattr(keys, "decimal", None))
    if not found.arcs.time.any():
        raise InputError(
            f"{links.fields.source}: the links have no time, as it is 0 for every one. "
            'Set network.time to another column, or to "length".'
        )
    zones = frozenset(nodes[0] for nodes in links.zones.values() if len(nodes) == 1)
    zones -= links.junctions
    if zones.issuperset(found.sites) or getattr(keys, "zones", None) == "through":
        zones = frozenset()
    if zones:
        found.notes.append(f"Zones, through which no route passes: {len(zones):,}.")
    return Standing(found, zones, keys.congestion)


def timed(links: Links, keys: TravelKeys, decimal: str | None) -> Timed:
    """An arc for each way that each link runs. Parallel links stay apart, and loops are dropped."""
    rows = np.flatnonzero([first != second for first, second in links.ends])
    if not len(rows):
        raise InputError("network has no road between two different sites. Add one.")
    links, sites = links.keeping(rows.tolist()), dict[str, int]()
    ends = np.array([[sites.setdefault(end, len(sites)) for end in pair] for pair in links.ends])
    fields = links.fields

    times = free_flow_times(links, keys.time, decimal)
    unless = '; or if it is closed to cars, set uses = "auto"' * ("allowed_uses" in fields.names)
    for i in np.flatnonzero(~np.isfinite(times.values))[:1].tolist():
        raise InputError(
            f"{fields.where(i)}: the link from {links.ends[i][0]!r} to {links.ends[i][1]!r} has "
            f"no time, which is read from {times.label}. Fill it in{unless}."
        )
    forward, backward = directions(links)
    unit = f", in {times.unit}" if times.unit else ""
    notes = [
        f"Times are {times.label}{unit}: from {times.values.min():.4g} to "
        f"{times.values.max():.4g}. Links that run one way: {(forward != backward).sum():,} of "
        f"{len(ends):,}."
    ]
    capacity, b, power = np.ones(len(ends)), np.zeros(len(ends)), np.ones(len(ends))
    if keys.congestion:
        capacity, b, power = _delays(links, decimal, notes)
    if (forward & backward).all():
        _doubt_both_ways(links)
    at, back = np.nonzero(np.c_[forward, backward])
    columns = (column[at] for column in (times.values, capacity, b, power))
    arcs = Arcs(ends[at, back], ends[at, 1 - back], *columns)
    return Timed(arcs, tuple(sites), rows[at], times.unit, notes)


def _delays(links: Links, decimal: str | None, notes: list[str]) -> tuple[Floats, Floats, Floats]:
    """Each link's capacity, b and power."""
    fields, stated = links.fields, links.conventions
    ends = stated.end_columns or next(iter(pairs_in(fields.names)), ())
    taken = {key(str(name)) for name in ends}  # the ends may be called A and B

    def column(*names: str) -> Floats:
        for name in () if stated.crowdsourced else names:  # there, power is electric
            if name not in taken and (field := fields.find(name)) is not None:
                return numbers_in(fields, field, names[0], decimal, summary=range_of, mend=None)
        return np.full(len(links.ends), np.nan)

    b = column("b", "alpha", "vdf_alpha", "vdf_alpha1")
    power = column("power", "beta", "vdf_beta", "vdf_beta1")
    for name, values, usual in ("b", b, USUAL_B), ("power", power, USUAL_POWER):
        if blank := np.isnan(values).sum():
            notes.append(f"Links with no {name}, which were given {usual:g}: {blank:,}.")
            values[np.isnan(values)] = usual
    capacity = column("capacity") / stated.capacity_hours
    if stated.capacity_by_lane:
        capacity *= np.nan_to_num(column("lanes"), nan=1.0)
        notes.append("Capacities are for each lane, and were multiplied by 'lanes'.")
    for i in np.flatnonzero(~(capacity > 0) & (b > 0))[:1].tolist():
        if stated.crowdsourced or fields.find("capacity") is None:
            raise InputError(
                f"{fields.source}: the links have no capacity, which congestion needs. "
                "Give them a column capacity, or leave out network.congestion."
            )
        raise InputError(
            f"{fields.where(i)}: the link from {links.ends[i][0]!r} to {links.ends[i][1]!r} has "
            f"{'a capacity of 0' if capacity[i] == 0 else 'no capacity'}, but congestion needs one "
            "above 0. Give it one; or b = 0, if traffic never slows it."
        )
    return np.where(b > 0, capacity, 1.0), b, power


def _doubt_both_ways(links: Links) -> None:
    """A table with a row for each direction would have every road twice."""
    fields, pairs = links.fields, set(links.ends)
    twice = sum((v, u) in pairs for u, v in links.ends)
    if twice * 2 > len(links.ends) and all(fields.find(n) is None for n in ("oneway", "directed")):
        warn(
            f"{fields.source}: {twice:,} of its {len(links.ends):,} links are also listed the "
            "other way round, yet each was read as running both ways. If a row is one direction, "
            "add a column oneway that says yes."
        )
