"""Clearing bids that the user gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .mechanisms.errors import InputError, some_of, suggest
from .mechanisms.market import Market
from .mechanisms.mechanism import batch_rows
from .mechanisms.network import as_id
from .mechanisms.options import brief
from .scenarios.loading import load
from .scenarios.readers import Bids, TableFile, read_bids
from .scenarios.scenario import Scenario, experiment_of
from .scenarios.schema import validate
from .simulation.workers.preparing import prepare_and_warn

Profile = Mapping[Any, float]


@dataclass(frozen=True)
class Cleared:
    """One market's outcome, by name. `payments` has every firm, the unserved too."""

    market: str
    mechanism: str
    built: list[tuple[str, str]]
    served: list[str]
    payments: dict[str, float]
    revenue: float


def clear(
    scenario: str | Path | Scenario,
    bids: str | Path | Profile | Sequence[Profile],
    *,
    mechanism: Any = None,
    **reading: Any,
) -> list[Cleared]:
    """Clear one market, or several, under `mechanism`: by default the scenario's first.

    `bids` is a table's path, with `reading` as its keys (`encoding`, `sheet` and so on); or a
    mapping from firm to bid; or a list of those. Unless the table has a column `coin`, the nth
    market has the coin that it would have in a run.
    """
    scenario = load(scenario, mechanisms=None if mechanism is None else [mechanism])
    market, experiment = scenario.market, experiment_of(scenario)
    choice = experiment.mechanisms[0]
    if isinstance(bids, str | Path):
        spec = validate(TableFile, {"file": bids, **reading})
        given = read_bids(spec, market.firms, market.lows.tolist())
    else:
        profiles: Any = [bids] if hasattr(bids, "items") else bids
        given = _from_mappings(market, profiles)
    count = len(given.markets)
    coins = experiment.coins(0, count) if given.coins is None else given.coins
    rule = prepare_and_warn(choice, market)

    cleared = []
    for start in range(0, count, step := batch_rows(market)):
        rows = slice(start, start + step)
        outcome = rule.clear(given.bids[rows], coins[rows])
        each = zip(
            given.markets[rows], outcome.built, outcome.served, outcome.payments, strict=True
        )
        for name, built, served, paid in each:
            roads = [market.network.road_ends(road) for road in np.flatnonzero(built).tolist()]
            firms = [market.firms[firm] for firm in np.flatnonzero(served).tolist()]
            payments = dict(zip(market.firms, paid.tolist(), strict=True))
            cleared.append(Cleared(name, choice.label, roads, firms, payments, float(paid.sum())))
    return cleared


def _from_mappings(market: Market, profiles: Sequence[Profile]) -> Bids:
    rows = []
    for number, profile in enumerate(profiles, start=1):
        if not hasattr(profile, "items") or getattr(profile, "ndim", 1) != 1:
            raise InputError(
                f"market {number}: a {type(profile).__name__} does not say who bids what. Give a "
                "dict or a Series from firm to bid for each market, or the path of a table."
            )
        bids = {as_id(firm): bid for firm, bid in profile.items()}
        for firm in bids.keys() - market.firms:
            raise InputError(
                f"market {number}: unknown firm {firm!r}. {suggest(firm, market.firms)}"
            )
        if missing := [firm for firm in market.firms if firm not in bids]:
            raise InputError(
                f"market {number}: no bid from {some_of(missing)}. Give every firm one."
            )
        for firm, bid in bids.items():
            if not isinstance(bid, int | float | np.number):
                raise InputError(
                    f"market {number}: firm {firm!r} bids {brief(bid)}. Give a number."
                )
        rows.append([bids[firm] for firm in market.firms])
    names = tuple(str(number) for number in range(1, len(rows) + 1))
    return Bids(names, market.check_bids(np.reshape(rows, (-1, len(market.firms)))), None)
