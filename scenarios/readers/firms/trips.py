"""Demand between sites: TNTP and OMX files, tables with a row for each pair, and matrices."""

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence

from ....mechanisms.errors import InputError, some_of, warn
from ..networks.tntp import is_tntp, is_trips, read_tntp_trips
from ..tables.binary import kind_of
from ..tables.cells import is_number, key, tidy, to_id, words
from ..tables.end_names import DEMAND_NAMES, pairs_in, wanted_names
from ..tables.ends import chosen_ends, guess_header, named_ends, rows_with_ends
from ..tables.matrices import entries, find_matrix
from ..tables.numbering import counts_up, may_be_ids, names_ids, numbers_the_pairs
from ..tables.numeric import check_not_negative, decimal_mark, number_in, numbers
from ..tables.options import TripsFile
from ..tables.packed import open_file
from ..tables.table import Table, read_table
from ..tables.text import decode
from .omx import read_omx

Zones = Mapping[str, Sequence[str]]
Trip = tuple[str, str, float]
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
    repeats = 0
    trips, heading = _trips(spec)
    for origin, destination, demand in trips:
        if demand > 0:
            repeats += (origin, destination) in demands
            demands[origin, destination] = demands.get((origin, destination), 0.0) + demand
    if not demands:
        raise InputError(f"{spec.file.name}: there are no trips. Give some demand above 0.")
    if repeats:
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


def _trips(spec: TripsFile) -> tuple[Iterable[Trip], str]:
    """The trips, and what the file calls their origins."""
    file = open_file(spec.file, spec.layer, r"(\.omx|(trips|demand|od)\.\w+)$")
    name, kind = file.name, kind_of(file.data)
    if kind == "omx" or (kind is None and file.path.suffix == ".omx"):
        return read_omx(spec, file), "zone"
    if kind is None:
        text = decode(file.data, name, spec.encoding)
        if is_trips(text.text):
            return read_tntp_trips(name, text), "zone"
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
    if spec.origin is None and (matrix := find_matrix(table, oblong=oblong)):
        return _from_matrix(matrix), " ".join(words(matrix.names[0]))
    return _from_rows(table.with_header(is_header, lambda table: guess_header(table, known)), spec)


def _from_matrix(table: Table) -> Iterable[Trip]:
    mark = decimal_mark(table, range(1, len(table.names)))
    for i, origin, destination, cell in entries(table):
        demand = number_in(table, i, cell, "demand", mark)
        check_not_negative(table.where, i, demand, "demand")
        yield origin, destination, demand


def _from_rows(table: Table, spec: TripsFile) -> tuple[Iterable[Trip], str]:
    ends = chosen_ends(table, _KEYS, (spec.origin, spec.destination)) or named_ends(table, _KEYS)
    if ends is None and (table.names or table.width != 3 or _may_be_a_matrix(table)):
        raise InputError(
            f"{table.name}: cannot tell the origin and the destination in "
            f"{table.columns() or table.quote(0)}. Set origin, destination and demand to their "
            "columns; or give a matrix the same sites along its top and down its side."
        )
    if ends is None and len(table.rows) > 2 and numbers_the_pairs(*map(table.cells, range(3))):
        warn(
            f"{table.name}: its columns were read as origin, destination and demand, but the "
            "first could hold ids. Give it a header that names them."
        )
    ends = ends or [0, 1]
    table = rows_with_ends(table, ends)
    column = _demand_column(table, spec, ends)
    demands = [1.0] * len(table.rows)
    if column is not None:
        demands = numbers(table, column, "demand", decimal_mark(table, [column]), required=False)
    for i, demand in enumerate(demands):
        check_not_negative(table.where, i, demand, "demand")
    if blank := [i for i, demand in enumerate(demands) if math.isnan(demand)]:
        warn(f"{table.where(blank[0])}: rows with a blank demand were skipped: {len(blank):,}.")
    origins, destinations = table.ids(ends[0], "origin"), table.ids(ends[1], "destination")
    return zip(origins, destinations, demands, strict=True), key(table.title(ends[0]))


def _may_be_a_matrix(table: Table) -> bool:
    """Three rows of three numbers, with nothing from any site to itself."""
    rows = table.rows
    return len(rows) == 3 and all(
        all(map(is_number, row)) and [to_id(cell) for cell in row[i : i + 1]] == ["0"]
        for i, row in enumerate(rows)
    )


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
                f'If it is the demand, set demand = "{table.title(column)}".'
            )
        return None
    if len(others) == 1 and not table.names:
        return others[0]
    column = (named or [i for i in others if any(map(is_number, table.cells(i)))] or others)[0]
    example = f'"{table.title(column)}"' if table.names else column + 1
    raise InputError(
        f"{table.name}: cannot tell which of {table.columns() or table.quote(0)} is the demand. "
        f"Set demand = {example}, or another column; "
        "or if each row is one trip, keep only the ends."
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
