"""Auctions over plans: Myerson's, and those that differ from it in their weights or payments."""

from copy import copy
from dataclasses import replace
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np

from ..arrays import Floats, Ints
from ..compiled import in_parallel
from ..goals import Goal
from ..market import Market
from ..mechanism import Description, Mechanism, Objective, Outcome
from ..options import Positive
from .appraisal import Appraisal
from .envelope import AFTER, BEFORE, CELL, LEVEL, solve
from .steps import Steps
from .totals import PlanTable

_COARSE = 2.0**22  # times the smallest firm's stake: totals beyond it could blur that firm
_MICROSECONDS_A_THREAD = 400
_tables: WeakKeyDictionary[Appraisal, PlanTable] = WeakKeyDictionary()  # shared by the mechanisms


class PlanAuction(Mechanism):
    """Build the plan with the greatest sum of weight times saving, less cost: Myerson's auction.

    Of plans that tie, the first is built. A firm's saving then never falls as its bid rises. It
    pays its prior's low end times the saving there, and for each step that the saving takes on the
    way up to its bid, the step times the lowest value at which it is taken. That is truthful, and
    no truthful auction does better by the seller's goal, for any independent priors.

    A firm that a project slows down pays only for moving the plan its way. It may be worse off than
    if nothing were built, but never worse off than if it had kept silent.

    Args:
        time_limit: Accepted, and unused: every plan's total is known, so nothing is searched.
    """

    truthful, takes_goal = True, True
    maximises: Objective | None = "profit"
    guarantee = "Truthful. No auction earns more in expectation, for any independent priors."

    def __init__(self, market: Market, time_limit: Positive | None = None) -> None:
        super().__init__(market)
        if (appraisal := market.appraised) not in _tables:
            _tables[appraisal] = PlanTable.of(appraisal)
        self._table = _tables[appraisal]
        self._weigh_for(market)

    @property
    def microseconds(self) -> float:
        table, (plans, firms) = self._table, self.market.savings.shape
        sums = len(table.terms) + len(table.additions) or table.rows.size / 3
        return float(1e-3 * (sums + 5 * plans + 30 * firms))

    def refit(self, market: Market) -> Self:
        again = copy(self)
        again._weigh_for(market)
        return again

    def describe(self) -> Description:
        return Description(share=1.0, facts={"plans": len(self.market.plans)})

    def clear(self, bids: Floats, coins: Floats) -> Outcome:
        bids = self.market.check_bids(bids)
        chosen = np.empty(len(bids), dtype=np.int64)
        served, payments = np.empty(bids.shape), np.empty(bids.shape)

        def clear_some(start: int, stop: int) -> None:
            rows = slice(start, stop)
            chosen[rows] = self._clear(bids[rows], served[rows], payments[rows])

        in_parallel(clear_some, len(bids), 1 + int(_MICROSECONDS_A_THREAD / self.microseconds))
        return Outcome(lambda: self.market.plans[chosen], served, payments)

    def deviate(
        self, bids: Floats, coins: Floats, firms: Ints, others: Floats
    ) -> tuple[Floats, Floats]:
        market, firms = self.market, np.ascontiguousarray(firms, dtype=np.int64)
        weights = self._weights(market.check_bids(bids))[1]
        values = np.ascontiguousarray(market.weights.read_own(firms, others))
        highest = np.tile(market.lows, (len(bids), 1))
        np.maximum.at(highest.T, firms, values.max(axis=2, initial=0).T)
        chosen, found = self._solve(weights, firms, self._weights(highest)[1].take(firms, 1))

        cells, thresholds, rises = self._priced(found := found[::-1], firms)
        floors = market.savings[chosen[:, None], firms].ravel()
        np.minimum.at(floors, cells, found[:, BEFORE])
        served = floors[:, None].repeat(values.shape[2], axis=1).reshape(values.shape)
        payments = served * self._entries[firms, None] + 0.0
        steps = Steps(cells, thresholds, found[:, AFTER].copy(), rises * thresholds)
        steps.climb(*(each.reshape(len(floors), -1) for each in (values, served, payments)))
        admitted = values >= self._entries[firms, None]
        return np.where(admitted, served, 0.0), np.where(admitted, payments, 0.0)

    def _weigh_for(self, market: Market) -> None:
        self.market, self._everyone = market, np.arange(len(market.firms))
        # The lowest value that is admitted, which is also the price of the saving there.
        self._entries = market.reserves if self.excludes else market.lows
        self._bottoms = self._weights(market.lows[None])[1][0]
        stakes = market.monopoly_prices * self._table.sizes[self._everyone]
        self._coarse = _COARSE * float(stakes[stakes > 0].min(initial=np.inf))

    def _weights(self, bids: Floats) -> tuple[Floats, Floats]:
        """What each bid counts as, and its weight. A firm that is shut out weighs nothing."""
        values, weights = self.market.weights.read(bids)
        return values, np.maximum(weights, 0) if self.excludes else weights

    def _solve(self, weights: Floats, firms: Ints, tops: Floats) -> tuple[Ints, Floats]:
        costs, limits = self.market.costs, (self._bottoms, self.market.monopoly_prices)
        return solve(self._table, weights, costs, self._coarse, firms, *limits, tops)

    def _priced(self, found: Floats, firms: Ints) -> tuple[Ints, Floats, Floats]:
        """Each step's cell, the lowest value at which it is taken, and its size."""
        cells = found[:, CELL].astype(np.int64)
        owners = firms[cells % len(firms)]
        thresholds = self.market.weights.invert_own(owners, found[:, LEVEL])
        rises = found[:, AFTER] - found[:, BEFORE]
        return cells, np.maximum(thresholds, self._entries[owners]), rises

    def _clear(self, bids: Floats, served: Floats, payments: Floats) -> Ints:
        """Fill in `served` and `payments`, and return each market's plan."""
        values, weights = self._weights(bids)
        chosen, found = self._solve(weights, self._everyone, weights[:0])
        self.market.savings.take(chosen, axis=0, out=served, mode="clip")
        cells, thresholds, rises = self._priced(found, self._everyone)
        # The whole saving at the lowest price, and then what each step costs above that.
        entries = self._entries[cells % len(self._entries)]
        above = np.minimum(thresholds, values.ravel()[cells]) - entries
        np.multiply(served, self._entries, out=payments)
        payments += 0.0  # a loss at a price of 0 is a payment of 0, and not of -0
        np.add.at(payments.ravel(), cells, rises * above)
        if self.excludes:
            shut_out = values < self._entries
            served[shut_out] = payments[shut_out] = 0
        return chosen


class ExcludablePlanAuction(PlanAuction):
    """The same, with reserve prices: a firm of negative weight is kept off the projects."""

    excludes = True
    guarantee = (
        "Truthful. No seller who can keep firms off the projects earns more in expectation, for "
        "any independent priors."
    )


class PlanVcg(PlanAuction):
    """The same, for a seller who counts the firms' utility in full."""

    maximises, takes_goal = "welfare", False
    guarantee = "Truthful, with the greatest net welfare. It may make a loss."

    def describe(self) -> Description:
        return replace(super().describe(), share=None)

    def _weigh_for(self, market: Market) -> None:
        super()._weigh_for(replace(market, goal=Goal(welfare=1.0)))


class PlanPayAsBid(PlanAuction):
    """The same plan, with each firm paying its bid times its saving. One that loses is paid."""

    truthful, maximises, takes_goal = False, None, False
    guarantee = "None: firms gain by shading their bids, or by raising them if they lose time."

    def describe(self) -> Description:
        return replace(super().describe(), share=None)

    def clear(self, bids: Floats, coins: Floats) -> Outcome:
        outcome = super().clear(bids, coins)
        outcome.payments = self.market.supported(bids) * outcome.served + 0.0
        return outcome

    def deviate(
        self, bids: Floats, coins: Floats, firms: Ints, others: Floats
    ) -> tuple[Floats, Floats]:
        served = super().deviate(bids, coins, firms, others)[0]
        return served, self.market.tables.read_own(firms, others) * served + 0.0
