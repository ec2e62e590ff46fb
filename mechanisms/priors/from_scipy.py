"""The distributions of `scipy.stats` as priors, by name or frozen."""

import sys
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..activity import doing
from ..arrays import Floats
from ..errors import InputError, suggest
from ..options import brief
from .base import Prior
from .discrete import Discrete
from .measure import LEAST_MASS, Piece, ProbabilityMeasure

MOST_ATOMS = 1_000_000
_MOST_UNLIKELY = 100_000  # atoms that are kept only because the support has them
# SciPy integrates these afresh for every value, and searches for every quantile.
_SLOW = "dpareto_lognorm", "gausshyper", "geninvgauss", "irwinhall"
_TOO_SLOW = "kstwo", "studentized_range"  # even the density takes milliseconds
_FAR = np.geomspace(1e-9, 1e-16, 8)  # chances at which SciPy's quantiles may go astray


@dataclass(frozen=True)
class FromScipy(Prior):
    """A distribution of `scipy.stats`, by its name and its own parameters."""

    name: str
    parameters: tuple[tuple[str, float], ...]
    family = "scipy"

    def _take_apart(self) -> ProbabilityMeasure:
        with doing(f"tabulating {self}"):
            return ProbabilityMeasure((Piece(_shape(self.name, self.parameters)),))

    def quantile(self, chances: ArrayLike) -> Floats:
        shape, chances = self.measure.pieces[0].shape, np.asarray(chances, dtype=float)
        values = np.asarray(shape.ppf(chances), dtype=float)
        if (far := (chances > 0) & (chances < _FAR[0])).any():
            values = np.where(far, np.fmin(values, shape.ppf(_FAR[0])), values)
        if (far := (chances > 1 - _FAR[0]) & (chances < 1)).any():
            values = np.where(far, np.fmin(values, self._last_sound), values)
        return values

    @cached_property
    def _last_sound(self) -> float:
        """Far out, some quantiles leap to where there is no density. This is the last before."""
        shape = self.measure.pieces[0].shape
        if shape.support()[1] < np.inf:
            return np.inf
        with np.errstate(all="ignore"):
            values = shape.ppf(1 - _FAR)
            astray = shape.logpdf(values) + np.log(values / _FAR) < -20
        return float(values[max(astray.argmax() - 1, 0)]) if astray.any() else np.inf

    def spec(self) -> dict[str, Any]:
        return {"family": self.family, "name": self.name, **dict(self.parameters)}


@dataclass(frozen=True, eq=False)
class Enumerated(Discrete):
    """A discrete distribution of SciPy's, which equals the `discrete` prior of its likely values.

    Attributes:
        unlikely: The rest of a bounded support, whose chance is lost in rounding.
    """

    named: FromScipy
    unlikely: ProbabilityMeasure = field(repr=False)

    def _take_apart(self) -> ProbabilityMeasure:
        return ProbabilityMeasure.mix([(1.0, super()._take_apart()), (1.0, self.unlikely)])

    def spec(self) -> dict[str, Any]:
        return self.named.spec()


def by_name(name: str, **parameters: Any) -> Prior:
    from scipy import stats

    kinds = stats.rv_continuous, stats.rv_discrete
    known = {key: value for key, value in vars(stats).items() if isinstance(value, kinds)}
    if name not in known:
        raise InputError(f"scipy.stats has no distribution {name!r}. {suggest(name, known)}")
    shapes = _shapes(known[name])
    continuous = isinstance(known[name], stats.rv_continuous)
    allowed = [*shapes, "loc", "scale"] if continuous else [*shapes, "loc"]
    for key, value in parameters.items():
        if key not in allowed:
            raise InputError(f"scipy's {name!r} has no parameter {key!r}. {suggest(key, allowed)}")
        if isinstance(value, bool) or not isinstance(value, int | float | np.number):
            raise InputError(f"{key} = {brief(value)} is not a number. Give one.")
    for key in shapes:
        if key not in parameters:
            raise InputError(f"scipy's {name!r} needs the parameter {key!r}. Add it.")

    made = FromScipy(name, tuple(sorted((key, float(v)) for key, v in parameters.items())))
    with np.errstate(all="ignore"):
        low = known[name].support(**parameters)[0]
    if not low < np.inf:
        raise InputError(f"{made} has parameters outside their range. See scipy.stats.{name}.")
    if low < 0:
        mend = "Choose" if low == -np.inf else "Shift it with loc, or choose"
        raise InputError(
            f"{made} allows negative values, down to {low:g}. "
            f"{mend} a distribution that starts at 0 or above."
        )
    if name in _TOO_SLOW or (name == "ksone" and parameters["n"] > 100):
        raise InputError(
            f"{made} cannot be tabulated: SciPy would take minutes over its density. "
            "Draw samples from it, and give them to the family 'empirical'."
        )
    if continuous:
        return made
    shift = float(parameters.pop("loc", 0))  # SciPy loses atoms that a fractional `loc` rounds
    with doing(f"tabulating {made}"), np.errstate(all="ignore"):
        return _enumerated(made, known[name](**parameters), shift)


def table_of(given: Any) -> Any:
    """The table that gives a frozen distribution in a scenario file. All else is left as it is."""
    stats = sys.modules.get("scipy.stats")  # slow to import, and whoever has one has imported it
    family: Any = getattr(given, "dist", given)
    if stats is None or not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        return given
    names = [*_shapes(family), "loc", "scale"]
    keys = dict(zip(names, getattr(given, "args", ()), strict=False)) | getattr(given, "kwds", {})
    keys = {key: np.asarray(value).tolist() for key, value in keys.items()}
    if hasattr(family, "xk"):
        values = (family.xk + keys.get("loc", 0)).tolist()
        return {"family": "discrete", "values": values, "probabilities": family.pk.tolist()}
    own: Any = getattr(stats, str(family.name), None)
    if type(family) is not type(own) or (family.a, family.b) != (own.a, own.b):
        raise InputError(
            f"this {type(family).__name__} is not a distribution that scipy.stats has by name, so "
            "a run could not record it. Use one of those, a 'mixture', or 'empirical' samples."
        )
    return {"family": "scipy", "name": family.name, **keys}


def _shapes(family: Any) -> list[str]:
    return str(family.shapes or "").replace(",", " ").split()


@lru_cache(maxsize=64)
def _shape(name: str, parameters: tuple[tuple[str, float], ...]) -> Any:
    from scipy import stats

    frozen = getattr(stats, name)(**dict(parameters))
    if name in _SLOW:
        from .integrated import Integrated

        if (quick := Integrated(frozen)).error < 1e-9:
            return quick
    return frozen


def _enumerated(named: FromScipy, frozen: Any, shift: float) -> Prior:
    """An unbounded support is cut where the chance that is left is lost in rounding."""
    (low, high), count = frozen.support(), 64
    while frozen.sf(low + count - 1) > 1e-14:
        count *= 4
        if count > 2 * MOST_ATOMS:
            raise InputError(
                f"{named} spreads over more than {MOST_ATOMS:,} values, and may have no finite "
                "best price. Choose a lighter tail or a continuous distribution."
            )
    whole = int(high - low) + 1 if high - low < count + _MOST_UNLIKELY else 0
    values = low + np.arange(max(count, whole), dtype=float)  # SciPy 1.13 overflows on integers
    chances = frozen.pmf(values)
    if not abs(chances.sum() - 1) <= 1e-6:
        raise InputError(
            f"SciPy's chances for {named} sum to {chances.sum():.9g}, not 1. "
            "Choose less extreme parameters."
        )
    likely = np.count_nonzero(np.cumsum(chances[:count][::-1]) > 1e-15)
    # Unless it is a constant, a 0 is a chance that underflowed.
    if np.count_nonzero(chances) > 1:
        chances = np.where(chances > 0, chances, LEAST_MASS)
    values, rest = values + shift, np.flatnonzero(chances[likely:whole]) + likely
    listed = tuple(values[:likely].tolist()), tuple(chances[:likely].tolist())
    return Enumerated(*listed, named, ProbabilityMeasure((), values[rest], chances[rest]))
