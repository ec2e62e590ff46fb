"""Tables with sites along the top and down the side."""

from collections.abc import Iterator
from dataclasses import replace

from ....mechanisms.errors import InputError
from .cells import is_no_answer, is_number, is_total, key, tidy, to_id, to_number, words, yes_or_no
from .delimited import Row
from .end_names import pairs_in
from .fields import Use
from .numbering import counts_up
from .table import HEADER_WITHIN, Table, is_comment

_CORNERS = {"zone", "zones", "zoneid", "taz", "origin", "origins", "from", "o", "od", "fromto"}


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
        numeric = sum(_is_entry(c) or yes_or_no(c) is not None for c in cells) * 2 > len(cells)
        square = len(top) == size > 1 and set(top) == set(side)
        if numeric and (square or (may_be_oblong and _are_sites(top, side))):
            return replace(table.keeping(range(at + 1, len(rows))), names=names)
    return None


def bare_matrix(table: Table, *, sure: bool) -> Table | None:
    """A square of numbers with no sites down its side, labelled as `find_matrix` would find it.

    The sites are those along its top, or else 1, 2, 3…. Unless one is `sure` of a matrix, it must
    hold only 0 and 1, or nothing from any site to itself.
    """
    if len(table.rows) > max(map(len, table.rows[:HEADER_WITHIN])) + HEADER_WITHIN:
        return None
    kept = range(table.first_full_row(), len(table.rows))
    table = table.keeping([i for i in kept if not is_comment(table.rows[i])])
    if not table.rows:
        return None
    top, size = table.rows[0], len(table.rows[0]) - (not any(row[-1] for row in table.rows))
    sites, said = [str(site) for site in range(1, size + 1)], "numbers counted from 1 in a matrix"
    if len(table.rows) == size + 1 and (sure or counts_up(top) or not any(map(_is_entry, top))):
        if any(len(first) > 2 for first, _ in pairs_in(top)):
            return None
        sites, said = top[:size], "names along the top of a matrix"
        table = table.keeping(range(1, size + 1))
    rows = [row[:size] for row in table.rows if len(row) >= size and not any(row[size:])]
    if not len(rows) == len(table.rows) == size >= (2 if sure else 3):
        return None
    if not (sure or _looks_like_a_matrix(rows)):
        return None
    if size > 3 and counts_up(rows[0][1:]) and table.rows[0] == top:
        raise InputError(
            f"{table.where(0)}: {table.quote(0)} could be a matrix's sites or its first row. "
            "Write the sites along its top and down its side, with a blank in the corner."
        )
    labelled = [[site, *row] for site, row in zip(sites, rows, strict=True)]
    return replace(table, rows=labelled, names=["", *sites], taken={"site": Use((), said)})


def _looks_like_a_matrix(rows: list[Row]) -> bool:
    cells = [cell for row in rows for cell in row]
    diagonal = (to_number(cell, ".") or to_number(cell, ",") for cell in cells[:: len(rows) + 1])
    binary = all(to_number(cell, ".") in (0, 1) for cell in cells)
    return all(map(_is_entry, cells)) and (binary or not any(diagonal))


def is_infinite(cell: str) -> bool:
    return tidy(cell).casefold().lstrip("+") in ("inf", "infinity", "∞")


def _is_entry(cell: str) -> bool:
    return is_number(cell) or is_infinite(cell) or is_no_answer(cell)


def entries(matrix: Table) -> Iterator[tuple[int, str, str, str]]:
    """Each cell that is not blank, after its row and the sites of that row and its column."""
    matrix.check_widths()
    matrix.text.vouch(matrix.names[1:], lambda _: matrix.name)
    sites = {i: to_id(name) for i, name in enumerate(matrix.names) if i and tidy(name)}
    for column in range(1, max(sites, default=0)):
        if column not in sites and any(map(is_number, matrix.cells(column))):
            raise InputError(f"{matrix.name}: column {column + 1} has no site above it. Add one.")
    sites = {i: site for i, site in sites.items() if not is_total(site)}
    said = matrix.taken.get("site", Use((), "names along the top and down the side of a matrix"))
    side, matrix.taken["site"] = matrix.ids(0, "site"), said
    for i, origin in enumerate(side):
        for column, cell in enumerate(matrix.rows[i]):
            if column in sites and not is_no_answer(cell):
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
