"""Networks from tables with a row for each link: CSV, Excel and GMNS."""

from ....mechanisms.errors import InputError
from ..tables.cells import is_number, key, tidy, to_id
from ..tables.ends import (
    DEMAND_NAMES,
    TRIP_NAMES,
    chosen_ends,
    guess_header,
    named_ends,
    pairs_in,
    rows_with_ends,
    wanted_names,
)
from ..tables.matrices import find_matrix
from ..tables.options import NetworkFile
from ..tables.table import Table, has_names, read_table
from .links import Links
from .nodes import is_node_header

_KEYS = ("source", "target")


def read_edge_list(spec: NetworkFile, data: bytes) -> tuple[Links, bool]:
    """The links, and whether the table has the columns of GMNS."""
    known = wanted_names(spec.source, spec.target)

    def is_header(row: list[str]) -> bool:
        return bool(pairs_in(row, known))

    table = read_table(spec, is_header, data)
    if spec.source is None and find_matrix(table) is not None:
        raise InputError(
            f"{table.name}: this is a matrix, as of trips, and not a list of roads. "
            "Give a file with a row for each road."
        )
    table = table.with_header(is_header, lambda table: guess_header(table, known))
    ends = chosen_ends(table, _KEYS, (spec.source, spec.target))
    if ends is None:
        _refuse_other_tables(table)
        ends = named_ends(table, _KEYS)
    if ends is None:
        ends = _first_two_columns(table)
        table = table.noting(
            f"The ends were taken from {table.label(ends[0])} and {table.label(ends[1])}"
            + ("." if table.names else ", as there is no header.")
        )
    table = rows_with_ends(table, ends)
    first, second = (table.ids(column, "end") for column in ends)
    _refuse_commented_roads(table, first, second)
    is_gmns = ("fromnodeid", "tonodeid") in pairs_in(table.names)
    return Links(list(zip(first, second, strict=True)), table.fields(), notes=table.notes), is_gmns


def _refuse_other_tables(table: Table) -> None:
    names = list(table.names)
    pairs = pairs_in(names)
    if not pairs and is_node_header(names):
        raise InputError(
            f"{table.name}: this file lists nodes and their coordinates, not roads. "
            "Give the file of links, and this one as nodes."
        )
    measures = DEMAND_NAMES[:-2] if pairs and pairs[0] in TRIP_NAMES else ("trips", "demand")
    of_roads = has_names(names, ("length", "capacity", "lanes", "linkid", "link"))
    if pairs and has_names(names, measures) and not of_roads:
        first, second = (next(tidy(n) for n in names if key(n) == end) for end in pairs[0])
        raise InputError(
            f"{table.name}: this is a trips file (columns {table.columns()}), not a network. "
            f'Give the file of roads; or if these are roads, set source = "{first}" and '
            f'target = "{second}".'
        )


def _first_two_columns(table: Table) -> list[int]:
    """The ends of a table that does not name them, where nothing suggests other columns."""
    filled = [[i for i, cell in enumerate(row) if tidy(cell)] for row in table.rows[:1000]]
    used = sorted({column for columns in filled for column in columns})
    if len(used) < 2:
        raise InputError(
            f"{table.where(0)}: {table.quote(0)} is one cell, but a road has two ends. "
            "Give a column for each end, or set delimiter."
        )
    if len(used) == 2 and (not table.names or _share_sites(table, used)):
        return used
    if table.names:
        raise InputError(
            f"{table.name}: no two of the columns {table.columns()} have the usual names for the "
            "ends of a road. Set source and target to their names, or call them from and to."
        )
    ragged = table.delimiter == " " and len(set(map(len, filled))) > 1
    first, second, third = ([to_id(cell) for cell in table.cells(column)] for column in used[:3])
    adjacency = len(used) == len(first) and {*first, *second, *third} <= {"0", "1"}
    if ragged or adjacency or _numbers_the_links(first, second, third):
        raise InputError(
            f"{table.where(0)}: there is no header, and it is unclear which cells of "
            f"{table.quote(0)} are the ends of a road. Set source = 1 and target = 2, or others."
        )
    return used[:2]


def _share_sites(table: Table, columns: list[int]) -> bool:
    """Two columns of ends have sites in common, and a column of lengths has fractions."""
    first, second = ({to_id(cell) for cell in table.cells(column)} for column in columns)
    fractions = any(is_number(site) and not site.isdecimal() for site in first | second)
    measured = has_names(list(table.names), ("length", "distance", "cost", "bid", *DEMAND_NAMES))
    return not (first.isdisjoint(second) or fractions or measured)


def _numbers_the_links(first: list[str], second: list[str], third: list[str]) -> bool:
    """Whether the first column looks like link ids, and the next two like the ends."""
    a, b, c = set(first), set(second), set(third)
    if len(a) < len(first):
        return False
    loops = any(map(str.__eq__, first, second)) and not any(map(str.__eq__, second, third))
    return loops or len(b & c) / len(b | c) > len(a & b) / len(a | b)


def _refuse_commented_roads(table: Table, first: list[str], second: list[str]) -> None:
    marked = [i for i, site in enumerate(first) if site.startswith("#")]
    if marked and not any(site.startswith("#") for site in second):
        sites = {*first, *second}
        for i in marked:
            if first[i][1:] in sites:
                raise InputError(
                    f"{table.where(i)}: {table.quote(i)} could be a road or a comment. "
                    "Put a space after the # of a comment, or rename the site."
                )
