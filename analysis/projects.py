"""What the projects are worth by themselves, before any mechanism is chosen."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..mechanisms.market import Market
from .results import Results, stored
from .wording import number, percent


class FromTaxes(NamedTuple):
    """A council that pays from taxes asks for no bids, and builds the best plan at mean values.

    Attributes:
        plan: Its position among the market's plans.
        net_welfare: What it is expected to be worth to the firms, less its `cost`, exactly.
    """

    plan: int
    cost: float
    net_welfare: float


def from_taxes(market: Market) -> FromTaxes:
    bases, factors = market.unscaled_priors
    means = np.empty(len(market.firms))
    for base, firms in bases.items():
        means[firms] = base.surplus(0.0)
    costs = market.cost_of(market.plans)
    worth = market.savings @ (means * factors) - costs
    best = int(worth.argmax())
    return FromTaxes(best, float(costs[best]), float(worth[best]))


def projects_built(results: Results) -> tuple[list[str], list[list[str]]]:
    """Headers and rows: how often each mechanism builds each project, and at what toll."""
    table, names = results.projects, results.market.projects
    cells = [
        percent(built) + ("" if np.isnan(toll) else f", toll {number(toll, 3)}")
        for built, toll in zip(table["built"], table["toll"], strict=True)
    ]
    rows = [[name, *cells[at :: len(names)]] for at, name in enumerate(names)]
    return ["project", *(f"built by {label}" for label in stored(results).labels)], rows


def appraisals(market: Market) -> pd.DataFrame:
    """A row for each `project`, with its `cost`.

    `alone` is the time that it saves all trips together if nothing else is built, and `last` if
    everything else is. `slowed` counts the firms that it slows by itself. Each is NaN where that
    plan is over the budget.
    """
    sizes, times = market.plans.sum(axis=1), market.total_times
    alone, last, slowed = np.full((3, len(market.projects)), np.nan)
    for project, pairs in enumerate(market.appraised.without_each()):
        for plan in pairs[sizes[pairs[:, 0]] == 1, 0]:
            alone[project] = times[0] - times[plan]
            slowed[project] = (market.savings[plan] < 0).sum()
        for plan, without in pairs[sizes[pairs[:, 0]] == len(market.projects)]:
            last[project] = times[without] - times[plan]
    columns = {"cost": market.costs, "alone": alone, "last": last, "slowed": slowed}
    return pd.DataFrame({"project": market.projects, **columns})
