"""Ironed virtual values as whole numbers, so that no sum is ever rounded.

Under a seller with a goal, `market.weights` gives them with the values mixed in.

Each firm's weight also carries a small fixed offset, which settles ties the same way in every
market and on every route. It is positive, so a firm of weight 0 is served, and it is about 1e-10
of the firm's monopoly revenue: far above rounding, far below anything that is reported.
"""

import hashlib
import math

import numpy as np

from ..arrays import Floats, Ints
from ..compiled import kernel
from ..errors import warn
from ..market import Market
from ..optimisers.range import SURE

ROOM = 1.875 * 2**60  # units for a market's weights and costs; the rest of 2**61 is for offsets
_OFFSET = 2.0**-34
_LEAST_OFFSET = 2**10  # units
_USUAL = 2.0**12  # times a monopoly price
_VISIBLE = 1e-6


class Weights:
    """The scale of one market: `unit` of virtual value is a weight of 1.

    The unit leaves room for every firm at its `usual` limit at once, so nearly all bids fit.
    extremes.py clears those that do not.

    Attributes:
        amounts: What each road costs, in money.
        usual: For each firm and then each road, the size that the unit has room for.
    """

    def __init__(self, market: Market, free: bool = False, positive: bool = False) -> None:
        """With `free`, costs are left out. With `positive`, a negative weight counts as 0."""
        self._market, self._lots = market, _lots(market.firms)
        self.tables = market.weights.positive_part() if positive else market.weights
        bottoms, tops = self.tables.read(np.array([market.lows, market.highs]))[1]
        prices, bounded = market.monopoly_prices, np.isfinite(tops)
        # Each firm has its own limit, or a giant would coarsen the unit for all.
        limits = _USUAL * (np.maximum(prices, prices.mean()) if prices.any() else prices + 1)
        limits[bounded] += tops[bounded].sum()
        total = np.minimum(np.maximum(-bottoms, tops), limits).sum() or 1.0

        self.amounts = np.zeros_like(market.costs) if free else market.costs
        if bounded.all():  # no bids can pay for such a road, so its exact cost does not matter
            self.amounts = np.minimum(self.amounts, 2 * total)
        self.usual = np.append(limits, np.full(len(self.amounts), 2 * total))
        total += self.amounts[self.amounts <= 2 * total].sum()
        self.unit = 2.0 ** (math.ceil(math.log2(total)) - 60)
        self.offsets = self.offsets_in(self.unit)
        self._room = ROOM * self.unit - self.amounts.sum()
        self.costs = whole_costs(np.minimum(self.amounts, ROOM * self.unit), self.unit)
        self.check(self.unit, "these firms and costs" if self.amounts.any() else "these firms")

    def offsets_in(self, unit: float) -> Ints:
        sizes = np.maximum(_OFFSET * self._market.monopoly_revenues / unit, _LEAST_OFFSET)
        return (sizes * (1 + self._lots)).astype(np.int64)

    def check(self, unit: float, what: str) -> None:
        """Warn if `unit` is too coarse for some firm, because `what` differ in size."""
        prices = self._market.monopoly_prices
        blur = self.offsets_in(unit) * unit / np.where(prices > 0, prices, np.inf)
        if blur.max() > _VISIBLE:
            warn(
                f"{what} differ so much in size that the payments of firm "
                f"{self._market.firms[blur.argmax()]!r} are good to only about {blur.max():.0e} of "
                "its monopoly price."
            )

    def weigh(self, bids: Floats) -> tuple[Floats, Ints | None]:
        """What each bid counts as, and its weight; None if some market has no room for them."""
        values, virtual = self.tables.read(bids)
        weights, largest = quantise(virtual, self.offsets, self.unit)
        return values, weights if largest <= self._room else None

    def thresholds(self, weights: Ints, margins: Ints) -> Floats:
        """The lowest value at which each firm would be served, but for rounding."""
        return self.tables.invert(levels_of(weights, margins, self.offsets, self.unit))

    def winning_bids(self, weights: Ints, margins: Ints) -> Floats:
        """The thresholds, raised in their last places until bidding one is sure to win."""
        levels = levels_of(weights, margins, self.offsets, self.unit)
        step = np.maximum(np.spacing(np.where(np.isinf(levels), 0, np.abs(levels))), self.unit)
        needed = levels + step  # at the level itself, the firm only ties
        bids = self.tables.invert(needed)
        while (short := (self.tables.read(bids)[1] < needed) & (bids < np.inf)).any():
            bids = np.where(short, self.tables.invert(needed + step), bids)
            step *= 2
        return bids


def whole_costs(amounts: Floats, unit: float) -> Ints | None:
    """No cost is rounded to 0, or roads that serve nobody could be built."""
    if not amounts.any():
        return None
    return np.maximum(np.rint(amounts / unit), amounts > 0).astype(np.int64)


def _lots(firms: tuple[str, ...]) -> Floats:
    """A number in [0, 1) for each id, so that reordering the firms changes no tie."""
    digests = (hashlib.blake2b(firm.encode(), digest_size=6).digest() for firm in firms)
    return np.array([int.from_bytes(digest) / 2**48 for digest in digests])


@kernel
def quantise(virtual: Floats, offsets: Ints, unit: float) -> tuple[Ints, float]:
    """The weights, and the largest sum of sizes in any market, in money."""
    weights, largest = np.empty(virtual.shape, dtype=np.int64), 0.0
    for market in range(virtual.shape[0]):
        total = 0.0
        for firm in range(virtual.shape[1]):
            total += abs(virtual[market, firm])
            units = min(max(virtual[market, firm] * (1 / unit), -SURE), SURE)
            weights[market, firm] = math.floor(units) + offsets[firm]
        largest = max(largest, total)
    return weights, largest


@kernel
def levels_of(weights: Ints, margins: Ints, offsets: Ints, unit: float) -> Floats:
    """The virtual value at which each firm's fate would turn."""
    levels = np.empty(weights.shape)
    for market in range(weights.shape[0]):
        for firm in range(weights.shape[1]):
            margin = margins[market, firm]
            level = (weights[market, firm] - margin - offsets[firm]) * unit
            levels[market, firm] = (
                -np.inf if margin >= SURE else np.inf if margin <= -SURE else level
            )
    return levels
