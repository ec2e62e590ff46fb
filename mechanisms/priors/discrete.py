"""Priors on finitely many values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import InputError
from ..options import NonNegative, Number, brief
from .base import Prior
from .measure import ProbabilityMeasure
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


@dataclass(frozen=True, eq=False)
class Discrete(Prior):
    values: tuple[Number, ...]
    probabilities: tuple[NonNegative, ...]
    family = "discrete"

    def __post_init__(self) -> None:
        vars(self).update(values=tuple(self.values), probabilities=tuple(self.probabilities))
        check_chances("probabilities", self.probabilities, "values", len(self.values))
        if min(self.values) < 0:
            raise InputError(f"the value {min(self.values):g} is negative. Make all at least 0.")

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Discrete)
            and (self.values, self.probabilities) == (other.values, other.probabilities)
        )

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.values, self.probabilities))

    def _take_apart(self) -> ProbabilityMeasure:
        values, chances = np.array(self.values, float) + 0.0, np.array(self.probabilities, float)
        likely = chances > 0
        return ProbabilityMeasure.mix(
            [(1 / chances.sum(), ProbabilityMeasure((), values[likely], chances[likely]))]
        )

    def _tabulate(self) -> WeightTable:
        if len(atoms := self.measure.atoms) == 1:
            return WeightTable.linear(atoms[0], atoms[0], atoms[0], 0.0)
        return super()._tabulate()

    @cached_property
    def _steps(self) -> Floats:
        """Atoms too unlikely to move the sum get no chance but 1, however the sum was rounded."""
        sums = np.cumsum(self.measure.masses)
        return np.where(sums < min(sums[-1], 1), sums, np.nextafter(1, 0))[:-1]

    def quantile(self, chances: ArrayLike) -> Floats:
        at = np.searchsorted(self._steps, np.asarray(chances, dtype=float))
        return np.asarray(self.measure.atoms[at])


def constant(value: Number) -> Discrete:
    return Discrete((value,), (1.0,))


def empirical(samples: tuple[Number, ...]) -> Discrete:
    if not samples:
        raise InputError("samples is empty. Give at least one value.")
    values, counts = np.unique(samples, return_counts=True)
    return Discrete(tuple(values.tolist()), tuple((counts / len(samples)).tolist()))
