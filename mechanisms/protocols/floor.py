"""The floor of one market: its clock, and all that the seller can see and do there.

What falls at one instant falls in this order:

1. firms arrive;
2. answers arrive, and the seller acts, in the order in which each was set off;
3. waits run out, and the seller acts on that;
4. firms whose patience has run out leave;
5. the deadline stops the market.

Steps 3 to 5 wait for events that are later only by rounding.
"""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import simpy

from ..arrays import Bools, Floats
from ..errors import PluginError
from ..mechanism import Mechanism
from ..options import brief
from .firms import Firms, Line, Process, Question, Watcher
from .timetable import Times
from .watched import WatchedEnvironment

# A protocol is taken to loop if so many steps do not take its clock this share of the way on.
_STEPS, _STEPS_A_FIRM, _HEADWAY = 300_000, 5_000, 0.01


class Ending(NamedTuple):
    """How one market ended. `built` is (roads,), and the other arrays are (firms,).

    Attributes:
        heard: The firms of which some answer arrived in time.
        shown: What each firm showed itself willing to pay: 0 if it refused, or was never heard.
        late: The firms that came after the deadline, or of which no answer arrived in time.
        stopped: Whether the deadline found the seller still at work.
    """

    coin: float
    built: Bools
    served: Bools
    payments: Floats
    heard: Bools
    shown: Floats
    late: Bools
    stopped: bool


class Floor:
    """What a protocol's `conduct` is given. Firms and roads are named by their positions.

    Attributes:
        env: The market's SimPy environment, whose clock starts at 0.
        coin: Its chance, in [0, 1).
        deadline: When it is stopped.
    """

    def __init__(
        self,
        rule: Mechanism,
        who: str,
        bids: Floats,
        coin: float,
        times: Times,
        watchers: Mapping[int, Watcher],
        log: list[Line] | None,
    ) -> None:
        watched = rule.black_box
        self.env = WatchedEnvironment(who, self._count_a_step) if watched else simpy.Environment()
        self.coin, self.deadline = coin, rule.timetable.deadline
        self._rule, self._market, self._who, self._log = rule, rule.market, who, log
        self._count = firms = len(bids)
        self._steps_left = self._most_steps = _STEPS + firms * (firms + _STEPS_A_FIRM)
        self._built, self._payments = self._market.existing.copy(), [0.0] * firms
        self._expired: list[Question] = []
        self._note(None, "announce")
        self._firms = Firms(self.env, rule.timetable, times, bids, watchers, self._built, log)
        self._firms.reach(self._market.served_anyway)

    @property
    def present(self) -> list[int]:
        """The firms that have come and have not left."""
        self._count_a_step()
        return sorted(self._firms.present)

    @property
    def built(self) -> list[int]:
        """The roads that stand by now, the existing among them."""
        self._count_a_step()
        return list(self._built.nonzero()[0].tolist())

    def offer(self, prices: Mapping[int, float], wait: float, news: Any = None) -> simpy.Event:
        """Name a price to each of some firms. The event gives those whose yes came within `wait`.

        It fires early once all have answered or left. A firm yet to come hears when it does.
        """
        if not hasattr(prices, "items"):
            raise self._fault(f"offered {brief(prices)}. Give a dict from firm to price.")
        checked = {
            self._firm(firm): self._number(p, "offered a price") for firm, p in prices.items()
        }
        return self._put(Question(self.env.event(), checked, True, news), wait)

    def ask(self, firms: Iterable[int], wait: float, news: Any = None) -> simpy.Event:
        """Like `offer`, but the event gives a dict from firm to bid."""
        if not isinstance(firms, Iterable):
            raise self._fault(f"asked {brief(firms)} for bids. Give a list of firms.")
        asked: dict[int, None] = dict.fromkeys(map(self._firm, firms))
        return self._put(Question(self.env.event(), asked, False, news), wait)

    def build(self, roads: Iterable[int] | Bools) -> None:
        """Build some roads, given by position or as a mask. They serve the firms that are there."""
        self._count_a_step()
        if not isinstance(roads, Iterable):
            raise self._fault(f"built {brief(roads)}. Give a list of roads.")
        shape = self._built.shape
        if isinstance(roads, np.ndarray) and roads.dtype == bool and roads.shape == shape:
            new = roads.nonzero()[0].tolist()
        else:
            new = [self._position(road, len(self._built), "road") for road in roads]
        for road in dict.fromkeys(new) if self._log is not None else ():
            if not self._built[road]:
                ends = " > ".join(self._market.network.road_ends(road))
                self._note(None, "build", float(self._market.costs[road]), ends)
        self._built[new] = True
        self._firms.reach(self._market.served_by(self._built[None])[0])

    def charge(self, firm: int, amount: float) -> None:
        """Add to what a firm pays. It must have come, though it may have left."""
        self._count_a_step()
        firm, amount = self._firm(firm), self._number(amount, "charged an amount")
        if math.isinf(total := self._payments[firm] + amount):
            raise self._fault(f"charged firm {self._market.firms[firm]!r} {total} in all.")
        if firm not in self._firms.present and firm not in self._firms.gone:
            raise self._fault(
                f"charged firm {self._market.firms[firm]!r}, which had not come by time "
                f"{self.env.now:g}. Charge only firms that have been in floor.present."
            )
        self._payments[firm] = total
        self._note(firm, "charge", amount)

    def exclude(self, firm: int) -> None:
        """Keep a firm off the new roads, whether it has come yet or not."""
        self._count_a_step()
        firm = self._firm(firm)
        if not self._rule.excludes:
            raise self._fault(
                f"excluded firm {self._market.firms[firm]!r}, but nobody can be kept off its "
                "roads. If they can, set excludes = True in its class."
            )
        # Only at a toll does a firm that needs no new road go without: it stays at home.
        if self._rule.posted or not self._market.served_anyway[firm]:
            self._firms.shut_out(firm)
            self._note(firm, "exclude")

    def _put(self, question: Question, wait: float) -> simpy.Event:
        self._count_a_step(len(question.prices) + 1)
        if (wait := self._number(wait, "gave a wait")) < 0:
            raise self._fault(f"gave a wait of {wait:g}. Make it at least 0.")
        self._firms.hear(question)
        self.env.timeout(wait).callbacks.append(lambda _: self._expired.append(question))
        return question.closed

    def _firm(self, firm: Any) -> int:
        if type(firm) is int and 0 <= firm < self._count:
            return firm
        return self._position(firm, self._count, "firm")

    def _position(self, given: Any, count: int, noun: str) -> int:
        if isinstance(given, bool) or not isinstance(given, int | np.integer):
            shown = brief(given)
        elif 0 <= given < count:
            return int(given)
        else:
            shown = str(given)
        raise self._fault(
            f"named an unknown {noun}, {shown}. Name a {noun} by its position, 0 to {count - 1}."
        )

    def _number(self, given: Any, act: str) -> float:
        if (type(given) is float or isinstance(given, Real)) and given == given:
            return float(given)
        raise self._fault(f"{act} of {brief(given)}. Give a number.")

    def _count_a_step(self, steps: int = 1) -> None:
        self._steps_left -= steps
        if self._steps_left < 0:
            raise self._stuck()

    def _stuck(self) -> PluginError:
        self._steps_left = 1  # for this look at the clock
        return self._fault(
            "loops with no time passing, or next to none: its clock is stuck at "
            f"{self.env.now:g}. Let each round yield a timeout, or end."
        )

    def _fault(self, what: str) -> PluginError:
        return PluginError(f"{self._who} {what}")

    def _note(
        self, firm: int | None, event: str, amount: float | None = None, route: str = ""
    ) -> None:
        if self._log is not None:
            self._log.append(Line(min(self.env.now, self.deadline), firm, event, amount, route))


def run_to_the_deadline(floor: Floor, seller: Process) -> Ending:
    """Run the clock, with the events of one instant in the order that this module states."""
    env, firms, expired = floor.env, floor._firms, floor._expired
    peek, step, deadline = env.peek, env.step, floor.deadline
    instant = floor._rule.timetable.instant
    this_instant, milestone = instant, _HEADWAY * deadline
    process = env.process(seller)
    process.callbacks.append(_raise_if_failed)
    while floor._steps_left > 0:
        floor._steps_left -= 1
        if (coming := peek()) <= this_instant:
            step()
        elif expired:
            expired.pop(0).close()
        elif firms.leaving and this_instant < deadline:
            firms.let_go()
        elif coming <= deadline + instant:
            this_instant = coming + instant
            if coming > milestone:
                floor._steps_left, milestone = floor._most_steps, coming + _HEADWAY * deadline
            step()
        else:
            return _ending(floor, process.is_alive)
    raise floor._stuck()


def _raise_if_failed(process: simpy.Event) -> None:
    """SimPy would raise a copy, and not every exception can be copied."""
    if not process.ok:
        raise process.value  # type: ignore[misc]


def _ending(floor: Floor, stopped: bool) -> Ending:
    """All copies, since a seller that was stopped runs its `finally` clauses later on."""
    firms, built, payments = floor._firms, floor._built.copy(), np.array(floor._payments)
    served, heard, late = np.zeros((3, floor._count), dtype=bool)
    shown, spoke = np.zeros(floor._count), np.array(list(firms.shown), dtype=np.int64)
    heard[spoke], shown[spoke] = True, list(firms.shown.values())
    served[list(firms.reached)] = True
    if missed := firms.too_late | (firms.tardy - firms.shown.keys()):
        late[list(missed)] = True
    shown = np.maximum(shown, payments)
    return Ending(floor.coin, built, served, payments, heard, shown, late, stopped)
