"""The events engine: each market in turn, with the seller and the firms as SimPy processes.

The firms settle on their bids. The mechanism's protocol is played out on the floor until the
deadline. Then each firm that learns is told its own outcome. `mechanisms/protocols/` has the floor.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...mechanisms.arrays import Floats, Ints
from ...mechanisms.errors import warn
from ...mechanisms.mechanism import Outcome
from ...mechanisms.protocols.firms import Line, Watcher
from ...mechanisms.protocols.simplest import as_protocol
from ...mechanisms.protocols.timetable import Times, Timetable
from ...mechanisms.service import Served, utility
from ..agents.players import Played, Players
from ..experiment import Draws, Experiment
from ..timing import Timing

Replay = Callable[[Floats, dict[int, Watcher]], Outcome]  # one market, with other bids or watchers


class Entry(NamedTuple):
    """A line of a run's event log. `firm` is empty for the seller's own acts."""

    time: float
    market: int
    firm: str
    event: str
    amount: float | None = None
    route: str = ""


def run_events(
    experiment: Experiment, players: Players, draws: Draws, logs: list[list[Line]] | None = None
) -> Played:
    """`logs` is given the events of each market. A protocol's market 0 is logged in any case."""
    rule, market = players.mechanism, experiment.market
    timetable, times = _times(experiment, players, draws)
    protocol = as_protocol(rule, market, timetable)
    bids, late = players.settled_bids(draws), draws.late.copy()
    regrets = np.zeros(bids.shape) if players.watchers else None
    endings, markets, story = [], [], None

    for row, coin in enumerate(draws.coins.tolist()):
        values, own_times = draws.values[row], times.of(row)
        for firm in players.learners:
            own = np.s_[row : row + 1, firm]
            bids[own] = players.by_firm[firm].bid(draws.values[own], draws.chances[own])
        watchers = players.watching(values)

        is_first = rule.takes_time and draws.start + row == 0
        log: list[Line] | None = [] if is_first or logs is not None else None
        endings.append(ending := protocol.play(bids[row], coin, own_times, watchers, log))
        story = log if is_first else story
        if is_first and ending.stopped and not experiment.timing:
            warn(f"{protocol.who} was stopped at time 1, the deadline unless [timing] sets one.")
        if logs is not None and log is not None:
            logs.append(log)

        def replay(bids: Floats, watchers: dict[int, Watcher]) -> Outcome:
            return protocol.outcome([protocol.play(bids, coin, own_times, watchers)])  # noqa: B023

        if regrets is not None:
            regrets[row] = _regrets(replay, protocol.outcome([ending]), values, bids[row], watchers)
        if rule.takes_time:
            late[row] = ending.late
        elif rule.posted:
            bids[row] = np.where(late[row], market.lows, bids[row])
        else:  # the bids that were entered
            bids[row] = np.maximum(ending.shown, market.lows)
        if players.learners:
            markets.append(one := _played(bids[[row]], protocol.outcome([ending])))
            retry = partial(_deviate, replay, bids[row], watchers)
            luck = values, coin, late[row], retry if watchers and rule.takes_time else None
            for firm, feedback in players.feedback(one, 0, *luck).items():
                players.by_firm[firm].learn(feedback)

    played = Played.joined(markets) if markets else _played(bids, protocol.outcome(endings))
    played = replace(played, regrets=regrets)
    if not rule.takes_time:
        return played
    return replace(played, shown=np.array([each.shown for each in endings]), late=late, story=story)


def entries(experiment: Experiment, logs: list[list[Line]]) -> list[Entry]:
    """The logs of a run's first markets on one clock, with the firms by name."""
    timing, firms = experiment.timing or Timing(), experiment.market.firms
    joined, closed = [], 0.0
    for number, log in enumerate(logs):
        opens = max(number * timing.period, closed)
        for time, firm, *rest in log:
            joined.append(Entry(opens + time, number, "" if firm is None else firms[firm], *rest))  # type: ignore[arg-type]
        closed = opens + timing.deadline
    return sorted(joined, key=lambda entry: entry.time)  # a late bid may fall in a later market


def _played(bids: Floats, outcome: Outcome) -> Played:
    return Played(bids, outcome.served, outcome.payments, lambda: outcome.built)


def _times(experiment: Experiment, players: Players, draws: Draws) -> tuple[Timetable, Times]:
    timetable = experiment.timetable
    times = timetable.times(draws.coins, draws.values.shape[1])
    if players.mechanism.takes_time:
        return timetable, times
    # The batch engine's delays. Patience plays no part, as a firm has only one thing to say.
    times = Times(times.arrival, np.full(times.arrival.shape, np.inf), draws.delays)
    return replace(timetable, deadline=(experiment.timing or Timing()).deadline), times


def _regrets(
    replay: Replay, outcome: Outcome, values: Floats, bids: Floats, watchers: dict[int, Watcher]
) -> Floats:
    """What each firm would have gained had it alone gone by its value, and watched nothing."""
    earned, regrets = utility(values, outcome.served, outcome.payments)[0], np.zeros(len(values))
    for firm in {*watchers, *np.flatnonzero(bids != values).tolist()}:
        honest = np.where(np.arange(len(bids)) == firm, values, bids)
        other = replay(honest, {each: watchers[each] for each in watchers if each != firm})
        regrets[firm] = utility(values, other.served, other.payments)[0, firm] - earned[firm]
    return regrets


def _deviate(
    replay: Replay, bids: Floats, watchers: dict[int, Watcher], firms: Ints, others: Floats
) -> tuple[Served, Floats]:
    """`Mechanism.deviate` for one market, in which some firms watch the game."""
    served, payments = np.zeros(others.shape, dtype=bool), np.zeros(others.shape)
    for case in np.ndindex(others.shape):
        firm, changed = firms[case[1]], bids.copy()
        changed[firm] = others[case]
        outcome = replay(changed, watchers)
        served[case], payments[case] = outcome.served[0, firm], outcome.payments[0, firm]
    return served, payments
