"""The random streams of a run, from a counter-based generator: any market can be drawn alone.

A chance depends only on the seed, its purpose, the firm's id and the market's number. So it is the
same under every mechanism, engine, chunk size and number of workers, and adding a firm changes no
other firm's values. NumPy's generators would need one object and one jump for every firm and chunk.
"""

import hashlib
import json
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..mechanisms.arrays import Floats
from ..mechanisms.compiled import kernel
from ..mechanisms.random_bits import splitmix64

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class Stream:
    """Independent uniform chances in (0, 1), a column for each of `names`."""

    def __init__(self, seed: int, purpose: str, names: Sequence[str] = ("",)) -> None:
        digests = b"".join(_digest(seed, purpose, name) for name in names)
        self._keys = np.frombuffer(digests, "<u8").astype(np.uint64).reshape(-1, 2).T.copy()

    def chances(self, start: int, stop: int) -> Floats:
        return _chances(self._keys, start, stop)


def derived_seed(seed: int, purpose: str) -> int:
    """A seed for another run, small enough for a spreadsheet to hold exactly."""
    return int.from_bytes(_digest(seed, purpose, "")[:6])


def _digest(seed: int, purpose: str, name: str) -> bytes:
    return hashlib.blake2b(json.dumps([seed, purpose, name]).encode(), digest_size=16).digest()


@kernel
def _chances(keys: NDArray[np.uint64], start: int, stop: int) -> Floats:
    """SplitMix64 at the market's number, mixed again under a second key so no columns overlap."""
    chances = np.empty((stop - start, keys.shape[1]))
    for row in range(stop - start):
        step = np.uint64(start + row) * _GOLDEN
        for column in range(keys.shape[1]):
            bits = splitmix64(splitmix64(keys[0, column] + step) ^ keys[1, column])
            chances[row, column] = (np.int64(bits >> np.uint64(12)) + 0.5) * 2.0**-52
    return chances
