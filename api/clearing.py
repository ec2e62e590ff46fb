"""Clearing bids that the user gives."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .analysis.explanations import Cleared, clear_named
from .mechanisms.errors import InputError, collecting, suggest
from .mechanisms.network import as_id
from .mechanisms.registry import MECHANISMS
from .scenarios.bids import Profile, gather_bids, timetable_of, warn_if_lowered
from .scenarios.loading import load
from .scenarios.scenario import Scenario, experiment_of, firms_file_of
from .simulation.workers.preparing import prepare_and_warn


def clear(
    scenario: str | Path | Scenario,
    bids: str | Path | Profile | Sequence[Profile],
    *,
    mechanism: Any = None,
    market: str | int | None = None,
    out: str | Path | None = None,
    **reading: Any,
) -> list[Cleared]:
    """Clear one market, or several, under `mechanism`: by default the scenario's first.

    `bids` is a table's path, with `reading` as its keys (`encoding`, `sheet` and so on); a mapping
    from firm to bid, or a list of those; or a DataFrame, with the columns `firm` and `bid` or with
    a column for each firm. Unless the table has a column `coin`, the nth market has the coin that
    it would have in a run. A protocol is played with every firm there from the start, unless the
    table has the columns `arrival`, `patience` and `delay`, as an audit's witness does.

    `market` picks one of several by its name. `out` is a folder for that one market's plan: its
    roads and firms as tables, as a workbook and as a GeoPackage, and report.html.
    """
    scenario = load(scenario, mechanisms=None if mechanism is None else [mechanism])
    public, experiment = scenario.market, experiment_of(scenario)
    choice = experiment.mechanisms[0]
    with collecting() as heard:
        found = MECHANISMS.find(choice.name)
        given = gather_bids(public, bids, reading, found, firms_file_of(scenario))
        coins = experiment.coins(0, len(given.markets)) if given.coins is None else given.coins
        if market is not None or out is not None:
            row = _chosen(given.markets, market)
            given, coins = given.only(row), coins[[row]]
        rule = prepare_and_warn(choice, public, experiment.timetable)
        if rule.rounds_bids:
            warn_if_lowered(public, given)
    names = list(given.markets)
    if rule.takes_time:
        cleared = []
        for row, name in enumerate(names):
            timed = rule.timed(timetable_of(public, given, row, experiment.timetable.deadline))
            own = given.bids[[row]], coins[[row]]
            cleared += clear_named(public, timed, choice.label, [name], *own, scenario.currency)
    else:
        cleared = clear_named(
            public, rule, choice.label, names, given.bids, coins, scenario.currency
        )
    if out is not None:
        from .planning import write_plan  # a slow import

        write_plan(Path(out), scenario, rule, cleared[0], heard)
    return cleared


def _chosen(markets: tuple[str, ...], wanted: str | int | None) -> int:
    if wanted is None:
        if len(markets) == 1:
            return 0
        raise InputError(
            f"the bids are for {len(markets):,} markets, and a plan is for one. Say which with "
            f"--market, or market= in Python. {suggest('', markets)}"
        )
    if (name := as_id(wanted)) not in markets:
        raise InputError(f"the bids have no market {name!r}. {suggest(name, markets)}")
    return markets.index(name)
