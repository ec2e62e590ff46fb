"""Numbers and counts, as a page writes them."""

import math

NOTHING = "–"


def number(value: float, digits: int = 5) -> str:
    if not math.isfinite(value):
        return NOTHING
    if value == 0:
        return "0"
    whole = 10**digits - 0.5 <= abs(value) < 1e15
    return (f"{value:,.0f}" if whole else f"{value:#,.{digits}g}".rstrip(".")).replace("-", "−")


def interval(low: float, high: float, digits: int = 5) -> str:
    return NOTHING if math.isnan(low) else f"{number(low, digits)} to {number(high, digits)}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
