"""Best responses: what each bid brings a firm against sampled rivals, and which suits a value."""

import math
from collections.abc import Callable, Hashable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import TypeVar

import numpy as np

from ...mechanisms.arrays import Floats, Ints
from ...mechanisms.market import Market
from ...mechanisms.mechanism import BATCH_CELLS, Mechanism
from ...mechanisms.priors import Prior
from ...mechanisms.service import utility
from ..streams import Stream
from .effort import Pace, imagining

Bidder = Callable[[Floats, Floats], Floats]  # as `Strategy.bid`
Kept = TypeVar("Kept")
FARTHEST = 30  # a tail is followed until its chance has halved this many times


@dataclass(frozen=True, eq=False)
class Menu:
    """For each of a firm's `bids`, its mean service (`chances`) and its mean payment."""

    bids: Floats
    chances: Floats
    prices: Floats

    def utility(self, values: Floats, picks: Ints | slice = slice(None)) -> Floats:
        return np.asarray(utility(values, self.chances[picks], self.prices[picks]))

    def best(self, values: Floats) -> Ints:
        """The position of the best bid for each of `values`."""
        corners, cuts = self._envelope
        return corners[np.searchsorted(cuts, values, "right")]

    def towards(self, other: "Menu", share: float) -> "Menu":
        """A weighted mean with another menu of the same bids."""
        chances = self.chances + share * (other.chances - self.chances)
        return Menu(self.bids, chances, self.prices + share * (other.prices - self.prices))

    def at(self, bids: Floats) -> "Menu":
        """A guess at the menu of other bids, from this one's, which must ascend."""
        return Menu(bids, *(np.interp(bids, self.bids, y) for y in (self.chances, self.prices)))

    @cached_property
    def _envelope(self) -> tuple[Ints, Floats]:
        """The bids on the lower convex hull of price against chance, and the slopes between."""
        from scipy.optimize import isotonic_regression  # a slow import

        order = np.lexsort((self.prices, self.chances))
        order = order[np.diff(self.chances[order], prepend=-np.inf) > 0]
        if len(order) == 1:
            return order, np.empty(0)
        rises = np.diff(self.chances[order])
        hull = isotonic_regression(np.diff(self.prices[order]) / rises, weights=rises)
        return order[hull.blocks], hull.x[hull.blocks[:-1]]


@dataclass(frozen=True, eq=False)
class SampledMarkets:
    """Imagined markets, in which one firm at a time tries other bids. A `pace` counts them."""

    mechanism: Mechanism
    bids: Floats
    coins: Floats
    pace: Pace | None = None

    @classmethod
    def of(
        cls,
        market: Market,
        mechanism: Mechanism,
        bidders: Sequence[Bidder],
        draws: "QuasiRandomDraws",
        size: int,
        pace: Pace | None = None,
    ) -> "SampledMarkets":
        """`size` new markets. Values come from `market`, whatever the mechanism's seller thinks."""
        values, chances, coins = draws.take(size)
        bids = market.draw(values)
        for firm, bidder in enumerate(bidders):
            bids[:, firm] = bidder(bids[:, firm], chances[:, firm])
        return cls(mechanism, np.maximum(bids, market.lows), coins, pace)

    @cached_property
    def critical(self) -> Floats:
        """Each firm's critical bids, (firms, markets), ascending."""
        rule, size = self.mechanism, len(self.bids)
        if not rule.pays_bid:  # a search for critical bids may depend on how its markets are cut
            return np.sort(rule.thresholds(self.bids, self.coins).T, axis=1)
        with nullcontext(self.pace) if self.pace else imagining("clearing", rule, size) as pace:
            found = [rule.thresholds(self.bids[at], self.coins[at]) for at in pace.slices(size)]
        return np.sort(np.concatenate(found).T, axis=1)

    def menu(self, firm: int, bids: Floats) -> Menu:
        size = len(self.bids)
        if self.mechanism.pays_bid:
            chances = np.searchsorted(self.critical[firm], bids, "right") / size
            market = self.mechanism.market
            price = market.priors[firm].supported(bids) * ~market.served_anyway[firm]
            return Menu(bids, chances, chances * price)
        served, paid = np.zeros(len(bids)), np.zeros(len(bids))
        step = max(BATCH_CELLS // len(bids), 1)
        for start in range(0, size, step):
            rivals, coins = self.bids[start : start + step], self.coins[start : start + step]
            others = np.tile(bids, (len(rivals), 1, 1))
            fates, payments = self.mechanism.deviate(rivals, coins, np.array([firm]), others)
            served += fates.sum(axis=0)[0]
            paid += payments.sum(axis=0)[0]
            if self.pace:
                self.pace.advance(len(rivals))
        return Menu(bids, served / size, paid / size)

    def candidates(self, firm: int, prior: Prior, count: int) -> Floats:
        """The bids worth trying, ascending: the critical ones, and about `count` more.

        Where allocation is monotone and a higher bid costs more, the best bid is a critical one.
        The others are for every other mechanism, and for markets not yet seen.
        """
        believed = self.mechanism.market.priors[firm]
        critical = self.critical[firm][np.isfinite(self.critical[firm])]
        # A critical bid is good only to rounding, and a bid just short of it would lose.
        step = 2.0 ** math.floor(math.log2(spread(prior) or 1.0) - 30)
        safe = np.ceil(critical * (1 + 1e-13) / step) * step
        between = np.linspace(prior.low, safe.max(initial=prior.low), count // 2)
        marks = [landmarks(each, count // 2) for each in {prior, believed}]
        bids = np.concatenate([safe, between, *marks])
        return np.unique(believed.supported(bids).clip(prior.low))


def shared(mechanism: Mechanism, key: Hashable, work: Callable[[], Kept]) -> Kept:
    """`work()`, done once for all the firms that face `mechanism`, and kept as long as it is."""
    kept: dict[Hashable, Kept] = vars(mechanism).setdefault("_shared_by_firms", {})
    key = mechanism.market, key  # a refitted mechanism is a copy, and has its parent's attributes
    if key not in kept:
        kept[key] = work()
    return kept[key]


class QuasiRandomDraws:
    """The chances behind imagined markets: for values, for strategies, and for the coin.

    They are a Kronecker sequence with a random start, so each market is drawn fairly and together
    they leave fewer gaps than independent draws would.
    """

    def __init__(self, market: Market, seed: int, purpose: str) -> None:
        self._order = np.argsort(np.argsort(market.firms))  # so the firms' order decides nothing
        names = [f"{use} {firm}" for use in ("value", "strategy") for firm in market.firms]
        self._starts = Stream(seed, purpose, [*names, "coin"]).chances(0, 1)[0]
        firms = len(market.firms)
        self._steps = _irrationals(2 * firms + 1)[
            np.r_[self._order, self._order + firms + 1, firms]
        ]
        self._used = 0

    def take(self, size: int) -> tuple[Floats, Floats, Floats]:
        numbers = np.arange(self._used, self._used + size)[:, None]
        self._used += size
        chances = self._starts + numbers * self._steps
        chances = np.maximum(chances - np.floor(chances), 2.0**-53)
        firms = len(self._order)
        return chances[:, :firms].copy(), chances[:, firms:-1], chances[:, -1].copy()


@cache
def _irrationals(count: int) -> Floats:
    """The fractional parts of the square roots of the first primes."""
    sieve = np.ones(20 * count + 20, dtype=bool)
    for factor in range(2, math.isqrt(len(sieve)) + 1):
        sieve[factor * factor :: factor] = False
    return np.asarray(np.sqrt(np.flatnonzero(sieve)[2 : count + 2]) % 1)


def strata(prior: Prior, count: int, cuts: int = 0) -> Floats:
    """Chances from 0 to 1 that cut a prior into `count` equal parts, and a long tail into more.

    With `cuts`, the top of any prior gets so many more each time that its chance halves.
    """
    top = 1 - 0.5 ** np.linspace(0, FARTHEST, FARTHEST * cuts + 1)
    tail = 1 - 0.5 ** np.arange(count.bit_length(), FARTHEST + 1 if prior.high == np.inf else 0)
    return np.unique(np.r_[np.arange(count + 1) / max(count, 1), tail, top, 1.0])


@lru_cache(1024)
def landmarks(prior: Prior, count: int) -> Floats:
    """The prior's quantiles, and the values at which something happens to it."""
    chances = strata(prior, count).clip(max=1 - 0.5**FARTHEST)
    atoms = prior.atoms if len(prior.atoms) <= max(count, 64) else np.empty(0)
    ironed = np.ravel(prior.ironed_intervals[:count])
    return np.unique(np.r_[prior.quantile(chances), atoms, ironed, prior.low, prior.monopoly_price])


@lru_cache(1024)
def spread(prior: Prior) -> float:
    """How far the value lies above its low end, on average: the scale of what a firm can gain."""
    edges = strata(prior, 256)
    return float(
        ((prior.quantile((edges[1:] + edges[:-1]) / 2) - prior.low) * np.diff(edges)).sum()
    )
