"""Numbers and counts, as the terminal and the pages write them."""

import math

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


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
