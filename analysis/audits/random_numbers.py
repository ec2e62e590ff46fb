"""The random markets and choices that an audit tries."""

import numpy as np

from ...mechanisms.arrays import Floats, Ints
from ...mechanisms.market import Market
from ...mechanisms.random_bits import RandomBits


class Sampler(RandomBits):
    """Everything random in one audit, drawn from its seed."""

    def below(self, stop: int, *shape: int) -> Ints:
        """Whole numbers from 0 to `stop - 1`."""
        return (self.chances(*shape) * stop).astype(np.int64)

    def order(self, count: int) -> Ints:
        """A random permutation."""
        return np.argsort(self.chances(count), kind="stable")

    def markets(self, market: Market, count: int) -> tuple[Floats, Floats]:
        """The firms' values in `count` markets, and the mechanism's coin in each."""
        return market.draw(self.chances(count, len(market.firms))), self.chances(count)
