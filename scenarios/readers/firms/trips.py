"""Demand between sites: TNTP and OMX files, tables with a row for each pair, and matrices."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ....mechanisms.errors import InputError, some_of, warn
from ..networks.tntp import is_tntp, is_trips, read_tntp_trips
from ..tables.binary import kind_of
from ..tables.cells import is_number, key, tidy, words
from ..tables.contents import numbers_in
from ..tables.end_names import DEMAND_NAMES, pairs_in, wanted_names
from ..tables.ends import chosen_ends, guess_header, named_ends, rows_with_ends
from ..tables.fields import Fields
from ..tables.matrices import bare_matrix, entries, find_matrix
from ..tables.numbering import counts_up, may_be_ids, names_ids, numbers_the_pairs
from ..tables.options import TripsFile
from ..tables.packed import open_file
from ..tables.readings import counted, range_of, say_read, total_of
from ..tables.table import Table, read_table
from ..tables.text import decode
from .omx import read_omx

Zones = Mapping[str, Sequence[str]]
Trip = tuple[str, str, float]
Source = tuple[Iterable[Trip], str, Fields | str]
_OF_LINKS = re.compile("link|edge|road|arc", re.IGNORECASE).match
_KEYS = ("origin", "destination")


def read_trips(
    spec: TripsFile, zones: Zones | None = None, sites: Collection[str] = ()
) -> dict[tuple[str, str], float]:
    """The demand from each origin to each destination, where it is above zero.

    Trips that start and end at one site are kept. A pair that is given again is added up.
    Where the network has `zones` beside its `sites`, a zone's trips start and end at its node.
    """
    demands: dict[tuple[str, str], float] = {}
    rows = repeats = 0
    trips, heading, source = _trips(spec)
    for origin, destination, demand in trips:
        rows += 1
        if demand > 0:
            repeats += (origin, destination) in demands
            demands[origin, destination] = demands.get((origin, destination), 0.0) + demand
    if not demands:
        raise InputError(f"{spec.file.name}: there are no trips. Give some demand above 0.")
    total = total_of(np.array([*demands.values()]), "trips")
    say_read(source, counted(rows, "record"), f"{total}, for {counted(len(demands), 'pair')}")
    if repeats and spec.demand is not False:
        warn(f"{spec.file.name}: rows that repeat a pair were added to its demand: {repeats:,}.")
    ids = dict.fromkeys(end for pair in demands for end in pair)
    if sites and not zones and heading == "ozoneid" and spec.origin is None:
        warn(
            f"{spec.file.name}: its zones were read as the nodes of the same numbers, as no node "
            'has a zone_id. To confirm, set origin = "o_zone_id" and destination = "d_zone_id".'
        )
    if not zones or not _are_zones(spec.file.name, ids, heading, zones, sites):
        return demands
    node = {zone: _node_of(spec.file.name, zone, zones) for zone in ids}
    return {(node[origin], node[goal]): demand for (origin, goal), demand in demands.items()}


def _are_zones(
    name: str, ids: Collection[str], heading: str, zones: Zones, sites: Collection[str]
) -> bool:
    """Whether the ids are of zones and not of nodes. `heading` is what the file calls them."""
    if "nod" in heading or all(list(nodes) == [zone] for zone, nodes in zones.items()):
        return False
    if "zone" in heading or "taz" in heading:
        return True
    if not all(each in zones for each in ids) or all(list(zones[each]) == [each] for each in ids):
        return False
    if not all(each in sites for each in ids):
        return True
    warn(
        f"{name}: its ids were read as nodes, but could be zones. Call the columns o_zone_id and "
        "d_zone_id, or o_node_id and d_node_id; in a matrix, write zone or node in the corner."
    )
    return False


def _node_of(name: str, zone: str, zones: Zones) -> str:
    nodes = zones.get(zone, ())
    if len(nodes) != 1:
        found = f"the nodes {some_of(nodes, 4)}" if nodes else "no node"
        raise InputError(
            f"{name}: zone {zone!r} has {found}. In the file of nodes, give one node this zone_id "
            "and the node_type centroid; or if these are nodes, call the columns o_node_id and "
            "d_node_id."
        )
    return nodes[0]


def _trips(spec: TripsFile) -> Source:
    """The trips, what the file calls their origins, and its columns or else its name."""
    file = open_file(spec.file, spec.layer, r"(\.omx|(trips|demand|od)\.\w+)$")
    name, kind = file.name, kind_of(file.data)
    if kind == "omx" or (kind is None and file.path.suffix == ".omx"):
        trips, layer = read_omx(spec, file)
        return trips, "zone", f"{name}, matrix {layer!r}"
    if kind is None:
        text = decode(file.data, name, spec.encoding)
        if is_trips(text.text):
            return read_tntp_trips(name, text), "zone", name
        if is_tntp(text.text):
            raise InputError(
                f"{name}: this TNTP file has no line such as 'Origin 1', so it holds no trips. "
                "Give the file whose name ends in _trips.tntp."
            )
    known = wanted_names(spec.origin, spec.destination)

    def is_header(row: list[str]) -> bool:
        return bool(pairs_in(row, known))

    table = read_table(spec, is_header, file)
    oblong = table.find_header(is_header) is None
    if spec.origin is None and spec.demand is not False:
        if matrix := find_matrix(table, oblong=oblong):
            return _from_matrix(matrix)
        is_wide = table.width > 4 and all(map(is_number, table.rows[-1] + table.rows[0][:2]))
        if oblong and not spec.demand and (matrix := bare_matrix(table, sure=is_wide)):
            _doubt_bare(table, matrix)
            return _from_matrix(matrix)
    return _from_rows(table.with_header(is_header, lambda table: guess_header(table, known)), spec)


def _doubt_bare(table: Table, matrix: Table) -> None:
    mend = "Write the sites along its top and down its side"
    if len(matrix.rows) == 3:
        raise InputError(
            f"{table.name}: cannot tell the origin and the destination, as this could be a matrix. "
            f"{mend}; or if each row is a pair, set origin = 1 and destination = 2."
        )
    zones = "those along its top" if matrix.names[1:] in table.rows else "numbered from 1"
    warn(f"{table.name}: this was read as a matrix whose zones are {zones}. {mend} to confirm it.")


def _from_matrix(table: Table) -> Source:
    found = list(entries(table))
    cells = [cell for *_, cell in found]
    fields = replace(
        table.fields, cells=lambda _: cells, where=lambda i: table.where(found[i][0]), taken={}
    )
    demands = numbers_in(fields, 0, "demand", table.spec.decimal, mend=None).tolist()
    trips = [(u, v, demand) for (_, u, v, _), demand in zip(found, demands, strict=True)]
    return trips, " ".join(words(table.names[0])), table.fields


def _from_rows(table: Table, spec: TripsFile) -> Source:
    ends = chosen_ends(table, _KEYS, (spec.origin, spec.destination)) or named_ends(table, _KEYS)
    if ends is None and (table.names or table.width != (2 if spec.demand is False else 3)):
        raise InputError(
            f"{table.name}: cannot tell the origin and the destination in "
            f"{table.columns() or table.quote(0)}. Set origin, destination and demand to their "
            "columns; or give a matrix the same sites along its top and down its side."
        )
    is_bare = ends is None and table.width == 3 and len(table.rows) > 2
    if is_bare and numbers_the_pairs(*map(table.cells, range(3))):
        warn(
            f"{table.name}: its columns were read as origin, destination and demand, but the "
            "first could hold ids. Give it a header that names them."
        )
    ends = ends or [0, 1]
    table = rows_with_ends(table, ends)
    column = _demand_column(table, spec, ends)
    origins, destinations = table.ids(ends[0], "origin"), table.ids(ends[1], "destination")
    demands = np.ones(len(table.rows))
    if column is not None:
        demands = numbers_in(table.fields, column, "demand", spec.decimal, summary=range_of)
    if len(blank := np.flatnonzero(np.isnan(demands))):
        warn(f"{table.where(blank[0])}: rows with a blank demand were skipped: {len(blank):,}.")
    trips = zip(origins, destinations, demands.tolist(), strict=True)
    return trips, key(table.title(ends[0])), table.fields


def _demand_column(table: Table, spec: TripsFile, ends: list[int]) -> int | None:
    """The column of demand, or None if there is none and each row is one trip."""
    if spec.demand is not None:
        return None if spec.demand is False else table.fields.need("demand", spec.demand)
    others = [i for i in range(table.width) if i not in ends and any(map(tidy, table.cells(i)))]
    ids = [i for i in others if table.names and _numbers_the_trips(table, i)]
    others = [i for i in others if i not in ids]
    named = [i for i in table.find_all(DEMAND_NAMES) if i not in ids]
    if named and (len(named) == 1 or named[0] == table.find(["demand"])):
        return named[0]
    numeric = [i for i in others if any(re.search(r"\d", cell) for cell in table.cells(i))]
    if not others or (ids and not numeric and not named):
        for column in [i for i in ids + others if table.title(i)][:1]:
            warn(
                f"{table.name}: {table.label(column)} was taken for ids, and a row for one trip. "
                "Set demand = false to confirm that, or name the column that counts trips."
            )
        return None
    if len(others) == 1 and not table.names:
        return others[0]
    raise InputError(
        f"{table.name}: cannot tell which of {table.columns() or table.quote(0)} is the demand. "
        "Set demand to the column that counts trips, or demand = false if each row is one trip."
    )


def _numbers_the_trips(table: Table, column: int) -> bool:
    """A column with no name is an index. One of link ids shows that these are not trips at all."""
    name, cells = table.title(column), table.cells(column)
    if _OF_LINKS(name):
        return False
    if not name or names_ids(name):
        return True
    if column == 0 and key(name) == "trip":
        return may_be_ids(cells)
    return column == 0 and key(name) not in DEMAND_NAMES and counts_up(cells)
