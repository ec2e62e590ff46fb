"""Amounts whose cells may carry a unit or a currency, such as `0.5km` or `$30`."""

import re
from collections import Counter
from collections.abc import Collection

import numpy as np

from ....mechanisms.arrays import Floats
from ....mechanisms.errors import InputError, warn
from .cells import PLAIN_NUMBER, is_no_answer, tidy
from .fields import Fields, as_text
from .numeric import check_not_negative, fault_of, finite_number, settle_mark

# Each unit's kind, and its size in metres or seconds. A currency is a kind of its own.
_UNITS = {
    name: (kind, size)
    for kind, size, names in (
        ("length", 1.0, "m metre metres meter meters"),
        ("length", 1000.0, "km kms kilometre kilometres kilometer kilometers"),
        ("length", 0.3048, "ft foot feet"),
        ("length", 0.9144, "yd yard yards"),
        ("length", 1609.344, "mi mile miles"),
        ("time", 1.0, "s sec"),
        ("time", 60.0, "min mins"),
        ("time", 3600.0, "h hr"),
        *((names, 1.0, names) for names in ("$ us$ usd", "€ eur", "£ gbp", "¥ jpy cny", "₹ inr")),
        *((names, 1.0, names) for names in ("r$ brl", "chf", "cad", "aud", "kr sek nok dkk")),
    )
    for name in names.split()
}
METRES = {name: size for name, (kind, size) in _UNITS.items() if kind == "length"}
_RATE_OR_MULTIPLE = re.compile(r"[/$€£¥₹km]|per|eur|usd|gbp|[bm]n|(.illion|thousand)s?|0*10*|0+")
_AMOUNT = re.compile(r"([+-]?)([^\d\s.,+-]*) ?([+-]?[\d.,](?:.*[\d.,])?) ?([^\d\s]*)")


def amounts_in_unit(
    fields: Fields,
    field: int,
    what: str,
    decimal: str | None,
    missing: Collection[str | float],
    *,
    signed: bool,
) -> tuple[Floats, str]:
    """Finite numbers, NaN where there is no answer, and their unit. `numbers_in` also checks them.

    The unit is the one that the header names, or else the one that most cells have.
    """
    cells = fields.cells(field)
    marks = {tidy(mark).casefold() for mark in missing if isinstance(mark, str)}
    split = {
        cell: ("", "") if is_no_answer(cell) or tidy(cell).casefold() in marks else _split(cell)
        for cell in {c for c in cells if type(c) is str}
    }
    texts = [split[cell][0] if type(cell) is str else as_text(cell) for cell in cells]
    mark = decimal or settle_mark(enumerate(texts), fields.where, fields.semicolons)
    codes = {finite_number(str(code), ".") for code in missing}
    values = np.full(len(texts), np.nan)
    for i, text in enumerate(texts):
        if tidy(text):
            if (number := finite_number(text, mark)) is None:
                raise InputError(f"{fields.where(i)}: the {what} {fault_of(text, mark)}")
            if number not in codes:
                if not signed:
                    check_not_negative(fields.where, i, number, what)
                values[i] = number
    unit = unit_in(fields.names[field])
    if any(own for _, own in split.values()):
        units = [split[cell][1] if type(cell) is str else "" for cell in cells]
        factors, unit = _factors(fields, field, units, values, unit)
        values *= factors
    return values + 0.0, unit  # which turns -0 into 0


def unit_in(header: str, known: Collection[str] = _UNITS) -> str:
    """The unit that ends a header. None ends `cost per km`, `cost (£m)` or `length (100 m)`."""
    words = re.findall(r"[^\W\d_]+(?:/[a-z]+)?|\d+|[/$€£¥₹]", header.casefold())
    before, last = ["", "", *words][-2:]
    return last if last in known and not _RATE_OR_MULTIPLE.fullmatch(before) else ""


def is_amount(cell: str) -> bool:
    return any(finite_number(_split(cell)[0], mark) is not None for mark in ".,")


def _split(cell: str) -> tuple[str, str]:
    """A cell's number and its unit. `5k` and `$2M` stay whole, and so are not numbers."""
    if not PLAIN_NUMBER.fullmatch(cell) and (found := _AMOUNT.fullmatch(tidy(cell)[:100])):
        sign, before, number, after = found.groups()
        unit = before or after
        if not (before and after) and unit != "M" and unit.casefold() in _UNITS:
            return sign + number, unit.casefold()
    return cell, ""


def _factors(
    fields: Fields, field: int, units: list[str], values: Floats, stated: str
) -> tuple[list[float], str]:
    """What turns each cell into the one unit, and that unit. `stated` is the header's."""
    counts = Counter(filter(None, units))
    main = counts.most_common(1)[0][0]
    kind = _UNITS[main][0]
    for unit in counts:
        if _UNITS[unit][0] != kind:
            raise InputError(
                f"{fields.where(units.index(unit))}: {unit!r} cannot be turned into {main!r}, "
                "which other cells have. Write them all in one unit."
            )
    is_stated = _UNITS.get(stated, ("", 0))[0] == kind
    main = stated if is_stated else main
    factors = {unit: _UNITS[unit][1] / _UNITS[main][1] for unit in counts}
    bare = next((i for i, unit in enumerate(units) if not unit and values[i] > 0), None)
    if bare is not None and not is_stated and kind in ("length", "time"):
        if set(counts) == {"m"} and not re.search("(?i)len|dist", fields.names[field]):
            raise InputError(
                f"{fields.where(units.index(main))}: this m could be metres or millions, as "
                f"{values[bare]:g} has no unit. Write millions in digits alone, or metres with m "
                "in every cell."
            )
        warn(f"{fields.where(bare)}: {values[bare]:g} has no unit, and was read as {main}.")
    if others := [unit for unit, factor in factors.items() if factor != 1]:
        warn(
            f"{fields.where(units.index(others[0]))}: the units of {fields.names[field]!r} differ, "
            f"so all were turned into {main}."
        )
    return [factors.get(unit, 1.0) for unit in units], main
