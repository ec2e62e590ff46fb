"""Critical bids as we print them: rounded up, so that one who types them is served."""

import math
from decimal import ROUND_CEILING, Decimal

from .wording import NOTHING

DIGITS = 4


def rounded_up(bid: float, digits: int = DIGITS) -> float:
    """The least number that is at least `bid`, and has so many digits, or is whole."""
    if not 0 < bid < math.inf:
        return bid
    exact = Decimal(repr(float(bid)))  # so that 0.1 stays, though the float is a little more
    last = exact.adjusted() + 1 - digits
    return float(
        exact.quantize(Decimal(1).scaleb(min(last, 0) if bid < 1e15 else last), ROUND_CEILING)
    )


def in_full(bid: float) -> str:
    """A bid with every digit that it has, and no more."""
    if not math.isfinite(bid):
        return NOTHING
    return f"{float(bid) + 0.0:,}".removesuffix(".0")
