"""Seeded random numbers that are the same on every machine and in every version of NumPy.

`RandomBits` is the one to use. The other two generators serve compiled code, which cannot call it:
`lcg_bits` for simulated annealing, and `splitmix64` for the streams of a run. Stored runs are
extended with all three, so none of them may change or stand in for another.
"""

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats, Ints
from .compiled import kernel, step


class RandomBits:
    """The raw output of PCG64. NumPy promises to keep that, but not what a `Generator` returns."""

    def __init__(self, seed: int = 0) -> None:
        self._generator = np.random.PCG64(seed)

    def raw(self, *shape: int) -> NDArray[np.uint64]:
        """64 random bits in each entry."""
        return self._generator.random_raw(shape)

    def uniform(self, *shape: int) -> Floats:
        """Uniform in [0, 1)."""
        return np.asarray((self.raw(*shape) >> np.uint64(11)) * 2.0**-53)

    def chances(self, *shape: int) -> Floats:
        """Uniform in (0, 1), so that every quantile taken at one is finite."""
        return np.asarray(((self.raw(*shape) >> np.uint64(12)) + 0.5) * 2.0**-52)


@step
def lcg_bits(state: Ints) -> int:
    """Advance a linear congruential generator in `state[0]`, and return its top 31 bits."""
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return int(state[0] >> 33 & 0x7FFFFFFF)


@kernel
def splitmix64(z: np.uint64) -> np.uint64:
    """The mixing function of SplitMix64, which turns a counter into 64 random bits."""
    z = (z ^ z >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ z >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return z ^ z >> np.uint64(31)
