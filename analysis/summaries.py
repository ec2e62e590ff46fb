"""The tables that sum up a stored run. Each reads it a block at a time."""

from collections import Counter
from itertools import combinations

import numpy as np
import pandas as pd

from ..mechanisms.arrays import Floats
from ..mechanisms.measures import Measure
from ..simulation.store.runs import StoredRun
from .interval_checks import NO_SALE, doubts, has_heavy_tail
from .statistics import Mean, with_error

OUTCOMES = "virtual_surplus", "welfare", "served", "free_riders", "late"
# What the same markets would have earned had all firms been truthful, or had the seller known.
OTHERWISE = "truthful_profit", "truthful_revenue", "informed_profit", "informed_revenue"


def means_of(run: StoredRun, table: str, names: list[str]) -> dict[str, Mean]:
    means = {name: Mean() for name in names}
    for block in run.blocks(table, names):
        for name in names:
            means[name].add(block[name])
    return means


def trust(run: StoredRun) -> Floats:
    """For each mechanism, 1 if it can have a standard error, and otherwise NaN."""
    return np.array([1.0 if doubt in ("", NO_SALE) else np.nan for doubt in doubts(run)])


def summary(run: StoredRun) -> pd.DataFrame:
    wanted = *run.measure.accounts, *OUTCOMES, *OTHERWISE
    means = means_of(run, "markets", [name for name in wanted if name in run.columns])
    benchmark, trusted = run.manifest["excludable_revenue"], trust(run)
    columns = {"mechanism": run.labels, "markets": run.count}
    for name, mean in means.items():
        if name in run.measure.estimated:
            columns |= with_error(name, mean.mean, mean.stderr * trusted, run.count)
        elif name == "virtual_surplus":
            share = means["revenue"].mean / (benchmark or np.nan)
            columns |= {"excludable_revenue": benchmark, "excludable_share": share}
        columns[name] = mean.mean
    table, unsold = pd.DataFrame(columns), [doubt == NO_SALE for doubt in doubts(run)]
    table.loc[unsold, table.columns.str.endswith(("_low", "_high"))] = np.nan
    return table


def differences(run: StoredRun) -> pd.DataFrame:
    """What `mechanism` earns less what `other` does, market by market, on the draws they share."""
    pairs = np.array(list(combinations(range(len(run.labels)), 2)), dtype=int).reshape(-1, 2)
    means = {name: Mean() for name in run.measure.estimated}
    for block in run.blocks("markets", list(means)):
        for name, mean in means.items():
            mean.add(block[name][:, pairs[:, 0]] - block[name][:, pairs[:, 1]])
    first, second = np.array(run.labels, dtype=object)[pairs.T]
    columns, trusted = {"mechanism": first, "other": second}, trust(run)[pairs].prod(axis=1)
    for name, mean in means.items():
        columns |= with_error(Measure(name).difference, mean.mean, mean.stderr * trusted, run.count)
    return pd.DataFrame(columns)


def optimum_of(run: StoredRun) -> int | None:
    """The position of a `myerson` whose seller knows the priors, if there is one."""
    entries = enumerate(run.manifest["mechanisms"])
    return next((at for at, e in entries if e["name"] == "myerson" and "seller" not in e), None)


def shares(run: StoredRun, means: Floats, best: int) -> tuple[Floats, Floats]:
    """Each of the `means` of the measure over the one at `best`, and that ratio's error.

    This is `statistics.ratio`, for markets that do not fit in memory.
    """
    if not means[best] > 0:
        return np.full(len(means), np.nan), np.full(len(means), np.nan)
    name, ratios, residual, trusted = run.measure, means / means[best], Mean(), trust(run)
    for block in run.blocks("markets", [name]):
        residual.add(block[name] - ratios * block[name][:, [best]])
    return ratios, residual.stderr / means[best] * trusted * trusted[best]


def strategies(run: StoredRun) -> pd.DataFrame:
    """Means for a firm in a market, by mechanism and strategy. Empty if all firms are truthful."""
    if not run.strategies:
        return pd.DataFrame(columns=["mechanism", "strategy", "firms", "utility", "regret"])
    means = means_of(run, "strategies", ["value", "bid", "utility", "regret"])
    firms = Counter(run.market_record["strategy_of"])
    rows = [(rule, label, firms[label]) for rule in run.labels for label in run.strategies]
    table = pd.DataFrame(rows, columns=["mechanism", "strategy", "firms"])
    table = table.assign(value=means["value"].mean.ravel(), bid=means["bid"].mean.ravel())
    trusted = trust(run)[:, None]
    if np.isfinite(trusted).any() and has_heavy_tail(run.market, run.count):
        trusted = trusted * np.nan
    for name in "utility", "regret":
        error = means[name].stderr * trusted
        table = table.assign(**with_error(name, means[name].mean, error, run.count))
    return table
