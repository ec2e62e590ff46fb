"""Means and their errors over streams of markets, in constant memory."""

import numpy as np
from scipy.special import stdtrit

from ..mechanisms.arrays import Floats


class Mean:
    """The mean along the first axis of the blocks that are added, whose rows are independent."""

    def __init__(self) -> None:
        self.count = 0
        self.mean: Floats = np.zeros(())
        self._squares: Floats = np.zeros(())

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

    @property
    def stderr(self) -> Floats:
        """NaN for a single market."""
        if self.count < 2:
            return np.full(self.mean.shape, np.nan)
        return np.sqrt(self._squares / (self.count - 1) / self.count)

    @property
    def interval(self) -> tuple[Floats, Floats]:
        """Student's 95% interval."""
        half = t95(self.count - 1) * self.stderr
        return self.mean - half, self.mean + half


def t95(freedom: int) -> float:
    return float(stdtrit(freedom, 0.975))


def with_error(
    name: str, mean: Floats | float, stderr: Floats | float, count: int
) -> dict[str, Floats]:
    """The four columns of a mean of `count` independent numbers, with its 95% interval."""
    half = t95(count - 1) * stderr
    parts = {"": mean, "_stderr": stderr, "_low": mean - half, "_high": mean + half}
    return {name + suffix: np.ravel(part) for suffix, part in parts.items()}


def ratio(tops: Floats, bottoms: Floats) -> tuple[float, float]:
    """The ratio r of two means over the same draws, and its standard error.

    By the delta method it errs as the mean of top − r·bottom does, over that of bottom.
    """
    bottom = float(bottoms.mean())
    if not bottom > 0:
        return np.nan, np.nan
    share, residual = float(tops.mean()) / bottom, Mean()
    residual.add(tops - share * bottoms)
    return share, float(residual.stderr) / bottom
