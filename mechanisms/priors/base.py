"""The base class of priors: quantiles, virtual values, the monopoly price."""

from abc import ABC, abstractmethod
from dataclasses import fields
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..activity import doing
from ..arrays import Floats
from ..errors import InputError
from ..options import about
from .ironing import FLOOR, iron
from .measure import ProbabilityMeasure
from .table import BOTTOM, END, SLOPE, START, TOP, Tables, WeightTable
from .tails import checked_table, hazard_falls_at_last


class Prior(ABC):
    """The public distribution of a firm's private value. Make one with `tollway.prior`.

    Methods take a number or an array, and return the same shape.
    """

    family: ClassVar[str]

    @abstractmethod
    def _take_apart(self) -> ProbabilityMeasure: ...

    def _tabulate(self) -> WeightTable:
        if not self.measure.pieces:
            return iron(self.measure)
        with doing(f"tabulating {self}"), about(str(self)):
            return checked_table(self.measure)

    @cached_property
    def measure(self) -> ProbabilityMeasure:
        return self._take_apart()

    @cached_property
    def table(self) -> WeightTable:
        return self._tabulate()

    @cached_property
    def _reader(self) -> Tables:
        return Tables([self.table])

    @property
    def low(self) -> float:
        return float(self.table.cells[0, START] * self.table.factor)

    @property
    def high(self) -> float:
        return float(self.table.cells[-1, END] * self.table.factor)

    @property
    def atoms(self) -> Floats:
        """The values that have positive probability, ascending."""
        return self.measure.atoms.copy()

    @property
    def is_finite(self) -> bool:
        """Whether the atoms are the whole support."""
        return bool((self.table.cells[:, START] == self.table.cells[:, END]).all())

    def survival(self, values: ArrayLike) -> Floats:
        """The chance that the value is at least `values`: the chance of a sale at that price."""
        return np.minimum(self.measure.at_least(np.asarray(values, dtype=float)), 1.0)

    def gain(self, prices: ArrayLike, welfare: float) -> Floats:
        """The revenue expected at each price, plus `welfare` times the firm's `surplus`."""
        revenue = np.asarray(prices, dtype=float) * self.survival(prices)
        return np.asarray(revenue + welfare * self.surplus(prices) if welfare else revenue)

    def surplus(self, prices: ArrayLike) -> Floats:
        """What a firm expects to keep at each price: the mean of max(value - price, 0)."""
        knots, beyond = self._surplus_at_knots
        at = np.minimum(np.asarray(prices, dtype=float), knots[-1])
        above = np.searchsorted(knots, at)
        return np.where(np.isinf(prices), 0.0, beyond[above] + self._area(at, knots[above]))

    @cached_property
    def _surplus_at_knots(self) -> tuple[Floats, Floats]:
        """The survival function is smooth between the ends of the table's cells."""
        knots = np.unique(self.table.cells[:, [START, END]]) * self.table.factor
        knots, tail = knots[np.isfinite(knots)], 0.0
        if self.high == np.inf and (rest := float(self.survival(knots[-1]))) > 0:
            # The tail goes on as a power law, whose exponent this is.
            power = float(knots[-1] * self.measure.density(knots[-1])) / rest
            tail = knots[-1] * rest / (power - 1) if power > 1 else 0.0
        areas = np.append(self._area(knots[:-1], knots[1:]), tail)
        return knots, np.cumsum(areas[::-1])[::-1]

    def _area(self, starts: Floats, ends: Floats) -> Floats:
        """Under the survival function, by Gauss–Legendre quadrature."""
        nodes, weights = np.polynomial.legendre.leggauss(3)
        halves = (ends - starts) / 2
        heights = self.survival(starts[..., None] + halves[..., None] * (1 + nodes))
        return np.asarray(halves * (heights * weights).sum(axis=-1))

    def quantile(self, chances: ArrayLike) -> Floats:
        """The lowest value at or below which the value falls with each chance."""
        above = 1 - np.asarray(chances, dtype=float)
        top = self.table.cells[-1, START if self.high == np.inf else END] * self.table.factor
        # Non-negative floats are ordered as their bits are, so bisecting bits ends on an atom.
        low, high = (np.full(above.shape, end + 0.0).view(np.int64) for end in (self.low, top))
        for _ in range(64):
            middle = np.asarray(low + (high - low) // 2)
            enough = self.measure.above(middle.view(float)) <= above
            low, high = np.where(enough, low, middle + 1), np.where(enough, middle, high)
        return np.asarray(high).view(float)

    def draw(self, chances: Floats) -> Floats:
        """Turn uniform chances in (0, 1) into values with this distribution, one for one."""
        return self.quantile(chances)

    @property
    def unscaled(self) -> tuple["Prior", float]:
        """A prior and a factor whose product this is, so that many firms can draw as one."""
        return self, 1.0

    def supported(self, bids: ArrayLike) -> Floats:
        """What each bid counts as: the nearest supported value at or below it."""
        return self._reader.read(np.reshape(bids, (-1, 1)))[0].reshape(np.shape(bids))

    def ceiling(self, values: ArrayLike) -> Floats:
        """The lowest supported value at or above each of `values`; infinite above the top."""
        starts, ends = self.table.cells[:, [START, END]].T * self.table.factor
        at = np.asarray(values, dtype=float)
        return np.asarray(np.maximum(at, np.append(starts, np.inf)[np.searchsorted(ends, at)]))

    def virtual_value(self, values: ArrayLike) -> Floats:
        """v - (1 - F(v))/f(v); at an atom, v - (the step to the next value)·P(above v)/P(v)."""
        at = self.supported(values)
        above = self.measure.above(at)
        mass = self.measure.mass_at(at)
        starts = self.table.cells[:, START] * self.table.factor
        step = starts[np.minimum(np.searchsorted(starts, at, "right"), len(starts) - 1)] - at
        with np.errstate(all="ignore"):
            rent = above * np.where(mass > 0, step / mass, 1 / self.measure.density(at))
        return at - np.where(above > 0, rent, 0.0)

    def ironed_virtual_value(self, values: ArrayLike) -> Floats:
        """The slope of the concave hull of the revenue curve. It never falls as the value rises."""
        return self._reader.read(np.reshape(values, (-1, 1)))[1].reshape(np.shape(values))

    def threshold(self, weights: ArrayLike) -> Floats:
        """The lowest value whose ironed virtual value reaches each weight; infinite if none."""
        return self._reader.invert(np.reshape(weights, (-1, 1))).reshape(np.shape(weights))

    @cached_property
    def monopoly_price(self) -> float:
        """The price that earns most from this firm alone; the lowest, if several do."""
        return float(self.threshold(0.0))

    @cached_property
    def monopoly_revenue(self) -> float:
        return self.monopoly_price * float(self.survival(self.monopoly_price))

    @property
    def ironed_intervals(self) -> tuple[tuple[float, float], ...]:
        """Where the virtual value had to be flattened, as (lowest, highest) values."""
        factor = self.table.factor
        return tuple((low * factor, high * factor) for low, high in self.table.ironed)

    @property
    def is_regular(self) -> bool:
        """Whether the virtual value never falls, so that nothing needs ironing."""
        return not self.table.ironed

    @cached_property
    def is_mhr(self) -> bool:
        """Whether the hazard rate never falls: v minus its virtual value never rises."""
        cells = self.table.cells * self.table.factor
        if len(cells) == 1:
            return self.is_finite or bool(self.table.cells[0, SLOPE] >= 1)
        if not self.is_regular or hazard_falls_at_last(self.measure):
            return False
        cells = cells[self.survival(cells[:, START]) > self.measure.noise]
        values, widths = cells[:, [START, END]].ravel(), (cells[:, END] - cells[:, START]).repeat(2)
        rents = values - cells[:, [BOTTOM, TOP]].ravel()
        rents = np.minimum(rents, 1e-4 * FLOOR * self.monopoly_price)
        least = np.minimum.accumulate(rents)
        rounding = np.minimum(1e-5 * least + 1e-6 * widths, 1e-6 * self.monopoly_price)
        return bool((rents - least <= rounding + 1e-11 * values).all())

    def spec(self) -> dict[str, Any]:
        """The table that gives this prior in a scenario file."""
        keys = {f.name: _plain(getattr(self, f.name)) for f in fields(self)}  # type: ignore[arg-type]
        return {"family": self.family, **keys}

    def __str__(self) -> str:
        keys = self.spec()
        family = keys.pop("family")
        shown = (f"{key}={_short(vars(self).get(key, value))}" for key, value in keys.items())
        return f"{family}({', '.join(shown)})"


def no_best_price(prior: Prior, mend: str) -> InputError:
    return InputError(f"{prior} has so heavy a tail that it has no finite best price. {mend}")


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return value.spec() if isinstance(value, Prior) else value


def _short(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_short, value[:4]))}{', …' if len(value) > 4 else ''}]"
    if isinstance(value, float) and 1e-7 <= abs(value) < 1e15:
        return np.format_float_positional(value, 6, fractional=False, trim="-")
    return f"{value:g}" if isinstance(value, float) else str(value)
