"""Files that list nodes, with their coordinates."""

import math
import re
from collections.abc import Iterable
from pathlib import Path

from ....mechanisms.errors import InputError
from ..tables.cells import is_number, key, to_id, to_number
from ..tables.delimited import Row
from ..tables.excel import is_workbook
from ..tables.files import read_bytes
from ..tables.numeric import decimal_mark
from ..tables.options import NetworkFile, TableFile
from ..tables.table import Table, has_names, read_table, table_of
from ..tables.text import decode
from .links import Links, Point

ID_NAMES = ("nodeid", "node", "siteid", "site", "osmid", "id", "nodes", "n", "name", "label")
AXIS_NAMES = (
    *(("x", "y"), ("xcoord", "ycoord"), ("xcoordinate", "ycoordinate"), ("easting", "northing")),
    *(("lon", "lat"), ("longitude", "latitude"), ("lng", "lat"), ("long", "lat")),
)


def is_node_header(row: Row) -> bool:
    return any(has_names(row, [x], [y]) for x, y in AXIS_NAMES)


def read_nodes(path: Path, network: NetworkFile, sites: Iterable[str]) -> Links:
    """The nodes that a file declares, and the coordinates of those that have some."""
    table = _read(path, network).with_header(is_node_header, _guess_header)
    axes = next(
        (found for names in AXIS_NAMES if len(found := _columns(table, names)) == 2),
        [1, 2] if not table.names and table.width >= 3 else [],
    )
    if not axes:
        raise InputError(
            f"{table.name}: no coordinates were found in {table.columns() or table.quote(0)}. "
            "Give the columns node, x and y."
        )
    column = _id_column(table, axes, set(sites))
    table = table.without_total(column)
    mark = decimal_mark(table, axes)
    ids = table.ids(column, "node", required=False)
    points: dict[str, Point] = {}
    for i, (node, *cells) in enumerate(zip(ids, *map(table.cells, axes), strict=True)):
        x, y = (to_number(cell, mark) for cell in cells)
        if not node or x is None or y is None or not math.isfinite(x + y):
            continue
        if points.setdefault(node, (x, y)) != (x, y):
            raise InputError(
                f"{table.where(i)}: node {node!r} is at {(x, y)}, but was at {points[node]} "
                "before. Remove one of the two rows."
            )
    if not points:
        raise InputError(
            f"{table.where(0)}: neither {table.quote(0)} nor any other row has two numbers for "
            "its coordinates. Write them in digits alone, or set decimal."
        )
    degrees = (
        has_names(list(table.names), ("lat", "latitude")) and key(table.names[axes[1]])[0] == "l"
    )
    return Links((), table.fields(), [node for node in ids if node], points, degrees or None)


def _read(path: Path, network: NetworkFile) -> Table:
    spec = TableFile(file=path, encoding=network.encoding, decimal=network.decimal)
    data = read_bytes(path)
    if path.suffix.lower() != ".tntp" or is_workbook(data):
        return read_table(spec, is_node_header, data)
    # Any run of blanks separates two cells: some published files have empty cells between them.
    text = decode(data, path.name, network.encoding)
    lines = [(i, line.strip()) for i, line in enumerate(text.text.split("\n"), 1)]
    rows = [
        (i, row)
        for i, line in lines
        if (row := re.findall(r"[^\s;~]+", line))
        and (not line.startswith(("~", "<")) or is_node_header(row))
    ]
    return table_of(spec, path.name, rows, " ", text)


def _guess_header(table: Table) -> int | None:
    at, top = table.find_header(is_node_header), table.first_full_row()
    return top if at is None and not any(map(is_number, table.rows[top])) else at


def _columns(table: Table, names: Iterable[str]) -> list[int]:
    return [column for name in names if (column := table.find([name])) is not None]


def _id_column(table: Table, axes: list[int], sites: set[str]) -> int:
    """Of the columns that may hold ids (`id` and `name`, say), the one that the roads use."""
    columns = _columns(table, ID_NAMES) or [0 if 0 not in axes else max(axes) + 1]
    return max(columns, key=lambda column: len(sites & set(map(to_id, table.cells(column)))))
