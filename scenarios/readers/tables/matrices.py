"""Tables with sites along the top and down the side."""

from collections.abc import Iterator
from dataclasses import replace

from .cells import is_number, is_total, key, tidy, to_id, words
from .table import HEADER_WITHIN, Table

_CORNERS = {"zone", "zones", "zoneid", "taz", "origin", "origins", "from", "o", "od", "fromto"}
MARKS = {"true": "1", "x": "1", "yes": "1", "false": "0", "no": "0"}


def find_matrix(table: Table, *, oblong: bool = False) -> Table | None:
    """The table with the row of destinations as its header, if it is a labelled matrix."""
    rows = table.rows[:-1] if is_total(table.rows[-1][0]) else table.rows
    for at, row in enumerate(rows[: min(HEADER_WITHIN, len(rows) - (1 if oblong else 2))]):
        size = len(rows) - at - 1
        may_be_oblong = oblong and at == table.first_full_row() and _has_corner(row)
        if not may_be_oblong and (
            len(row) < size or size < 2 or (is_number(row[0]) and len(row) >= len(rows[at + 1]))
        ):
            continue
        # R leaves out the corner cell.
        names = ["", *row] if len(row) == size == len(rows[at + 1]) - 1 else row
        top = [site for cell in names[1:] if (site := to_id(cell)) and not is_total(site)]
        side = [to_id(other[0]) for other in rows[at + 1 :]]
        cells = [cell for other in rows[at + 1 : at + 20] for cell in other[1:] if cell.strip("- ")]
        numeric = sum(is_number(cell) or key(cell) in MARKS for cell in cells) * 2 > len(cells)
        square = len(top) == size > 1 and set(top) == set(side)
        if numeric and (square or (may_be_oblong and _are_sites(top, side))):
            return replace(table.keeping(range(at + 1, len(rows))), names=names)
    return None


def entries(matrix: Table) -> Iterator[tuple[int, str, str, str]]:
    """Each cell that is not blank, after its row and the sites of that row and its column."""
    matrix.check_widths()
    matrix.text.vouch(matrix.names[1:], lambda _: matrix.name)
    sites = {i: to_id(name) for i, name in enumerate(matrix.names) if i and tidy(name)}
    sites = {i: site for i, site in sites.items() if not is_total(site)}
    for i, origin in enumerate(matrix.ids(0, "site")):
        for column, cell in enumerate(matrix.rows[i]):
            if column in sites and tidy(cell) not in {"", "-", "–"}:
                yield i, origin, sites[column], cell


def _has_corner(row: list[str]) -> bool:
    """Whether the first cell is no site. In a row of three, any word may be a trip's origin."""
    corner = row[0]
    if len(row) > 3 and not is_number(corner) and all(map(is_number, row[1:4])):
        return True
    return not key(corner) or bool(_CORNERS & {*words(corner)}) or "/" in corner or "\\" in corner


def _are_sites(top: list[str], side: list[str]) -> bool:
    """Ids of one kind, each once; not the names of columns, nor pandas' labels for a list."""
    counted = all(labels == list(map(str, range(len(labels)))) for labels in (top, side))
    distinct = len(set(top)) == len(top) > 1 and len(set(side)) == len(side)
    return distinct and not counted and len({*map(is_number, top + side)}) == 1
