"""The one check of a column of numbers by its contents, whoever asks for it."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np

from ....mechanisms.arrays import Floats
from ....mechanisms.errors import InputError, warn
from .cells import is_no_answer, tidy, to_id
from .fields import Fields
from .readings import total_of
from .table import Table, cell_at
from .units import amounts_in_unit, is_amount

BLANK_THEM = "If so, leave those cells blank."
_CODE = re.compile(r"9+[789]|8{3,}|7{3,}")  # as surveys and models write "no answer"
_MOST_LABELS = 3
# A value that went wrong, such as `3 or 4`, `#N/A` or `about 1.5`, is no name and no label.
_FAILED_NUMBER = re.compile(
    r"(?i)[-+$€£~<>\s]*(\d.*|inf|infinity|∞)|[#=].*|([a-z.]+ ){1,2}[$€£]?\d[\d.,]*"
)


def numbers_in(
    fields: Fields,
    field: int,
    role: str,
    decimal: str | None,
    *,
    summary: Callable[[Floats, str], str] = total_of,
    required: bool = False,
    signed: bool = False,
    missing: Collection[str | float] | None = None,
    mend: str | None = BLANK_THEM,
) -> Floats:
    """Take a column as `role`: finite numbers, and NaN for a blank or a mark such as NA.

    Args:
        summary: Sums it up for the file's line: `total_of` or `range_of`.
        required: Whether to refuse a cell with no number.
        signed: Whether a number may be negative.
        missing: Further marks for no answer. An empty list confirms that there are none.
        mend: What to do about a number such as 999, which may mean no answer. None for a column
            in which that, or nothing but zeros, is usual.
    """
    fields.take(field, role)
    values, unit = amounts_in_unit(fields, field, role, decimal, missing or (), signed=signed)
    fields.take(field, role, summary(values, unit))
    blank = np.isnan(values)
    if required and blank.any():
        raise InputError(
            f"{fields.where(int(blank.argmax()))}: the {role} is missing from "
            f"{fields.label(field)}. Fill it in."
        )
    if mend is None or blank.all():
        return values
    if not values[~blank].any():
        warn(
            f"{fields.source}: {fields.label(field)} was taken as the {role}, but is 0 in every "
            "row. Check that it is the column that you mean."
        )
    elif (missing is None or missing) and (code := _code(values[~blank])):
        rows = np.flatnonzero(values == code)
        warn(
            f"{fields.where(int(rows[0]))}: the {role} {code:.0f} is far above the others in "
            f"{fields.label(field)}, and may be a code for no answer. It was read as a number "
            f"(rows: {len(rows):,}). {mend.format(code=f'{code:.0f}')}"
        )
    return values


def _code(values: Floats) -> float | None:
    """The largest value, if it is written as a code is, and is far above any that is not."""
    distinct = np.unique(values)[::-1][:10].tolist()
    plain = next((v for v in distinct if not _CODE.fullmatch(f"{v:.15g}")), 0)
    return distinct[0] if distinct[0] >= (10 if distinct[0] < 100 else 3) * plain > 0 else None


def numeric_columns(table: Table) -> list[int]:
    """Those with numbers and no words, judged by the first rows that cannot be labels."""
    rows = table.rows[min(_MOST_LABELS, len(table.rows) - 1) :][:50]
    columns = ([cell_at(row, column) for row in rows] for column in range(table.width))
    answers = ([cell for cell in cells if not is_no_answer(cell)] for cells in columns)
    return [i for i, cells in enumerate(answers) if cells and all(map(is_amount, cells))]


def below_labels(table: Table, numeric: Sequence[int], ids: Sequence[int] = ()) -> Table:
    """Drop the rows of types, units or questions that some programs put below the header.

    Such a row has words in all of the `numeric` columns, and none of its `ids` comes again.
    """

    def is_label(at: int) -> bool:
        cells = [tidy(cell_at(table.rows[at], column)) for column in numeric]
        if all(map(is_no_answer, cells)) or any(map(_FAILED_NUMBER.fullmatch, cells)):
            return False
        own = {to_id(cell_at(table.rows[at], column)) for column in ids}
        others = (cell for column in ids for cell in table.cells(column)[at + 1 :])
        return not any(map(is_amount, cells)) and own.isdisjoint(map(to_id, others))

    tried = range(min(_MOST_LABELS + 1, len(table.rows)) if table.names else 0)
    start = next((at for at in tried if not is_label(at)), 0)
    if not start:
        return table
    warn(
        f"{table.where(0)}: {table.quote(0)} has words where the rows below have numbers, so it "
        f"was skipped as labels (rows: {start}). If it is data, write its numbers in digits."
    )
    return replace(table, rows=table.rows[start:], lines=table.lines[start:])
