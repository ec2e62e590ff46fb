"""When a run cannot give an interval that covers. It then gives none, and says why.

Rarity is judged first from the priors, since a run that missed the rare values looks steadier than
one that met them. What costs, lies or a mistaken seller make rare shows only in the markets.
"""

import math
from weakref import WeakKeyDictionary

import numpy as np

from ..mechanisms.arrays import Bools, Floats
from ..mechanisms.errors import InputError
from ..mechanisms.market import Market
from ..simulation.store.runs import StoredRun

LEARNERS = (
    "what the firms learn differs from seed to seed, which one run cannot show. For an interval, "
    "use a sweep with replications"
)
HEAVY_TAIL = (
    "it rests on values too rare for so many markets to have drawn, as the priors' tails are heavy"
)
FEW = "it hangs on a handful of unusual markets, so run more"
NO_SALE = "no firm was served in any market, and a run cannot tell never from seldom"
REFUSED = "this release refuses one of the stored priors, whose table may have misled the run"
_SKEW = 10  # markets for each unit of squared skewness: a lone rare sale must be expected so often
_SKEW_SEEN = 5  # and must have been met so often
_LOPSIDED = 3  # a handful of markets may show a lower skewness by chance
_ROUNDING = 1e-7  # of a mean: revenues that differ by less are the same
_UNSEEN = 0.35  # standard errors that values beyond the highest likely draw may add to a mean
_TAILS = np.geomspace(1e-15, 0.5, 120)
_kept: WeakKeyDictionary[StoredRun, tuple[Floats, Bools]] = WeakKeyDictionary()


def doubts(run: StoredRun, markets: int | None = None) -> list[str]:
    """For each mechanism, why its revenue in so many markets has no interval; empty if it has."""
    markets, entries = markets or run.count, run.manifest["mechanisms"]
    if run.manifest["learners"]:
        return [LEARNERS] * len(entries)
    # Thresholds and tolls do not grow with a firm's value. Any other payment may.
    capped = [traits.truthful or traits.toll for traits in run.traits]
    try:
        needed = markets_needed(run.market, run.manifest["identity"].get("correlation") or 0)
        heavy = not all(capped) and has_heavy_tail(run.market, markets)
    except InputError:
        return [REFUSED] * len(entries)
    if markets < needed:
        rare = f"sales are so rare or uneven here that an interval takes {needed:,} markets"
        return [rare] * len(entries)
    found = [HEAVY_TAIL if heavy and not each else "" for each in capped]
    for at, (traits, skew, sold) in enumerate(zip(run.traits, *_seen(run), strict=True)):
        if abs(skew) > _LOPSIDED and markets < _SKEW_SEEN * skew**2:
            found[at] = found[at] or FEW
        elif not sold and not traits.toll and markets == run.count:
            found[at] = found[at] or NO_SALE
    return found


def _seen(run: StoredRun) -> tuple[Floats, Bools]:
    """For each mechanism, the skewness of its revenue in the run, and whether it served anyone."""
    if run not in _kept:
        sums, sold, centre = np.zeros((3, len(run.labels))), np.zeros(len(run.labels), bool), None
        for block in run.blocks("markets", ["revenue", "served"]):
            revenues = np.ascontiguousarray(block["revenue"].T)
            centre = revenues.mean(axis=1) if centre is None else centre
            gaps = revenues - centre[:, None]
            sums += [part.sum(axis=1) for part in (gaps, gaps * gaps, gaps * gaps * gaps)]
            sold |= block["served"].any(axis=0)
        first, second, third = sums / run.count
        variance, third = second - first**2, third - 3 * first * second + 2 * first**3
        varies = variance > np.square(_ROUNDING * np.asarray(centre))
        _kept[run] = third / np.where(varies, variance, np.inf) ** 1.5, sold
    return _kept[run]


def markets_needed(market: Market, correlation: float = 0.0) -> int:
    """By Cochran's rule, on the revenue of selling to each firm at its monopoly price.

    Firms whose values are tied buy together, and so count as fewer.
    """
    prices = market.monopoly_prices[market.reachable]
    revenues = market.monopoly_revenues[market.reachable][prices > 0]
    prices = prices[prices > 0]
    chances, prices = (revenues / prices).clip(max=1), prices / prices.max(initial=0)
    spread = prices**2 * chances * (1 - chances)
    if spread.sum() < 1e-300:
        return 0
    skew = (spread * prices * (1 - 2 * chances)).sum() / spread.sum() / spread.sum() ** 0.5
    firms = spread.sum() / spread.max()
    return int(_SKEW * skew**2 * (1 + correlation * (firms - 1)))


def has_heavy_tail(market: Market, markets: int) -> bool:
    """Whether a mean of the values themselves leans on draws that so many markets seldom make."""
    unseen = variance = 0.0
    groups = list(market.by_prior.items())
    rarest = 1 / (markets * len(market.firms) + 1)
    for prior, firms in groups[:: -(-len(groups) // 64)]:
        values = prior.quantile(1 - np.append(_TAILS, rarest))
        values, top = values[:-1], values[-1]
        unseen += len(firms) * _integral(np.maximum(values - top, 0))
        variance += len(firms) * _integral((np.minimum(values, top) - values[-1]) ** 2)
    thinning = -(-len(groups) // 64)
    return unseen * thinning > _UNSEEN * math.sqrt(variance * thinning / markets)


def _integral(heights: Floats) -> float:
    return float(np.trapezoid(heights, _TAILS))
