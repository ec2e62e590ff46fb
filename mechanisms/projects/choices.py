"""What firms choose at tolls on projects, without congestion.

A firm takes the set of built projects with the most value of time saved, less tolls. Each set is a
line in the firm's value, so its choice steps up along their upper envelope.
"""

from collections import defaultdict

import numpy as np

from ..arrays import Floats, Ints
from ..compiled import kernel
from ..market import Market
from ..priors import Prior
from ..tolls.pooled import pooled_price
from ..tolls.problem import divided
from .steps import Steps

_NEARLY = 1 - 1e-12  # rounding in a sum of tolls must not turn away a firm that can just pay


class Choices:
    """The sets of projects that each firm might take: those in which none is idle.

    Attributes:
        units: (firms,), how many times each firm pays the tolls of its choice.
        owners, plans, savings: For each such set its firm, its plan, and what it saves.
    """

    def __init__(self, market: Market, per_trip: bool) -> None:
        self.market, savings = market, market.savings
        self.units = market.trips if per_trip else np.ones(len(market.firms))
        useful = savings > 0
        for pairs in market.appraised.without_each():
            useful[pairs[:, 0]] &= savings[pairs[:, 0]] * _NEARLY > savings[pairs[:, 1]]
        self.owners, self.plans = (np.ascontiguousarray(each) for each in np.nonzero(useful.T))
        self.savings = savings[self.plans, self.owners]
        self._starts = np.searchsorted(self.owners, np.arange(len(market.firms) + 1))
        used, self._set_of = np.unique(self.plans, return_inverse=True)
        self._sets = market.plans[used]

    def fares(self, tolls: Floats) -> Floats:
        """What each set costs a trip, (trials, sets), at each row of `tolls`."""
        return self._distinct_fares(tolls)[:, self._set_of]

    def steps(self, tolls: Floats) -> tuple[Steps, Ints]:
        """The firms' steps at each row of `tolls`, (trials, projects), and the set of each step.

        An infinite toll is a project that is not built. Cells are of a (firms, trials) array.
        """
        fares = self._distinct_fares(tolls)
        cells, sets, bids, prices = _envelopes(
            self._starts, self._set_of, self.savings, self.units, fares
        )
        return Steps(cells, bids * _NEARLY, self.savings[sets], prices), sets

    def expectations(self, tolls: Floats, utilities: bool = True) -> tuple[Floats, Floats]:
        """The revenue from truthful firms at each row of `tolls`, and their utility if wanted."""
        steps, trials = self.steps(tolls)[0], len(tolls)
        firms, trial = np.divmod(steps.cells, trials)
        rises = np.diff(steps.savings, prepend=0.0)
        rises = np.where(np.diff(steps.cells, prepend=-1) > 0, steps.savings, rises)
        paid, kept = np.zeros((2, len(firms)))
        bases, factors = self.market.unscaled_priors
        for base, members in bases.items():
            own = np.isin(firms, members) if len(bases) > 1 else slice(None)
            factor = factors[firms[own]]
            paid[own] = steps.prices[own] * base.survival(steps.bids[own] / factor)
            if utilities:
                kept[own] = rises[own] * factor * base.surplus(steps.bids[own] / factor)
        revenue, utility = (np.bincount(trial, each, trials).astype(float) for each in (paid, kept))
        return revenue, utility

    def best_multiple(self, tolls: Floats) -> float:
        """What to multiply all `tolls` by, for the seller's goal.

        That multiplies each step's bid and price alike. So a step of price p at a bid of b is like
        p buyers, each with 1/b of the firm's value.
        """
        steps, demand = self.steps(tolls[None])[0], defaultdict[Prior, float](float)
        for firm, bid, price in zip(steps.cells, steps.bids / _NEARLY, steps.prices, strict=True):
            if price > 0:
                demand[divided(self.market.priors[firm], float(bid))] += float(price)
        return pooled_price(demand, self.market.goal.welfare) if demand else 1.0

    def _distinct_fares(self, tolls: Floats) -> Floats:
        fares = np.zeros((len(tolls), len(self._sets)))
        for project, holds in enumerate(self._sets.T):
            fares[:, holds] += tolls[:, project, None]
        return fares


@kernel
def _envelopes(
    starts: Ints, set_of: Ints, savings: Floats, units: Floats, fares: Floats
) -> tuple[Ints, Ints, Floats, Floats]:
    """Gift wrapping, up from saving nothing for nothing."""
    room, count = len(savings) * len(fares), 0
    cells, sets = np.empty(room, np.int64), np.empty(room, np.int64)
    bids, prices = np.empty(room), np.empty(room)
    for firm in range(len(units)):
        for trial in range(len(fares)):
            saved = fare = last = 0.0
            while True:
                best, least = -1, np.inf
                for at in range(starts[firm], starts[firm + 1]):
                    if savings[at] * _NEARLY > saved:
                        value = (fares[trial, set_of[at]] - fare) / (savings[at] - saved)
                        if value < least:
                            best, least = at, value
                if best < 0:
                    break
                last = max(last, least)
                cells[count], sets[count] = firm * len(fares) + trial, best
                bids[count] = units[firm] * last
                prices[count] = units[firm] * (fares[trial, set_of[best]] - fare)
                saved, fare, count = savings[best], fares[trial, set_of[best]], count + 1
    return cells[:count], sets[:count], bids[:count], prices[:count]
