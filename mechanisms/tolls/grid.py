"""The prices that a toll tree may charge, and what each would earn at each site."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..market import Market
from .single import best_single_toll, customers

BETWEEN = 128  # the most prices that are added between the monopoly prices


def price_grid(market: Market, size: int) -> Floats:
    """At most `size` prices, ascending.

    Room goes first to the best single toll, then to the monopoly prices, then to the priors'
    atoms, where revenue peaks, and last to prices in between, which suit firms that must share one.
    """
    priors = customers(market)
    monopoly = np.unique([prior.monopoly_price for prior in priors] or [0.0])
    atoms = np.concatenate([np.empty(0), *(prior.atoms for prior in priors)])
    steps = np.linspace(0, len(monopoly) - 1, BETWEEN + 2)
    between = np.interp(steps, np.arange(len(monopoly)), monopoly)
    grid = np.array([best_single_toll(market)])
    for wanted in monopoly, atoms, between:
        grid = np.union1d(grid, thinned(np.setdiff1d(wanted, grid), size - len(grid)))
    return grid


def thinned(values: NDArray[Any], most: int) -> NDArray[Any]:
    """All of `values`, or `most` of them, evenly spaced by rank."""
    if len(values) <= most:
        return values
    return values[(2 * np.arange(most) + 1) * len(values) // max(2 * most, 1)]


def site_revenues(market: Market, grid: Floats) -> Floats:
    """(sites, prices): the expected revenue from a site's firms if its route costs each price."""
    revenues = np.zeros((len(market.network.sites), len(grid)))
    for prior, firms in market.by_prior.items():
        sites, counts = np.unique(market.places[firms], return_counts=True)
        revenues[sites] += counts[:, None] * (grid * prior.survival(grid))
    return revenues
