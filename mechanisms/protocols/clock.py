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
        remaining = self.market.reachable.copy()
        bidders: set[int] = set((remaining & ~self.market.served_anyway).nonzero()[0].tolist())
        accepted = [-np.inf] * len(remaining)
        while True:
            shares: list[float] = self.sharing.shares(remaining[None])[0].tolist()
            risen = {firm: shares[firm] for firm in bidders if shares[firm] > accepted[firm]}
            if not risen:
                break
            wait = (floor.deadline - floor.env.now) / 2 if self._wait is None else self._wait
            willing = yield floor.offer(risen, max(wait, 0.0))
            dropped = (risen.keys() - willing) | bidders.difference(floor.present)
            if not dropped:
                break
            accepted, bidders = shares, bidders - dropped
            remaining[list(dropped)] = False

        for firm in (~remaining).nonzero()[0].tolist():
            floor.exclude(firm)
        floor.build(self.sharing.loads(remaining[None])[0, : len(self.market.costs)] > 0)
        for firm in sorted(bidders):
            floor.charge(firm, shares[firm])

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
