"""Square tables, with the same sites along the top and down the side."""

from dataclasses import replace

from .cells import is_number, is_total, to_id
from .table import HEADER_WITHIN, Table


def find_matrix(table: Table) -> Table | None:
    """The table with the row of destinations as its header, if it is a labelled square."""
    rows = table.rows[:-1] if is_total(table.rows[-1][0]) else table.rows
    for at, row in enumerate(rows[: min(HEADER_WITHIN, len(rows) - 2)]):
        size = len(rows) - at - 1
        if len(row) < size or (is_number(row[0]) and len(row) >= len(rows[at + 1])):
            continue
        # R leaves out the corner cell.
        names = ["", *row] if len(row) == size == len(rows[at + 1]) - 1 else row
        top = [site for cell in names[1:] if (site := to_id(cell)) and not is_total(site)]
        side = [to_id(other[0]) for other in rows[at + 1 :]]
        cells = [cell for other in rows[at + 1 : at + 20] for cell in other[1:] if cell.strip("- ")]
        numeric = sum(map(is_number, cells)) * 2 > len(cells)
        if numeric and len(top) == size and set(top) == set(side):
            return replace(table.keeping(range(at + 1, len(rows))), names=names)
    return None
