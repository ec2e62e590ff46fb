"""Means and their errors over streams of markets, in constant memory."""

import math

import numpy as np
from scipy.special import stdtrit

from ..mechanisms.arrays import Floats

BATCHES = 20


class Mean:
    """The mean along the first axis of all the blocks that are added, which hold `total` rows.

    Markets are independent unless firms learn. Then `dependent` takes the error from the means of
    twenty consecutive batches, so that it covers the learners' drift and correlation.
    """

    def __init__(self, total: int, dependent: bool = False) -> None:
        self.count, self._total = 0, total
        self._batches = min(BATCHES, total) if dependent else 0
        self.mean: Floats = np.zeros(())
        self._squares: Floats = np.zeros(())
        self._sums: dict[int, tuple[Floats, int]] = {}

    def add(self, block: Floats) -> None:
        """Chan's update, which keeps its digits when the mean dwarfs the spread."""
        lanes = np.ascontiguousarray(np.moveaxis(block, 0, -1), dtype=float)
        size, before = len(block), self.count
        self.count += size
        mean = lanes.mean(axis=-1)
        shift = mean - self.mean
        within = np.square(lanes - mean[..., None]).sum(axis=-1)
        self._squares = self._squares + within + shift**2 * (size * before / self.count)
        self.mean = self.mean + shift * (size / self.count)
        if self._batches:
            batch = np.arange(before, self.count) * self._batches // self._total
            for number in np.unique(batch).tolist():
                rows = block[batch == number]
                total, count = self._sums.get(number, (np.zeros(()), 0))
                self._sums[number] = total + rows.sum(axis=0), count + len(rows)

    @property
    def stderr(self) -> Floats:
        """NaN for a single market."""
        if self.count < 2:
            return np.full(self.mean.shape, np.nan)
        if not self._batches:
            return np.sqrt(self._squares / (self.count - 1) / self.count)
        means = np.array([total / count for total, count in self._sums.values()])
        return np.asarray(means.std(axis=0, ddof=1) / math.sqrt(len(means)))

    @property
    def interval(self) -> tuple[Floats, Floats]:
        """Student's 95% interval."""
        half = t95((self._batches or self.count) - 1) * self.stderr
        return self.mean - half, self.mean + half


def t95(freedom: int) -> float:
    return float(stdtrit(freedom, 0.975))
