"""The prices that a search may choose from."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from .pooled import Demand, monopoly_prices

BETWEEN = 128  # the most prices that are added between the monopoly prices


def price_grid(demand: Demand, size: int, first: Sequence[float], welfare: float = 0.0) -> Floats:
    """At most `size` prices, ascending.

    Room goes to the `first` in their order, then to the monopoly prices, then to the priors'
    atoms, where revenue peaks, and last to prices in between, which suit firms that must share one.
    """
    monopoly = monopoly_prices(demand, welfare)
    atoms = np.concatenate([np.empty(0), *(prior.atoms for prior in demand)])
    steps = np.linspace(0, len(monopoly) - 1, BETWEEN + 2)
    between = np.interp(steps, np.arange(len(monopoly)), monopoly)
    grid = np.unique(first[:size])
    for wanted in monopoly, atoms, between:
        grid = np.union1d(grid, thinned(np.setdiff1d(wanted, grid), size - len(grid)))
    return grid


def thinned(values: NDArray[Any], most: int) -> NDArray[Any]:
    """All of `values`, or `most` of them, evenly spaced by rank."""
    if len(values) <= most:
        return values
    return values[(2 * np.arange(most) + 1) * len(values) // max(2 * most, 1)]
