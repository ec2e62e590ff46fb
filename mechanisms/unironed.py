"""Virtual values φ(v) without ironing, to reckon the virtual surplus of a seller with a goal.

Ironed virtual values stand for revenue only where the allocation is flat on their ironed stretches.
With a weight w on the firms' utility it is flat on fewer, so φ itself is needed.
"""

from dataclasses import replace

from .arrays import Floats
from .goals import Goal
from .market import Market


class Unironed:
    """Recovers φ from the table of w·v + (1 - w)·φ(v), for a w so near 1 that little is ironed.

    That little is needed. At a gap in a continuous prior φ is infinite at one value, which no
    market would draw. The table spreads it over a stretch on which the seller's weights are flat.
    """

    def __init__(self, market: Market, welfare: float) -> None:
        self._share, self._anyway = min(max(welfare, 0.999), 1 - 1e-6), market.served_anyway
        self._weights = replace(market, goal=Goal(self._share)).weights

    @classmethod
    def where_needed(cls, market: Market, welfare: float) -> "Unironed | None":
        regular = not welfare or all(prior.is_regular for prior in market.by_prior)
        return None if regular else cls(market, welfare)

    def virtual_surpluses(self, values: Floats) -> Floats:
        """As `Market.virtual_surpluses`."""
        supported, weights = self._weights.read(values)
        virtual = (weights - self._share * supported) / (1 - self._share)
        virtual[:, self._anyway] = 0
        return virtual
