"""Myerson's auction, held again and again in a town that grows."""

from copy import copy
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field

from ..arrays import Bools, Floats, Ints
from ..auctions.myerson import Myerson
from ..market import Market
from ..mechanism import EVERY_FIRM, Description, Outcome
from ..optimisers.range import Range, Solved, untied
from ..options import Count
from ..service import Kind, Served
from .firms import Process
from .floor import Floor
from .protocol import Protocol
from .timetable import Times, Timetable

MOST_STAGES = 1000
_ROUNDING = 1e-9  # of a threshold


class Stages(Protocol):
    """Hold `myerson` at evenly spaced times, among the firms that are there and unserved.

    A firm bids during the stage, and is entered at its low end if its bid comes too late. Roads
    stay, so they cost nothing in later stages, and serve for free whoever comes later. The seller
    looks no further than the stage. A firm that can stay for another may therefore gain by holding
    back. All that stands is joined to the root, so one circuit serves every stage.

    Args:
        count: The number of stages. The last ends at the deadline.
    """

    kinds: ClassVar[tuple[Kind, ...]] = ("sites", "roads")
    guarantee = "Truthful if no firm can stay for a later stage. With one stage it is myerson."
    takes_goal = rounds_bids = True

    def __init__(self, market: Market, count: Annotated[Count, Field(le=MOST_STAGES)] = 2) -> None:
        super().__init__(market)
        self._auction, self._count = Myerson(market), count
        self._declare()

    def conduct(self, floor: Floor) -> Process:
        market = self.market
        standing, reached = market.existing, market.served_anyway
        for stage, end in enumerate(self._ends(), start=1):
            closes = floor.env.timeout(wait := end - floor.env.now)
            heard = yield floor.ask(np.flatnonzero(~reached).tolist(), wait, {"stage": stage})
            yield closes

            bidding = np.zeros_like(reached)
            bidding[floor.present] = True
            if not (bidding := bidding & ~reached).any():
                continue
            bids = market.lows.copy()
            bids[list(heard)] = list(heard.values())
            auction = copy(self._auction)
            auction.ranges = (_Stage(auction.ranges[0], bidding, reached, standing),)
            outcome = auction.clear(np.where(bidding, bids, market.lows)[None], np.zeros(1))
            if not len(winners := np.flatnonzero(outcome.served[0] & bidding)):
                continue

            standing, reached = self._extended(standing, outcome.built[0])
            floor.build(standing)
            for firm in winners.tolist():
                floor.charge(firm, float(outcome.payments[0, firm]))

    def clear(self, bids: Floats, coins: Floats) -> Outcome:
        """The search for a seller's weight must see just what it would see of `myerson`."""
        return self._auction.clear(bids, coins) if self._is_myerson else super().clear(bids, coins)

    def thresholds(self, bids: Floats, coins: Floats, firms: Ints | slice = EVERY_FIRM) -> Floats:
        """If all are there throughout and keep their bids, the first stage leaves nothing to do."""
        market, asked = self.market, np.arange(bids.shape[1])[firms]
        if self.timetable.is_plain:
            return self._auction.thresholds(bids, coins, firms)
        times = self.timetable.times(coins, bids.shape[1])
        found = np.full((len(bids), len(asked)), np.inf)
        tops = np.minimum(market.highs, 2.0**20 * np.maximum(bids, market.monopoly_prices.max()))
        for row, at in np.ndindex(found.shape):
            changed, firm = bids[row].copy(), int(asked[at])
            changed[firm] = max(tops[row, firm], market.lows[firm])
            while changed[firm] >= market.lows[firm]:  # hold back, for one stage after another
                is_served, paid, _ = self._fate(firm, changed, float(coins[row]), times.of(row))
                if not is_served:
                    break
                found[row, at] = max(paid, market.lows[firm]) * ~market.served_anyway[firm]
                changed[firm] = np.nextafter(min(paid, changed[firm]) * (1 - _ROUNDING), -1)
        return found

    def deviate(
        self, bids: Floats, coins: Floats, firms: Ints, others: Floats
    ) -> tuple[Served, Floats]:
        if self.timetable.is_plain:
            return self._auction.deviate(bids, coins, firms, others)
        return super().deviate(bids, coins, firms, others)

    def _fate(
        self, firm: int, bids: Floats, coin: float, times: Times
    ) -> tuple[bool, float, float]:
        """A firm pays a stage's threshold, and a loser's bid changes nothing for later stages."""
        ending = self.play(bids, coin, times)
        return ending.served[firm], ending.payments[firm], ending.payments[firm]

    @property
    def microseconds(self) -> float:
        each = self._auction.microseconds
        return each if self._is_myerson else self._count * (each + super().microseconds)

    def refit(self, market: Market) -> Self:
        again = copy(self)
        again.market, again._auction = market, self._auction.refit(market)
        return again

    def timed(self, timetable: Timetable) -> Self:
        again = super().timed(timetable)
        again._declare()
        return again

    def describe(self) -> Description:
        said = self._auction.describe()
        caveats = ("a firm can stay for a later stage, and may gain by holding back",)
        share = said.share if self._is_myerson else None
        return replace(said, share=share, caveats=said.caveats + caveats * self._can_hold_back())

    def _declare(self) -> None:
        if type(self).conduct is Stages.conduct:
            self.truthful = not self._can_hold_back()
            self.maximises = self._auction.maximises if self._is_myerson else None

    @property
    def _is_myerson(self) -> bool:
        return self._count == 1 and self.timetable.is_plain

    def _can_hold_back(self) -> bool:
        return any(self.timetable.can_stay(*ends) for ends in pairwise(self._ends()))

    def _ends(self) -> list[float]:
        deadline = self.timetable.deadline
        return [deadline * stage / self._count for stage in range(1, self._count)] + [deadline]

    def _extended(self, standing: Bools, built: Bools) -> tuple[Bools, Bools]:
        """The roads that stand once a stage's are added, and the firms within their reach.

        A stage cannot tell a free road from one that stands, so it may choose some needlessly.
        """
        market, roads = self.market, standing | built
        reached = market.served_by(roads[None])[0]
        if (standing > market.existing).any():
            for road in np.flatnonzero((built > standing) & (market.costs == 0)):
                roads[road] = False
                roads[road] = (market.served_by(roads[None])[0] != reached).any()
        return roads, reached


class _Stage(Range):
    """The whole market's range, in which only the `bidding` firms count and `standing` is free."""

    def __init__(self, whole: Range, bidding: Bools, reached: Bools, standing: Bools) -> None:
        self._whole, self._idle, self._reached, self._standing = whole, ~bidding, reached, standing

    def solve(self, weights: Ints, costs: Ints | None) -> Solved:
        # For a weight of 0, the least unit: what stands is used, and nothing is built for nobody.
        weights[:, self._idle] = np.where(self._reached[self._idle], 1, -1)
        return untied(self._whole, weights, None if costs is None else costs * ~self._standing)

    def build(self, served: Bools) -> Bools:
        return self._whole.build(served)
