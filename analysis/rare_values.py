"""What the priors say of values that a run may never have drawn.

A run that missed the rare values looks steadier than one that met them, so its own numbers cannot
show that its interval is too narrow.
"""

import math

import numpy as np

from ..mechanisms.arrays import Floats
from ..mechanisms.market import Market
from ..simulation.estimates import COCHRAN

HEAVY_TAIL = (
    "it rests on values too rare for so many markets to have drawn, as the priors' tails are heavy"
)
_UNSEEN = 0.35  # standard errors that values beyond the highest likely draw may add to a mean
_SKEWED_VALUES = 2 * COCHRAN  # a long tail hides from a short run, so it takes more draws
_TAILS = np.geomspace(1e-15, 0.5, 120)
_ALL = np.append(_TAILS, np.linspace(0.5, 1 - 1e-6, 26)[1:])


def too_rare(market: Market, markets: int, correlation: float, grows_with_values: bool) -> str:
    """Why a mean over so many markets can have no interval; "" if the priors allow one.

    Thresholds and tolls do not grow with a firm's value. Utility does, and any other payment may.
    """
    if markets < (needed := markets_needed(market, correlation)):
        return f"sales are so rare or uneven here that an interval takes {needed:,} markets"
    return HEAVY_TAIL if grows_with_values and has_heavy_tail(market, markets) else ""


def values_play_no_part(market: Market) -> bool:
    """Whether each firm has just one value, or nothing that can be built changes what any gets."""
    return np.array_equal(market.lows, market.highs) or np.array_equal(*market.service.extremes)


def markets_needed(market: Market, correlation: float = 0.0) -> int:
    """By Cochran's rule, on the revenue of selling to each firm at its monopoly price.

    Firms whose values are tied buy together, and so count as fewer.
    """
    most = market.service.extremes[1]
    prices = market.asking_prices * most
    revenues = (market.monopoly_revenues * most)[prices > 0]
    prices = prices[prices > 0]
    chances, prices = (revenues / prices).clip(max=1), prices / prices.max(initial=0)
    spread = prices**2 * chances * (1 - chances)
    if spread.sum() < 1e-300:
        return 0
    skew = (spread * prices * (1 - 2 * chances)).sum() / spread.sum() / spread.sum() ** 0.5
    firms = spread.sum() / spread.max()
    return int(COCHRAN * skew**2 * (1 + correlation * (firms - 1)))


def has_heavy_tail(market: Market, markets: int) -> bool:
    """Whether a mean of the values themselves leans on draws that so many markets seldom make.

    It does if those beyond the highest likely draw add much, or the rest break Cochran's rule.
    """
    unseen, variance, moments = 0.0, 0.0, np.zeros(2)
    sizes = market.service.sizes / market.service.largest
    groups = [(prior, firms) for prior, firms in market.by_prior.items() if sizes[firms].any()]
    if not groups or np.array_equal(market.lows, market.highs):
        return False
    rarest = 1 / (markets * len(market.firms) + 1)
    for prior, firms in groups[:: -(-len(groups) // 64)]:
        values = prior.quantile(1 - np.append(_TAILS, rarest))
        values, top = values[:-1], values[-1]
        counts = (sizes[firms, None] ** [1, 2, 3]).sum(axis=0)  # each firm, by what it can get
        unseen += counts[0] * _integral(np.maximum(values - top, 0))
        likely = np.minimum(values, top) - values[-1]
        variance += counts[1] * _integral(likely**2)
        body = np.minimum(prior.quantile(1 - _ALL), top)
        body -= np.trapezoid(body, _ALL)
        moments += counts[1:] * np.trapezoid([body**2, body**3], _ALL)
    thinning = -(-len(groups) // 64)
    second, third = (moments * thinning).tolist()
    skewed = second > 0 and markets < _SKEWED_VALUES * (third / second) ** 2 / second
    return skewed or unseen * thinning > _UNSEEN * math.sqrt(variance * thinning / markets)


def _integral(heights: Floats) -> float:
    return float(np.trapezoid(heights, _TAILS))
