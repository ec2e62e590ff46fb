"""What a protocol is: a mechanism whose seller is a SimPy process."""

from abc import abstractmethod
from collections.abc import Generator, Mapping, Sequence
from copy import copy
from typing import Self

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError, PluginError
from ..mechanism import Mechanism, Outcome
from ..service import Served
from .firms import Line, Message, Process, Watcher
from .floor import Ending, Floor, run_to_the_deadline
from .timetable import Times, Timetable

_PROMISES = "truthful", "group_truthful", "maximises", "takes_goal"
_SHORTCUTS = "clear", "deviate", "thresholds", "_fate"


class Protocol(Mechanism):
    """A mechanism that is played out in time. A plug-in needs only `conduct`.

    `clear` plays it among firms that accept any price up to their bids, and give those bids when
    asked. The coin also decides when each comes, so this is a pure function like any other `clear`.
    """

    takes_time = True
    rounds_bids = False  # a firm answers by its bid as it is

    @abstractmethod
    def conduct(self, floor: Floor) -> Process:
        """The seller's part in one market, as a SimPy process. It keeps nothing for the next."""

    @property
    def who(self) -> str:
        """As errors name it."""
        return f"the protocol {type(self).__name__!r}"

    @property
    def microseconds(self) -> float:
        return 100.0 + 20 * len(self.market.firms)

    def timed(self, timetable: Timetable) -> Self:
        again = copy(self)
        again.timetable = timetable
        return again

    def clear(self, bids: Floats, coins: Floats) -> Outcome:
        bids = self.market.check_bids(bids, from_zero=not self.rounds_bids)
        coins = np.asarray(coins, dtype=float)
        if coins.shape != (len(bids),):
            raise InputError(f"coins have the shape {coins.shape}. Make it ({len(bids)},).")
        times = self.timetable.times(coins, bids.shape[1])
        markets = enumerate(coins.tolist())
        return self.outcome([self.play(bids[row], coin, times.of(row)) for row, coin in markets])

    def deviate(
        self, bids: Floats, coins: Floats, firms: Ints, others: Floats
    ) -> tuple[Served, Floats]:
        """From the highest bid down, with one play for all the bids that must fare alike."""
        served, payments = np.empty(others.shape, dtype=bool), np.empty(others.shape)
        times = self.timetable.times(coins, bids.shape[1])
        for row, at in np.ndindex(others.shape[:2]):
            changed, tried, firm = bids[row].copy(), others[row, at], int(firms[at])
            left = np.ones(len(tried), dtype=bool)
            while left.any():
                changed[firm] = bid = tried[left].max()
                is_served, paid, least = self._fate(firm, changed, float(coins[row]), times.of(row))
                alike = left & ~(tried < min(least, bid))
                served[row, at, alike], payments[row, at, alike] = is_served, paid
                left &= ~alike
        return served, payments

    def _fate(
        self, firm: int, bids: Floats, coin: float, times: Times
    ) -> tuple[bool, float, float]:
        """Whether the firm is served, what it pays, and how low a bid would have done the same.

        Any bid gives the same answers, if it covers the prices accepted and is never asked for.
        """
        least = -np.inf

        def answer(bid: float, message: Message) -> bool | float:
            nonlocal least
            price = bid if message.price is None else message.price
            least = max(least, price) if bid >= price else least
            return bid if message.price is None else bid >= price

        ending = self.play(bids, coin, times, {firm: answer})
        return ending.served[firm], ending.payments[firm], least

    def play(
        self,
        bids: Floats,
        coin: float,
        times: Times,
        watchers: Mapping[int, Watcher] | None = None,
        log: list[Line] | None = None,
    ) -> Ending:
        """Play one market. `watchers` answer for some firms, and `log` is given its events."""
        noted: list[Line] = []
        floor = Floor(
            self, self.who, bids, coin, times, watchers or {}, None if log is None else noted
        )
        if not isinstance(seller := self.conduct(floor), Generator):
            raise PluginError(
                f"{self.who} has a conduct that never yields. Make it a SimPy process, as with "
                "`yield floor.offer(prices, wait)`."
            )
        ending = run_to_the_deadline(floor, seller)
        if log is not None:
            outcome = self.outcome([ending])
            log += [*noted, Line(floor.deadline, None, "deadline")]
            log += [Line(floor.deadline, None, "clear", float(outcome.payments[0].sum()))]
            for firm, paid in enumerate(outcome.payments[0].tolist()):
                fate = "served" if outcome.served[0, firm] else "unserved"
                log.append(Line(floor.deadline, firm, fate, paid))
            log[:] = self.narrate(sorted(log, key=lambda line: line.time))
        return ending

    def narrate(self, log: list[Line]) -> list[Line]:
        """What is worth telling of one market's events."""
        return log

    def outcome(self, endings: Sequence[Ending]) -> Outcome:
        """Of the markets that ended so."""
        markets, firms, roads = len(endings), len(self.market.firms), len(self.market.costs)
        built = np.array([each.built for each in endings], dtype=bool).reshape(markets, roads)
        served = np.array([each.served for each in endings], dtype=bool).reshape(markets, firms)
        payments = np.array([each.payments for each in endings]).reshape(markets, firms)
        return Outcome(built, served, payments)

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "conduct" in vars(cls):  # a parent's shortcuts and promises know nothing of it
            for name in {*_PROMISES, *_SHORTCUTS} - vars(cls).keys():
                setattr(cls, name, getattr(Protocol, name))
