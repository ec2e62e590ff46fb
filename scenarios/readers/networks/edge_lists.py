"""Networks from tables: a row for each link, as in GMNS, or an adjacency matrix."""

import ast
import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from ....mechanisms.errors import InputError, warn
from ..tables.cells import is_number, key, tidy, to_id
from ..tables.ends import (
    DEMAND_NAMES,
    TRIP_NAMES,
    chosen_ends,
    guess_header,
    has_pandas_labels,
    named_ends,
    pairs_in,
    rows_with_ends,
    wanted_names,
)
from ..tables.fields import Fields
from ..tables.matrices import entries, find_matrix
from ..tables.options import NetworkFile
from ..tables.packed import File
from ..tables.table import Table, cell_at, has_names, read_table
from ..tables.units import amounts
from .geometry import wkt_line, wkt_parts
from .ids import check_ids
from .lines import Lines, join_lines
from .links import Links
from .named_ends import place
from .nodes import is_node_header

_KEYS = ("source", "target")
_GEOMETRY = ("geometry", "wkt", "geom", "thegeom", "wktpoly", "geometrywkt")


def read_edge_list(spec: NetworkFile, file: File) -> Links:
    known = wanted_names(spec.source, spec.target)

    def is_header(row: list[str]) -> bool:
        return bool(pairs_in(row, known)) or has_names(row, _GEOMETRY)

    table = read_table(spec, is_header, file)
    if spec.source is None and (matrix := find_matrix(table)) is not None:
        return _from_matrix(spec, matrix)
    if spec.format == "matrix":
        raise InputError(
            f"{table.name}: this is not a matrix. Give the same sites along its top and its side."
        )
    table = table.with_header(is_header, lambda table: _guess_header(table, known))
    drawn = _geometry_column(table)
    ends = chosen_ends(table, _KEYS, (spec.source, spec.target))
    if ends is None:
        _refuse_other_tables(table)
        ends = named_ends(table, _KEYS)
    if ends is None and drawn is not None:
        parts = [wkt_parts(cell) for cell in table.cells(drawn)]
        skipped = Counter("without a line" for own in parts if not own)
        return join_lines(spec, Lines.of(parts, table.fields), skipped).noting(*table.notes)
    if ends is None:
        ends = _first_two_columns(table)
        table = table.noting(
            f"The ends were taken from {table.label(ends[0])} and {table.label(ends[1])}"
            + ("." if table.names else ", as there is no header.")
        )
    table = rows_with_ends(table, ends)
    first, second = (table.ids(column, "end") for column in ends)
    _refuse_commented_roads(table, first, second)
    check_ids([*first, *second], lambda i: table.where(i % len(first)))
    links = Links(list(zip(first, second, strict=True)), _fields(table), notes=table.notes)
    return links if drawn is None else _with_lines(links, table.cells(drawn))


def _guess_header(table: Table, known: tuple[tuple[str, str], ...]) -> int | None:
    drawn = table.find_header(lambda row: has_names(row, _GEOMETRY))
    return guess_header(table, known) if drawn is None else drawn


def _geometry_column(table: Table) -> int | None:
    columns = [i for i, name in enumerate(table.names) if key(name) in _GEOMETRY]
    return next((i for i in columns if any(map(wkt_parts, table.cells(i)))), None)


def _with_lines(links: Links, cells: list[str]) -> Links:
    """The lines also place the sites, until a file of nodes does."""
    lines = [wkt_line(cell) for cell in cells]
    drawn = {i: line[[0, -1]] for i, line in enumerate(lines) if line is not None}
    if not drawn:
        return links
    names = [end for i in drawn for end in links.ends[i]]
    points = place(names, np.concatenate([*drawn.values()]), degrees=False)[1]
    return replace(links, lines=lines, points=points)


def _fields(table: Table) -> Fields:
    """The columns, or the dicts of attributes with which networkx ends each line."""
    if table.names or not all(row[-1].startswith("{") for row in table.rows):
        return table.fields
    return Fields.of(table.name, [_attributes(row[-1]) for row in table.rows], table.where)


def _attributes(text: str) -> dict[Any, Any]:
    try:  # NumPy's numbers print as np.float64(1.5)
        found = ast.literal_eval(re.sub(r"np\.\w+\(", "(", text))
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return {}
    return found if isinstance(found, dict) else {}


def _from_matrix(spec: NetworkFile, matrix: Table) -> Links:
    """A road for each cell that is not 0, blank or inf. The cell is also its cost and length."""
    found = [entry for entry in entries(matrix) if key(entry[3]) not in ("inf", "infinity")]
    cells = [cell for *_, cell in found]
    names, semicolons = ["cost", "length", "weight"], matrix.delimiter == ";"
    fields = Fields(
        matrix.name, names, lambda _: cells, lambda i: matrix.where(found[i][0]), semicolons
    )
    values = amounts(fields, 0, "entry", spec.decimal)
    links = Links([(u, v) for _, u, v, _ in found], fields, matrix.ids(0, "site"))
    links = links.keeping(np.flatnonzero(values).tolist())
    weights = dict(zip(links.ends, values[values > 0].tolist(), strict=True))
    if spec.format != "matrix" and set(weights.values()) != {1}:
        size = len(matrix.rows)
        mend = 'If each cell above 0 is a road, set format = "matrix".'
        is_full = len(set(map(frozenset, weights))) >= size * (size - 1) / 2
        if is_full or any(weights.get((v, u), own) != own for (u, v), own in weights.items()):
            raise InputError(
                f"{matrix.name}: this is a matrix, as of trips, and not a list of roads. {mend}"
            )
        warn(f"{matrix.name}: this matrix was read as roads, but could be of trips. {mend}")
    return links.noting("The table was read as an adjacency matrix.")


def _refuse_other_tables(table: Table) -> None:
    names = list(table.names)
    pairs = pairs_in(names)
    for side in [i for i, name in enumerate(names) if not tidy(name)][:1]:
        shared = {*map(key, names)} & {*map(key, table.cells(side))} - {""}
        if len(shared) > 1 and not has_pandas_labels(names):
            raise InputError(
                f"{table.name}: this looks like a matrix, but the sites along its top are not "
                "those down its first column. Make them the same."
            )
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
    if table.names and len(used) > 2 and not tidy(table.names[used[0]]):
        used = used[1:]  # pandas' index
    if len(used) < 2:
        raise InputError(
            f"{table.where(0)}: {table.quote(0)} is one cell, but a road has two ends. "
            "Give a column for each end, or set delimiter."
        )
    is_named = bool(table.names) and not has_pandas_labels(table.names)
    if not is_named:
        _refuse_split_ids(table)
    if len(used) == 2 and (not is_named or _share_sites(table, used)):
        return used
    if is_named:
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


def _refuse_split_ids(table: Table) -> None:
    """With no header to count the columns, a delimiter inside an id would go unseen."""
    firsts = {cell for row in table.rows for cell in row[:2]}
    for i, row in enumerate(table.rows):
        third = cell_at(row, 2)
        if table.delimiter == " " and third and not third.startswith("{"):
            # After the two ends, networkx writes either numbers or one dict.
            in_words = not any(map(is_number, (row[0], third))) and third in firsts
            if row[-1].startswith("{") or in_words:
                raise InputError(
                    f"{table.where(i)}: the ids in {' '.join(row)[:80]!r} seem to have spaces, so "
                    "its two ends cannot be told apart. Save it with commas or tabs between the "
                    "cells; or if the first two words are the ends, set source = 1 and target = 2."
                )
        if row[0].count("(") != row[0].count(")") and re.search("[()]", cell_at(row, 1)):
            raise InputError(
                f"{table.where(i)}: {table.quote(i)} is cut inside its brackets. "
                "Put quotes round each id, or set delimiter."
            )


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
