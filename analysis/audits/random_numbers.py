"""An audit's random numbers, which are the same under every version of NumPy."""

import math

import numpy as np

from ...mechanisms.arrays import Floats, Ints
from ...mechanisms.market import Market


class Luck:
    """NumPy promises the raw bits of PCG64, but not what a `Generator` makes of them."""

    def __init__(self, seed: int) -> None:
        self._bits = np.random.PCG64(seed)

    def chances(self, *shape: int) -> Floats:
        """Uniform in (0, 1)."""
        bits = self._bits.random_raw(math.prod(shape)) >> np.uint64(12)
        return np.asarray((bits + 0.5) * 2.0**-52).reshape(shape)

    def below(self, stop: int, *shape: int) -> Ints:
        return (self.chances(*shape) * stop).astype(np.int64)

    def order(self, count: int) -> Ints:
        return np.argsort(self.chances(count), kind="stable")

    def markets(self, market: Market, count: int) -> tuple[Floats, Floats]:
        """Values and coins."""
        return market.draw(self.chances(count, len(market.firms))), self.chances(count)
