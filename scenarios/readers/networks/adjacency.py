"""Networks from adjacency matrices."""

from dataclasses import replace

import numpy as np

from ....mechanisms.errors import InputError, warn
from ..tables.cells import key, to_id, yes_or_no
from ..tables.contents import numbers_in
from ..tables.ends import has_pandas_labels
from ..tables.fields import Fields
from ..tables.matrices import bare_matrix, entries, is_infinite
from ..tables.options import NetworkFile
from ..tables.table import Table
from .links import Links


def from_matrix(spec: NetworkFile, matrix: Table) -> Links:
    """A road for each cell that is not 0, blank or inf. The cell is also its cost and length."""
    found = [entry for entry in entries(matrix) if not is_infinite(entry[3])]
    cells = [cell if (said := yes_or_no(cell)) is None else int(said) for *_, cell in found]
    names, semicolons = ["cost", "length", "weight"], matrix.delimiter == ";"
    fields = Fields(
        matrix.name, names, lambda _: cells, lambda i: matrix.where(found[i][0]), semicolons
    )
    values = numbers_in(replace(fields, taken={}), 0, "entry", spec.decimal, mend=None)
    fields.taken.update(matrix.taken)
    links = Links([(u, v) for _, u, v, _ in found], fields, [to_id(row[0]) for row in matrix.rows])
    links = links.keeping(np.flatnonzero(values > 0).tolist())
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


def refuse_bare_matrix(table: Table) -> None:
    if matrix := bare_matrix(table, sure=False):
        rows = " Set source = 1 and target = 2 if each row is a road." * (len(matrix.rows) < 4)
        raise InputError(
            f"{table.name}: this looks like a matrix with no sites down its side. If each cell "
            f'above 0 is a road, set format = "matrix".{rows}'
        )
