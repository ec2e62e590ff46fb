"""The tables that sum up a stored run. Each reads it a block at a time."""

from collections import Counter
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ..simulation.store.runs import StoredRun
from .statistics import Mean

MEASURES = "revenue", "virtual_surplus", "welfare", "served", "free_riders", "late"


def means_of(run: StoredRun, table: str, names: tuple[str, ...]) -> dict[str, Mean]:
    means = {name: Mean(run.count, run.manifest["learners"]) for name in names}
    for block in run.blocks(table, names):
        for name in names:
            means[name].add(block[name])
    return means


def with_error(name: str, mean: Mean) -> dict[str, Any]:
    low, high = mean.interval
    parts = {"": mean.mean, "_stderr": mean.stderr, "_low": low, "_high": high}
    return {name + suffix: part.ravel() for suffix, part in parts.items()}


def summary(run: StoredRun) -> pd.DataFrame:
    names = (*MEASURES, "truthful_revenue") if run.strategies else MEASURES
    means, benchmark = means_of(run, "markets", names), run.manifest["excludable_revenue"]
    return pd.DataFrame(
        {
            "mechanism": run.labels,
            "markets": run.count,
            **with_error("revenue", means["revenue"]),
            "excludable_revenue": benchmark,
            "excludable_share": means["revenue"].mean / (benchmark or np.nan),
            **{name: means[name].mean for name in names[1:]},
        }
    )


def differences(run: StoredRun) -> pd.DataFrame:
    """Revenue of `mechanism` less that of `other`, market by market, on the draws they share."""
    pairs = np.array(list(combinations(range(len(run.labels)), 2)), dtype=int).reshape(-1, 2)
    mean = Mean(run.count, run.manifest["learners"])
    for block in run.blocks("markets", ["revenue"]):
        mean.add(block["revenue"][:, pairs[:, 0]] - block["revenue"][:, pairs[:, 1]])
    first, second = np.array(run.labels, dtype=object)[pairs.T]
    return pd.DataFrame({"mechanism": first, "other": second, **with_error("difference", mean)})


def strategies(run: StoredRun) -> pd.DataFrame:
    """Means for a firm in a market, by mechanism and strategy. Empty if all firms are truthful."""
    if not run.strategies:
        return pd.DataFrame(columns=["mechanism", "strategy", "firms", "utility", "regret"])
    means = means_of(run, "strategies", ("value", "bid", "utility", "regret"))
    firms = Counter(run.market_record["strategy_of"])
    rows = [(rule, label, firms[label]) for rule in run.labels for label in run.strategies]
    return pd.DataFrame(rows, columns=["mechanism", "strategy", "firms"]).assign(
        value=means["value"].mean.ravel(),
        bid=means["bid"].mean.ravel(),
        **with_error("utility", means["utility"]),
        **with_error("regret", means["regret"]),
    )
