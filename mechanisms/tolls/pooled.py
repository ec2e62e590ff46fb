"""Uniform monopoly pricing: the best single posted price for firms with unequal priors.

Ironing their mixture would give it too, but a city can have thousands of distinct priors.
`welfare` is the seller's weight on the firms' surplus, which is then counted as earned.
"""

from collections.abc import Mapping
from operator import attrgetter

import numpy as np

from ..arrays import Floats
from ..priors import Prior
from ..priors.weighing import best_price

Demand = Mapping[Prior, float]  # how many buyers have each prior

by_profit = attrgetter("profit")  # the key by which the searches compare their results

LEAST_GAIN = 1 + 1e-12  # the least ratio that counts as a gain, and not as rounding
_SPLITS = 8  # parts into which a stretch of prices is cut
_MOST_STRETCHES = 512  # that are cut in one round


def earnings(demand: Demand, prices: Floats, welfare: float = 0.0) -> Floats:
    return prices * _sales(demand, prices) + _surplus(demand, prices, welfare)


def monopoly_prices(demand: Demand, welfare: float = 0.0) -> Floats:
    """Distinct and ascending; just 0 if there is no demand."""
    return np.unique([best_price(prior, welfare) for prior in demand] or [0.0])


def best_among(demand: Demand, prices: Floats, welfare: float = 0.0) -> float:
    return float(prices[earnings(demand, prices, welfare).argmax()])


def pooled_price(demand: Demand, welfare: float = 0.0) -> float:
    """The single price that earns most.

    It refines the peaks on a grid of atoms and quantiles, and then looks for any that it missed.
    """
    if len(demand) <= 1:
        return float(monopoly_prices(demand, welfare)[0])
    some = list(demand)[:: -(-len(demand) // 64)]
    chances = np.append(np.linspace(0, 0.99, 100), 1 - np.geomspace(1e-2, 1e-7, 20))
    marks = [prior.atoms for prior in demand] + [prior.draw(chances) for prior in some]
    price, earned = _refine_peaks(
        demand, np.unique(np.concatenate([*marks, monopoly_prices(demand, welfare)])), welfare
    )
    if len(rivals := promising_prices(demand, earned, welfare)):
        lows = [piece.support[0] for prior in demand for piece in prior.measure.pieces]
        # Sales start to fall at a low.
        rival, more = _refine_peaks(demand, np.union1d(rivals, lows), welfare)
        if more > earned * LEAST_GAIN:
            return rival
    return price


def promising_prices(demand: Demand, floor: float, welfare: float = 0.0) -> Floats:
    """Branch and bound: the ends of the intervals in which a price could earn more than `floor`.

    Sales never rise with the price, so no price from a to b earns more than b times the sales at a.
    Nor does the surplus rise.
    """
    monopoly = monopoly_prices(demand)
    if not monopoly[-1]:
        return np.empty(0)
    prices = np.append(0.0, monopoly[-1] * 2.0 ** np.arange(-60, 61))
    sales = _sales(demand, prices)
    for turn in range(7):
        kept = _surplus(demand, prices, welfare)
        floor = max(floor, float((prices * sales + kept).max()) / LEAST_GAIN)
        bounds = prices[1:] * sales[:-1] + kept[:-1]
        alive = np.argsort(-bounds, kind="stable")[: min((bounds > floor).sum(), _MOST_STRETCHES)]
        if turn == 6 or not len(alive):
            break
        added = np.linspace(prices[alive], prices[alive + 1], _SPLITS + 1)[1:-1].ravel()
        prices, order = np.unique(np.append(prices, added), return_index=True)
        sales = np.append(sales, _sales(demand, added))[order]
    return np.union1d(prices[alive], prices[alive + 1])


def _sales(demand: Demand, prices: Floats) -> Floats:
    sales = np.zeros(prices.shape)
    for prior, units in demand.items():
        sales += units * prior.survival(prices)
    return sales


def _surplus(demand: Demand, prices: Floats, welfare: float) -> Floats:
    """As much of it as the seller counts."""
    surplus = np.zeros(prices.shape)
    for prior, units in demand.items() if welfare else ():
        surplus += welfare * units * prior.surplus(prices)
    return surplus


def _refine_peaks(demand: Demand, grid: Floats, welfare: float) -> tuple[float, float]:
    """The best price near the grid's highest peaks, and what it earns."""
    earned = np.pad(earnings(demand, grid, welfare), 1)
    peaks = np.flatnonzero((earned[1:-1] >= earned[:-2]) & (earned[1:-1] >= earned[2:]))
    peaks = np.sort(peaks[np.argsort(-earned[peaks + 1], kind="stable")[:16]])
    brackets = grid[np.clip(peaks[:, None] + [-1, 0, 1], 0, len(grid) - 1)]
    for _ in range(6):
        low, best, high = brackets.T
        tried = np.c_[np.linspace(low, best, 16, False).T, np.linspace(best, high, 17).T]
        at = earnings(demand, tried, welfare).argmax(axis=1)[:, None] + [-1, 0, 1]
        brackets = np.take_along_axis(tried, at.clip(0, 32), axis=1)
    earned = earnings(demand, brackets[:, 1], welfare)
    return float(brackets[earned.argmax(), 1]), float(earned.max())
