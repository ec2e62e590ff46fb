"""The firms of one mechanism's markets, each with its strategy. Both engines play through them."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...mechanisms.arrays import Bools, Floats, Ints
from ...mechanisms.errors import PluginError
from ...mechanisms.mechanism import Mechanism
from ...mechanisms.options import brief
from ...mechanisms.protocols.firms import Line, Message, Watcher
from ...mechanisms.service import Served, utility
from ..experiment import Choice, Draws, Experiment
from ..guards import blaming, checked
from . import memory
from .registry import STRATEGIES
from .strategy import Feedback, Learner, Seat, watches

Memories = dict[str, dict[str, Any]]  # by firm id


@dataclass(frozen=True, eq=False)
class Played:
    """What an engine returns, all (markets, firms). A late sealed bid is its prior's low end.

    Attributes:
        roads: Works out those built, (markets, roads), which is not always needed.
        regrets: Given if some firm watches the game, as the bids then do not tell all.
        shown, late: Under a protocol, as in `Ending`.
        story: Under a protocol, the events of market 0, if that is among these.
    """

    bids: Floats
    served: Served
    payments: Floats
    roads: Callable[[], Bools]
    regrets: Floats | None = None
    shown: Floats | None = None
    late: Bools | None = None
    story: list[Line] | None = None

    @property
    def offered(self) -> Floats:
        """The bids as the seller saw them, by which a firm rides free or not."""
        return self.bids if self.shown is None else self.shown

    @cached_property
    def built(self) -> Bools:
        return self.roads()

    @classmethod
    def joined(cls, stretches: Sequence["Played"]) -> "Played":
        parts = zip(*((each.bids, each.served, each.payments) for each in stretches), strict=True)
        bids, served, payments = map(np.concatenate, parts)
        return cls(bids, served, payments, lambda: np.concatenate([s.built for s in stretches]))


class Player:
    """One firm's strategy, with its answers checked and raised to the low end of its prior."""

    def __init__(self, choice: Choice, seat: Seat) -> None:
        self._who = f"the strategy {choice.name!r} of firm {seat.market.firms[seat.firm]!r}"
        self._low, self.is_built_in = seat.prior.low, choice.name in STRATEGIES.built_in
        with nullcontext() if self.is_built_in else blaming(self._who):
            self.strategy = STRATEGIES.find(choice.name)(seat, **choice.options)
        self.learner = self.strategy if isinstance(self.strategy, Learner) else None

    def bid(self, values: Floats, chances: Floats) -> Floats:
        if self.is_built_in:
            return np.maximum(self.strategy.bid(values, chances), self._low)
        # Copies, since a view of its own column would let a firm reach the others' values.
        with blaming(self._who):
            bids = self.strategy.bid(values.copy(), chances.copy())
        return checked(bids, values.shape, float, self._who, "bids").clip(self._low)

    def respond(self, value: float, bid: float, message: Message) -> bool | float | None:
        with blaming(self._who):
            answer = self.strategy.respond(value, bid, message)
        if answer is None:
            return None
        is_yes_or_no = isinstance(answer, bool | np.bool_)
        if is_yes_or_no == (message.price is None):
            wanted = "a call for a bid: a number" if is_yes_or_no else "a price: True or False"
            raise PluginError(
                f"{self._who} responded with {brief(answer)}. Answer {wanted}, or None for silence."
            )
        if is_yes_or_no:
            return bool(answer)
        return max(float(checked(answer, (), float, self._who, "bids")), self._low)

    def alternatives(self, value: float) -> Floats:
        assert self.learner
        if self.is_built_in:
            return np.maximum(self.learner.alternatives(value), self._low)
        with blaming(self._who):
            bids = self.learner.alternatives(value)
            shape = (len(bids),)
        return checked(bids, shape, float, self._who, "alternatives").clip(self._low)

    def learn(self, feedback: Feedback) -> None:
        assert self.learner
        with blaming(self._who):
            self.learner.learn(feedback)

    def save(self) -> dict[str, Any]:
        assert self.learner
        with blaming(self._who):
            return memory.save(self.learner)


class Players:
    """The strategic firms by position. A firm that is not among them bids its value."""

    def __init__(self, experiment: Experiment, mechanism: Mechanism) -> None:
        self.mechanism, self.market = mechanism, experiment.market
        self._choices = experiment.strategies
        self.by_firm = {firm: self._seat(firm) for firm in experiment.strategic.tolist()}
        self.learners = [firm for firm, player in self.by_firm.items() if player.learner]
        self.watchers = [f for f, player in self.by_firm.items() if watches(type(player.strategy))]

    def settled_bids(self, draws: Draws) -> Floats:
        """The bids of all that learn nothing, and so may as well settle them beforehand."""
        bids = draws.values.copy()
        for firm, player in self.by_firm.items():
            if not player.learner:
                bids[:, firm] = player.bid(draws.values[:, firm], draws.chances[:, firm])
        return bids

    def watching(self, values: Floats) -> dict[int, Watcher]:
        """Those that watch one market. Each is given its own value, and no other firm's."""
        return {f: partial(self.by_firm[f].respond, float(values[f])) for f in self.watchers}

    def recall(self, memories: Memories) -> None:
        """Start each learner afresh, and give it back its memory if it has one."""
        for firm in self.learners:
            player = self.by_firm[firm] = self._seat(firm)
            if player.learner and (saved := memories.get(self.market.firms[firm])):
                memory.restore(player.learner, saved)

    def memories(self) -> Memories:
        return {self.market.firms[firm]: self.by_firm[firm].save() for firm in self.learners}

    def feedback(
        self,
        played: Played,
        row: int,
        values: Floats,
        coin: float,
        late: Bools,
        deviate: Callable[[Ints, Floats], tuple[Served, Floats]] | None = None,
    ) -> dict[int, Feedback]:
        """What each punctual learner hears of one market. It holds nothing of any other firm."""
        asked = {
            firm: self.by_firm[firm].alternatives(float(values[firm]))
            for firm in self.learners
            if not late[firm]
        }
        utilities = dict.fromkeys(asked, np.empty(0))
        if curious := [firm for firm, bids in asked.items() if len(bids)]:
            others = np.empty((1, len(curious), max(len(asked[firm]) for firm in curious)))
            for at, firm in enumerate(curious):
                others[0, at] = self.market.lows[firm]
                others[0, at, : len(asked[firm])] = asked[firm]
            bids, coins = played.bids[row : row + 1], np.array([coin])
            deviate = deviate or partial(self.mechanism.deviate, bids, coins)
            served, paid = deviate(np.array(curious), others)
            earned = utility(values[curious, None], served[0], paid[0])
            utilities |= {f: earned[at, : len(asked[f])].copy() for at, f in enumerate(curious)}
        own = [part[row].tolist() for part in (played.bids, played.served, played.payments)]
        return {
            f: Feedback(float(values[f]), own[0][f], own[1][f], own[2][f], asked[f], utilities[f])
            for f in asked
        }

    def _seat(self, firm: int) -> Player:
        return Player(self._choices[firm], Seat(self.market, self.mechanism, firm))
