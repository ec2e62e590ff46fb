"""Find the header of a table whose rows join two sites, and the two columns that hold them."""

from collections.abc import Sequence

from ....mechanisms.errors import InputError, warn
from .cells import is_number, key, tidy, to_id
from .contents import below_labels, numeric_columns
from .delimited import Row
from .end_names import END_NAMES, NODE_NAMES, PLAIN_NAMES, SHORT_NAMES, Pair, pairs_in
from .table import HEADER_WITHIN, Table, cell_at, is_comment


def guess_header(table: Table, known: Sequence[Pair]) -> int | None:
    """The header's row. `A,B` and `source,target` may also be roads between sites so named."""
    top = table.first_full_row()
    for i, row in enumerate(table.rows[:HEADER_WITHIN]):
        pairs = pairs_in(row, known)
        if not pairs or (is_comment(row) and table.find_header(row.__eq__) != i):
            continue
        if table.delimiter == " " and len(row) != len(table.rows[min(i + 1, len(table.rows) - 1)]):
            continue  # a title, such as "Roads from town to town"
        later = table.rows[i + 1 : HEADER_WITHIN] if any(map(str.isdigit, "".join(row))) else []
        if any(other != row and pairs_in(other, pairs[:1]) for other in later):
            continue  # a title, such as "From, 2020, To, 2024"
        if is_comment(row) or (pairs[0] not in END_NAMES or _is_header(table, i, top, pairs[0])):
            return i
    return _unknown_header(table, top)


def _is_header(table: Table, at: int, top: int, pair: Pair) -> bool:
    row = table.rows[at]
    columns = [list(map(key, row)).index(name) for name in pair]
    names = {tidy(row[column]) for column in columns}
    above, below = table.rows[top:at], table.rows[at + 1 :]
    if table.delimiter == " ":
        above = [other for other in above if len(other) == len(row)]
    if not names.isdisjoint(_ids(above, columns)):
        return False
    if len(pair[0]) > 2 or _heads_numbers(table, at, top):
        return True
    ids = _ids(below, columns)
    if above or any(map(is_number, row)):
        return False
    if names.isdisjoint(ids) and (pair != ("a", "b") or any(len(site) > 1 for site in ids)):
        return True
    if pair == ("u", "v") and row not in below:
        raise _header_in_doubt(table, at)
    return False


def _unknown_header(table: Table, top: int) -> int | None:
    """Whether the first row, which has none of the usual names, is a header even so."""
    row, below = table.rows[top], table.rows[top + 1 :]
    cells = [to_id(cell) for cell in row if tidy(cell)]
    if not below or len(cells) < 2:
        return None
    if has_pandas_labels(row):
        return top
    if all(map(is_number, cells[:2])):
        if _may_not_be_sites(cells, below):
            raise _header_in_doubt(table, top)
        return None
    ids = _ids(below, range(len(row)))
    if any(cell in ids and not is_number(cell) for cell in cells[:3]):
        return None
    if _heads_numbers(table, top, top):
        return top
    if len(cells) > 2 and len(row) == len(below[0]) and any(map(is_number, cells)):
        return None
    if not ids.isdisjoint(cells[:2]) or all(len(cell) == 1 for cell in cells):
        return None
    raise _header_in_doubt(table, top)


def has_pandas_labels(row: Sequence[str]) -> bool:
    """The header of a frame that was saved with its index, and with no names for its columns."""
    labels = list(map(str, range(len(row) - 1)))
    return len(row) > 2 and key(row[0]) in ("", "index", "unnamed0") and list(row[1:]) == labels


def _may_not_be_sites(numbers: list[str], below: Sequence[Row]) -> bool:
    """Whether a first row could count the sites and roads, or be pandas' column labels."""
    counts, roads = numbers[:2], str(len(below))
    if len(below) > 2 and roads in counts and all(map(str.isdecimal, counts)):
        sites, other = _ids(below, (0, 1)), counts[counts[0] == roads]
        spare = float(other) - len(sites)  # some may be on no road, and yet be counted
        if spare == 0 or (0 < spare <= len(sites) and other not in sites):
            return True
    return counts == ["0", "1"] and not any(map(is_number, _ids(below, (0, 1))))


def _header_in_doubt(table: Table, row: int) -> InputError:
    return InputError(
        f"{table.where(row)}: {table.quote(row)} could be a pair of sites, or a header or line of "
        "counts. Set header = true or header = false, or call the columns from and to."
    )


def _ids(rows: Sequence[Row], columns: Sequence[int]) -> set[str]:
    return set(map(to_id, {cell_at(row, column) for row in rows for column in columns}))


def _heads_numbers(table: Table, at: int, top: int) -> bool:
    """Whether this row is all words, and one of them stands above a column of numbers."""
    row = table.rows[at]
    if any(is_number(cell) for other in table.rows[min(top, at) : at + 1] for cell in other):
        return False
    below = [other for other in table.rows[at + 1 : at + 200] if other != row]
    for column, name in enumerate(row):
        cells = [cell for other in below if (cell := tidy(cell_at(other, column))).strip("-")]
        if key(name) not in {"", "na", "nan", "inf"} and cells and all(map(is_number, cells)):
            return True
    return False


def named_ends(table: Table, options: Pair, known: Sequence[Pair] = END_NAMES) -> list[int] | None:
    """The two columns that the header names as ends. `options` are the keys that choose them."""
    pairs = pairs_in(table.names, known)
    if not pairs:
        return None
    found = [table.find_all(pair) for pair in pairs]
    for pair, rival in zip(pairs[1:], found[1:], strict=True):
        # Beside other names, a and b are the parameters of a delay function.
        outranked = pair == ("a", "b") or (pairs[0] in NODE_NAMES and pair not in NODE_NAMES)
        if (
            outranked
            or set(rival) & set(found[0])
            or _links(table, rival) == _links(table, found[0])
        ):
            continue
        first, second = ([*map(table.title, ends)] for ends in (found[0], rival))
        doubt = (
            f"{table.name}: the ends could be {first[0]!r} and {first[1]!r}, or "
            f'{second[0]!r} and {second[1]!r}. Set {options[0]} = "{first[0]}" and '
            f'{options[1]} = "{first[1]}", or the others.'
        )
        if pairs[0] not in NODE_NAMES and pair in (*PLAIN_NAMES, *SHORT_NAMES):
            raise InputError(doubt)
        warn(f"{doubt} The first were taken.")
    return found[0]


def _links(table: Table, columns: Sequence[int]) -> list[set[str]]:
    return [{to_id(cell_at(row, column)) for column in columns} for row in table.rows]


def chosen_ends(
    table: Table, options: Pair, wanted: Sequence[str | int | None]
) -> list[int] | None:
    """The two columns that the user chose, if any."""
    columns = [
        table.fields.need(o, w) for o, w in zip(options, wanted, strict=True) if w is not None
    ]
    if len(set(columns)) == 1:
        raise InputError(
            f"{table.name}: {options[0]} and {options[1]} give only {table.label(columns[0])}. "
            "Set both, to two different columns."
        )
    return columns or None


def rows_with_ends(table: Table, ends: Sequence[int]) -> Table:
    """Drop a row of totals, rows with neither end, labels, and the header where it is repeated."""
    table = table.without_total(*ends)
    first, second = (table.cells(column) for column in ends)
    rows = [i for i, row in enumerate(table.rows) if tidy(first[i]) or tidy(second[i])]
    table = table.keeping(rows, f"Rows with neither end skipped: {len(first) - len(rows):,}.")
    if len(table.names) > 2 or any(len(name) > 2 for name in table.names):
        names = list(table.names)
        rows = [i for i, row in enumerate(table.rows) if row != names]
        table = table.keeping(rows, f"Repeated headers skipped: {len(table.rows) - len(rows):,}.")
    return below_labels(table, numeric_columns(table), ends) if table.rows else table
