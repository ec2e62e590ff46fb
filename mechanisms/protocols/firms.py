"""The firms of one market in time: each comes, answers what it is asked, and may leave."""

from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import simpy

from ..arrays import Bools, Floats
from .timetable import Times, Timetable

Process = Generator[simpy.Event, Any, None]


@dataclass(frozen=True)
class Message:
    """All that a firm is told when the seller turns to it.

    Attributes:
        time: Since the market opened.
        price: What it is asked to pay; None if it is asked for a bid.
        built: The positions of the roads that stand.
        news: Whatever the seller adds.
    """

    time: float
    price: float | None
    built: list[int]
    news: Any = None


#: A firm that watches the game. From its bid and a message: yes or no, a bid, or None for silence.
Watcher = Callable[[float, Message], bool | float | None]


class Line(NamedTuple):
    """A line of one market's event log. `firm` is None for the seller's own acts."""

    time: float
    firm: int | None
    event: str
    amount: float | None = None
    route: str = ""


class Question:
    """An offer of `prices`, or with None for each a call for bids, while answers come in.

    Attributes:
        awaited: The firms that may yet answer. It is empty once the question is closed.
        closed: Fires with the firms that said yes, or with the bids by firm.
    """

    def __init__(
        self, closed: simpy.Event, prices: Mapping[int, float | None], is_offer: bool, news: Any
    ) -> None:
        self.closed, self.prices, self.is_offer, self.news = closed, prices, is_offer, news
        self.awaited = set(prices)
        self.answers: dict[int, Any] = {}

    def stop_waiting_for(self, firm: int) -> None:
        self.awaited.discard(firm)
        if not self.awaited:
            self.close()

    def close(self) -> None:
        if not self.closed.triggered:
            self.awaited.clear()
            answers, firms = self.answers, sorted(self.answers)
            if self.is_offer:
                self.closed.succeed([firm for firm in firms if answers[firm]])
            else:
                self.closed.succeed({firm: answers[firm] for firm in firms})


class Firms:
    """The firms' processes, and what has become of each. No value is kept here, only bids.

    A firm's story is `_visit`, with an `_answer` for each question. The floor updates `built`.

    Attributes:
        present, gone: The firms that are there, and those that have left.
        reached: Those that built roads have served while they were there. They do not leave.
        leaving: Those whose patience runs out at this instant.
        shown: For each firm that has been heard, what its last answer showed it willing to pay.
        tardy, too_late: Those of which some answer was not heard; those that come after the end.
    """

    def __init__(
        self,
        env: simpy.Environment,
        timetable: Timetable,
        times: Times,
        bids: Floats,
        watchers: Mapping[int, Watcher],
        built: Bools,
        log: list[Line] | None,
    ) -> None:
        self._env, self._watchers, self._built, self._log = env, watchers, built, log
        self._deadline, self._end = timetable.deadline, timetable.deadline + timetable.instant
        self._bids: list[float] = bids.tolist()
        self._delays: list[float] = times.delay.tolist()
        self._questions: list[Question] = []
        self._within_reach: set[int] = set()
        self._excluded: set[int] = set()
        self.present: set[int] = set()
        self.gone: set[int] = set()
        self.reached: set[int] = set()
        self.leaving: list[int] = []
        self.shown: dict[int, float] = {}
        self.tardy: set[int] = set()
        self.too_late: set[int] = set()
        visits = zip(times.arrival.tolist(), times.patience.tolist(), strict=True)
        for firm, (arrival, patience) in enumerate(visits):
            if arrival == 0 and patience >= self._deadline:
                self.present.add(firm)
                if log is not None:
                    self._note(firm, "arrive")
            elif arrival <= self._end:
                env.process(self._visit(firm, arrival, patience))
            else:
                self.too_late.add(firm)

    def _visit(self, firm: int, arrival: float, patience: float) -> Process:
        if arrival:
            yield simpy.Timeout(self._env, arrival)
        self.present.add(firm)
        self._note(firm, "arrive")
        if firm in self._within_reach:
            self._serve({firm})
        for question in self._questions:
            if firm in question.awaited:
                self._env.process(self._answer(firm, question))
        yield simpy.Timeout(self._env, patience)
        self.leaving.append(firm)

    def _answer(self, firm: int, question: Question) -> Process:
        env, bid, price = self._env, self._bids[firm], question.prices[firm]
        delay, log = self._delays[firm], self._log
        if log is not None:
            self._note(firm, "ask" if price is None else "offer", price)
        answer: bool | float | None = bid if price is None else bid >= price
        if firm in self._watchers:
            message = Message(env.now, price, self._built.nonzero()[0].tolist(), question.news)
            if (answer := self._watchers[firm](bid, message)) is None:
                return
        shown = answer if price is None else bid if answer else 0.0
        assert shown is not None

        if in_time := delay <= self._deadline and env.now + delay <= self._end:
            yield simpy.Timeout(env, delay)
        if not in_time or firm not in question.awaited:
            self.tardy.add(firm)
            still_to_go = 0.0 if in_time else delay
            return self._note(firm, "late", shown if price is None else bid, still_to_go)
        question.answers[firm], self.shown[firm] = answer, shown
        if log is not None:
            event = "bid" if price is None else "accept" if answer else "refuse"
            self._note(firm, event, shown if price is None else price)
        return question.stop_waiting_for(firm)

    def hear(self, question: Question) -> None:
        """Those that are there hear it at once, and the others when they come, if it is open."""
        question.awaited -= self.gone
        if not question.awaited:
            return question.close()
        self._questions = [each for each in self._questions if each.awaited] + [question]
        for firm in sorted(question.awaited & self.present):
            simpy.Process(self._env, self._answer(firm, question))
        return None

    def reach(self, firms: Bools) -> None:
        """The roads that now stand would serve these firms. Those that are there are served."""
        self._within_reach = set(firms.nonzero()[0].tolist()) - self._excluded
        self._serve((self._within_reach & self.present) - self.reached)

    def shut_out(self, firm: int) -> None:
        self._excluded.add(firm)
        self._within_reach.discard(firm)
        self.reached.discard(firm)

    def let_go(self) -> None:
        """Those that are still unserved at the end of their patience leave."""
        for firm in sorted(set(self.leaving) - self.reached):
            self.present.remove(firm)
            self.gone.add(firm)
            self._note(firm, "leave")
            for question in self._questions:
                question.stop_waiting_for(firm)
        self.leaving.clear()

    def _serve(self, firms: set[int]) -> None:
        self.reached |= firms
        for firm in sorted(firms) if self._log is not None else ():
            self._note(firm, "reached")

    def _note(self, firm: int, event: str, amount: float | None = None, after: float = 0) -> None:
        if self._log is not None:
            now = self._env.now + after if after else min(self._env.now, self._deadline)
            self._log.append(Line(now, firm, event, amount))
