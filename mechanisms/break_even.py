"""The most net welfare at a given expected profit, by a Lagrange multiplier on that profit.

Expected profit falls as the weight w on the firms' utility rises, and net welfare rises. So the
seller wants the greatest w that meets its target. Where profit jumps past the target, as with
discrete priors, it takes the side that meets it. The target holds on average, not in each market.

The search asks nothing of a mechanism but to clear markets, so it serves any kind of service.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from .activity import doing
from .arrays import Floats
from .errors import InputError
from .goals import Goal
from .market import Market
from .mechanism import Mechanism, batch_rows
from .memo import Arrays, remember
from .random_bits import RandomBits
from .tolls.posted import PostedTolls

Make = Callable[[Market], Mechanism]

_SEED = 22  # fixed, so that the weight is the same in every worker and for every run's seed
_USUAL_MARKETS, _FEWEST_MARKETS = 2**17, 64
_FEWEST_BIDS, _MOST_BIDS = 2**21, 2**24
_MICROSECONDS = 1e6  # for one weight, by the mechanism's own reckoning and never by the clock
_MOST_WEIGHTS = 24


class Profit(NamedTuple):
    """An expected profit. Its standard error is 0 if it is exact."""

    mean: float
    error: float = 0.0


class _Found(NamedTuple):
    """The mechanism is prepared at one weight, and refitted to the other if they differ."""

    prepared_at: float
    weight: float
    profit: Profit


def pursue(make: Make, market: Market, *content: object) -> Mechanism:
    """`make(market)`, after finding the weight if the market's goal is a profit.

    `content` is what determines the mechanism, for the cache.

    Raises:
        InputError: Even the seller who wants only profit expects less than the target.
    """
    target = market.goal.profit
    if target is None:
        return make(market)

    def search() -> Arrays:
        with doing("finding the weight that meets the profit"):
            prepared_at, weight, profit = _search(make, market, target)
        return {"found": np.array([prepared_at, weight, *profit])}

    found = remember(search, "weight", target, *content, *_contents(market))
    prepared_at, weight, *profit = found["found"].tolist()
    return _made(make, market, _Found(prepared_at, weight, Profit(*profit)))


def _made(make: Make, market: Market, found: _Found) -> Mechanism:
    seen = replace(market, goal=Goal(found.weight, market.goal.profit, *found.profit))
    if found.prepared_at == found.weight:
        return make(seen)
    return make(_at(market, found.prepared_at)).refit(seen)


def _contents(market: Market) -> list[object]:
    own = market.kind, market.roots, market.firms, market.places, market.trips
    priors = [(prior.spec(), firms.tolist()) for prior, firms in market.by_prior.items()]
    projects = (market.plans, market.savings) if market.projects else ()
    return [*own, priors, market.network.roads, market.existing, market.costs, *projects]


def _at(market: Market, weight: float) -> Market:
    return replace(market, goal=Goal(weight))


def _search(make: Make, market: Market, target: float) -> _Found:
    if not market.costs.any():  # then the mechanism for most welfare may be far simpler
        generous = make(_at(market, 1.0))
        if (profit := _Trial(generous, target).profit(generous)).mean >= target:
            return _Found(1.0, 1.0, profit)
    greedy = make(_at(market, 0.0))
    trial = _Trial(greedy, target)
    most = trial.profit(greedy)
    if target > max(most.mean + 2 * most.error, 0) + trial.rounding:  # building nothing earns 0
        spread = f" ± {most.error:.2g}" if most.error else ""
        raise InputError(
            f"seller.profit = {target:g} is out of reach: the most that it can expect here is "
            f"{most.mean:.6g}{spread}. Ask for less."
        )

    def by_refitting(prepared_at: float) -> _Found | None:
        """With the range or the roads that are chosen at this weight, if they can meet it."""
        held = make(_at(market, prepared_at))
        best = trial.profit(held.refit(greedy.market))
        if not trial.meets(best):
            return None
        weight, _, profit = trial.greatest_weight(lambda w: held.refit(_at(market, w)), best)
        return _Found(prepared_at, weight, profit)

    refits = type(greedy).refit is not Mechanism.refit
    if refits and not greedy.posted:
        weight, _, profit = trial.greatest_weight(lambda w: greedy.refit(_at(market, w)), most)
        # A range that was searched for was chosen for profit. One for this weight suits it better.
        suited = by_refitting(weight) if weight and greedy.needs_certificate else None
        return suited or _Found(0.0, weight, profit)

    weight, beyond, profit = trial.greatest_weight(lambda w: make(_at(market, w)), most)
    found = _Found(weight, weight, profit)
    if not refits or weight == 1 or trial.is_near(profit):
        return found

    # One more road takes the profit past the target. With or without it, other tolls meet that.
    def net_welfare(each: _Found) -> float:
        return cast(PostedTolls, _made(make, market, each)).expected_net_welfare()

    return max(filter(None, [found, by_refitting(weight), by_refitting(beyond)]), key=net_welfare)


class _Trial:
    """The markets on which every weight is tried: all that there are, or else a sample."""

    def __init__(self, rule: Mechanism, target: float) -> None:
        self._target = target
        self._market = market = rule.market
        firms = len(market.firms)
        wanted = max(_USUAL_MARKETS, _FEWEST_BIDS // firms)
        affordable = min(_MOST_BIDS // firms, int(_MICROSECONDS / rule.microseconds))
        self._count = max(min(wanted, affordable), _FEWEST_MARKETS) // 2 * 2
        self.rounding = 1e-9 * float(market.monopoly_revenues.sum())  # breaking ties moves payments

    def meets(self, profit: Profit) -> bool:
        return profit.mean + self.rounding >= self._target

    def is_near(self, profit: Profit) -> bool:
        """Whether it passes the target, with no more to spare than can be known."""
        return self.rounding < profit.mean - self._target <= self._tolerance(profit)

    def _tolerance(self, profit: Profit) -> float:
        return max(profit.error / 2, 100 * self.rounding)

    def greatest_weight(
        self, rule_at: Callable[[float], Mechanism], most: Profit
    ) -> tuple[float, float, Profit]:
        """Brent's method, given the profit at a weight of 0.

        Returns the greatest weight that met the target, the next that was tried, and the profit.
        """
        from scipy.optimize import brentq

        tried = {0.0: most}

        def excess(weight: float) -> float:
            if weight not in tried:
                with doing(f"try {len(tried) - 1} of at most {_MOST_WEIGHTS}"):
                    tried[weight] = self.profit(rule_at(weight))
            profit = tried[weight]
            over = profit.mean - self._target - self._tolerance(profit) / 2
            if weight and self.is_near(profit):
                return 0.0
            if over <= 0 and (not weight or self.meets(profit)):
                # Many weights may just meet the target, as by building nothing. This bisects them.
                return self._target - tried[1.0].mean
            return over

        tried[1.0] = self.profit(rule_at(1.0))
        if not self.meets(tried[1.0]):
            brentq(excess, 0, 1, xtol=1e-9, maxiter=_MOST_WEIGHTS, disp=False)
        weight = max((w for w, profit in tried.items() if self.meets(profit)), default=0.0)
        return weight, min((w for w in tried if w > weight), default=1.0), tried[weight]

    def profit(self, rule: Mechanism) -> Profit:
        if (exact := rule.exact_profit()) is not None:
            return Profit(exact)
        (values, coins, chances), step = self._markets, batch_rows(self._market)
        profits = np.empty(len(values))
        for start in range(0, len(values), step):
            rows = slice(start, start + step)
            outcome = rule.clear(values[rows], coins[rows])
            cost = self._market.cost_of(outcome.built) if self._market.costs.any() else 0.0
            profits[rows] = outcome.payments.sum(axis=1) - cost
        if chances is not None:
            return Profit(math.fsum(profits * chances))
        pairs = profits.reshape(2, -1).mean(axis=0)
        return Profit(float(pairs.mean()), float(pairs.std(ddof=1)) / math.sqrt(len(pairs)))

    @cached_property
    def _markets(self) -> tuple[Floats, Floats, Floats | None]:
        """Values and coins, with each market's chance if they are all that there are."""
        market, bits = self._market, RandomBits(_SEED)
        if all(prior.is_finite for prior in market.by_prior):
            measures = [prior.measure for prior in market.priors]
            if math.prod(len(each.atoms) for each in measures) <= self._count:
                values, chances = np.empty((1, 0)), np.ones(1)
                for each in measures:
                    own = np.tile(each.atoms, len(values))
                    values = np.c_[values.repeat(len(each.atoms), axis=0), own]
                    chances = np.outer(chances, each.masses).ravel()
                return values, bits.uniform(len(values)), chances
        # Antithetic variates: each market has a twin, whose values are high where its own are low.
        half = bits.chances(self._count // 2, len(market.firms))
        values = np.vstack([market.draw(half), market.draw(1 - half)])
        return values, bits.uniform(self._count), None
