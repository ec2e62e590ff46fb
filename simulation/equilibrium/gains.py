"""How far some bids are from an equilibrium: what each firm would gain by its best response."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...mechanisms.arrays import Floats
from ...mechanisms.market import Market
from ...mechanisms.mechanism import Mechanism
from ...mechanisms.service import outside_option, utility
from ..estimates import Sample
from ..streams import Stream
from .best_response import (
    FARTHEST,
    Bidder,
    Menu,
    QuasiRandomDraws,
    SampledMarkets,
    landmarks,
    spread,
    strata,
)
from .effort import Pace, imagining

BATCHES = 16
_MANY_BIDS, _FEW_BIDS = 1024, 32  # to try where critical bids tell all, and where they do not
_DRAWN, _MARKED = 8, 3  # the bids that test honesty in a market: drawn, and among the landmarks
OF_SPREAD, _OF_STAKE = 0.002, 0.02  # a firm's tolerance is the less: at most 0.001 for U[0, 1]


@dataclass(frozen=True, eq=False)
class Gains:
    """For each firm, its mean gain a market, and the top of that estimate's 95% interval.

    A firm's *stake* is all that it could get: the utility of its best response, above the worst
    that a project could do to it. It is infinite where there was no need to measure it.
    """

    means: Floats
    highs: Floats
    stakes: Floats

    @classmethod
    def none(cls, firms: int) -> "Gains":
        return cls(np.zeros(firms), np.zeros(firms), np.full(firms, np.inf))

    def tolerances(self, market: Market, given: float | None) -> Floats:
        """What may be left to each firm: the sum `given`, or else a sliver of its own stake."""
        if given:
            return np.full(len(self.means), given)
        own = np.minimum(OF_SPREAD * scales(market), _OF_STAKE * self.stakes.clip(0))
        return np.array([float(f"{each:.3g}") for each in own])

    def worst(self, tolerances: Floats) -> int:
        """The firm whose gain is the greatest multiple of its tolerance."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return int(np.where(self.means > 0, self.means / tolerances, 0).argmax())


def scales(market: Market) -> Floats:
    """The sum of money beside which each firm's gain is large or small."""
    spreads = np.array([spread(prior) for prior in market.priors])
    own = np.where(spreads > 0, spreads, spreads.max() or market.lows.max() or 1.0)
    return own * units(market)


def units(market: Market) -> Floats:
    """For each firm, the money that goes with a bid of 1: the most service that is at stake."""
    return np.where(market.service.sizes > 0, market.service.sizes, market.service.largest)


def default_tolerance(market: Market) -> float:
    """The loosest that any firm's can be."""
    return float(f"{OF_SPREAD * scales(market).max():.3g}")


def measure(
    market: Market,
    mechanism: Mechanism,
    bidders: Sequence[Bidder],
    draws: tuple[int, str],
    sizes: Sequence[int],
    precision: float,
    share: float = 0.0,
    thorough: bool = True,
) -> Gains:
    """Measure the gains on markets named by `draws`, a seed and a purpose.

    The `sizes` of a batch are tried in turn, until the largest gain is known to within `precision`
    and that `share` of itself. If `thorough`, the rarest high values of every prior are tried.
    """
    if not mechanism.pays_bid and _honesty_pays(market, mechanism, bidders, draws, sizes[0]):
        return Gains.none(len(bidders))
    for size in sizes:
        own = draws[0], f"{draws[1]} {size}"
        markets = BATCHES * size + mechanism.pays_bid * min(2 * _MANY_BIDS, size)  # and the pilot
        with imagining("measuring the gain", mechanism, markets) as pace:
            gains = _measure(market, mechanism, bidders, *own, size, thorough, pace)
        if gains.highs.max() <= (1 + share) * gains.means.max() + precision:
            break
    return gains


def _honesty_pays(
    market: Market,
    mechanism: Mechanism,
    bidders: Sequence[Bidder],
    draws: tuple[int, str],
    size: int,
) -> bool:
    """Whether all bid their values, and none would lie even if it knew the others' bids.

    That asks more than an equilibrium does, but needs no means: a few bids in each market will do,
    others in the next, and each of them stands as a value against the rest.
    """
    seed, purpose, markets = draws[0], f"{draws[1]} honesty", BATCHES * size
    chances, _, coins = QuasiRandomDraws(market, seed, purpose).take(markets)
    rivals = market.draw(chances)
    picks = Stream(seed, purpose, [str(at) for at in range(_DRAWN + _MARKED)]).chances(0, markets)
    for prior, firms in market.by_prior.items():
        marks = landmarks(prior, 16)
        drawn = prior.quantile((np.arange(_DRAWN) + picks[:, :_DRAWN]) / _DRAWN)
        marked = marks[(picks[:, _DRAWN:] * len(marks)).astype(int)]
        rare = prior.quantile(1 - 0.5 ** (FARTHEST * picks[:, :2]))
        values = np.column_stack([np.full(markets, prior.low), drawn, marked, rare])
        for firm in firms.tolist():
            if (
                bidders[firm](values.ravel(), np.resize(picks, values.size)) != values.ravel()
            ).any():
                return False
            served, paid = mechanism.deviate(rivals, coins, np.array([firm]), values[:, None])
            best = utility(values[..., None], served, paid).max(axis=2)
            honest = utility(values, served[:, 0], paid[:, 0])
            if (
                best - honest > (1e-9 * spread(prior) + 1e-12 * values) * market.service.largest
            ).any():
                return False
    return True


def _measure(
    market: Market,
    mechanism: Mechanism,
    bidders: Sequence[Bidder],
    seed: int,
    purpose: str,
    size: int,
    thorough: bool,
    pace: Pace,
) -> Gains:
    """The gains in independent batches of `size` markets.

    A response that was chosen on a sample looks better there than it is, and is worse than the
    best. So the estimate values, in each batch, the response chosen on all the others, and errs
    low. The interval's top is that of the response chosen on all the batches, which errs high.
    """

    def sample(name: object, markets: int) -> SampledMarkets:
        draws = QuasiRandomDraws(market, seed, f"{purpose} {name}")
        return SampledMarkets.of(market, mechanism, bidders, draws, markets, pace)

    count = _MANY_BIDS if mechanism.pays_bid else _FEW_BIDS
    pilot = sample("pilot", min(2 * count, size))
    batches = [sample(batch, size) for batch in range(BATCHES)]
    means, highs, stakes = np.empty((3, len(bidders)))
    for prior, firms in market.by_prior.items():
        # Each batch values a firm at one chance from every stratum, so no tail is left to chance.
        edges = strata(prior, count, int(thorough))
        masses, names = np.diff(edges), [str(at) for at in range(len(edges) - 1)]
        within, chances = (
            Stream(seed, f"{purpose} {use}", names).chances(0, BATCHES) for use in ("value", "bid")
        )
        values = prior.quantile(np.minimum(edges[:-1] + within * masses, 1 - 2.0**-53))
        for firm in firms.tolist():
            own = bidders[firm](values.ravel(), chances.ravel()).reshape(values.shape)
            tried = pilot.candidates(firm, prior, 2 * count)
            fair, hopeful, earned = _gains(
                batches, firm, tried, values, own.clip(prior.low), masses
            )
            hopes = Sample(hopeful, certain=True)  # strata leave equal batches nothing to chance
            means[firm], highs[firm] = fair.mean(), hopes.at_most()
            worst = outside_option(values.mean(axis=0) @ masses, market.service.extremes[0][firm])
            stakes[firm] = earned + max(means[firm], 0) - worst
    rounding = 1e-12 * np.maximum(scales(market), market.lows * units(market))
    means[means < rounding], highs[highs < rounding] = 0, 0
    return Gains(means, np.maximum(means, highs), stakes)


def _gains(
    batches: Sequence[SampledMarkets],
    firm: int,
    tried: Floats,
    values: Floats,
    own: Floats,
    masses: Floats,
) -> tuple[Floats, Floats, float]:
    """One firm's gain in each batch, by the response chosen on the others and on all; and what it
    earns as it is."""
    menus, earned, count = [], [], len(tried)
    for batch, worth, bids in zip(batches, values, own, strict=True):
        distinct, picks = np.unique(bids, return_inverse=True)
        both = batch.menu(firm, np.append(tried, distinct))
        menus.append(Menu(tried, both.chances[:count], both.prices[:count]))
        earned.append(both.utility(worth, count + picks))
    chances, prices = np.array([(menu.chances, menu.prices) for menu in menus]).swapaxes(0, 1)
    everything = Menu(tried, chances.mean(axis=0), prices.mean(axis=0))
    fair, hopeful = np.empty((2, len(batches)))
    for at, (menu, worth) in enumerate(zip(menus, values, strict=True)):
        others = everything.towards(menu, -1 / (len(batches) - 1))
        for gains, chooser in (fair, others), (hopeful, everything):
            gains[at] = ((menu.utility(worth, chooser.best(worth)) - earned[at]) * masses).sum()
    return fair, hopeful, float((np.mean(earned, axis=0) * masses).sum())
