"""One mechanism's state in a run: its seller, its firms, and what they have learned."""

from dataclasses import replace

from ...mechanisms.mechanism import Mechanism, batch_rows
from ...mechanisms.memo import using
from ...mechanisms.unironed import Unironed
from ..agents import memory
from ..agents.assumptions import cautions
from ..agents.beliefs import History, next_refit
from ..agents.players import Memories, Played, Players
from ..experiment import Choice, Draws, Experiment
from ..store.cache import DiskCache
from ..timing import refuse_sealed
from .preparing import prepare, refit

_SELLER, _TOLD_TRUTH = "", " "  # among the memories, where no firm has a blank id


class MechanismState:
    """`mechanism` is the one that opens the run. A seller who learns refits it as time goes on."""

    def __init__(self, experiment: Experiment, choice: Choice) -> None:
        self.choice, self._experiment = choice, experiment
        self.mechanism = prepare(choice, experiment.market, experiment.timetable)
        if not (self.mechanism.takes_time or self.mechanism.posted):
            refuse_sealed(choice.label, experiment.timetable)
        welfare = self.mechanism.market.goal.welfare if choice.goal else 0.0
        self.unironed = Unironed.where_needed(experiment.market, welfare)
        self._players: Players | None = None
        self._history: History | None = None
        self._fitted_at = 0
        self._told_truth: History | None = None  # what the seller would know, had nobody lied
        self._if_truthful, self._is_behind = {0: self.mechanism}, False

    def cautions(self) -> list[str]:
        """What the user should hear of the strategies, such as that a search did not converge."""
        with using(DiskCache()):
            return cautions(self._experiment, self.choice, self.mechanism)

    def recall(self, memories: Memories) -> None:
        """Start from what was known after some market; or afresh, given nothing."""
        if self.choice.learns and self.choice.seller:
            self._history = History(self._experiment.market, self.choice.seller)
            memory.restore(self._history, memories.get(_SELLER, {}))
            if len(self._experiment.strategic):
                self._told_truth = History(self._experiment.market, self.choice.seller)
                memory.restore(self._told_truth, memories.get(_TOLD_TRUTH, {}))
                self._is_behind = _TOLD_TRUTH not in memories  # an older folder does not keep it
        self._seat().recall(memories)

    def players(self, market: int) -> Players:
        """The firms, and the mechanism that they face, from this market until the next refit."""
        if self._history and market == next_refit(self._history.fitted_at):
            known = self._seat().memories()
            self._history.take_stock(market)
            self._seat().recall(known)
        return self._seat()

    def hear(self, draws: Draws, played: Played) -> None:
        if self._history:
            self._history.add(played.bids, draws.late)

    def if_truthful(self, draws: Draws) -> Mechanism:
        """The mechanism of these markets had every firm always bid its value. Call it in turn."""
        if (history := self._told_truth) is None:
            return self._seat().mechanism
        start, step = 0, batch_rows(self._experiment.market)
        while self._is_behind and start < draws.start:
            stop = min(draws.start, next_refit(start), start + step)
            _tell_truth(history, self._experiment.draw(start, start := stop))
        self._is_behind = False
        _tell_truth(history, draws)
        if history.fitted_at not in self._if_truthful:
            self._if_truthful = {history.fitted_at: self._fitted(history)}
        return self._if_truthful[history.fitted_at]

    def memories(self) -> Memories:
        histories = {_SELLER: self._history, _TOLD_TRUTH: self._told_truth}
        own = {key: memory.save(history) for key, history in histories.items() if history}
        return own | self._seat().memories()

    def _seat(self) -> Players:
        fitted_at = self._history.fitted_at if self._history else 0
        if self._players is None or fitted_at != self._fitted_at:
            self._players = None  # so that two fits are never in memory at once
            with using(DiskCache()):
                self._players = Players(self._experiment, self._fitted(self._history))
            self._fitted_at = fitted_at
        return self._players

    def _fitted(self, history: History | None) -> Mechanism:
        if not (history and history.fitted_at):
            return self.mechanism
        market = replace(self._experiment.market, priors=history.priors())
        return refit(self.choice, self.mechanism, market)


def _tell_truth(history: History, draws: Draws) -> None:
    if draws.start == next_refit(history.fitted_at):
        history.take_stock(draws.start)
    history.add(draws.values, draws.late)
