"""Ironed virtual values as whole numbers, so that no sum is ever rounded.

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

_OFFSET = 2.0**-34
_LEAST_OFFSET = 2**10  # units
_CAP = 2.0**12  # times a monopoly price; a weight beyond it counts as the cap
_VISIBLE = 1e-6


class Weights:
    """The scale of one market: `unit` of virtual value is a weight of 1."""

    def __init__(self, market: Market) -> None:
        self._tables = market.tables
        bottoms, tops = self._tables.read(np.array([market.lows, market.highs]))[1]
        prices, bounded = market.monopoly_prices, np.isfinite(tops)
        # A weight below minus the sum of all the tops is never outweighed, so among bounded priors
        # the caps change nothing. Each firm has its own, or a giant would coarsen the unit for all.
        self._caps = _CAP * (np.maximum(prices, prices.mean()) if prices.any() else prices + 1)
        self._caps[bounded] += tops[bounded].sum()
        total = np.minimum(np.maximum(-bottoms, tops), self._caps).sum()
        total = total + market.costs.sum() or 1.0
        self.unit = 2.0 ** (math.ceil(math.log2(total)) - 60)
        sizes = np.maximum(_OFFSET * market.monopoly_revenues / self.unit, _LEAST_OFFSET)
        self.offsets: Ints = (sizes * (1 + _lots(market.firms))).astype(np.int64)
        self.costs: Ints | None = None
        if market.costs.any():
            self.costs = np.maximum(np.rint(market.costs / self.unit), market.costs > 0).astype(
                np.int64
            )

        blur = self.offsets * self.unit / np.where(prices > 0, prices, np.inf)
        if blur.max() > _VISIBLE:
            warn(
                f"these firms differ so much in size that the payments of firm "
                f"{market.firms[blur.argmax()]!r} are good to only about {blur.max():.0e} of its "
                "monopoly price."
            )

    def weigh(self, bids: Floats) -> tuple[Floats, Ints]:
        """What each bid counts as, and its weight."""
        values, virtual = self._tables.read(bids)
        return values, _quantise(virtual, self.offsets, self.unit, self._caps)

    def thresholds(self, weights: Ints, margins: Ints) -> Floats:
        """The lowest value at which each firm would be served."""
        return self._tables.invert(_levels(weights, margins, self.offsets, self.unit, self._caps))


def _lots(firms: tuple[str, ...]) -> Floats:
    """A number in [0, 1) for each id, so that reordering the firms changes no tie."""
    digests = (hashlib.blake2b(firm.encode(), digest_size=6).digest() for firm in firms)
    return np.array([int.from_bytes(digest) / 2**48 for digest in digests])


@kernel
def _quantise(virtual: Floats, offsets: Ints, unit: float, caps: Floats) -> Ints:
    weights = np.empty(virtual.shape, dtype=np.int64)
    for market in range(virtual.shape[0]):
        for firm in range(virtual.shape[1]):
            capped = min(max(virtual[market, firm], -caps[firm]), caps[firm])
            weights[market, firm] = math.floor(capped * (1 / unit)) + offsets[firm]
    return weights


@kernel
def _levels(weights: Ints, margins: Ints, offsets: Ints, unit: float, caps: Floats) -> Floats:
    levels = np.empty(weights.shape)
    for market in range(weights.shape[0]):
        for firm in range(weights.shape[1]):
            level = (weights[market, firm] - margins[market, firm] - offsets[firm]) * unit
            cap = caps[firm]
            levels[market, firm] = -np.inf if level <= -cap else np.inf if level > cap else level
    return levels
