"""Networks from tables: a row for each link, as in GMNS, or an adjacency matrix."""

import ast
import re
from collections import Counter
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ....mechanisms.errors import InputError, warn
from ..tables.cells import key, tidy
from ..tables.end_names import DEMAND_NAMES, TRIP_NAMES, pairs_in, wanted_names
from ..tables.ends import chosen_ends, guess_header, named_ends, rows_with_ends
from ..tables.fields import GEOMETRY, Fields, Use
from ..tables.matrices import bare_matrix, find_matrix
from ..tables.options import NetworkFile
from ..tables.packed import File
from ..tables.table import Table, has_names, read_table
from .adjacency import from_matrix, refuse_bare_matrix, refuse_broken_matrix
from .geometry import wkt_line, wkt_parts, wkt_system
from .ids import check_ids, refuse_comments
from .lines import Lines, join_lines
from .links import Links
from .named_ends import place
from .nodes import is_node_header
from .oversize import count_text, head_if_long
from .unnamed_ends import first_two_columns

_KEYS = ("source", "target")
_OF_ROADS = "length", "capacity", "lanes", "linkid", "link"


def read_edge_list(spec: NetworkFile, file: File) -> Links:
    if head := head_if_long(file):
        _count_first(spec, file, head)
    table = _read(spec, file)
    is_matrix = spec.format == "matrix"
    if spec.source is None:
        if matrix := find_matrix(table) or (is_matrix and bare_matrix(table, sure=True)):
            return from_matrix(spec, matrix)
        refuse_bare_matrix(table)
    if is_matrix:
        raise InputError(
            f"{table.name}: this is not a matrix. Give as many rows as columns of numbers, and "
            "the same sites, or none, along its top and its side."
        )
    table, ends = _below_header(spec, table)
    drawn = _geometry_column(table)
    if ends is None and drawn is not None:
        parts = [wkt_parts(cell) for cell in table.cells(drawn)]
        skipped = Counter("without a line" for own in parts if not own)
        crs = wkt_system(table.cells(drawn))
        return join_lines(spec, Lines.of(parts, table.fields), skipped, crs).noting(*table.notes)
    if ends is None:
        ends = first_two_columns(table)
        note = f"The ends were taken from {table.label(ends[0])} and {table.label(ends[1])}"
        note += "." if table.names else ", as there is no header."
        table = replace(table, notes=(*table.notes, note))
    table = rows_with_ends(table, ends)
    first, second = (table.ids(column, "end") for column in ends)
    refuse_comments(table, first, second)
    check_ids([*first, *second], lambda i: table.where(i % len(first)))
    links = Links(list(zip(first, second, strict=True)), _fields(table), notes=table.notes)
    if spec.source is None and spec.cost is None:
        _doubt_trips(table, ends, links)
    return links if drawn is None else with_lines(links, table.cells(drawn))


def _is_header(spec: NetworkFile, row: list[str]) -> bool:
    return bool(pairs_in(row, wanted_names(spec.source, spec.target))) or has_names(row, GEOMETRY)


def _read(spec: NetworkFile, file: File) -> Table:
    return read_table(spec, partial(_is_header, spec), file)


def _below_header(spec: NetworkFile, table: Table) -> tuple[Table, list[int] | None]:
    """The rows of data, and the two columns that the keys or the header name as their ends."""
    known = wanted_names(spec.source, spec.target)
    table = table.with_header(partial(_is_header, spec), lambda table: _guess_header(table, known))
    if ends := chosen_ends(table, _KEYS, (spec.source, spec.target)):
        return table, ends
    refuse_broken_matrix(table)
    _refuse_other_tables(table)
    return table, named_ends(table, _KEYS)


def _count_first(spec: NetworkFile, file: File, head: File) -> None:
    try:
        table, ends = _below_header(spec, _read(spec, head))
        ends = ends or first_two_columns(table)
    except InputError:
        return  # the whole file settles what its first lines cannot
    count_text(file, table, ends)


def _guess_header(table: Table, known: tuple[tuple[str, str], ...]) -> int | None:
    drawn = table.find_header(lambda row: has_names(row, GEOMETRY))
    return guess_header(table, known) if drawn is None else drawn


def _geometry_column(table: Table) -> int | None:
    columns = [i for i, name in enumerate(table.names) if key(name) in GEOMETRY]
    return next((i for i in columns if any(map(wkt_parts, table.cells(i)))), None)


def with_lines(links: Links, cells: list[str]) -> Links:
    """For the links that have none. The lines also place the sites, until a file of nodes does."""
    given = zip(links.lines or [None] * len(cells), cells, strict=True)
    lines = [wkt_line(cell) if own is None else own for own, cell in given]
    drawn = {i: line[[0, -1]] for i, line in enumerate(lines) if line is not None}
    if not drawn:
        return links
    names = [end for i in drawn for end in links.ends[i]]
    points = place(names, np.concatenate([*drawn.values()]), degrees=False)[1]
    return replace(links, lines=lines, points=points, crs=links.crs or wkt_system(cells))


def _fields(table: Table) -> Fields:
    """The columns, or the dicts of attributes with which networkx ends each line."""
    if table.names or not all(row[-1].startswith("{") for row in table.rows):
        return table.fields
    fields = Fields.of(table.name, [_attributes(row[-1]) for row in table.rows], table.where)
    return replace(fields, taken={"ends": Use((), "from the first two words of each line")})


def _attributes(text: str) -> dict[Any, Any]:
    try:  # NumPy's numbers print as np.float64(1.5)
        found = ast.literal_eval(re.sub(r"np\.\w+\(", "(", text))
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return {}
    return found if isinstance(found, dict) else {}


def _refuse_other_tables(table: Table) -> None:
    names = list(table.names)
    pairs = pairs_in(names)
    if not pairs and is_node_header(names):
        raise InputError(
            f"{table.name}: this file lists nodes and their coordinates, not roads. "
            "Give the file of links, and this one as nodes."
        )
    measures = DEMAND_NAMES[:-2] if pairs and pairs[0] in TRIP_NAMES else ("trips", "demand")
    if pairs and has_names(names, measures) and not has_names(names, _OF_ROADS):
        first, second = (next(tidy(n) for n in names if key(n) == end) for end in pairs[0])
        raise InputError(
            f"{table.name}: this is a trips file (columns {table.columns()}), not a network. "
            f'Give the file of roads; or if these are roads, set source = "{first}" and '
            f'target = "{second}".'
        )


def _doubt_trips(table: Table, ends: list[int], links: Links) -> None:
    """Roads join neighbours, but trips go from almost every site to almost every other."""
    if table.width < 3 or has_names(list(table.names), (*_OF_ROADS, "cost")):
        return
    sites = len({end for link in links.ends for end in link})
    pairs = len({link for link in links.ends if link[0] != link[1]})
    if sites > 3 and pairs > 0.8 * sites * (sites - 1):
        warn(
            f"{table.name}: this looks like a table of trips, as it joins almost every site to "
            f"every other. If these are roads, set source = {ends[0] + 1} and "
            f"target = {ends[1] + 1} to confirm it."
        )
