"""Columns of numbers, with the decimal mark worked out from the cells themselves."""

import math
from collections.abc import Iterable

from ....mechanisms.errors import InputError
from .cells import Uncomputed, is_number, tidy, to_number
from .table import Table


def decimal_mark(table: Table, columns: Iterable[int]) -> str:
    """One cell that can be read only one way, such as `0,5` or `1,234.5`, settles all the rest."""
    if table.spec.decimal:
        return table.spec.decimal
    doubt = None
    for column in columns:
        for i, cell in enumerate(table.cells(column)):
            if cell.isdecimal():
                continue
            point, comma = to_number(cell, "."), to_number(cell, ",")
            if (point is None) != (comma is None):
                return "." if comma is None else ","
            # 1.234 is in doubt only beside semicolons, which come with decimal commas.
            if point != comma and ("," in cell or table.delimiter == ";"):
                doubt = doubt or (i, cell, point, comma)
    if doubt:
        i, cell, point, comma = doubt
        raise InputError(
            f"{table.where(i)}: {tidy(cell)!r} could be {point:.15g} or {comma:.15g}. "
            'Set decimal = "." for the first, or decimal = "," for the second.'
        )
    return "."


def numbers(table: Table, column: int, what: str, mark: str, *, required: bool) -> list[float]:
    """Finite numbers, and NaN for each blank cell unless they are `required`."""
    return [
        number_in(table, i, cell, what, mark) if required or tidy(cell) else math.nan
        for i, cell in enumerate(table.cells(column))
    ]


def number_in(table: Table, row: int, cell: str, what: str, mark: str) -> float:
    number = to_number(cell, mark)
    if number is not None and math.isfinite(number):
        return number
    text = tidy(cell)
    if not text:
        fault = f"is missing from {table.quote(row)}. Fill it in."
    elif isinstance(cell, Uncomputed):
        fault = f"{text!r} is a formula with no stored result. Open the workbook and save it again."
    elif number is not None or text.casefold().lstrip("+-") in {"inf", "infinity", "∞"}:
        fault = f"{text[:60]!r} is not finite. Give a finite number."
    elif is_number(cell):
        fault = (
            f"{text!r} is not a number where the decimal mark is {mark!r}. "
            "Write every number the same way, or set decimal."
        )
    else:
        fault = f"{text[:60]!r} is not a number. Write it in digits alone, such as 12{mark}5."
        if row == 0 and not any(map(is_number, table.rows[0])):
            fault += f" If this is the header, set header = {table.lines[0]}."
    raise InputError(f"{table.where(row)}: the {what} {fault}")


def check_not_negative(table: Table, row: int, value: float, what: str) -> None:
    if value < 0:
        raise InputError(f"{table.where(row)}: the {what} {value:g} is negative. Give 0 or more.")
