"""Where to look for a profitable lie: everywhere if that is possible, or else well."""

import math
from dataclasses import dataclass

import numpy as np

from ...mechanisms.arrays import Floats
from ...mechanisms.market import Market
from ...mechanisms.priors import Prior
from .bench import Bench
from .lines import Lines, judge, trace

TRIES_A_LINE = 70  # about: the grid, and the bisection of one jump
_FEWEST_PROFILES, _PROFILES_AT_ONCE = 4, 4096
_FEWEST_COINS, _MOST_COINS = 12, 44  # evenly spaced, these meet every face of our own coins


@dataclass(frozen=True, eq=False)
class Searched:
    """After an exhaustive search, `everything` is all profiles, their chances, and the coins."""

    coverage: str
    interim_regret: float
    everything: tuple[Floats, Floats, Floats] | None = None


def search(bench: Bench, tries: int, random: np.random.Generator) -> Searched:
    market = bench.market
    if all(prior.is_finite for prior in market.by_prior):
        size = sum(math.log(len(prior.atoms)) for prior in market.priors)
        if size <= math.log(tries / _FEWEST_COINS) + 1e-9:
            return _enumerate(bench, min(int(tries / math.exp(size) + 0.5), _MOST_COINS))
    return _sample(bench, tries, random)


def random_profiles(
    market: Market, count: int, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """Values and coins."""
    return market.draw(random.uniform(2.0**-53, 1, (count, len(market.firms)))), random.random(
        count
    )


def landmarks(prior: Prior) -> Floats:
    """Bids that every line tries: quantiles, atoms, and the ends of support and ironing."""
    ends = np.ravel(prior.ironed_intervals[:8])
    atoms = prior.atoms[:: -(-len(prior.atoms) // 32) or 1]
    spread = prior.quantile(np.append(np.arange(1, 12) / 12, [0.999, 1 - 1e-9]))
    top = [prior.high] if prior.high < np.inf else []
    marks = np.concatenate([[prior.low, prior.monopoly_price], top, ends, atoms, spread])
    return np.unique(prior.supported(marks))


def reach(prior: Prior) -> float:
    """The top of the support, or of all but a sliver of it."""
    return (
        prior.high
        if prior.high < np.inf
        else max(float(prior.quantile(0.999)), 2 * prior.monopoly_price)
    )


def _scattered(prior: Prior, count: int, random: np.random.Generator) -> Floats:
    """Grids, even in value and in chance, that shift from line to line to miss no window."""
    by_value = (
        prior.low + (reach(prior) - prior.low) * (np.arange(20) + random.random((count, 1))) / 20
    )
    by_chance = prior.draw((np.arange(8) + random.uniform(1e-9, 1 - 1e-9, (count, 1))) / 8)
    return prior.supported(np.c_[by_value, by_chance])


def _sample(bench: Bench, tries: int, random: np.random.Generator) -> Searched:
    market, lines = bench.market, max(tries // TRIES_A_LINE, 1)
    everyone = len(market.firms)
    count = min(max(lines // _FEWEST_PROFILES, 1), everyone)
    firms, profiles = (
        np.sort(random.choice(everyone, count, replace=False)).tolist(),
        lines // count,
    )
    marks = {prior: landmarks(prior) for prior in {market.priors[firm] for firm in firms}}
    totals = {firm: np.zeros((2, len(marks[market.priors[firm]]))) for firm in firms}
    for done in range(0, profiles, _PROFILES_AT_ONCE):
        values, coins = random_profiles(market, min(profiles - done, _PROFILES_AT_ONCE), random)
        for firm in firms:
            prior = market.priors[firm]
            fixed = np.tile(marks[prior], (len(values), 1))
            grid = np.c_[values[:, firm], fixed, _scattered(prior, len(values), random)]
            found = trace(bench, firm, values, coins, grid)
            judge(bench, found)
            marked = np.isin(found.bids, marks[prior])
            fates = np.array([found.served[marked], found.payments[marked]])
            totals[firm] += fates.reshape(2, *fixed.shape).sum(axis=1) / profiles
    interim = max(_interim(marks[market.priors[firm]], *totals[firm]) for firm in firms)
    who = (
        f"all {count:,} firms"
        if count == everyone
        else f"a sample of {count:,} of the {everyone:,} firms"
    )
    return Searched(
        f"searched {bench.tried:,} misreports, by {who} in {profiles:,} markets", interim
    )


def _enumerate(bench: Bench, faces: int) -> Searched:
    priors = bench.market.priors
    sizes = np.array([len(prior.atoms) for prior in priors])
    strides, count = np.cumprod(sizes) // sizes, int(sizes.prod())
    digits = np.arange(count)[:, None] // strides % sizes
    profiles = np.column_stack([p.atoms[digits[:, f]] for f, p in enumerate(priors)])
    chances = np.prod([p.measure.masses[digits[:, f]] for f, p in enumerate(priors)], axis=0)
    coins = (np.arange(faces) + 0.5) / faces
    totals = [np.zeros((2, size)) for size in sizes]
    for coin in coins:
        served, payments = bench.clear(profiles, np.full(count, coin))
        for firm, prior in enumerate(priors):
            first = np.flatnonzero(digits[:, firm] == 0)
            at = first[:, None] + strides[firm] * np.arange(sizes[firm])
            rows, held = np.arange(len(at)).repeat(sizes[firm]), np.full(len(at), coin)
            own = (part[at, firm].ravel() for part in (profiles, served, payments))
            judge(bench, Lines(firm, profiles[first], held, rows, *own))
            weights = chances[first] / prior.measure.masses[0] / faces
            totals[firm] += [weights @ served[at, firm], weights @ payments[at, firm]]
    bench.tried += faces * count * int((sizes - 1).sum())
    interim = max(_interim(p.atoms, *total) for p, total in zip(priors, totals, strict=True))
    coverage = (
        f"tried every misreport in all {count:,} profiles, at each of {faces} evenly spaced coins"
    )
    return Searched(coverage, interim, (profiles, chances, coins))


def _interim(bids: Floats, chance: Floats, price: Floats) -> float:
    """The most gained by a firm that knows only how often each bid is served, and at what price."""
    best = np.full(len(bids), -np.inf)
    for share, cost in np.unique(np.c_[chance, price], axis=0):
        best = np.maximum(best, bids * share - cost)
    return max(float((best - (bids * chance - price)).max()), 0.0)
