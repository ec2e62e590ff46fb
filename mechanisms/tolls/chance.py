"""Noise for the searches, from raw bits, which NumPy keeps the same in every version."""

import numpy as np

from ..arrays import Floats


class Chance:
    def __init__(self) -> None:
        self._bits = np.random.PCG64(0)

    def __call__(self, count: int) -> Floats:
        """The next numbers in [0, 1)."""
        return np.asarray((self._bits.random_raw(count) >> np.uint64(11)) * 2.0**-53)
