"""The continuous families. Those with a linear virtual value need no tabulation."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import InputError
from ..options import Number, Positive, about
from .base import Prior, no_best_price
from .measure import Piece, ProbabilityMeasure
from .table import WeightTable
from .tails import checked_table


@dataclass(eq=False)
class _Deferred:
    """A distribution of scipy.stats, which is slow to import: the closed forms rarely need it."""

    name: str
    shapes: tuple[float, ...]
    keys: dict[str, float]

    def support(self) -> tuple[float, float]:
        if self.name not in ("uniform", "expon"):
            return tuple(self._frozen.support())
        low, width = self.keys.get("loc", 0.0), self.keys["scale"]
        return low, low + width if self.name == "uniform" else math.inf

    @cached_property
    def _frozen(self) -> Any:
        import scipy.stats

        return getattr(scipy.stats, self.name)(*self.shapes, **self.keys)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._frozen, name)


def _scipy(name: str, *shapes: float, **keys: float) -> ProbabilityMeasure:
    return ProbabilityMeasure((Piece(_Deferred(name, shapes, keys)),))


@lru_cache(maxsize=4096)
def _standard_table(name: str, shapes: tuple[float, ...], loc: float = 0.0) -> WeightTable:
    """Priors that differ only in scale share one table."""
    return checked_table(_scipy(name, *shapes, loc=loc))


def _floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=float)


@dataclass(frozen=True)
class Uniform(Prior):
    # The defaults only displace the base class's properties. A scenario must give both.
    low: float = 0.0
    high: float = 1.0
    family = "uniform"

    def __post_init__(self) -> None:
        if self.low < 0:
            raise InputError(f"low = {self.low:g} allows negative values. Make it at least 0.")
        if self.high <= self.low:
            raise InputError(
                f"high = {self.high:g} is not above low = {self.low:g}. "
                "Raise it, or use the family 'constant' for a single value."
            )

    def _take_apart(self) -> ProbabilityMeasure:
        return _scipy("uniform", loc=self.low, scale=self.high - self.low)

    def _tabulate(self) -> WeightTable:
        return WeightTable.linear(self.low, self.high, 2 * self.low - self.high, 2.0)

    def survival(self, values: ArrayLike) -> Floats:
        return np.clip((self.high - _floats(values)) / (self.high - self.low), 0.0, 1.0)

    def surplus(self, prices: ArrayLike) -> Floats:
        below = np.maximum(self.low - _floats(prices), 0.0)
        return _floats(below + self.survival(prices) ** 2 * (self.high - self.low) / 2)

    def quantile(self, chances: ArrayLike) -> Floats:
        return self.low + (self.high - self.low) * _floats(chances)


@dataclass(frozen=True)
class Exponential(Prior):
    mean: Positive
    family = "exponential"

    def _take_apart(self) -> ProbabilityMeasure:
        return _scipy("expon", scale=self.mean)

    def _tabulate(self) -> WeightTable:
        return WeightTable.linear(0.0, np.inf, -self.mean, 1.0)

    def survival(self, values: ArrayLike) -> Floats:
        return np.exp(-np.maximum(_floats(values), 0.0) / self.mean)

    def surplus(self, prices: ArrayLike) -> Floats:
        return self.mean * self.survival(prices)

    def quantile(self, chances: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return -self.mean * np.log1p(-_floats(chances))


@dataclass(frozen=True)
class Pareto(Prior):
    scale: Positive
    shape: Positive
    family = "pareto"

    def _take_apart(self) -> ProbabilityMeasure:
        return _scipy("pareto", self.shape, scale=self.scale)

    def _tabulate(self) -> WeightTable:
        if self.shape <= 1:
            raise no_best_price(self, "Make shape greater than 1.")
        slope = 1 - 1 / self.shape
        return WeightTable.linear(self.scale, np.inf, slope * self.scale, slope)

    def survival(self, values: ArrayLike) -> Floats:
        return _floats((self.scale / np.maximum(_floats(values), self.scale)) ** self.shape)

    def surplus(self, prices: ArrayLike) -> Floats:
        below = np.maximum(self.scale - _floats(prices), 0.0)
        power = self.survival(prices) ** (1 - 1 / self.shape)
        return _floats(below + self.scale * power / (self.shape - 1))

    def quantile(self, chances: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return _floats(self.scale * (1 - _floats(chances)) ** (-1 / self.shape))


@dataclass(frozen=True)
class Normal(Prior):
    """A normal with this mean and deviation, conditioned on being at least 0."""

    mean: Number
    sd: Positive
    family = "normal"

    def __post_init__(self) -> None:
        if self.mean < -30 * self.sd:
            raise InputError(
                f"mean = {self.mean:g} with sd = {self.sd:g} leaves only negative values. "
                "Raise the mean."
            )

    def _take_apart(self) -> ProbabilityMeasure:
        centre = self.mean / self.sd
        return _scipy("truncnorm", -centre, np.inf, loc=centre).scaled(self.sd)

    def _tabulate(self) -> WeightTable:
        centre = self.mean / self.sd
        with about(str(self)):
            return _standard_table("truncnorm", (-centre, np.inf), centre).scaled(self.sd)

    def quantile(self, chances: ArrayLike) -> Floats:
        from scipy.special import ndtr, ndtri

        above = (1 - _floats(chances)) * ndtr(self.mean / self.sd)
        return _floats(np.maximum(self.mean - self.sd * ndtri(above), 0.0))


@dataclass(frozen=True)
class Lognormal(Prior):
    mu: Number
    sigma: Positive
    family = "lognormal"

    def __post_init__(self) -> None:
        if abs(self.mu) > 200:
            raise InputError(
                f"mu = {self.mu:g} is the mean of the logarithm, and e to that power is out of "
                "range. Give the logarithm of the median value."
            )

    def _take_apart(self) -> ProbabilityMeasure:
        return _scipy("lognorm", self.sigma).scaled(math.exp(self.mu))

    def _tabulate(self) -> WeightTable:
        if self.sigma > 5:
            raise InputError(
                f"sigma = {self.sigma:g} puts the best price where under one firm in a million "
                "buys. Make it at most 5: it is the deviation of the logarithm."
            )
        with about(str(self)):
            return _standard_table("lognorm", (self.sigma,)).scaled(math.exp(self.mu))

    def quantile(self, chances: ArrayLike) -> Floats:
        from scipy.special import ndtri

        return _floats(np.exp(self.mu + self.sigma * ndtri(chances)))
