"""Networks from adjacency matrices."""

import numpy as np

from ....mechanisms.errors import InputError, warn
from ..tables.cells import is_number, key, to_number
from ..tables.end_names import pairs_in
from ..tables.ends import has_pandas_labels
from ..tables.fields import Fields
from ..tables.matrices import MARKS, entries
from ..tables.numbering import counts_up
from ..tables.options import NetworkFile
from ..tables.table import Table
from ..tables.units import amounts
from .links import Links


def from_matrix(spec: NetworkFile, matrix: Table) -> Links:
    """A road for each cell that is not 0, blank or inf. The cell is also its cost and length."""
    found = [entry for entry in entries(matrix) if key(entry[3]) not in ("inf", "infinity")]
    cells = [MARKS.get(key(cell), cell) for *_, cell in found]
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
        if has_pandas_labels(matrix.names):
            mend += " If each row is one, set source = 2 and target = 3."
        is_full = len(set(map(frozenset, weights))) >= size * (size - 1) / 2
        if is_full or any(weights.get((v, u), own) != own for (u, v), own in weights.items()):
            raise InputError(
                f"{matrix.name}: this is a matrix, as of trips, and not a list of roads. {mend}"
            )
        warn(f"{matrix.name}: this matrix was read as roads, but could be of trips. {mend}")
    return links.noting("The table was read as an adjacency matrix.")


def refuse_broken_matrix(table: Table) -> None:
    """A matrix that is not labelled alike on both sides would pass for a list of links."""
    for side in [i for i in range(len(table.names)) if not table.title(i)][:1]:
        shared = {*map(key, table.names)} & {*map(key, table.cells(side))} - {""}
        if len(shared) > 1 and not has_pandas_labels(table.names):
            raise InputError(
                f"{table.name}: this looks like a matrix, but the sites along its top are not "
                "those down its first column. Make them the same."
            )
    if any(len(first) > 2 for first, _ in pairs_in(table.names)):
        return
    rows = table.rows
    if not table.names and len(rows) == table.width + 1 and counts_up(rows[0]):
        rows = rows[1:]  # below the numbers of the sites
    if len(rows) < 3 or any(len(row) != len(rows) or not all(map(is_number, row)) for row in rows):
        return
    binary = {to_number(cell, ".") for row in rows for cell in row} <= {0, 1}
    if binary or all(to_number(row[i], ".") == 0 for i, row in enumerate(rows)):
        raise InputError(
            f"{table.name}: this looks like a matrix with no sites down its side. Give the same "
            "sites along its top and its side. Set source = 1 and target = 2 if each row is a road."
        )
