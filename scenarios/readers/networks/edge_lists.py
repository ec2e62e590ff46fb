"""Networks from tables: a row for each link, as in GMNS, or an adjacency matrix."""

import ast
import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from ....mechanisms.errors import InputError
from ..tables.cells import key, tidy
from ..tables.end_names import DEMAND_NAMES, TRIP_NAMES, pairs_in, wanted_names
from ..tables.ends import chosen_ends, guess_header, named_ends, rows_with_ends
from ..tables.fields import Fields
from ..tables.matrices import find_matrix
from ..tables.options import NetworkFile
from ..tables.packed import File
from ..tables.table import Table, has_names, read_table
from .adjacency import from_matrix, refuse_broken_matrix
from .geometry import wkt_line, wkt_parts
from .ids import check_ids, refuse_comments
from .lines import Lines, join_lines
from .links import Links
from .named_ends import place
from .nodes import is_node_header
from .unnamed_ends import first_two_columns

_KEYS = ("source", "target")
GEOMETRY = ("geometry", "wkt", "geom", "thegeom", "wktpoly", "geometrywkt")


def read_edge_list(spec: NetworkFile, file: File) -> Links:
    known = wanted_names(spec.source, spec.target)

    def is_header(row: list[str]) -> bool:
        return bool(pairs_in(row, known)) or has_names(row, GEOMETRY)

    table = read_table(spec, is_header, file)
    if spec.source is None and (matrix := find_matrix(table)) is not None:
        return from_matrix(spec, matrix)
    if spec.format == "matrix":
        raise InputError(
            f"{table.name}: this is not a matrix. Give the same sites along its top and its side."
        )
    table = table.with_header(is_header, lambda table: _guess_header(table, known))
    drawn = _geometry_column(table)
    ends = chosen_ends(table, _KEYS, (spec.source, spec.target))
    if ends is None:
        refuse_broken_matrix(table)
        _refuse_other_tables(table)
        ends = named_ends(table, _KEYS)
    if ends is None and drawn is not None:
        parts = [wkt_parts(cell) for cell in table.cells(drawn)]
        skipped = Counter("without a line" for own in parts if not own)
        return join_lines(spec, Lines.of(parts, table.fields), skipped).noting(*table.notes)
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
    return links if drawn is None else _with_lines(links, table.cells(drawn))


def _guess_header(table: Table, known: tuple[tuple[str, str], ...]) -> int | None:
    drawn = table.find_header(lambda row: has_names(row, GEOMETRY))
    return guess_header(table, known) if drawn is None else drawn


def _geometry_column(table: Table) -> int | None:
    columns = [i for i, name in enumerate(table.names) if key(name) in GEOMETRY]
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
