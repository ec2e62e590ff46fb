"""A prior as a probability measure: its atoms and its continuous pieces."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats

LEAST_MASS = 1e-200  # stands for any smaller chance, so that it can be divided by


@dataclass(frozen=True)
class Piece:
    """`mass` of probability, spread as `factor` times a frozen continuous SciPy distribution."""

    shape: Any
    mass: float = 1.0
    factor: float = 1.0

    @cached_property
    def support(self) -> tuple[float, float]:
        low, high = self.shape.support()
        return max(float(low), 0.0) * self.factor, float(high) * self.factor


@dataclass(frozen=True, eq=False)
class ProbabilityMeasure:
    """Continuous pieces, and atoms at the ascending values `atoms` with the chances `masses`."""

    pieces: tuple[Piece, ...] = ()
    atoms: Floats = field(default_factory=lambda: np.empty(0))
    masses: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def mix(cls, parts: Iterable[tuple[float, "ProbabilityMeasure"]]) -> "ProbabilityMeasure":
        kept = [(weight, part) for weight, part in parts if weight > 0]
        atoms, which = np.unique(np.concatenate([m.atoms for _, m in kept]), return_inverse=True)
        masses = np.bincount(which, np.concatenate([w * m.masses for w, m in kept]), len(atoms))
        pieces = tuple(replace(p, mass=w * p.mass) for w, m in kept for p in m.pieces)
        return cls(pieces, atoms, masses.astype(float))

    def scaled(self, factor: float) -> "ProbabilityMeasure":
        pieces = tuple(replace(piece, factor=piece.factor * factor) for piece in self.pieces)
        return ProbabilityMeasure(pieces, self.atoms * factor, self.masses)

    @property
    def noise(self) -> float:
        """Below this chance, a tail may be mostly the rounding in SciPy's survival functions."""
        return 1e-9 if self.pieces else 1e20 * LEAST_MASS

    def mass_at(self, values: Floats) -> Floats:
        at = np.searchsorted(self.atoms, values)
        return np.where(
            np.append(self.atoms, np.nan)[at] == values, np.append(self.masses, 0)[at], 0
        )

    def density(self, values: Floats) -> Floats:
        return self._total(p.mass / p.factor * p.shape.pdf(values / p.factor) for p in self.pieces)

    def at_least(self, values: Floats) -> Floats:
        return self._spread_above(values) + self._tails[np.searchsorted(self.atoms, values, "left")]

    def above(self, values: Floats) -> Floats:
        return (
            self._spread_above(values) + self._tails[np.searchsorted(self.atoms, values, "right")]
        )

    def between(self, starts: Floats, ends: Floats) -> Floats:
        """The continuous mass of each interval, taken from the nearer tail to keep its digits."""
        total = np.zeros(len(starts))
        for piece in self.pieces:
            a, b, shape = starts / piece.factor, ends / piece.factor, piece.shape
            with np.errstate(all="ignore"):
                below = shape.cdf(b)
                mass = np.where(below < 0.5, below - shape.cdf(a), shape.sf(a) - shape.sf(b))
            total += piece.mass * mass
        return total

    def _spread_above(self, values: Floats) -> Floats:
        return self._total(p.mass * p.shape.sf(values / p.factor) for p in self.pieces)

    @cached_property
    def _tails(self) -> Floats:
        return np.append(np.cumsum(self.masses[::-1])[::-1], 0.0)

    @staticmethod
    def _total(terms: Iterable[Floats]) -> Floats:
        with np.errstate(all="ignore"):
            return sum(terms, np.zeros(()))
