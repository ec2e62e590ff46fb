"""The keys `uses` and `zones`, which leave out links that traffic may not take."""

import re
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from ....mechanisms.errors import InputError, some_of, suggest, warn
from ..tables.contents import numbers_in
from ..tables.fields import as_text
from ..tables.options import NetworkFile
from .geometry import measure
from .links import Links

_CARS = "auto", "car", "passenger", "sov", "drive"
_SYNONYMS = _CARS, ("bike", "bicycle"), ("walk", "pedestrian", "foot")  # GMNS, MATSim and SUMO


def names_for(use: str | None) -> set[str]:
    """What the formats call a use, which by default is the car, and `all`."""
    word = (use or _CARS[0]).casefold()
    return {"all", *next((names for names in _SYNONYMS if word in names), [word])}


def uses_in(cell: str, groups: Mapping[str, set[str]] = {}) -> set[str]:
    """The uses that a cell lists, and those of the `groups` among them. A missing one lists all."""
    uses = set(re.findall(r"[\w+-]+", cell.casefold())) - {"nan"} or {"all"}
    while more := set().union(*(groups.get(use, ()) for use in uses)) - uses:
        uses |= more
    return uses | {group for group, members in groups.items() if members <= uses} - {"all"}


def for_use(links: Links, use: str | None) -> Links:
    """A link admits the uses that it lists, and every use if it lists `all` or nothing."""
    fields = links.fields
    found = [i for name in ("allowed_uses", "modes") if (i := fields.find(name)) is not None]
    if not found:
        if use is not None:
            warn(f"{fields.source}: uses has no effect, as no column is called allowed_uses.")
        return links
    cells = [as_text(cell) for cell in fields.cells(found[0])]
    listed = {cell: uses_in(cell, links.conventions.use_groups) for cell in set(cells)}
    known = sorted(set().union(*listed.values()))
    wanted = names_for(use)
    kept = [i for i, cell in enumerate(cells) if wanted & listed[cell]]
    closed = len(cells) - len(kept)
    if use is None:
        car = next((name for name in _CARS if name in known), _CARS[0])
        note = f'Links closed to cars, read as roads: {closed:,}. Set uses = "{car}" to drop them.'
        is_named = fields.names[found[0]] != "modes" or car in known  # Emme's modes are letters
        return links.noting(note) if closed and is_named else links
    if wanted.isdisjoint(set(known) - {"all"}) and not (kept and use.casefold() in _CARS):
        message = f"{fields.source}: no link lists the use {use!r}. {suggest(use, known)}"
        if not kept:
            raise InputError(message)
        warn(message)
    others = sorted(set().union(*(uses for uses in listed.values() if not wanted & uses)))
    admitted = f" They admit {some_of(others)}." if others else ""
    note = f"Links that do not admit {use!r} dropped: {closed:,}.{admitted}"
    return links.keeping(kept).noting(note)


def with_zones(links: Links, spec: NetworkFile, *, barred: bool) -> Links:
    """Deal with zones that could be short cuts. `barred` if the file forbids passing through."""
    zones = {nodes[0] for nodes in links.zones.values() if len(nodes) == 1}
    connectors: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for i, (u, v) in enumerate(links.ends if zones else ()):
        for zone, other in (u, v), (v, u):
            if zone in zones and other != zone:
                connectors[zone].append((i, other))
    if spec.zones == "ends":
        if zones:
            return _shortest_connectors(links, spec, connectors)
        warn(f"{links.fields.source}: zones has no effect, as no nodes are set apart as zones.")
    through = sum(len({other for _, other in own}) > 1 for own in connectors.values())
    if spec.zones is not None or not through:
        return links
    note = f"Zones that have several connectors, and so are short cuts: {through:,}."
    mend = 'Set zones = "ends" to keep only the shortest of each, or zones = "through" to confirm.'
    if barred:
        warn(f"{links.fields.source}: <FIRST THRU NODE> lets nothing pass a zone. {note} {mend}")
    return links.noting(f"{note} {mend}")


def _shortest_connectors(
    links: Links, spec: NetworkFile, connectors: dict[str, list[tuple[int, str]]]
) -> Links:
    """Of equals the first stands, and one to an ordinary node before one to another zone."""
    field = links.fields.find("length")
    lengths = (
        None
        if field is None
        else numbers_in(links.fields, field, "length", spec.decimal, mend=None)
    )
    if lengths is None or np.isnan(lengths).all():
        lengths = measure(links)
    ranks = np.nan_to_num(lengths, nan=np.inf).tolist()
    chosen = {
        zone: min(own, key=lambda link: (link[1] in connectors, ranks[link[0]]))[1]
        for zone, own in connectors.items()
    }
    kept = [
        i for i, (u, v) in enumerate(links.ends) if chosen.get(u, v) == v and chosen.get(v, u) == u
    ]
    dropped = len(links.ends) - len(kept)
    return links.keeping(kept).noting(f"Links dropped to leave a zone one connector: {dropped:,}.")
