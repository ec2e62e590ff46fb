"""From a family's name and keys to a prior."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..errors import InputError, suggest
from ..options import NonNegative, Number, Positive, about, brief, check_options
from .base import Prior, no_best_price
from .compound import Mixture, Scaled
from .continuous import Exponential, Lognormal, Normal, Pareto, Uniform
from .discrete import Discrete, constant, empirical
from .from_scipy import by_name, table_of


def prior(family: Any, **keys: Any) -> Prior:
    """Make a prior from the keys that a scenario file would give it.

    A frozen distribution of `scipy.stats` may stand alone in place of the family.

    >>> prior("uniform", low=0, high=1).monopoly_price
    0.5

    Raises:
        InputError: The keys do not fit, values could be negative, or no price is best.
    """
    if isinstance(family, str):
        return as_prior({"family": family, **keys})
    if keys:
        raise InputError(
            f"{brief(family)} is not a family's name, so it takes no keys. Remove {[*keys]}."
        )
    return as_prior(family)


def as_prior(spec: Any) -> Prior:
    """`spec` is a `Prior`, its table, or a frozen distribution of `scipy.stats`."""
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
    spec = table_of(spec)
    if not isinstance(spec, Mapping) or "family" not in spec:
        raise InputError(
            f"{brief(spec)} is not a table with the key 'family'. "
            'Write one like { family = "uniform", low = 0, high = 1 }, or in Python give '
            "a frozen distribution like scipy.stats.gamma(2)."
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


def same_prior(first: Any, second: Any) -> bool:
    """Whether two tables give one prior, as a discrete `scipy` one and the list of its atoms do."""
    return bool(first == second or distribution(first) == distribution(second))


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
    "scipy": by_name,
    "scaled": _scaled,
}
