"""The Moulin mechanism as an ascending auction (Moulin and Shenker, 2001)."""

from typing import Self

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..auctions.range_auction import at_thresholds
from ..market import Market
from ..mechanism import EVERY_FIRM, Description
from ..options import NonNegative
from ..sharing.moulin import Moulin, Per
from ..sharing.shares import CostShares
from .firms import Process
from .floor import Floor
from .protocol import Protocol
from .timetable import Timetable


class Clock(Protocol):
    """Offer each firm its share of the cost, and raise the offers as firms drop out.

    A firm drops out if it refuses, does not answer in time, or leaves. Once all that remain have
    accepted, their routes are built, and every other firm is shut out. No share ever falls, so
    accepting up to its value is best for a firm. If all are there and answer at once, this is
    `moulin`. There are at most as many rounds as firms.

    Args:
        wait: How long a round waits for answers. By default half of the time that is left, so that
            the deadline never stops the clock.
        per: Whether a road's cost is split by `"trip"`, or equally by `"firm"`.
    """

    guarantee = "Truthful. In every market the payments add up to the cost."
    truthful = group_truthful = excludes = True
    sharing: CostShares

    def __init__(self, market: Market, wait: NonNegative | None = None, per: Per = "trip") -> None:
        super().__init__(market)
        self._moulin, self._wait = Moulin(market, per), wait
        self.sharing = self._moulin.sharing

    def conduct(self, floor: Floor) -> Process:
        anyway = self.market.served_anyway
        remaining, accepted = self.market.reachable.copy(), np.where(anyway, np.inf, -np.inf)
        while True:
            shares = self.sharing.shares(remaining[None])[0]
            asked = (remaining & (shares > accepted)).nonzero()[0]
            if not len(asked):
                break
            wait = (floor.deadline - floor.env.now) / 2 if self._wait is None else self._wait
            prices = dict(zip(asked.tolist(), shares[asked].tolist(), strict=True))
            willing = yield floor.offer(prices, max(wait, 0.0))
            accepted[willing] = shares[willing]
            there = anyway.copy()
            there[floor.present] = True
            remaining &= there & (shares <= accepted)

        for firm in (~remaining).nonzero()[0].tolist():
            floor.exclude(firm)
        floor.build(self.sharing.loads(remaining[None])[0, : len(self.market.costs)] > 0)
        for firm in (remaining & ~anyway).nonzero()[0].tolist():
            floor.charge(firm, float(shares[firm]))

    def thresholds(self, bids: Floats, coins: Floats, firms: Ints | slice = EVERY_FIRM) -> Floats:
        """A firm's critical bid is the share that it would be left with if it never refused."""
        if self.timetable.is_plain:
            return self._moulin.thresholds(bids, coins, firms)
        asked = np.arange(bids.shape[1])[firms]
        boundless = np.full((len(bids), len(asked), 1), np.finfo(float).max)
        served, shares = super().deviate(bids, coins, asked, boundless)
        return np.where(served, shares, np.inf)[..., 0]

    def deviate(
        self, bids: Floats, coins: Floats, firms: Ints, others: Floats
    ) -> tuple[Bools, Floats]:
        return at_thresholds(self.thresholds(bids, coins, firms), others)

    def timed(self, timetable: Timetable) -> Self:
        again = super().timed(timetable)
        # A firm that would lose anyway can drop out early, and so save another the time to leave.
        again.group_truthful = self.group_truthful and timetable.is_plain
        return again

    def describe(self) -> Description:
        return self._moulin.describe()
