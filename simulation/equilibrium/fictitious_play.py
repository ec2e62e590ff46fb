"""Fictitious play, in two variants that move the firms' bid curves towards an equilibrium.

In both, a firm responds to the mean of what it has faced so far. Neither suits every game.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import lru_cache
from typing import ClassVar

import numpy as np

from ...mechanisms.arrays import Floats
from ...mechanisms.market import Market
from ...mechanisms.mechanism import Mechanism
from ...mechanisms.priors import Prior
from .best_response import FARTHEST, Menu, QuasiRandomDraws, SampledMarkets, strata
from .curves import BidCurve
from .effort import Pace, imagining
from .gains import scales, units

_KNOTS, _CUTS = 1024, 16
_STEP, _NEAR = 0.3, 1e-3
_TYPES, _BOLDNESS, _OPTIMISM = 128, 5.0, 3.0
_SLACK = 2e-4  # of a firm's scale


class Dynamic(ABC):
    """The firms' `curves`, which `play` moves on.

    Given `stakes`, the sums that matter to the firms, it also looks closely at rare values.
    """

    stream: ClassVar[str]  # names its random draws, so it must never change

    def __init__(
        self,
        market: Market,
        mechanism: Mechanism,
        start: Sequence[BidCurve],
        samples: int,
        stakes: Floats | None = None,
    ) -> None:
        self.market, self.mechanism, self.curves = market, mechanism, list(start)
        self.rounds, self._samples = 0, samples
        self._scales, cuts = (scales(market), 0) if stakes is None else (stakes, _CUTS)
        self._units = units(market)
        self._scales = self._scales / self._units  # as bids, and not as money
        self._draws = QuasiRandomDraws(market, 0, f"search {self.stream}")
        self._knots = [_knots(prior, cuts) for prior in market.priors]
        self._menus: list[Menu] = []
        self._weight = 0.0  # of the menus so far, in rounds

    def play(self, rounds: int) -> list[BidCurve]:
        """Choose the bids to try, play so many more rounds, and return the curves, tidied."""
        tried = self._choose_bids()
        self._menus = [menu.at(bids) for menu, bids in zip(self._menus, tried, strict=False)]
        with imagining(f"{rounds:,} more rounds", self.mechanism, rounds * self._samples) as pace:
            for _ in range(rounds):
                sampled, self._weight = self._sample(self._samples, pace), self._weight + 1
                latest = [sampled.menu(firm, bids) for firm, bids in enumerate(tried)]
                before = zip(self._menus or latest, latest, strict=True)
                self._menus = [old.towards(new, 1 / self._weight) for old, new in before]
                self.curves = [self._answer(firm, menu) for firm, menu in enumerate(latest)]
        self.rounds += rounds
        each = zip(self.curves, self._scales, self.market.priors, strict=True)
        return [curve.tidied(_SLACK * scale, prior.atoms) for curve, scale, prior in each]

    def _sample(self, size: int, pace: Pace | None = None) -> SampledMarkets:
        return SampledMarkets.of(self.market, self.mechanism, self.curves, self._draws, size, pace)

    def _candidates(self, markets: int, count: int) -> list[Floats]:
        pilot = self._sample(markets)
        return [pilot.candidates(f, prior, count) for f, prior in enumerate(self.market.priors)]

    @abstractmethod
    def _choose_bids(self) -> list[Floats]: ...

    @abstractmethod
    def _answer(self, firm: int, latest: Menu) -> BidCurve: ...


class FictitiousPlay(Dynamic):
    """Each curve moves part of the way to its best response.

    This settles where firms gain by matching each other, as in paying for a road together: whole
    stretches of values come to make one bid. Where firms outbid each other it goes in circles.
    """

    stream = "Replies"
    _aims: list[Floats]

    def _choose_bids(self) -> list[Floats]:
        if not self.rounds:
            self._aims = [c(v) for c, (v, _) in zip(self.curves, self._knots, strict=True)]
        if not self.mechanism.pays_bid:
            self._weight = min(self._weight, 1)  # so few bids say little of those between
            return self._candidates(32, 48)
        return [menu.bids for menu in self._menus] or self._candidates(self._samples, 2048)

    def _answer(self, firm: int, latest: Menu) -> BidCurve:
        menu, values, aims = self._menus[firm], self._knots[firm][0], self._aims[firm]
        replies = menu.bids[menu.best(values)]
        gaps = replies - aims
        aims[:] = np.where(np.abs(gaps) < _NEAR * self._scales[firm], replies, aims + _STEP * gaps)
        believed = self.mechanism.market.priors[firm]
        below, above = believed.supported(aims), believed.ceiling(aims)
        bids = np.where(above - aims < aims - below, above, below)
        return BidCurve(values, bids.clip(self.market.lows[firm]))


class SmoothFictitiousPlay(Dynamic):
    """Each value spreads its bids by exponential weights, counting the latest round extra.

    The curve then hands those same bids out in order of value, so rivals see no difference and no
    two values tie. This settles where firms outbid each other, as in a first-price auction.
    """

    stream = "SoftReplies"
    _edges: list[Floats]

    def _choose_bids(self) -> list[Floats]:
        """The middles of cells, which are narrow where bids are now dense."""
        self._edges = []
        for firm, bids in enumerate(self._candidates(8, 48)):
            own = self.curves[firm](_types(self.market.priors[firm])[0][2:_TYPES:4])
            edges = np.union1d(bids, own)
            self._edges.append(np.append(edges, edges[-1]))
        return [(edges[1:] + edges[:-1]) / 2 for edges in self._edges]

    def _answer(self, firm: int, latest: Menu) -> BidCurve:
        edges, scale = self._edges[firm], self._scales[firm]
        (types, masses), (values, ranks) = _types(self.market.priors[firm]), self._knots[firm]
        weight = self._weight + _OPTIMISM
        utility = self._menus[firm].towards(latest, _OPTIMISM / weight).utility(types[:, None])
        utility /= self._units[firm]
        scores = (utility - utility.max(axis=1, keepdims=True)) * (_BOLDNESS * weight / scale)
        odds = np.exp(scores.clip(-50)) * np.maximum(np.diff(edges), 1e-6 * scale)
        shares = (odds * (masses / odds.sum(axis=1))[:, None]).sum(axis=0)
        bids = np.interp(ranks, np.append(0, shares.cumsum()), edges)
        supported = self.mechanism.market.priors[firm].supported(bids)
        return BidCurve(values, supported.clip(self.market.lows[firm]))


@lru_cache(1024)
def _knots(prior: Prior, cuts: int) -> tuple[Floats, Floats]:
    """The values at which a curve is worked out, and the share of the prior below each."""
    values = prior.quantile(strata(prior, _KNOTS, cuts).clip(max=1 - 0.5**FARTHEST))
    values = np.union1d(values, prior.atoms if len(prior.atoms) <= _KNOTS else [])
    at_least, above = prior.survival(values), prior.survival(np.nextafter(values, np.inf))
    return values, (1 - (at_least + above) / 2).clip(0.25 / _KNOTS, 1 - 0.25 / _KNOTS)


@lru_cache(1024)
def _types(prior: Prior) -> tuple[Floats, Floats]:
    """A value from the middle of each stratum, and the stratum's chance."""
    edges = strata(prior, _TYPES)
    return prior.quantile((edges[1:] + edges[:-1]) / 2), np.diff(edges)
