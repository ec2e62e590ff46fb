"""Observed values, for an empirical prior."""

import math
import re

import numpy as np

from ....mechanisms.arrays import Bools, Floats
from ....mechanisms.errors import InputError, warn
from ..tables.cells import key, names_ids, tidy
from ..tables.delimited import Row
from ..tables.options import SamplesFile
from ..tables.table import HEADER_WITHIN, Table, cell_at, has_names, is_comment, read_table
from ..tables.units import amounts, is_amount

_NAMES = ("value", "values", "sample", "samples", "valuation", "wtp", "bid", "bids")
_COUNTS = (
    *("count", "counts", "frequency", "freq", "n", "weight", "weights", "probability", "prob"),
    *("respondents", "observations", "occurrences"),
)
_NOT_A_NAME = re.compile(  # but a value that went wrong
    r"[-+$€£~<>\s]*(\d.*|nan|inf|infinity|n/?a|null|none)|#.*|.*\d[.,]\d.*", re.IGNORECASE
)


def read_samples(spec: SamplesFile) -> tuple[Floats, Floats | None]:
    """Finite values, none negative, and their weights if they have any. Blanks are skipped."""
    named = isinstance(spec.column, str) and not spec.column.isdecimal()
    names = [key(str(spec.column))] if named else _NAMES

    def is_header(row: Row) -> bool:
        return has_names(row, names)

    def guess(table: Table) -> int | None:
        at = table.find_header(lambda row: is_header(row) and (named or not _has_number(row)))
        return _row_above_numbers(table) if at is None else at

    table = read_table(spec, is_header).with_header(is_header, guess)
    whole, table = table, table.without_total()
    if table is not whole:
        warn(f"{whole.where(-1)}: {whole.quote(-1)} was skipped as a row of totals.")
    column = _column(table) if spec.column is None else table.column("column", spec.column)
    values = amounts(table.fields, column, "value", spec.decimal)
    present = values[~np.isnan(values)]
    if not len(present):
        raise InputError(f"{table.name}: {table.label(column)} is empty. Set column to another.")
    if len(present) < len(values):
        blank = len(values) - len(present)
        warn(f"{table.name}: blank cells skipped in {table.label(column)}: {blank:,}.")
    if len(present) > 3 and present[-2] and math.isclose(present[-1], present[:-1].sum()):
        warn(
            f"{table.where(-1)}: the last value, {present[-1]:g}, is the sum of the others. "
            "It was read as a sample; remove it if it is a total."
        )
    weights = _weights(table, spec, column, ~np.isnan(values))
    return (present, None) if weights is None else (present[weights > 0], weights[weights > 0])


def _weights(table: Table, spec: SamplesFile, values: int, present: Bools) -> Floats | None:
    column = table.column("weights", spec.weights) if spec.weights else table.find(_COUNTS)
    if spec.weights is False or column is None or column == values:
        return None
    if spec.weights is None and _numbers_the_rows(table, column):
        return None
    weights = amounts(table.fields, column, "weight", spec.decimal)
    for i in np.flatnonzero(present & np.isnan(weights))[:1].tolist():
        raise InputError(
            f"{table.where(i)}: the weight is missing. Fill it in, or set weights = false."
        )
    if not weights[present].any():
        raise InputError(f"{table.name}: {table.label(column)} is all 0. Set weights = false.")
    if spec.weights is None:
        name = tidy(table.names[column])
        warn(
            f"{table.name}: each value was weighted by column {name!r}. "
            f'Set weights = "{name}" to confirm that, or weights = false.'
        )
    return weights[present]


def _numbers_the_rows(table: Table, column: int) -> bool:
    """Whether a first column counts up in ones, as ids do."""
    cells = [tidy(cell) for cell in table.cells(column)]
    if column or len(cells) < 3 or not cells[0].isdecimal():
        return False
    return cells == [str(int(cells[0][:18]) + i) for i in range(len(cells))]


def _doubt_row_numbers(table: Table, column: int) -> None:
    if _numbers_the_rows(table, column):
        raise InputError(
            f"{table.name}: {table.label(column)} seems to number the rows, and no other column "
            f"of {table.quote(0)} is a number. Write the values in digits, or set column."
        )


def _has_number(row: Row) -> bool:
    return any(map(is_amount, row))


def _row_above_numbers(table: Table) -> int | None:
    """The header, when it has no name that we know."""
    if table.rows[0] == ["", "0"]:  # pandas' header for an index and a column with no name
        return 0
    rows = [i for i, row in enumerate(table.rows[:HEADER_WITHIN]) if not is_comment(row)]
    top = table.first_full_row()
    first = next((i for i in rows if i >= top and _has_number(table.rows[i])), None)
    if first is None:
        return top
    row, below = table.rows[first], table.rows[first + 1 : first + 50]
    above = [i for i in rows if i < first and any(map(key, table.rows[i]))]
    if row == ["0"] and below and not above and all("." in other[0] for other in below):
        raise _in_doubt(table, first)
    above = [i for i in above if i >= top]
    numeric = [column for column, cell in enumerate(row) if is_amount(cell)]
    for i in reversed(above):
        names = [tidy(cell_at(table.rows[i], column)) for column in numeric]
        if any(name and not _NOT_A_NAME.fullmatch(name) for name in names):
            if i - 1 in above and table.lines[i - 1] == table.lines[i] - 1:
                warn(
                    f"{table.where(i)}: {table.quote(i)} was read as the header, and the lines "
                    f"above it as titles. Set header = {table.lines[i]} to confirm that."
                )
            return i
    if above:
        raise _in_doubt(table, above[0])
    return None


def _in_doubt(table: Table, row: int) -> InputError:
    return InputError(
        f"{table.where(row)}: {table.quote(row)} could be a header or a value. "
        "Set header = true or header = false."
    )


def _column(table: Table) -> int:
    width = max(table.width, *map(len, table.rows))
    filled = [i for i in range(width) if any(map(tidy, table.cells(i)))]
    ids = [i for i in filled if names_ids(cell_at(table.names, i))]
    if len(filled) > 1 and table.names:  # a column with no name is an index
        ids += [i for i in filled if not tidy(cell_at(table.names, i))]
    counts = [i for i in filled if key(cell_at(table.names, i)) in _COUNTS]
    filled = [i for i in filled if i not in ids]
    numeric = [i for i in filled if any(map(is_amount, table.cells(i)[:HEADER_WITHIN]))]
    numeric = [i for i in numeric if i not in counts] or numeric
    named = [i for name in _NAMES if (i := table.find([name])) is not None]
    if named and key(table.names[named[0]]) in _NAMES[:2]:
        return named[0]
    if len(numeric) > 1 or ids:  # beside other numbers, a column called sample may number the rows
        named = [i for i in named if not key(table.names[i]).startswith("sample")]
    for candidates in (named, numeric, filled):
        if len(candidates) == 1:
            if candidates is numeric and len(filled) > 1 and not counts:
                _doubt_row_numbers(table, candidates[0])
            return candidates[0]
    if table.names and not filled:
        raise InputError(
            f"{table.name}: only ids are filled in under {table.columns()}. "
            "Add a column called value, or set column."
        )
    if table.names:
        raise InputError(
            f"{table.name}: the values could be in any of the columns {table.columns()}. "
            f'Set column = "{tidy(table.names[-1])}", or another.'
        )
    comma = ' If these are decimal commas, set decimal = ",".' if table.delimiter == "," else ""
    raise InputError(
        f"{table.where(0)}: {table.quote(0)} has several columns and no header. "
        f"Set column = 1, or another.{comma}"
    )
