"""The optimal auction of a seller who can shut firms out."""

from dataclasses import replace

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..market import Market
from ..mechanism import EVERY_FIRM, Description, Outcome
from ..optimisers.everything import Everything
from ..optimisers.exact import TIME_LIMIT, full_range
from ..options import Positive
from .range_auction import RangeAuction, at_thresholds
from .weights import Weights


class Excludable(RangeAuction):
    """Myerson's auction with reserve prices: a firm of negative weight is shut out.

    Such a firm then weighs nothing, so the roads are chosen for the weights' positive parts. A
    served firm pays the greater of its threshold and its reserve, the value at which its weight
    turns positive. What nonexcludability costs is this auction's profit less that of `myerson`.
    With free roads it builds them all, and earns the excludable revenue.

    Args:
        time_limit: Seconds a market, within which a MIP or a search must prove its optimum.
    """

    truthful, excludes, maximises, takes_goal = True, True, "profit", True
    guarantee = (
        "Truthful. No seller who can shut firms out earns more in expectation, for any independent "
        "priors."
    )

    def __init__(self, market: Market, time_limit: Positive = TIME_LIMIT) -> None:
        chosen = full_range(market, time_limit) if market.costs.any() else Everything(market)
        super().__init__(market, [chosen])

    def clear(self, bids: Floats, coins: Floats) -> Outcome:
        outcome = super().clear(bids, coins)
        outcome.served &= np.asarray(bids) >= self._reserves
        outcome.payments = np.where(outcome.served, np.maximum(outcome.payments, self._reserves), 0)
        return outcome

    def thresholds(self, bids: Floats, coins: Floats, firms: Ints | slice = EVERY_FIRM) -> Floats:
        return np.maximum(super().thresholds(bids, coins, firms), self._reserves[firms])

    def deviate(
        self, bids: Floats, coins: Floats, firms: Ints, others: Floats
    ) -> tuple[Bools, Floats]:
        payable = np.maximum(self._payable(bids, coins), self._reserves)
        return at_thresholds(payable[:, firms], others)

    def describe(self) -> Description:
        # `share` is of what a seller who cannot exclude could earn, and this one earns no less.
        return replace(self.ranges[0].describe(), share=1.0)

    @property
    def _reserves(self) -> Floats:
        return np.where(self.market.served_anyway, 0.0, self.market.reserves)

    def _scale(self, market: Market) -> Weights:
        return Weights(market, positive=True)
