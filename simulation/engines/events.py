"""The events engine: a seller and its firms as SimPy processes.

The seller announces a market. Each firm sends its bid, or at a toll its choice of route, and the
message takes time to arrive. At the deadline the seller clears the market on what has come, and
each firm learns its own outcome.
"""

from collections.abc import Callable, Generator
from typing import Any, NamedTuple

import numpy as np
import simpy

from ...mechanisms.arrays import Bools
from ..agents.players import Played, Player, Players
from ..agents.strategy import Feedback
from ..experiment import Draws, Experiment, Timing
from .batch import clear_bids

Process = Generator[simpy.Event, Any, None]


class Entry(NamedTuple):
    """A line of the event log. `firm` is empty for the seller's own acts."""

    time: float
    market: int
    firm: str
    event: str
    amount: float | None = None
    route: str = ""


def run_events(
    experiment: Experiment, players: Players, draws: Draws, log: list[Entry] | None = None
) -> Played:
    env = simpy.Environment()
    seller = SellerProcess(env, experiment, players, draws, log)
    own = zip(draws.values.T, draws.chances.T, draws.delays.T, strict=True)
    for position, luck in enumerate(own):
        env.process(FirmProcess(seller, position, players.by_firm.get(position)).trade(*luck))
    env.process(seller.sell())
    env.run()
    return seller.played


class SellerProcess:
    def __init__(
        self,
        env: simpy.Environment,
        experiment: Experiment,
        players: Players,
        draws: Draws,
        log: list[Entry] | None,
    ) -> None:
        self.env, self.market, self.log = env, experiment.market, log
        self.tolls = players.mechanism.posted
        self.announced, self.cleared = env.event(), env.event()
        shape = draws.values.shape
        self._roads: list[Callable[[], Bools]] = []
        self.played = Played(
            np.empty(shape),
            np.zeros(shape, self.market.service.dtype),
            np.zeros(shape),
            lambda: np.vstack([roads() for roads in self._roads]),
        )
        self._timing, self._players, self._draws = experiment.timing or Timing(), players, draws
        self._lows: list[float] = self.market.lows.tolist()
        self._bids: list[float] = []
        self._travellers: list[int] = []

    def sell(self) -> Process:
        env, draws = self.env, self._draws
        for row, number in enumerate(range(draws.start, draws.start + len(draws.coins))):
            yield env.timeout(max(number * self._timing.period - env.now, 0))
            self._bids, self._travellers = self._lows.copy(), []  # where silent firms are entered
            self.note(number, None, "announce")
            self.announced.succeed(number)
            self.announced = env.event()

            yield env.timeout(self._timing.deadline)
            yield env.timeout(0)  # a message that arrives on the stroke of the deadline is in time
            self.note(number, None, "deadline")
            heard = self._clear(row)
            if self.log is not None:
                self.note(number, None, "clear", self.played.payments[row].sum())
            self.cleared.succeed((row, heard))
            self.cleared = env.event()

    def receive(self, message: simpy.Event) -> None:
        number, firm, bid, travels, delay = message.value  # type: ignore[misc]
        # The delay decides, not the clock: far into a run, two different times can round to one.
        if delay > self._timing.deadline:
            return self.note(number, firm, "late", bid)
        self._bids[firm] = bid
        if travels:
            self._travellers.append(firm)
        if self.log is None:
            return None
        if self.tolls is None:
            return self.note(number, firm, "bid", bid)
        route = " > ".join(self.tolls.route(firm))
        return self.note(
            number, firm, "travel" if travels else "stay", self.tolls.prices[firm], route
        )

    def note(
        self,
        number: int,
        firm: int | None,
        event: str,
        amount: float | None = None,
        route: str = "",
    ) -> None:
        if self.log is not None:
            name = "" if firm is None else self.market.firms[firm]
            self.log.append(Entry(self.env.now, number, name, event, amount, route))

    def _clear(self, row: int) -> dict[int, Feedback]:
        played, draws = self.played, self._draws
        played.bids[row] = self._bids
        rule, rows = self._players.mechanism, slice(row, row + 1)
        if (tolls := self.tolls) and not rule.black_box:
            played.served[row, self._travellers] = True
            played.payments[row, self._travellers] = tolls.prices[self._travellers]
            self._roads.append(lambda: tolls.built)
        else:
            coins, late = draws.coins[rows], draws.late[rows]
            outcome = clear_bids(rule, played.bids[rows], coins, late, self.market.lows)
            self._roads.append(outcome.roads)
            played.served[rows], played.payments[rows] = outcome.served, outcome.payments
        if not self._players.learners:
            return {}
        luck = draws.values[row], draws.coins[row], draws.late[row]
        return self._players.feedback(played, row, *luck)


class FirmProcess:
    """It is given its own values, and no other firm's."""

    def __init__(self, seller: SellerProcess, position: int, player: Player | None) -> None:
        self._seller, self._position, self._player = seller, position, player

    def trade(self, values: Any, chances: Any, delays: Any) -> Process:
        seller, me, player = self._seller, self._position, self._player
        learner = player if player and player.learner else None
        # A firm that learns nothing may as well settle all its bids beforehand.
        plan = (player.bid(values, chances) if player and not learner else values).tolist()
        enough = float(seller.tolls.cutoffs[me]) if seller.tolls else np.inf
        send, deliver = seller.env.timeout, seller.receive

        for turn, delay in enumerate(delays.tolist()):
            number = yield seller.announced
            now = slice(turn, turn + 1)
            bid = learner.bid(values[now], chances[now])[0] if learner else plan[turn]
            send(delay, (number, me, bid, bid >= enough, delay)).callbacks.append(deliver)

            row, heard = yield seller.cleared
            if seller.log is not None:
                event = "served" if seller.played.served[row, me] else "unserved"
                seller.note(number, me, event, seller.played.payments[row, me])
            if learner and me in heard:
                learner.learn(heard[me])
