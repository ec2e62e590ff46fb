"""When a run cannot give an interval that covers. It then gives none, and says why.

Rarity is judged from the priors, not from the markets: a run that missed the rare values looks
steadier than one that met them.
"""

import math

import numpy as np

from ..mechanisms.arrays import Floats
from ..mechanisms.market import Market
from ..simulation.store.runs import StoredRun

LEARNERS = (
    "what the firms learn differs from seed to seed, which one run cannot show. For an interval, "
    "use a sweep with replications"
)
HEAVY_TAIL = (
    "it rests on values too rare for so many markets to have drawn, as the priors' tails are heavy"
)
_SKEW = 10  # markets for each unit of squared skewness: a lone rare sale must be expected so often
_UNSEEN = 0.35  # standard errors that values beyond the highest likely draw may add to a mean
_TAILS = np.geomspace(1e-15, 0.5, 120)


def doubts(run: StoredRun, markets: int | None = None) -> list[str]:
    """For each mechanism, why its revenue in so many markets has no interval; empty if it has."""
    markets, entries = markets or run.count, run.manifest["mechanisms"]
    if run.manifest["learners"]:
        return [LEARNERS] * len(entries)
    if markets < (needed := markets_needed(run.market)):
        rare = f"sales are so rare or uneven here that an interval takes {needed:,} markets"
        return [rare] * len(entries)
    # Thresholds and tolls do not grow with a firm's value. Any other payment may.
    capped = [is_truthful(entry) or entry.get("toll") for entry in entries]
    heavy = not all(capped) and has_heavy_tail(run.market, markets)
    return [HEAVY_TAIL if heavy and not each else "" for each in capped]


def is_truthful(entry: dict[str, object]) -> bool | None:
    """None for a plug-in. The first release did not store this."""
    if "truthful" in entry:
        return None if entry["truthful"] is None else bool(entry["truthful"])
    return None if entry["guarantee"] == "None stated." else entry["name"] != "pay-as-bid"


def markets_needed(market: Market) -> int:
    """By Cochran's rule, on the revenue of selling to each firm at its monopoly price."""
    prices = market.monopoly_prices[market.reachable]
    revenues = market.monopoly_revenues[market.reachable][prices > 0]
    prices = prices[prices > 0]
    chances, prices = (revenues / prices).clip(max=1), prices / prices.max(initial=0)
    spread = prices**2 * chances * (1 - chances)
    if spread.sum() < 1e-300:
        return 0
    skew = (spread * prices * (1 - 2 * chances)).sum() / spread.sum() / spread.sum() ** 0.5
    return int(_SKEW * skew**2)


def has_heavy_tail(market: Market, markets: int) -> bool:
    """Whether a mean of the values themselves leans on draws that so many markets seldom make."""
    unseen = variance = 0.0
    groups = list(market.by_prior.items())
    if not any(math.isinf(prior.high) for prior, _ in groups):
        return False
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
