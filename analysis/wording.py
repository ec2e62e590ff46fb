"""Numbers and counts, as the terminal and the pages write them."""

import math
from collections.abc import Mapping
from typing import Any

NOTHING = "–"


def number(value: float, digits: int = 5, typeset: bool = True) -> str:
    """Unless it is `typeset` for a page, it has a hyphen for minus, and zero has all its digits."""
    if not math.isfinite(value):
        return NOTHING
    whole = 10**digits - 0.5 <= abs(value) < 1e15 or (typeset and value == 0)
    text = f"{value + 0.0:,.0f}" if whole else f"{value + 0.0:#,.{digits}g}".rstrip(".")
    return text.replace("-", "−") if typeset else text


def interval(low: float, high: float, digits: int = 5, typeset: bool = True) -> str:
    if math.isnan(low):
        return NOTHING
    return f"{number(low, digits, typeset)} to {number(high, digits, typeset)}"


def percent(share: float) -> str:
    """Only what always or never happened is written as 100% or 0%."""
    return ">99%" if 0.99 < share < 1 else "<1%" if 0 < share < 0.01 else f"{share:.0%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def places(low: float, high: float) -> int | None:
    """The decimal places that an interval supports; None if there is none, or it is a point."""
    half = (high - low) / 2
    if not half > 1e-9 * max(abs(low), abs(high)):
        return None
    return -math.floor(math.log10(half / 3))  # so that the half shows as 3 to 29 of the last place


def rounded(value: float, decimals: int | None, digits: int = 3) -> str:
    """To so many decimal places, or if none are given, so many `digits`."""
    if decimals is None or not math.isfinite(value) or not -12 < decimals < 10:
        return number(value, digits)
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}".replace("-", "−")


def estimate(mean: float, low: float, high: float) -> str:
    """A mean and half its interval, as in 5.24 ± 0.03."""
    if (decimals := places(low, high)) is None:
        return number(mean, 3 if math.isnan(low) else 4)
    return f"{rounded(mean, decimals)} ± {rounded((high - low) / 2, decimals, 2)}"


def estimate_in(row: Mapping[str, Any], name: str) -> str:
    return estimate(row[name], row[f"{name}_low"], row[f"{name}_high"])
