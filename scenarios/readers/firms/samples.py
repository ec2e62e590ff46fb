"""Observed values or a survey, for an empirical prior."""

import math
import re

import numpy as np

from ....mechanisms.arrays import Bools, Floats
from ....mechanisms.errors import InputError, warn
from ..tables.cells import key, tidy, words, yes_or_no
from ..tables.contents import below_labels, numbers_in
from ..tables.delimited import Row
from ..tables.numbering import counts_up, may_be_ids, names_ids
from ..tables.numeric import decimal_mark
from ..tables.options import SamplesFile
from ..tables.readings import counted, range_of, say_read
from ..tables.table import HEADER_WITHIN, Table, cell_at, has_names, is_comment, read_table
from ..tables.units import is_amount
from .surveys import check_replies, point_out_answers, replies, turnbull

_NAMES = ("value", "values", "sample", "samples", "valuation", "wtp", "bid", "bids")
_COUNTS = (
    *("count", "counts", "frequency", "freq", "n", "weight", "weights", "probability", "prob"),
    *("respondents", "observations", "occurrences"),
)
# Words that, anywhere in a column's name, hint that it holds values, or counts.
_OF_VALUES = {*_NAMES[:2], *_NAMES[4:], "price", "amount", "pay", "paid", "cost", "fee", "toll"}
_OF_COUNTS = {*_COUNTS, "share", "percent", "pct", "proportion", "p", "pmf", "wt", "wgt", "obs"}
_OF_COUNTS |= {"number", "num", "qty", "quantity", "people", "persons", "responses", "anzahl"}
_NOT_A_NAME = re.compile(  # but a value that went wrong
    r"[-+$€£~<>\s]*(\d.*|nan|inf|infinity|n/?a|null|none)|#.*|.*\d[.,]\d.*", re.IGNORECASE
)


def read_samples(spec: SamplesFile) -> tuple[Floats, Floats | None]:
    """Finite values, none negative, and their weights if they have any. Blanks are skipped."""
    _check_keys(spec)
    given = spec.offer or spec.column
    named = isinstance(given, str) and not given.isdecimal()
    names = [key(str(given))] if named else _NAMES

    def is_header(row: Row) -> bool:
        return has_names(row, names)

    def guess(table: Table) -> int | None:
        at = table.find_header(lambda row: is_header(row) and (named or not _has_number(row)))
        return _row_above_numbers(table) if at is None else at

    table = read_table(spec, is_header).with_header(is_header, guess)
    whole, table = table, table.without_total()
    if table is not whole:
        warn(f"{whole.where(-1)}: {whole.quote(-1)} was skipped as a row of totals.")
    option = "offer" if spec.offer else "column"
    column = _column(table) if given is None else table.fields.need(option, given)
    answer = [table.fields.need("answer", each) for each in spec.answer or ()]
    marks = {str(mark).casefold() for mark in spec.missing or ()}
    first = [tidy(cell_at(table.rows[0], each)).casefold() for each in (column, *answer)]
    if all(cell not in marks and yes_or_no(cell) is None for cell in first):
        table = below_labels(table, [column, *answer])
    return _survey(table, spec, column, answer) if answer else _values(table, spec, column)


def _check_keys(spec: SamplesFile) -> None:
    fault = None
    if spec.offer and spec.column:
        fault = "offer and column both name the amounts. Keep offer."
    elif spec.offer and not spec.answer:
        fault = "offer needs answer: a column of yes and no, or two of their counts."
    elif spec.answer and not (spec.offer or spec.column):
        fault = "answer needs offer, the column of the amounts that were asked."
    elif spec.answer and len(spec.answer) > 1 and spec.weights:
        fault = "the two columns of answer are counts already. Leave out weights."
    if fault:
        raise InputError(f"{spec.file.name}: {fault}")


def _values(table: Table, spec: SamplesFile, column: int) -> tuple[Floats, Floats | None]:
    if spec.answer is None and key(table.title(column)) not in _NAMES[:2]:
        point_out_answers(table, column)
    mend = "If so, set missing = [{code}]; if not, missing = []."
    values = numbers_in(
        table.fields,
        column,
        "value",
        spec.decimal,
        summary=range_of,
        missing=spec.missing,
        mend=mend,
    )
    present = values[~np.isnan(values)]
    if not len(present):
        raise InputError(f"{table.name}: {table.label(column)} is empty. Set column to another.")
    if blank := len(values) - len(present):
        marked = (
            " or no-answer" if sum(map(bool, map(tidy, table.cells(column)))) > len(present) else ""
        )
        warn(f"{table.name}: blank{marked} cells skipped in {table.label(column)}: {blank:,}.")
    if len(present) > 3 and present[-2] and math.isclose(present[-1], present[:-1].sum()):
        warn(
            f"{table.where(-1)}: the last value, {present[-1]:g}, is the sum of the others. "
            "It was read as a sample; remove it if it is a total."
        )
    weights = _weights(table, spec, column, ~np.isnan(values))
    say_read(table.fields, counted(len(present), "sample"))
    return (present, None) if weights is None else (present[weights > 0], weights[weights > 0])


def _survey(
    table: Table, spec: SamplesFile, offer: int, answer: list[int]
) -> tuple[Floats, Floats]:
    rows = replies(table, spec, offer, answer)
    present = ~np.isnan(rows.sum(axis=0))
    offers, yeses, noes = rows[:, present]
    if skipped := int((~present).sum()):
        warn(f"{table.name}: rows skipped for want of an offer or an answer: {skipped:,}.")
    if len(answer) == 1 and (weights := _weights(table, spec, offer, present)) is not None:
        yeses, noes = yeses * weights, noes * weights
    check_replies(table.name, offers, yeses, noes)
    values, chances = turnbull(offers, yeses, noes)
    say_read(table.fields, counted(len(offers)), f"a mean value of at least {values @ chances:.4g}")
    return values, chances


def _has_number(row: Row) -> bool:
    return any(map(is_amount, row))


def _row_above_numbers(table: Table) -> int | None:
    """The header, when it has no name that we know."""
    index, *names = table.rows[0]
    is_series = not index and len(names) == 1 and (names == ["0"] or not is_amount(names[0]))
    if is_series and all(tidy(row[0]) and _has_number(row[1:]) for row in table.rows[1:2]):
        return 0  # pandas leaves the header of an index blank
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
    """The column of values: by its name, or else as the only one that could hold them."""
    named = table.find_all(_NAMES)
    if named and key(table.names[named[0]]) in _NAMES[:2]:
        return named[0]
    width = max(table.width, *map(len, table.rows))
    every = [i for i in range(width) if any(map(tidy, table.cells(i)))]
    filled = [i for i in every if not names_ids(table.title(i))]
    if len(every) > 1 and table.names:  # a column with no name is an index
        filled = [i for i in filled if table.title(i)]
    numeric = [i for i in filled if _has_number(table.cells(i)[:HEADER_WITHIN])]
    numeric = [i for i in numeric if key(table.title(i)) not in _COUNTS] or numeric
    if len(numeric) > 1 or filled != every:  # a column called sample may then number the rows
        named = [i for i in named if not key(table.title(i)).startswith("sample")]
    if len(named) == 1:
        return named[0]
    if len(numeric) == 1:
        others = [i for i in filled if i not in numeric and key(table.title(i)) not in _COUNTS]
        return _unless_ids(table, numeric[0], others)
    if len(filled) == 1:
        return filled[0]
    if not table.names:
        comma = ' If these are decimal commas, set decimal = ",".' if table.delimiter == "," else ""
        raise InputError(
            f"{table.where(0)}: {table.quote(0)} has several columns and no header. "
            f"Set column = 1, or another.{comma}"
        )
    if not filled:
        raise InputError(
            f"{table.name}: only ids are filled in under {table.columns()}. "
            "Add a column called value, or set column."
        )
    raise InputError(
        f"{table.name}: the values could be in any of the columns {table.columns()}. "
        "Set column to the one that you mean; or for a yes-or-no survey, set offer and answer."
    )


def _unless_ids(table: Table, column: int, others: list[int]) -> int:
    """The only numbers may be ids, beside values that are written in some other way."""
    cells = table.cells(column)
    if not others or not may_be_ids(cells) or _hints(table, column, _OF_VALUES):
        return column
    if column == 0 and counts_up(cells):
        raise InputError(
            f"{table.name}: {table.label(column)} seems to number the rows, and no other column "
            f"of {table.quote(0)} is a number. Write the values in digits, or set column."
        )
    for other in others:
        if _hints(table, other, _OF_VALUES):
            return other  # whose cells are then refused for what they are
    if max(others) > column:
        warn(
            f"{table.name}: the values were taken from {table.label(column)}, the only one of "
            f"numbers, but it could hold ids. Set column = {column + 1} to confirm it."
        )
    return column


def _weights(table: Table, spec: SamplesFile, values: int, present: Bools) -> Floats | None:
    if spec.weights is False:
        return None
    column = table.fields.need("weights", spec.weights) if spec.weights else _counts(table)
    if column is None:
        return None
    weights = numbers_in(
        table.fields, column, "weight", decimal_mark(table, [column, values]), mend=None
    )
    for i in np.flatnonzero(present & np.isnan(weights))[:1].tolist():
        raise InputError(
            f"{table.where(i)}: the weight is missing. Fill it in, or set weights = false."
        )
    if not weights[present].any():
        raise InputError(f"{table.name}: {table.label(column)} is all 0. Set weights = false.")
    return weights[present]


def _counts(table: Table) -> int | None:
    """A column that is plainly of counts weights the values. One that may be is pointed out."""
    taken = {column for use in table.taken.values() for column in use.columns}
    hinted = [i for i in range(len(table.names)) if i not in taken and _hints(table, i, _OF_COUNTS)]
    column = table.find(_COUNTS)
    if column in hinted and column is not None and (column or not counts_up(table.cells(0))):
        warn(
            f"{table.name}: each value was weighted by {table.label(column)}. "
            f'Set weights = "{table.title(column)}" to confirm that, or weights = false.'
        )
        return column
    for column in [i for i in hinted if re.search(r"\d", table.cells(i)[0])][:1]:
        warn(
            f"{table.name}: each row was read as one sample. If {table.label(column)} says how "
            f'common its value is, set weights = "{table.title(column)}"; if not, weights = false.'
        )
    return None


def _hints(table: Table, column: int, hints: set[str]) -> bool:
    name = table.title(column)
    return not names_ids(name) and not hints.isdisjoint([key(name), *words(name)])
