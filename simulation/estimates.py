"""The one estimator: a mean, its 95% interval, and why there is none where it would not cover.

The interval is Student's. It fails when a few draws carry the variance, so `Sample` judges the
numbers that it averages. analysis/rare_values.py adds what the priors say of values never drawn.
"""

from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammaincinv, stdtrit

from ..mechanisms.arrays import Bools, Floats

Reasons = NDArray[np.object_]  # for each mean, why it has no interval; "" if it has one

ONE_DRAW = "it rests on one market"
FEW = "it hangs on a handful of unusual markets, so run more"
ALL_EQUAL = "every market gave the same, and a run cannot tell never from seldom"

ROUNDING = 1e-9  # amounts that differ by a smaller share of their size are the same
SUFFIXES = "", "_stderr", "_low", "_high"
COCHRAN = 10  # the fewest draws for each unit of squared skewness
_AMPLE = 50  # and so many that Student's interval needs no correction
_COMMON = 20  # events that are met so often are not rare
_BY_CHANCE = 40  # n normal draws show a squared skewness over 40/n less than once in 100
_EDGEWORTH = (1.96**4 + 2 * 1.96**2 - 3) / 18
_CARRIERS = 6  # the fewest draws that may carry the variance
_PEAKED = 6  # a kurtosis that normal draws, whose own is 3, seldom show


def t95(freedom: float) -> float:
    """How many standard errors Student's 95% interval reaches to each side."""
    return float(stdtrit(freedom, 0.975))


def without_noise(amounts: Floats, sizes: ArrayLike) -> Floats:
    """Differences of amounts of these `sizes`, with 0 for those that are only rounding."""
    return np.where(np.abs(amounts) <= ROUNDING * np.asarray(sizes), 0.0, amounts)


@dataclass(frozen=True)
class Estimate:
    """Means with their 95% intervals. The ends are NaN wherever there is a `reason`."""

    mean: Floats
    stderr: Floats
    half: Floats
    reason: Reasons

    @property
    def low(self) -> Floats:
        return self.mean - self.half

    @property
    def high(self) -> Floats:
        return self.mean + self.half

    def unless(self, reasons: ArrayLike) -> "Estimate":
        """The same means, with no error or interval wherever one of `reasons` is given."""
        reasons = np.asarray(reasons, dtype=object)
        stderr, half = (np.where(reasons == "", part, np.nan) for part in (self.stderr, self.half))
        return Estimate(self.mean, stderr, half, np.where(reasons == "", self.reason, reasons))

    def plus_error_of(self, other: "Estimate") -> "Estimate":
        """The same means, allowing also for an independent source of error."""
        stderr, half = np.hypot(self.stderr, other.stderr), np.hypot(self.half, other.half)
        reason = np.where(self.reason == "", other.reason, self.reason)
        return Estimate(self.mean, stderr, half, reason)

    def as_error_of_ratio(self, ratio: ArrayLike, bottom: float) -> "Estimate":
        """The delta method: r = top / bottom errs as the mean of top − r·bottom, over bottom."""
        bottom = bottom if bottom > 0 else np.nan
        return Estimate(np.asarray(ratio), self.stderr / bottom, self.half / bottom, self.reason)

    def columns(self, name: str) -> dict[str, Floats]:
        parts = self.mean, self.stderr, self.low, self.high
        return {name + end: np.ravel(part) for end, part in zip(SUFFIXES, parts, strict=True)}

    def __getitem__(self, at: Any) -> "Estimate":
        return Estimate(*(np.asarray(part[at], part.dtype) for part in vars(self).values()))


class Sample:
    """Independent draws, added in blocks along the first axis and kept as their moments.

    A draw is whatever is independent of the others: a market, a whole run, a network.

    Attributes:
        size: The largest amount met, which is taken for how far an unseen draw might lie.
        certain: Where draws that are all equal are known to be so always, and not by chance.
    """

    def __init__(
        self, draws: Floats | None = None, sizes: Floats | None = None, certain: bool = False
    ) -> None:
        self.count = 0
        self.mean: Floats = np.zeros(())
        self.size: Floats = np.zeros(())
        self.certain: Bools = np.array(certain)
        self._squares = self._cubes = self._fourths = self.mean  # sums about the mean
        if draws is not None:
            self.add(draws, sizes)

    def add(self, draws: Floats, sizes: Floats | None = None) -> None:
        """If the draws are differences, `sizes` are those of the amounts that were subtracted."""
        if sizes is not None:
            draws = without_noise(draws, sizes)
        lanes, block = _by_lane(draws), Sample()
        block.certain = self.certain
        block.count, block.mean = len(draws), lanes.mean(axis=-1)
        block.size = np.abs(lanes if sizes is None else _by_lane(sizes)).max(axis=-1)
        gaps = lanes - block.mean[..., None]
        squares = gaps * gaps
        block._squares = squares.sum(axis=-1)
        block._cubes = np.einsum("...i,...i", squares, gaps)
        block._fourths = np.einsum("...i,...i", squares, squares)
        self.merge(block)

    @np.errstate(over="ignore", invalid="ignore")
    def merge(self, other: "Sample") -> None:
        """Pébay's update of the moments, which keeps its digits when the mean dwarfs the spread."""
        count, shift = self.count + other.count, other.mean - self.mean
        old, new = self.count / count, other.count / count
        between = shift**2 * (other.count * self.count / count)
        self._fourths = (
            (self._fourths + other._fourths + between * shift**2 * (1 - 3 * old * new))
            + 6 * shift**2 * (old**2 * other._squares + new**2 * self._squares)
            + 4 * shift * (old * other._cubes - new * self._cubes)
        )
        self._cubes = (self._cubes + other._cubes + between * shift * (old - new)) + (
            3 * shift * (old * other._squares - new * self._squares)
        )
        self._squares = self._squares + other._squares + between
        self.certain = other.certain & (self.certain | (self.count == 0))
        self.mean, self.size = self.mean + shift * new, np.maximum(self.size, other.size)
        self.count = count

    def __getitem__(self, at: Any) -> "Sample":
        part = copy(self)
        for name in vars(self).keys() - {"count"}:
            setattr(part, name, np.broadcast_to(getattr(self, name), self.mean.shape)[at])
        return part

    @property
    def varies(self) -> Bools:
        return np.asarray(np.sqrt(self._squares / self.count) > ROUNDING * self.size)

    @property
    def stderr(self) -> Floats:
        """As the textbook has it, whether or not an interval can rest on it."""
        if self.count < 2:
            return np.full(np.shape(self.mean), np.nan)
        return np.sqrt(self._squares / (self.count - 1) / self.count) * self.varies

    @property
    @np.errstate(all="ignore")
    def skewness(self) -> Floats:
        return np.where(self.varies, self._cubes * self.count**0.5 / self._squares**1.5, 0.0)

    def _is_skewed(self, draws_a_unit: int) -> Bools:
        return self.skewness**2 > max(self.count / draws_a_unit, _BY_CHANCE / self.count)

    @property
    @np.errstate(all="ignore")
    def hangs_on_few(self) -> Bools:
        """Whether the draws break Cochran's rule for skewness, or a few carry the variance."""
        skewed = self._is_skewed(COCHRAN)
        carriers = self._squares**2 / self._fourths  # k, if k draws lie equally far out
        return np.asarray(
            self.varies & (skewed | (carriers < min(_CARRIERS, self.count / _PEAKED)))
        )

    def estimate(self) -> Estimate:
        """Where all draws are equal, the interval is the rule of three's.

        What n draws never showed has a chance below 3/n, with 95% confidence. So it moves the
        mean by less than that times its size. If no size was met either, there is no interval.
        """
        stderr, by_chance = self.stderr, ~self.varies & ~self.certain
        unseen = self.size * (1 - 0.05 ** (1 / self.count))
        # Skewed draws widen it by the term in 1/n of Edgeworth's expansion of Student's ratio.
        wider = 1 + _EDGEWORTH * self._is_skewed(_AMPLE) * self.skewness**2 / self.count
        half = np.where(by_chance, unseen, t95(self.count - 1) * wider * stderr)
        unknown = by_chance & (self.size == 0)
        reason = np.where(unknown, ALL_EQUAL, "").astype(object)
        found = Estimate(np.asarray(self.mean), stderr, np.where(unknown, np.nan, half), reason)
        return found.unless(ONE_DRAW if self.count < 2 else np.where(self.hangs_on_few, FEW, ""))

    def at_most(self) -> Floats:
        """The top of the interval. Draws that are never negative have one even where it fails."""
        found = self.estimate()
        return np.where(found.reason == "", found.high, self.rare_bound())

    def rare_bound(self) -> Floats:
        """Fay and Feuer's 97.5% bound on the mean of rare amounts that are never negative.

        It allows for one more of the largest size. With none seen, it is 3.7/n of that size.
        """
        total = self.count * np.maximum(self.mean, 0) + self.size
        squares = self._squares + self.count * self.mean**2 + self.size**2
        with np.errstate(all="ignore"):
            most = gammaincinv(total**2 / squares, 0.975) * squares / total / self.count
        return np.where(total > 0, most, 0.0)


def _by_lane(draws: Floats) -> Floats:
    """With the draws of each mean side by side in memory, where sums are quick and exact."""
    return np.ascontiguousarray(np.moveaxis(draws, 0, -1), dtype=float)


def ratio(tops: Floats, bottoms: Floats) -> Estimate:
    """The ratio of two means over the same draws. It is NaN unless the lower one is positive."""
    bottom = float(bottoms.mean())
    share = float(tops.mean()) / bottom if bottom > 0 else np.nan
    residuals = Sample(tops - share * bottoms, np.maximum(np.abs(tops), np.abs(bottoms)))
    return residuals.estimate().as_error_of_ratio(share, bottom)


def least_ratio(tops: Floats, bottoms: Floats) -> float:
    """What `ratio` is at least, with 97.5% confidence, for tops that expect no more than bottoms.

    One end of Student's interval errs more than both do, so it gets Cornish and Fisher's term for
    skewness. Where shortfalls are too rare for that, any market might lose all of its bottom.
    """
    found, count = ratio(tops, bottoms), len(tops)
    gaps = without_noise(bottoms - tops, np.abs(bottoms))
    if found.reason == "" and np.count_nonzero(gaps) >= min(count, _COMMON):
        skewness = max(-float(Sample(tops - found.mean * bottoms).skewness), 0.0)
        more = skewness * (2 * t95(count - 1) ** 2 + 1) / (6 * count**0.5)
        return float(found.low - more * found.stderr)
    shortfalls = Sample(gaps.clip(0), np.maximum(bottoms, gaps))
    return float(1 - shortfalls.rare_bound() / bottoms.mean())
