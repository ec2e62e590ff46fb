"""The paper's tolls: one price on every road at the root, and every other road free."""

import math

import numpy as np

from ..arrays import Floats
from ..market import Market
from ..mechanism import Description
from ..priors import Prior
from ..priors.compound import Mixture
from .posted import PostedTolls


class _SingleToll(PostedTolls):
    def __init__(self, market: Market, toll: float) -> None:
        network = market.network
        built = network.component[network.roads[:, 0]] == network.component[market.root]
        super().__init__(market, built, toll * (network.roads == market.root).any(axis=1))
        self._facts = {"toll": toll, "expected revenue": self.expected_revenue()}


class TollIid(_SingleToll):
    """Every route costs the monopoly price of the firms' shared prior.

    With one prior for all this earns the whole excludable revenue (Section 5). Given unequal
    priors it posts the monopoly price of their pooled prior, and guarantees nothing.
    """

    guarantee = "Truthful. Earns the excludable revenue if all firms have one prior."

    def __init__(self, market: Market) -> None:
        counts = customers(market)
        self._equal = len(counts) <= 1
        if self._equal:
            pooled = next(iter(counts), market.priors[0])
        else:
            total = sum(counts.values())
            pooled = Mixture(tuple(counts), tuple(count / total for count in counts.values()))
        super().__init__(market, pooled.monopoly_price)

    def describe(self) -> Description:
        caveats = () if self._equal else ("the firms' priors are not all equal",)
        return Description(1.0, "excludable", caveats + _root_caveat(self.market), (), self._facts)


class TollMhr(_SingleToll):
    """Every route costs the best single toll among the firms' monopoly prices.

    If every prior has a monotone hazard rate this earns at least 1/(2 + ln n) of the excludable
    revenue from n firms (Section 5). Preparation is quadratic in the number of distinct priors.
    """

    guarantee = "Truthful. Earns 1/(2 + ln n) of the excludable revenue if every prior is MHR."

    def __init__(self, market: Market) -> None:
        super().__init__(market, best_single_toll(market))

    def describe(self) -> Description:
        return mhr_guarantee(self.market, self._facts)


def customers(market: Market) -> dict[Prior, int]:
    """How many firms of each prior have a route to the root that a toll can be put on."""
    paying = market.reachable & (market.places != market.root)
    counts = {prior: int(paying[firms].sum()) for prior, firms in market.by_prior.items()}
    return {prior: count for prior, count in counts.items() if count}


def best_single_toll(market: Market) -> float:
    counts = customers(market)
    tolls: Floats = np.unique([prior.monopoly_price for prior in counts] or [0.0])
    sales = sum(count * prior.survival(tolls) for prior, count in counts.items())
    return float(tolls[np.argmax(tolls * sales)])


def mhr_guarantee(market: Market, facts: dict[str, float]) -> Description:
    """The guarantee of `toll-mhr`, which any toll that earns at least as much inherits."""
    counts = customers(market)
    # The proof needs a sale with chance 1/e. MHR gives that only to a continuous prior.
    unfit = [p for p in counts if not p.is_mhr or p.survival(p.monopoly_price) < 0.999999 / math.e]
    caveats = tuple(
        f"{p} sells with a chance below 1/e at its monopoly price"
        if p.is_mhr
        else f"{p} is not MHR"
        for p in unfit[:1]
    )
    share = 1 / (2 + math.log(max(sum(counts.values()), 1)))
    return Description(share, "excludable", caveats + _root_caveat(market), (), facts)


def _root_caveat(market: Market) -> tuple[str, ...]:
    return ("a firm at the root passes no toll",) if (market.places == market.root).any() else ()
