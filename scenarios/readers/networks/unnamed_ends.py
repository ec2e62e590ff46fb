"""A table that does not name its ends has them first, unless something suggests otherwise."""

import re
from collections.abc import Iterator

from ....mechanisms.errors import InputError, warn
from ..tables.cells import is_number, tidy, to_id
from ..tables.end_names import DEMAND_NAMES
from ..tables.ends import has_pandas_labels
from ..tables.matrices import is_infinite
from ..tables.numbering import numbers_the_pairs
from ..tables.table import Table, cell_at, has_names

_SPACES = (
    "Save it with commas or tabs between the cells; "
    "or if the first two words are the ends, set source = 1 and target = 2."
)


def first_two_columns(table: Table) -> list[int]:
    used = sorted({i for row in table.rows[:1000] for i, cell in enumerate(row) if tidy(cell)})
    indexed = has_pandas_labels(table.names)
    if table.names and len(used) > 2 and (indexed or not table.title(used[0])):
        used = used[1:]  # pandas' index
    if len(used) < 2:
        raise InputError(
            f"{table.where(0)}: {table.quote(0)} is one cell, but a road has two ends. "
            "Give a column for each end, or set delimiter."
        )
    if not indexed and not all(map(is_number, filter(None, table.names))):
        if len(used) == 2 and _share_sites(table, used):
            return used
        raise InputError(
            f"{table.name}: no two of the columns {table.columns()} have the usual names for the "
            "ends of a road. Set source and target to their names, or call them from and to."
        )
    _refuse_split_brackets(table)
    if table.delimiter == " ":
        _doubt_spaces(table)
    _check_every_row(table, used)
    return used[:2]


def _check_every_row(table: Table, used: list[int]) -> None:
    """Refuse what is no edge list. One oddity that an edge list may also have gets a warning."""
    oddities = list(_oddities(table, used))
    for row, is_telling in oddities[:1]:
        doubt = (
            f"{table.where(row)}: there is no header, and it is unclear which cells of "
            f"{table.quote(row)}, if any, are the ends of a road. Set source = 1 and target = 2 "
            "if the first two are, or give their numbers."
        )
        if is_telling or len(oddities) > 1:
            raise InputError(doubt)
        warn(f"{doubt} The first two were taken.")


def _oddities(table: Table, used: list[int]) -> Iterator[tuple[int, bool]]:
    """The first row with each, and whether it tells of another kind of table."""
    first, second, *rest = ([to_id(cell) for cell in table.cells(column)] for column in used[:3])
    ends, rows = {*first, *second}, range(len(first))
    if rest and numbers_the_pairs(first, second, rest[0]):
        yield 0, True
    if len(ends) == 2 * len(first) > 4:  # no two roads meet, as in a list of nodes
        yield 0, bool(rest)
    words = [end for end in ends if not end.lstrip("-").isdecimal()]
    if amounts := {end for end in words if is_number(end) or is_infinite(end)}:
        one_sided = amounts.isdisjoint(first) or amounts.isdisjoint(second)  # as bids are
        yield next(i for i in rows if amounts & {first[i], second[i]}), one_sided
    ragged = [i for i in rows if second[i] and len(table.rows[i]) != len(table.rows[0])]
    if ragged and rest and table.delimiter:  # each row may list a site's neighbours
        yield ragged[0], table.delimiter == " " or not ends.isdisjoint(rest[0])


def _share_sites(table: Table, columns: list[int]) -> bool:
    """Two columns of ends have sites in common, and a column of lengths has fractions."""
    first, second = ({to_id(cell) for cell in table.cells(column)} for column in columns)
    fractions = any(is_number(site) and not site.isdecimal() for site in first | second)
    measured = has_names(list(table.names), ("length", "distance", "cost", "bid", *DEMAND_NAMES))
    return not (first.isdisjoint(second) or fractions or measured)


def _refuse_split_brackets(table: Table) -> None:
    for i, row in enumerate(table.rows):
        opened = row[0].count("(") + row[0].count("[") - row[0].count(")") - row[0].count("]")
        if opened and re.search(r"[()\[\]]", cell_at(row, 1)):
            raise InputError(
                f"{table.where(i)}: {table.quote(i)} is cut inside its brackets. "
                "Put quotes round each id, or set delimiter."
            )


def _doubt_spaces(table: Table) -> None:
    """After the two ends, networkx writes either numbers or one dict. A word may be of an id."""
    firsts = {cell for row in table.rows for cell in row[:2]}
    doubt = None
    for i, row in enumerate(table.rows):
        if len(row) < 3 or row[2].startswith("{"):
            continue
        in_words = not (is_number(row[0]) or is_number(row[2]))
        if row[-1].startswith("{") or (in_words and row[2] in firsts):
            raise InputError(
                f"{table.where(i)}: the ids in {' '.join(row)[:80]!r} seem to have spaces, so "
                f"its two ends cannot be told apart. {_SPACES}"
            )
        if in_words and doubt is None:
            doubt = f"{table.where(i)}: the ids in {' '.join(row)[:80]!r} may have spaces."
    if doubt:
        warn(f"{doubt} {_SPACES}")
