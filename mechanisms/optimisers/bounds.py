"""An upper bound on each market's best virtual surplus: exact, or by LP relaxation."""

import math

import numpy as np

from ..arrays import Floats, Ints
from ..market import Market
from ..random_bits import RandomBits
from .exact import full_range
from .range import Range, untied


class Bound:
    """The exact optimum where an exact route is quick, and elsewhere the MIP's relaxation.

    A market's bound depends on nothing but that market: not the batch, nor the clock.

    Raises:
        InputError: The market has too many pairs on too wide a network for either.
    """

    def __init__(self, market: Market, route: Range | None = None) -> None:
        """`route` is a full range for the market, if not the fastest."""
        self._market = market
        if market.projects:
            return  # every plan is tried
        self._route = route or full_range(market, math.inf)
        self._route.check_bound()
        self._open = market.reachable & ~market.served_anyway
        # Offsets spare the exact routes their ties, and can only raise the bound.
        self._offsets = (RandomBits(0).raw(len(market.firms)) >> 48).astype(np.int64)

    def surplus(self, virtual: Floats) -> Floats:
        """For each market, at least the most that ironed virtual values less costs can total.

        `virtual` is (markets, firms), and may hold minus infinity.
        """
        if (market := self._market).projects:
            costs, rows = market.cost_of(market.plans), virtual.clip(min=-1e150)
            return np.array([(market.savings @ row - costs).max() for row in rows])
        return np.array([self._gain(row) for row in virtual])

    def _gain(self, virtual: Floats) -> float:
        """What building can add. All rounding is upward."""
        virtual = np.where(self._open, virtual, 0.0)
        most = math.fsum(virtual[virtual > 0])
        if most in (0, math.inf):
            return most
        # What is never outweighed counts alike, however large.
        virtual, prices = virtual.clip(min=-2 * most), self._market.costs.clip(max=2 * most)
        unit = 2.0 ** max(math.frexp(np.abs(virtual).sum() + prices.sum())[1] - 60, -1000)
        weights = np.ceil(virtual / unit).astype(np.int64)
        costs = np.floor(prices / unit).astype(np.int64) if prices.any() else None
        if (total := self._route.relaxation(weights, costs)) is None:
            total = self._exact(weights + self._offsets, costs)
        return min(math.nextafter(total * unit, math.inf), most)

    def _exact(self, weights: Ints, costs: Ints | None) -> int:
        margins, built = untied(self._route, weights[None], costs)
        total = int(weights[(margins[0] > 0) & self._open].sum())
        if costs is None:
            return total
        assert built is not None
        return total - int(costs[built[0]].sum())
