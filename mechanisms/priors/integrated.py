"""Fast `sf` and `ppf`, by numerical integration, where SciPy's own take milliseconds a value."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PPoly, make_interp_spline
from scipy.special import expit

from ..arrays import Floats

_POINTS = 2000
_DEPTH = 50  # the density is followed down to e to the minus this, of its peak


class Integrated:
    """The density as a spline, integrated once, behind the methods of a frozen distribution.

    The spline runs along a *place*: the logarithm of the distance from the low end, less that from
    the top if there is one. There the density is smooth, and dies away on both sides.

    Attributes:
        error: How far the spline's integral was from 1.
    """

    def __init__(self, frozen: Any) -> None:
        self.support, self.logpdf = frozen.support, frozen.logpdf
        self._low, self._high = map(float, frozen.support())
        middle = self._place(frozen.ppf(0.5))
        steps = np.geomspace(1e-4, 200, 60)
        places, heights = self._sample(frozen, middle + np.concatenate([-steps[::-1], steps]))
        alive = np.flatnonzero(heights > heights.max() * np.exp(-_DEPTH))
        ends = places[np.clip([alive[0] - 1, alive[-1] + 1], 0, len(places) - 1)] - middle
        width = 1 / heights.max()  # the points are closest across the peak
        first, last = np.arcsinh(ends / width)
        spread = np.sinh(np.linspace(first, last, _POINTS))
        self._places, heights = self._sample(frozen, middle + width * spread)
        self._density = _spline(self._places, heights)
        # Each tail is summed from its own end, to keep its digits.
        self._below = self._density.antiderivative()
        self._above = _spline(-self._places[::-1], heights[::-1]).antiderivative()
        self._total = float(self._below(self._places[-1]))
        self.error = abs(self._total - 1)

    def pdf(self, values: Floats) -> Floats:
        inside = self._inside(values)
        with np.errstate(all="ignore"):
            height = np.maximum(self._density(inside), 0) / self._total / self._stretch(values)
        return np.where(inside == self._place(values), height, 0.0)

    def cdf(self, values: Floats) -> Floats:
        return np.asarray(np.clip(self._below(self._inside(values)) / self._total, 0, 1))

    def sf(self, values: Floats) -> Floats:
        return np.asarray(np.clip(self._above(-self._inside(values)) / self._total, 0, 1))

    def ppf(self, chances: ArrayLike) -> Floats:
        chances = np.asarray(chances, dtype=float)
        lower = self._value(self._invert(self._below, chances))
        values = np.where(chances < 0.5, lower, self.isf(1 - chances))
        return np.select([chances == 0, chances == 1], [self._low, self._high], values)

    def isf(self, chances: Floats) -> Floats:
        return self._value(-self._invert(self._above, chances))

    def _invert(self, integral: PPoly, chances: Floats) -> Floats:
        wanted, knots = chances * self._total, np.unique(integral.x)
        at = np.interp(wanted, np.maximum.accumulate(integral(knots)), knots)
        for _ in range(4):
            step = (integral(at) - wanted) / np.maximum(integral(at, 1), 1e-300)
            at = np.clip(at - np.clip(step, -0.1, 0.1), knots[0], knots[-1])
        return np.asarray(at)

    def _sample(self, frozen: Any, places: Floats) -> tuple[Floats, Floats]:
        values = np.unique(self._value(places))
        values = values[(values > self._low) & (values < self._high)]
        places, first = np.unique(self._place(values), return_index=True)
        with np.errstate(all="ignore"):  # in parts, so that Ctrl-C is heard
            heights = np.concatenate([frozen.pdf(some) for some in np.array_split(values, 16)])
        return places, np.nan_to_num(heights * self._stretch(values), posinf=0)[first]

    def _place(self, values: Floats) -> Floats:
        values = np.clip(values, self._low, self._high)
        with np.errstate(divide="ignore"):
            rest = np.log(self._high - values) if self._high < np.inf else 0.0
            return np.asarray(np.log(values - self._low) - rest)

    def _inside(self, values: Floats) -> Floats:
        return np.asarray(np.clip(self._place(values), self._places[0], self._places[-1]))

    def _value(self, places: Floats) -> Floats:
        width = self._high - self._low
        return np.asarray(self._low + (width * expit(places) if width < np.inf else np.exp(places)))

    def _stretch(self, values: Floats) -> Floats:
        """The change in value for a change in place."""
        return (values - self._low) * (1 - (values - self._low) / (self._high - self._low))


def _spline(places: Floats, heights: Floats) -> PPoly:
    return PPoly.from_spline(make_interp_spline(places, heights, k=5))
