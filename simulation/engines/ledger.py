"""From who was served and what they paid, to the columns of a run's tables."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...mechanisms.arrays import Bools, Floats, Ints
from ...mechanisms.compiled import kernel
from ...mechanisms.market import Market
from ...mechanisms.mechanism import Mechanism
from ...mechanisms.service import Served, rides_free, utility
from ..agents.players import Played
from ..experiment import Draws, Experiment
from .batch import clear_bids

Columns = dict[str, NDArray[Any]]


def as_numbers(served: Served) -> Served:
    """Booleans as bytes: a kernel that multiplies by a boolean branches on it, which is slow."""
    return served.view(np.uint8) if served.dtype == bool else served


def tables(
    experiment: Experiment,
    mechanism: Mechanism,
    draws: Draws,
    virtual: Floats,
    played: Played,
    keep_firms: bool,
    if_truthful: Mechanism | None = None,
) -> dict[str, Columns]:
    """One mechanism's columns of each table. `virtual` is `Market.virtual_surpluses`.

    `if_truthful` is the mechanism that truthful firms would have met, if that is another.
    """
    made = {"markets": _market_columns(experiment, draws, virtual, played)}
    market = experiment.market
    if market.has_costs:
        cost = made["markets"]["cost"] = market.cost_of(played.built)
        made["markets"]["profit"] = made["markets"]["revenue"] - cost
        made["markets"]["net_welfare"] -= cost
    if len(experiment.strategic):
        honest = clear_bids(
            if_truthful or mechanism, draws.values, draws.coins, draws.late, market.lows
        )
        made["markets"] |= earnings("truthful", market, honest)
        made["strategies"] = _strategy_columns(experiment, draws, mechanism, played)
    if keep_firms:
        own = {"bid": played.bids, "served": played.served, "payment": played.payments}
        made["firms"] = {"value": draws.values, **own, "late": draws.late}
    return made


def earnings(case: str, market: Market, played: Played) -> Columns:
    """The revenue, and with costs the profit, of markets as they might have gone."""
    columns = {f"{case}_revenue": _row_sums(played.payments)}
    if market.has_costs:
        columns[f"{case}_profit"] = columns[f"{case}_revenue"] - market.cost_of(played.built)
    return columns


def _market_columns(
    experiment: Experiment, draws: Draws, virtual: Floats, played: Played
) -> Columns:
    own = played.offered, as_numbers(played.served), played.payments
    public = experiment.market.asking_prices, as_numbers(~experiment.market.served_anyway)
    sums, counts = _totals(draws.values, virtual, draws.late, *own, *public)
    return {
        **dict(zip(("revenue", "virtual_surplus", "welfare", "net_welfare"), sums, strict=True)),
        **dict(zip(("served", "free_riders", "late"), counts, strict=True)),
    }


def _strategy_columns(
    experiment: Experiment, draws: Draws, mechanism: Mechanism, played: Played
) -> Columns:
    """(markets, strategies): means over the firms of each strategy.

    A firm's regret is what it would have earned by bidding its value, all else the same, less what
    it did earn. It is negative where the lie paid.
    """
    firms, values = experiment.strategic, draws.values
    earned = utility(values, played.served, played.payments)
    if (regret := played.regrets) is None:
        served, paid = mechanism.deviate(played.bids, draws.coins, firms, values[:, firms, None])
        honest, regret = utility(values[:, firms], served[..., 0], paid[..., 0]), 0 * values
        regret[:, firms] = honest - earned[:, firms]
        regret *= (played.bids != values) & ~draws.late
    each = {"value": values, "bid": played.bids, "utility": earned, "regret": regret + 0.0}
    groups = experiment.by_strategy.values()
    return {
        name: np.stack([_row_sums(part.take(g, axis=1)) / len(g) for g in groups], axis=1)
        for name, part in each.items()
    }


@kernel
def _row_sums(array: Floats) -> Floats:
    """Adds in one order, where `sum` may choose its order by the batch's shape."""
    sums = np.empty(len(array))
    for row in range(len(array)):
        total = 0.0
        for column in range(array.shape[1]):
            total += array[row, column]
        sums[row] = total
    return sums


@kernel
def _totals(
    values: Floats,
    virtual: Floats,
    late: Bools,
    bids: Floats,
    served: Served,
    payments: Floats,
    monopoly: Floats,
    needs_roads: Served,
) -> tuple[Floats, Ints]:
    sums, counts = np.empty((4, len(values))), np.empty((3, len(values)), dtype=np.int64)
    for row in range(len(values)):
        revenue = surplus = welfare = added = 0.0
        count = riders = missed = 0
        for firm in range(values.shape[1]):
            amount = served[row, firm]
            revenue += payments[row, firm]
            surplus += amount * virtual[row, firm]
            welfare += amount * values[row, firm]
            added += amount * needs_roads[firm] * values[row, firm]
            count += amount > 0
            riders += rides_free(amount, bids[row, firm], monopoly[firm])
            missed += late[row, firm]
        sums[0, row], sums[1, row], sums[2, row], sums[3, row] = revenue, surplus, welfare, added
        counts[0, row], counts[1, row], counts[2, row] = count, riders, missed
    return sums, counts
