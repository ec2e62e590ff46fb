"""From a family's name and keys to a prior."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..errors import InputError, suggest
from ..options import NonNegative, Number, Positive, about, brief, check_options
from .base import Prior, no_best_price
from .compound import Mixture, Scaled
from .continuous import Exponential, FromScipy, Lognormal, Normal, Pareto, Uniform
from .discrete import Discrete, constant, empirical

MOST_ATOMS = 1_000_000


def prior(family: str, **keys: Any) -> Prior:
    """Make a prior from the keys that a scenario file would give it.

    >>> prior("uniform", low=0, high=1).monopoly_price
    0.5

    Raises:
        InputError: The keys do not fit, values could be negative, or no price is best.
    """
    return as_prior({"family": family, **keys})


def as_prior(spec: Prior | Mapping[str, Any]) -> Prior:
    made = distribution(spec)
    if not np.isfinite(made.monopoly_price):
        raise no_best_price(made, "Choose a lighter tail.")
    top = made.high if made.high < np.inf else made.monopoly_price
    if top > 1e100 or 0 < made.monopoly_price < 1e-100:
        raise InputError(f"{made} has values too extreme to add up. Use another unit of money.")
    return made


def distribution(spec: Any) -> Prior:
    """Like `as_prior`, for what is only drawn from and so needs no best price."""
    if isinstance(spec, Prior):
        return spec
    if not isinstance(spec, Mapping) or "family" not in spec:
        raise InputError(
            f"{brief(spec)} is not a table with the key 'family'. "
            'Write one like { family = "uniform", low = 0, high = 1 }.'
        )
    keys = dict(spec)
    family = str(keys.pop("family"))
    if family not in FAMILIES:
        raise InputError(f"unknown family {family!r}. {suggest(family, FAMILIES)}")
    return FAMILIES[family](**check_options(FAMILIES[family], keys, f"the family {family!r}"))


def _uniform(low: Number, high: Number) -> Prior:
    return Uniform(low, high)


def _mixture(parts: tuple[Any, ...], weights: tuple[NonNegative, ...]) -> Prior:
    made = []
    for number, part in enumerate(parts, start=1):
        with about(f"part {number}"):
            made.append(distribution(part))
    return Mixture(tuple(made), weights)


def _scaled(prior: Any, factor: Positive) -> Prior:
    inner = distribution(prior)
    if isinstance(inner, Scaled):  # one product, so that atoms and draws round alike
        return Scaled(inner.prior, inner.factor * factor)
    return Scaled(inner, factor)


def _scipy(name: str, **parameters: Any) -> Prior:
    from scipy import stats

    kinds = stats.rv_continuous, stats.rv_discrete
    known = {key: value for key, value in vars(stats).items() if isinstance(value, kinds)}
    if name not in known:
        raise InputError(f"scipy.stats has no distribution {name!r}. {suggest(name, known)}")
    continuous = isinstance(known[name], stats.rv_continuous)
    shapes = (known[name].shapes or "").replace(",", " ").split()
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
    frozen = known[name](**parameters)
    low = frozen.support()[0]
    if np.isnan(low):
        raise InputError(f"{made} has parameters outside their range. See scipy.stats.{name}.")
    if low < 0:
        raise InputError(
            f"{made} allows negative values, down to {low:g}. "
            "Shift it with loc, or choose a distribution that starts at 0 or above."
        )
    if continuous:
        return made
    shift = float(parameters.pop("loc", 0))  # SciPy loses atoms that a fractional `loc` rounds
    return _enumerated(made, known[name](**parameters), shift)


def _enumerated(named: Prior, frozen: Any, shift: float) -> Prior:
    """A discrete SciPy distribution, up to where the chance that is left is lost in rounding."""
    low, count = frozen.support()[0], 64
    while frozen.sf(low + count - 1) > 1e-14:
        count *= 4
        if count > 2 * MOST_ATOMS:
            raise InputError(
                f"{named} spreads over more than {MOST_ATOMS:,} values, and may have no finite "
                "best price. Choose a lighter tail or a continuous distribution."
            )
    chances = frozen.pmf(values := low + np.arange(count))
    kept = np.cumsum(chances[::-1])[::-1] > 1e-15
    return Discrete(tuple((values[kept] + shift).tolist()), tuple(chances[kept].tolist()))


FAMILIES: dict[str, Callable[..., Prior]] = {
    "uniform": _uniform,
    "exponential": Exponential,
    "normal": Normal,
    "lognormal": Lognormal,
    "pareto": Pareto,
    "constant": constant,
    "discrete": Discrete,
    "mixture": _mixture,
    "empirical": empirical,
    "scipy": _scipy,
    "scaled": _scaled,
}
