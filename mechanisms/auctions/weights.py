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
from ..errors import SolveError, warn
from ..market import Market
from ..optimisers.range import SURE

ROOM = 1.875 * 2**60  # units for a market's weights and costs; the rest of 2**61 is for offsets
_SAFELY = 16  # times an error, as the bid itself may make the unit coarser
_CLEARANCE = 2.0**-38  # of a bid, which may be settled together with giants 256 times its size
_OFFSET = 2.0**-34
_LEAST_OFFSET = 2**10  # units
_USUAL = 2.0**12  # times a monopoly price
VISIBLE, _SERIOUS = 1e-6, 1e-4  # errors, as shares of the least monopoly price
_FINER = 2.0**-10  # than the least firm needs, where giants must be settled apart anyway


class Weights:
    """The scale of one market: `unit` of virtual value is a weight of 1.

    The unit leaves room for every firm at its `usual` limit at once, so nearly all bids fit.
    extremes.py clears those that do not. Where such a unit would be too coarse for the smallest
    firm, that firm sets the unit instead, and all offsets are the least.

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
        self._sizes = _OFFSET * market.monopoly_revenues
        self._prices = np.where(prices > 0, prices, np.inf)
        if self.blur(self.unit) > VISIBLE or self._sizes.max() > _SERIOUS * self._prices.min():
            self._suit_the_smallest(prices.sum() + self.amounts.sum())
        self.offsets = self.offsets_in(self.unit)
        self._room = ROOM * self.unit - self.amounts.sum()
        self.costs = whole_costs(np.minimum(self.amounts, ROOM * self.unit), self.unit)

    def _suit_the_smallest(self, usual_total: float) -> None:
        coarsest = 2.0 ** math.floor(math.log2(VISIBLE * self._prices.min() / 2 / _LEAST_OFFSET))
        self.unit = min(self.unit, coarsest)
        if usual_total > ROOM * self.unit:
            self.unit *= _FINER
        self._sizes, self.usual = np.zeros_like(self._sizes), np.zeros_like(self.usual)

    def offsets_in(self, unit: float) -> Ints:
        sizes = np.maximum(self._sizes / unit, _LEAST_OFFSET)
        return (sizes * (1 + self._lots)).astype(np.int64)

    def error_in(self, unit: float) -> int:
        """The most, in so many of `unit`, that offsets and rounding can move a margin."""
        return 2 * (int(self.offsets_in(unit).sum()) + len(self.usual))

    def blur(self, unit: float) -> float:
        """The largest share of a firm's monopoly price that its offset comes to, in `unit`."""
        return float((self.offsets_in(unit) * (unit / self._prices)).max())

    def settle_for(self, unit: float) -> None:
        """A market can be solved no finer than in `unit`. Say so, or refuse if that matters."""
        blur, firm = self.blur(unit), self._market.firms[self._prices.argmin()]
        if blur > _SERIOUS:
            raise SolveError(
                "a market's largest bids and costs nearly tie, and are so much larger than those "
                f"of firm {firm!r} that rounding could decide who is served. Make the largest "
                "differ more, or give the small firms a scenario of their own."
            )
        if blur > VISIBLE:
            warn(
                "the bids and costs of some markets differ so much in size that the payments of "
                f"firm {firm!r} are good to only about {blur:.0e} of its monopoly price."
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
        # A bid that leaves the market no room is weighed in a coarser unit.
        others = np.abs(weights).sum(axis=1, keepdims=True) - np.abs(weights)
        crowded = others * self.unit + np.abs(levels) > self._room
        return self.bids_above(levels, crowded * self.error_in(self.unit) * self.unit)

    def bids_above(self, levels: Floats, errors: Floats) -> Floats:
        """The lowest bids that pass `levels`. One with an error stays clear of a tie of giants."""
        sizes = np.where(np.isinf(levels), 0, np.abs(levels))
        share = min(_CLEARANCE * len(self.usual) ** 2, VISIBLE / 8)
        clear = np.where(errors > 0, _SAFELY * errors + share * sizes, self.unit)
        step = np.maximum(np.spacing(sizes), clear)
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
