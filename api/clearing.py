"""Clearing bids that the user gives."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .analysis.explanations import Cleared, clear_named
from .mechanisms.registry import MECHANISMS
from .scenarios.bids import Profile, gather_bids, timetable_of, warn_if_lowered
from .scenarios.loading import load
from .scenarios.scenario import Scenario, experiment_of
from .simulation.workers.preparing import prepare_and_warn


def clear(
    scenario: str | Path | Scenario,
    bids: str | Path | Profile | Sequence[Profile],
    *,
    mechanism: Any = None,
    **reading: Any,
) -> list[Cleared]:
    """Clear one market, or several, under `mechanism`: by default the scenario's first.

    `bids` is a table's path, with `reading` as its keys (`encoding`, `sheet` and so on); a mapping
    from firm to bid, or a list of those; or a DataFrame, with the columns `firm` and `bid` or with
    a column for each firm. Unless the table has a column `coin`, the nth market has the coin that
    it would have in a run. A protocol is played with every firm there from the start, unless the
    table has the columns `arrival`, `patience` and `delay`, as an audit's witness does.
    """
    scenario = load(scenario, mechanisms=None if mechanism is None else [mechanism])
    market, experiment = scenario.market, experiment_of(scenario)
    choice = experiment.mechanisms[0]
    given = gather_bids(market, bids, reading, MECHANISMS.find(choice.name).rounds_bids is False)
    coins = experiment.coins(0, len(given.markets)) if given.coins is None else given.coins
    rule = prepare_and_warn(choice, market, experiment.timetable)
    if rule.rounds_bids:
        warn_if_lowered(market, given)
    if not rule.takes_time:
        return clear_named(market, rule, choice.label, list(given.markets), given.bids, coins)
    cleared = []
    for row, name in enumerate(given.markets):
        timed = rule.timed(timetable_of(market, given, row, experiment.timetable.deadline))
        cleared += clear_named(market, timed, choice.label, [name], given.bids[[row]], coins[[row]])
    return cleared
