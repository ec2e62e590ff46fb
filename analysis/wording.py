"""Numbers, amounts and counts, as the terminal and the pages write them."""

import math
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

NOTHING = "–"
_LEAST_IN_FULL = 1e-7  # below this, zeros are harder to count than an exponent is to read


def number(value: float, digits: int = 5, typeset: bool = True) -> str:
    """Unless it is `typeset` for a page, it has a hyphen for minus, and zero has all its digits."""
    if not math.isfinite(value):
        return NOTHING
    whole = 10**digits - 0.5 <= abs(value) < 1e15 or (typeset and value == 0)
    text = f"{value + 0.0:,.0f}" if whole else f"{value + 0.0:#,.{digits}g}".rstrip(".")
    if _LEAST_IN_FULL <= abs(value) < 1 and "e" in text:
        text = f"{Decimal(text):f}"
    return text.replace("-", "−") if typeset else text


def amount(value: float, digits: int = 6, typeset: bool = True) -> str:
    """A figure that is known exactly, so without the zeros at its end: 0.0025, or 12,500,000."""
    figures, mark, power = number(value, digits, typeset).partition("e")
    return (figures.rstrip("0").rstrip(".") if "." in figures else figures) + mark + power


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
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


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


@dataclass(frozen=True)
class Money:
    """Writes amounts in a scenario's currency: €12.5, 12.5 EUR, or 12.5 if it has none.

    A sentence labels each amount. A table or an axis has bare numbers, and says the currency once.
    The currency is the user's text, so whatever shows the result must escape it.
    """

    currency: str = ""
    typeset: bool = True

    @classmethod
    def of(cls, manifest: Mapping[str, Any], typeset: bool = True) -> "Money":
        return cls(manifest["scenario"].get("currency", ""), typeset)

    def __call__(self, value: float, digits: int = 6) -> str:
        return self.label(amount(value, digits, self.typeset))

    def mean(self, value: float, digits: int = 3) -> str:
        """A mean whose interval is not given. It claims no more than its `digits`."""
        return self.label(number(float(f"{value:.{digits}g}"), digits, self.typeset))

    def estimate(self, mean: float, low: float, high: float) -> str:
        return self.label(estimate(mean, low, high))

    def estimate_in(self, row: Mapping[str, Any], name: str) -> str:
        return self.label(estimate_in(row, name))

    def label(self, figures: str) -> str:
        """A lone sign such as € goes before the figures, and any other currency after them."""
        if not self.currency or figures == NOTHING:
            return figures
        if len(self.currency) > 1 or unicodedata.category(self.currency) != "Sc":
            return f"{figures} {self.currency}"
        unsigned = figures.lstrip("-−")
        return f"{figures.removesuffix(unsigned)}{self.currency}{unsigned}"

    def heading(self, words: str) -> str:
        """For an axis, or a column that stands alone."""
        return f"{words} ({self.currency})" if self.currency else words

    def noted(self, caption: str = "") -> str:
        """A table's caption, with the currency after it."""
        note = f"Amounts are in {self.currency.removesuffix('.')}." if self.currency else ""
        return f"{caption} {note}".strip()
