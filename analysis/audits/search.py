"""The search for a profitable misreport: exhaustive for small finite priors, else by sampling."""

from dataclasses import dataclass

import numpy as np

from ...mechanisms.activity import doing
from ...mechanisms.arrays import Floats
from ...mechanisms.service import utility
from ...simulation.estimates import without_noise
from ..evaluation import count_profiles, faces_of, profiles_of
from ..wording import counted
from .allocation_curves import BidLines, judge, trace
from .black_box import BlackBox
from .misreports import Misreports, staged
from .random_numbers import Sampler
from .surplus import SurplusGap, estimate, exactly, overpaid

TRIES_A_LINE = 70  # about: the grid, and the bisection of one jump
_TRIES_A_SHORT_LINE, _FEWEST_FULL_LINES = 10, 16
_FEWEST_PROFILES, _PROFILES_AT_ONCE = 4, 4096
_STAGED_EVERY = 8
_FEWEST_COINS, _MOST_COINS = 12, 44  # of a plug-in, which declares no faces


@dataclass(frozen=True, eq=False)
class SearchFindings:
    """After an exhaustive search, `everything` is all profiles, and the coins that were tried."""

    coverage: str
    interim_regret: float
    gap: SurplusGap
    everything: tuple[Floats, Floats] | None = None

    @property
    def exhaustive(self) -> bool:
        return self.everything is not None


def search(box: BlackBox, tries: int, sampler: Sampler) -> SearchFindings:
    market = box.market
    finite = all(prior.is_finite for prior in market.by_prior)
    finite &= not box.rule.timetable.is_random  # a few coins would meet only a few arrivals
    if finite and (coins := tries // count_profiles(market)) >= _FEWEST_COINS:
        with doing("trying every profile"):
            return _enumerate(box, min(coins, _MOST_COINS))
    return _sample(box, tries, sampler)


def _sample(box: BlackBox, tries: int, sampler: Sampler) -> SearchFindings:
    """A small budget goes further on many short lines than on a few full ones."""
    market, few = box.market, tries < _FEWEST_FULL_LINES * TRIES_A_LINE
    lines, everyone = tries // (_TRIES_A_SHORT_LINE if few else TRIES_A_LINE), len(market.firms)
    count = min(lines if few else lines // _FEWEST_PROFILES, everyone)
    profiles, interim, gaps, lies = lines // count, 0.0, [], {}
    for done, firm in enumerate(sampler.order(everyone)[:count].tolist()):
        with doing(f"trying the lies of firm {done + 1:,} of {count:,}"):
            if (prior := market.priors[firm]) not in lies:
                lies[prior] = Misreports(prior, few)
            regret, gap = _try_firm(box, firm, lies[prior], profiles, sampler)
        interim = max(interim, regret)
        gaps.append(gap)
        if few and done and box.tried >= tries:  # a jump away from the payment is dear to find
            break
    count = len(gaps)
    who = f"all {count:,}" if count == everyone else f"a sample of {count:,} of the {everyone:,}"
    who = f"{who} firms, each" if everyone > 1 else "the one firm"
    coverage = f"searched {box.tried:,} misreports, by {who} in {counted(profiles, 'market')}"
    return SearchFindings(coverage, interim, estimate(np.array(gaps), box.scales))


def _try_firm(
    box: BlackBox, firm: int, lies: Misreports, profiles: int, sampler: Sampler
) -> tuple[float, Floats]:
    """Its interim regret, and what it overpays on average in each market that was not staged."""
    fates, gaps = [], []
    for done in range(0, profiles, _PROFILES_AT_ONCE):
        values, coins = sampler.markets(box.market, min(profiles - done, _PROFILES_AT_ONCE))
        dealt = np.arange(len(values)) % _STAGED_EVERY != _FEWEST_PROFILES - 1
        values[~dealt] = staged(box.market, values[~dealt], sampler)
        fair = lies.fair(len(values), sampler)
        found = trace(box, firm, values, coins, np.c_[fair, lies.against(values, firm, sampler)])
        judge(box, found, lies.marks[-1])
        marked = found.find(np.tile(lies.marks, (len(values), 1)))[dealt]
        fates.append([found.served[marked], found.payments[marked]])
        gaps.append(overpaid(box, found)[:, found.find(fair)[dealt]] @ lies.shares)
    chance, price = np.concatenate(fates, axis=1).mean(axis=1)
    return _interim(lies.marks, chance, price), np.concatenate(gaps, axis=1)


def _enumerate(box: BlackBox, affordable: int) -> SearchFindings:
    priors, rule = box.market.priors, box.rule
    sizes = np.array([len(prior.atoms) for prior in priors])
    strides, count = np.cumprod(sizes) // sizes, int(sizes.prod())
    [(chances, [profiles])] = profiles_of(box.market, count, [prior.atoms for prior in priors])
    shares, coins = faces_of(rule)
    how = f", on each of the coin's {len(coins)} faces" if len(coins) > 1 else ""
    if rule.black_box:
        coins, shares = (
            np.linspace(0, 1 - 2.0**-53, affordable),
            np.full(affordable, 1 / affordable),
        )
        how = f", at each of {affordable} evenly spaced coins"
    totals, gap = [np.zeros((2, size)) for size in sizes], np.zeros(3)
    for coin, share in zip(coins, shares, strict=True):
        served, payments, _ = box.clear(profiles, np.full(count, coin))
        for firm, size in enumerate(sizes):
            first = np.flatnonzero(profiles[:, firm] == priors[firm].atoms[0])
            at = first[:, None] + strides[firm] * np.arange(size)
            rows, held = np.arange(len(at)).repeat(size), np.full(len(at), coin)
            own = (part[at, firm].ravel() for part in (profiles, served, payments))
            judge(box, lines := BidLines(firm, profiles[first], held, rows, *own), np.inf)
            gap += overpaid(box, lines) @ chances[at].ravel() * share
            weights = chances[at].sum(axis=1) * share
            totals[firm] += [weights @ served[at, firm], weights @ payments[at, firm]]
    box.tried += len(coins) * count * int((sizes - 1).sum())
    interim = max(_interim(p.atoms, *total) for p, total in zip(priors, totals, strict=True))
    coverage = f"tried every misreport in all {count:,} profiles{how}"
    return SearchFindings(coverage, interim, exactly(gap, box.scales), (profiles, coins))


def _interim(bids: Floats, chance: Floats, price: Floats) -> float:
    """The most gained by a firm that knows only how often each bid is served, and at what price."""
    offers = np.unique(np.c_[chance, price], axis=0)
    gain = max(float(utility(bids, share - chance, cost - price).max()) for share, cost in offers)
    return float(without_noise(np.array(gain), np.abs(price).max()))
