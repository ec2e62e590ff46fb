"""Priors on finitely many values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import InputError
from ..options import NonNegative, Number, brief
from .base import Prior
from .measure import Measure
from .table import WeightTable


def check_chances(key: str, chances: Sequence[float], others: str, count: int) -> None:
    if len(chances) != count or not count:
        raise InputError(
            f"there are {count} {others} and {len(chances)} {key}. "
            "Give as many of one as of the other, and at least one."
        )
    if abs(math.fsum(chances) - 1) > 1e-6:
        raise InputError(
            f"{key} = {brief(list(chances))} sum to {math.fsum(chances):.9g}. Make them sum to 1."
        )


@dataclass(frozen=True)
class Discrete(Prior):
    values: tuple[Number, ...]
    probabilities: tuple[NonNegative, ...]
    family = "discrete"

    def __post_init__(self) -> None:
        check_chances("probabilities", self.probabilities, "values", len(self.values))
        if min(self.values) < 0:
            raise InputError(f"the value {min(self.values):g} is negative. Make all at least 0.")

    def _take_apart(self) -> Measure:
        values, chances = np.array(self.values, float) + 0.0, np.array(self.probabilities, float)
        likely = chances > 0
        return Measure.mix([(1 / chances.sum(), Measure((), values[likely], chances[likely]))])

    def _tabulate(self) -> WeightTable:
        if len(self.atoms) == 1:
            return WeightTable.linear(self.atoms[0], self.atoms[0], self.atoms[0], 0.0)
        return super()._tabulate()

    def quantile(self, chances: ArrayLike) -> Floats:
        steps = np.cumsum(self.measure.masses)[:-1]
        return np.asarray(self.atoms[np.searchsorted(steps, np.asarray(chances, dtype=float))])


def constant(value: Number) -> Discrete:
    return Discrete((value,), (1.0,))


def empirical(samples: tuple[Number, ...]) -> Discrete:
    if not samples:
        raise InputError("samples is empty. Give at least one value.")
    values, counts = np.unique(samples, return_counts=True)
    return Discrete(tuple(values.tolist()), tuple((counts / len(samples)).tolist()))
