"""Priors made of other priors: mixtures and multiples."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from .base import Prior
from .discrete import Discrete, check_chances
from .measure import ProbabilityMeasure
from .table import WeightTable


@dataclass(frozen=True)
class Mixture(Prior):
    parts: tuple[Prior, ...]
    weights: tuple[float, ...]
    family = "mixture"

    def __post_init__(self) -> None:
        vars(self).update(parts=tuple(self.parts), weights=tuple(self.weights))
        check_chances("weights", self.weights, "parts", len(self.parts))

    def _take_apart(self) -> ProbabilityMeasure:
        shares = (np.array(self.weights) / sum(self.weights)).tolist()
        return ProbabilityMeasure.mix(
            zip(shares, (part.measure for part in self.parts), strict=True)
        )

    def draw(self, chances: Floats) -> Floats:
        """A chance picks the part, and what is left of it draws from that part."""
        edges = np.append(0.0, np.cumsum(self.weights))
        edges /= edges[-1]
        values = np.empty(np.shape(chances))
        for part, start, stop in zip(self.parts, edges[:-1], edges[1:], strict=True):
            mine = (chances >= start) & (chances < stop)
            rest = (chances[mine] - start) / (stop - start)
            values[mine] = part.draw(np.clip(rest, 2.0**-53, 1 - 2.0**-53))
        return values


@dataclass(frozen=True)
class Scaled(Prior):
    """`factor` times a value from `prior`."""

    prior: Prior
    factor: float
    family = "scaled"

    def _take_apart(self) -> ProbabilityMeasure:
        return self.prior.measure.scaled(self.factor)

    def _tabulate(self) -> WeightTable:
        return self.prior.table.scaled(self.factor)

    @property
    def unscaled(self) -> tuple[Prior, float]:
        return self.prior, self.factor

    @property
    def is_mhr(self) -> bool:
        return self.prior.is_mhr

    def survival(self, values: ArrayLike) -> Floats:
        if isinstance(self.prior, Discrete | Mixture):  # a quotient could round past an atom
            return super().survival(values)
        return self.prior.survival(np.asarray(values, dtype=float) / self.factor)

    def surplus(self, prices: ArrayLike) -> Floats:
        return self.prior.surplus(np.asarray(prices, dtype=float) / self.factor) * self.factor

    def quantile(self, chances: ArrayLike) -> Floats:
        return self.prior.quantile(chances) * self.factor

    def draw(self, chances: Floats) -> Floats:
        return self.prior.draw(chances) * self.factor
