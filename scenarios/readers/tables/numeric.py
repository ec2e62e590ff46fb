"""Columns of numbers, with the decimal mark worked out from the cells themselves."""

import math
from collections.abc import Iterable

from ....mechanisms.errors import InputError
from .cells import UncomputedFormula, is_number, tidy, to_number
from .fields import Where
from .table import Table


def decimal_mark(table: Table, columns: Iterable[int]) -> str:
    cells = (pair for column in columns for pair in enumerate(table.cells(column)))
    return table.spec.decimal or settle_mark(cells, table.where, table.delimiter == ";")


def settle_mark(cells: Iterable[tuple[int, str]], where: Where, semicolons: bool) -> str:
    """One cell that can be read only one way, such as `0,5` or `1,234.5`, settles all the rest."""
    doubt = None
    for i, cell in cells:
        if cell.isdecimal():
            continue
        point, comma = to_number(cell, "."), to_number(cell, ",")
        if (point is None) != (comma is None):
            return "." if comma is None else ","
        # 1.234 is in doubt only beside semicolons, which come with decimal commas.
        if point != comma and ("," in cell or semicolons):
            doubt = doubt or (i, cell, point, comma)
    if doubt:
        i, cell, point, comma = doubt
        raise InputError(
            f"{where(i)}: {tidy(cell)!r} could be {point:.15g} or {comma:.15g}. "
            'Set decimal = "." for the first, or decimal = "," for the second.'
        )
    return "."


def number_in(table: Table, row: int, cell: str, what: str, mark: str) -> float:
    if (number := finite_number(cell, mark)) is not None:
        return number
    raise InputError(f"{table.where(row)}: the {what} {fault_of(cell, mark)}")


def finite_number(cell: str, mark: str) -> float | None:
    number = to_number(cell, mark)
    return number if number is not None and math.isfinite(number) else None


def fault_of(cell: str, mark: str) -> str:
    """Why a cell is not a finite number, and the mend."""
    text = tidy(cell)
    if isinstance(cell, UncomputedFormula):
        return f"{text!r} is a formula with no stored result. Open the workbook and save it again."
    if to_number(cell, mark) or text.casefold().lstrip("+-") in {"inf", "infinity", "∞"}:
        return f"{text[:60]!r} is not finite. Give a finite number."
    if is_number(cell):
        return (
            f"{text!r} is not a number where the decimal mark is {mark!r}. "
            "Write every number the same way, or set decimal."
        )
    return f"{text[:60]!r} is not a number. Write it in digits alone, such as 12{mark}5."


def check_not_negative(where: Where, row: int, value: float, what: str) -> None:
    if value < 0:
        raise InputError(f"{where(row)}: the {what} {value:g} is negative. Give 0 or more.")
