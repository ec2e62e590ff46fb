"""The paper's tolls: one price on every road at the root, and every other road free."""

import math

import numpy as np

from ..arrays import Floats
from ..market import Market
from ..mechanism import Description
from ..priors import Prior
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
        counts = customers(market) or {market.priors[0]: 1}
        self._equal = len(counts) == 1
        super().__init__(
            market, next(iter(counts)).monopoly_price if self._equal else _pooled_price(counts)
        )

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
        counts = customers(self.market)
        # The proof needs a sale with chance 1/e. MHR gives that only to a continuous prior.
        unfit = [
            p for p in counts if not p.is_mhr or p.survival(p.monopoly_price) < 0.999999 / math.e
        ]
        caveats = tuple(
            f"{p} sells with a chance below 1/e at its monopoly price"
            if p.is_mhr
            else f"{p} is not MHR"
            for p in unfit[:1]
        )
        share = 1 / (2 + math.log(max(sum(counts.values()), 1)))
        return Description(
            share, "excludable", caveats + _root_caveat(self.market), (), self._facts
        )


def customers(market: Market) -> dict[Prior, int]:
    """How many firms of each prior have a route to the root that a toll can be put on."""
    paying = market.reachable & (market.places != market.root)
    counts = {prior: int(paying[firms].sum()) for prior, firms in market.by_prior.items()}
    return {prior: count for prior, count in counts.items() if count}


def best_single_toll(market: Market) -> float:
    counts = customers(market)
    tolls: Floats = np.unique([prior.monopoly_price for prior in counts] or [0.0])
    return float(tolls[_earnings(counts, tolls).argmax()])


def _earnings(counts: dict[Prior, int], tolls: Floats) -> Floats:
    sales = np.zeros(tolls.shape)
    for prior, count in counts.items():
        sales += count * prior.survival(tolls)
    return tolls * sales


def _pooled_price(counts: dict[Prior, int]) -> float:
    """The single price that earns most: found on a grid, then by closing in on each peak.

    Ironing the mixture would give it too, but a city can have thousands of distinct priors.
    """
    some = list(counts)[:: -(-len(counts) // 64)]
    chances = np.append(np.linspace(0, 0.99, 100), 1 - np.geomspace(1e-2, 1e-7, 20))
    marks = [prior.atoms for prior in counts] + [prior.draw(chances) for prior in some]
    grid = np.unique(np.concatenate([*marks, [prior.monopoly_price for prior in counts]]))
    earned = np.pad(_earnings(counts, grid), 1)
    peaks = np.flatnonzero((earned[1:-1] >= earned[:-2]) & (earned[1:-1] >= earned[2:]))
    peaks = np.sort(peaks[np.argsort(-earned[peaks + 1], kind="stable")[:16]])
    brackets = grid[np.clip(peaks[:, None] + [-1, 0, 1], 0, len(grid) - 1)]
    for _ in range(6):
        low, best, high = brackets.T
        tried = np.c_[np.linspace(low, best, 16, False).T, np.linspace(best, high, 17).T]
        at = _earnings(counts, tried).argmax(axis=1)[:, None] + [-1, 0, 1]
        brackets = np.take_along_axis(tried, at.clip(0, 32), axis=1)
    return float(brackets[_earnings(counts, brackets[:, 1]).argmax(), 1])


def _root_caveat(market: Market) -> tuple[str, ...]:
    return ("a firm at the root passes no toll",) if (market.places == market.root).any() else ()
