"""A firm's bill under cost sharing, in words: its share of which roads, and with whom."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..mechanisms.arrays import Bools
from ..mechanisms.market import Market
from ..mechanisms.mechanism import Shares
from .critical_bids import in_full
from .names import firm_names, road_names
from .wording import Money, counted, listed

_MOST_NAMED, _MOST_ITEMS = 3, 8  # firms or roads in an item, and items in a bill


class _Users(NamedTuple):
    """The served firms on a road. A city has too many to keep, so `key` stands for the set."""

    key: int
    number: int
    first: tuple[int, ...]
    units: float


class Bills:
    """The bills of one market, in which the `served` firms share the cost."""

    def __init__(self, market: Market, sharing: Shares, served: Bools, money: Money) -> None:
        self._money = money
        self._market, self._sharing, self._served = market, sharing, served
        self._known: dict[int, _Users] = {}

    def explain(self, firm: int, critical: float) -> str:
        """Roads with the same users make one item, and the items add up to the payment."""
        if not self._served[firm]:
            return (
                f"Its bid is below {self._money.label(in_full(critical))}, the share of its route "
                "that it would owe if it stayed, so it is shut out and pays nothing."
            )
        costs, items = self._market.costs, defaultdict[_Users, list[int]](list)
        for road in self._sharing.route(firm):
            if costs[road] > 0:
                items[self._users(road)].append(road)
        if not items:
            return "The roads on its route cost nothing, so it pays nothing."
        own = self._sharing.units[firm]
        owed = {users: costs[roads].sum() * own / users.units for users, roads in items.items()}
        ranked = sorted(items, key=owed.__getitem__, reverse=True)
        shown = ranked if len(ranked) <= _MOST_ITEMS else ranked[: _MOST_ITEMS - 1]
        told = [
            f"{self._money(owed[each])} {self._item(firm, each, items[each])}" for each in shown
        ]
        if rest := ranked[len(shown) :]:
            roads = sum(len(items[users]) for users in rest)
            due = sum(map(owed.__getitem__, rest))
            told.append(f"{self._money(due)} for {roads:,} other roads")
        return f"It pays its share of the new roads on its route: {'; '.join(told)}."

    def _users(self, road: int) -> _Users:
        if road not in self._known:
            firms = np.flatnonzero(self._sharing.users(road) & self._served)
            first, units = firms[: _MOST_NAMED + 1].tolist(), self._sharing.units[firms].sum()
            self._known[road] = _Users(hash(firms.tobytes()), len(firms), tuple(first), units)
        return self._known[road]

    def _item(self, firm: int, users: _Users, roads: list[int]) -> str:
        market, own = self._market, self._sharing.units[firm]
        names = list(dict.fromkeys(road_names(market)[road] for road in roads))
        which = listed(names) if len(names) <= _MOST_NAMED else counted(len(roads), "road")
        if users.number == 1:
            return f"for {which}, alone"
        others = [firm_names(market)[other] for other in users.first if other != firm]
        if users.number > _MOST_NAMED + 1:
            others[_MOST_NAMED - 1 :] = [counted(users.number - _MOST_NAMED, "other firm")]
        part = f"{own:,.10g}/{users.units:,.10g} of {self._money(market.costs[roads].sum())}"
        return f"for {which} ({part}), with {listed(others)}"
