"""How far some bids are from an equilibrium: what each firm would gain by its best response."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...mechanisms.arrays import Floats
from ...mechanisms.market import Market
from ...mechanisms.mechanism import Mechanism
from ...mechanisms.service import utility
from ..estimates import Sample
from ..streams import Stream
from .best_response import Bidder, Menu, QuasiRandomDraws, SampledMarkets, landmarks, spread, strata

BATCHES = 16
_DRAWN, _MARKED = 8, 3  # the bids that test honesty in a market: drawn, and among the landmarks
_TOLERANCE = 0.002  # of the widest prior's spread, which makes it 0.001 for U[0, 1]


@dataclass(frozen=True, eq=False)
class Gains:
    """For each firm, its mean gain a market, and the top of that estimate's 95% interval."""

    means: Floats
    highs: Floats


def scales(market: Market) -> Floats:
    """The sum of money beside which each firm's gain is large or small."""
    spreads = np.array([spread(prior) for prior in market.priors])
    return np.where(spreads > 0, spreads, spreads.max() or market.lows.max() or 1.0)


def default_tolerance(market: Market) -> float:
    return float(f"{_TOLERANCE * scales(market).max():.3g}")


def measure(
    market: Market,
    mechanism: Mechanism,
    bidders: Sequence[Bidder],
    draws: tuple[int, str],
    sizes: Sequence[int],
    precision: float,
    share: float = 0.0,
) -> Gains:
    """Measure the gains on markets named by `draws`, a seed and a purpose.

    The `sizes` of a batch are tried in turn, until the largest gain is known to within `precision`
    and that `share` of itself.
    """
    if not mechanism.pays_bid and _honesty_pays(market, mechanism, bidders, draws, sizes[0]):
        return Gains(np.zeros(len(bidders)), np.zeros(len(bidders)))
    for size in sizes:
        gains = _measure(market, mechanism, bidders, draws[0], f"{draws[1]} {size}", size)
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
        values = np.column_stack([np.full(markets, prior.low), drawn, marked])
        for firm in firms.tolist():
            if (
                bidders[firm](values.ravel(), np.resize(picks, values.size)) != values.ravel()
            ).any():
                return False
            served, paid = mechanism.deviate(rivals, coins, np.array([firm]), values[:, None])
            best = utility(values[..., None], served, paid).max(axis=2)
            honest = utility(values, served[:, 0], paid[:, 0])
            if (best - honest > 1e-9 * spread(prior) + 1e-12 * values).any():
                return False
    return True


def _measure(
    market: Market,
    mechanism: Mechanism,
    bidders: Sequence[Bidder],
    seed: int,
    purpose: str,
    size: int,
) -> Gains:
    """The gains in independent batches of `size` markets.

    A response that was chosen on a sample looks better there than it is, and is worse than the
    best. So the estimate values, in each batch, the response chosen on all the others, and errs
    low. The interval's top is that of the response chosen on all the batches, which errs high.
    """

    def sample(name: object, markets: int) -> SampledMarkets:
        draws = QuasiRandomDraws(market, seed, f"{purpose} {name}")
        return SampledMarkets.of(market, mechanism, bidders, draws, markets)

    count = 1024 if mechanism.pays_bid else 32
    pilot = sample("pilot", min(2 * count, size))
    batches = [sample(batch, size) for batch in range(BATCHES)]
    means, highs = np.empty((2, len(bidders)))
    for prior, firms in market.by_prior.items():
        # Each batch values a firm at one chance from every stratum, so no tail is left to chance.
        edges = strata(prior, count)
        masses, names = np.diff(edges), [str(at) for at in range(len(edges) - 1)]
        within, chances = (
            Stream(seed, f"{purpose} {use}", names).chances(0, BATCHES) for use in ("value", "bid")
        )
        values = prior.quantile(np.minimum(edges[:-1] + within * masses, 1 - 2.0**-53))
        for firm in firms.tolist():
            own = bidders[firm](values.ravel(), chances.ravel()).reshape(values.shape)
            tried = pilot.candidates(firm, prior, 2 * count)
            fair, hopeful = _gains(batches, firm, tried, values, own.clip(prior.low), masses)
            hopes = Sample(hopeful, certain=True)  # strata leave equal batches nothing to chance
            means[firm], highs[firm] = fair.mean(), hopes.at_most()
    rounding = 1e-12 * np.maximum(scales(market), market.lows)
    means[means < rounding], highs[highs < rounding] = 0, 0
    return Gains(means, np.maximum(means, highs))


def _gains(
    batches: Sequence[SampledMarkets],
    firm: int,
    tried: Floats,
    values: Floats,
    own: Floats,
    masses: Floats,
) -> tuple[Floats, Floats]:
    """One firm's gain in each batch: by the response chosen on the others, and on all."""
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
    return fair, hopeful
