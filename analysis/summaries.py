"""The tables that sum up a stored run. Each reads it a block at a time."""

from collections import Counter
from itertools import combinations

import numpy as np
import pandas as pd

from ..mechanisms.arrays import Floats
from ..mechanisms.measures import DEFICITS, Measure, in_deficit
from ..simulation.estimates import Estimate, Sample
from ..simulation.store.runs import StoredRun
from .caching import cached_weakly
from .comparisons import paired
from .run_estimates import amounts, estimates_of, known_reasons, samples_of

OUTCOMES = "virtual_surplus", "welfare", "served", "free_riders", "late"
# What the same markets would have earned had all firms been truthful, or had the seller known.
OTHERWISE = "truthful_profit", "truthful_revenue", "informed_profit", "informed_revenue"


def summary(run: StoredRun) -> pd.DataFrame:
    estimates, benchmark = estimates_of(run), run.manifest["excludable_revenue"]
    wanted = [
        n
        for n in (*run.measure.accounts, Measure.NET_WELFARE.value, *OUTCOMES, *OTHERWISE)
        if n in run.columns
    ]
    plain = [name for name in wanted if name not in estimates]
    others = {name: Sample() for name in plain}
    for block in amounts(run, plain):
        for name, sample in others.items():
            sample.add(block[name].draws)
    columns = {"mechanism": run.labels, "markets": run.count}
    for name in wanted:
        if name == "virtual_surplus":
            if "cost" in run.columns:
                columns[DEFICITS] = _deficits(run)
            share = estimates["revenue"].mean / (benchmark or np.nan)
            columns |= {"excludable_revenue": benchmark, "excludable_share": share}
        if name in estimates:
            columns |= estimates[name].columns(name)
        else:
            columns[name] = others[name].mean
    return pd.DataFrame(columns)


def _deficits(run: StoredRun) -> Floats:
    blocks = run.blocks("markets", ["revenue", "cost"])
    counts = sum(in_deficit(block["revenue"], block["cost"]).sum(axis=0) for block in blocks)
    return np.asarray(counts / run.count)


def differences(run: StoredRun) -> pd.DataFrame:
    """What `mechanism` earns less what `other` does, market by market."""
    pairs = np.array(list(combinations(range(len(run.labels)), 2)), dtype=int).reshape(-1, 2)
    first, second = np.array(run.labels, dtype=object)[pairs.T]
    columns = {"mechanism": first, "other": second}
    for name in run.estimated:
        columns |= paired(run, {name: 1.0}, *pairs.T.tolist()).columns(Measure(name).difference)
    return pd.DataFrame(columns)


def optimum_of(run: StoredRun) -> int | None:
    """The position of a `myerson` whose seller knows the priors and wants profit, if any."""
    entries = run.manifest["mechanisms"]
    return next((at for at in profit_seekers(run) if entries[at]["name"] == "myerson"), None)


def profit_seekers(run: StoredRun) -> list[int]:
    """The positions of the truthful auctions that maximise profit by the true priors."""
    return [
        at
        for at, (traits, entry) in enumerate(
            zip(run.traits, run.manifest["mechanisms"], strict=True)
        )
        if traits.truthful
        and traits.maximises == "profit"
        and not (traits.goal or "seller" in entry)
    ]


def shares(run: StoredRun, best: int) -> tuple[Estimate, Sample]:
    """Each mechanism's mean of the measure over the one at `best`, and the residuals behind it.

    This is `estimates.ratio`, for markets that do not fit in memory.
    """
    name, residuals = run.measure, Sample()
    own = samples_of(run)[name]
    bottom = float(own.mean[best])
    ratios: Floats = own.mean / (bottom if bottom > 0 else np.nan)
    for block in amounts(run, [name]):
        draws, sizes = block[name]
        gaps = draws - np.nan_to_num(ratios) * draws[:, [best]]
        residuals.add(gaps, np.maximum(sizes, sizes[:, [best]]))
    residuals.certain = own.certain & (own.certain[best] | (own.mean == 0))
    residuals.certain[best] = True
    found = residuals.estimate().as_error_of_ratio(ratios, bottom)
    # The delta method needs a steady mean to divide by.
    found = found.unless(estimates_of(run)[name].reason[best])
    return found.unless(known_reasons(run, name)), residuals


@cached_weakly
def strategy_estimates(run: StoredRun) -> dict[str, Estimate]:
    """For each column of the table `strategies`, its means by mechanism and strategy."""
    samples = {name: Sample() for name in ("value", "bid", "utility", "regret")}
    unit = run.market.service.largest if "projects" in run.market_record else 1.0
    for block in run.blocks("strategies", list(samples)):
        stakes = unit * block["value"]
        for name, sample in samples.items():
            sample.add(block[name], stakes if name in ("utility", "regret") else None)
    listed = run.manifest["identity"]["strategies"]
    samples["regret"].certain = np.array([entry["name"] == "truthful" for entry in listed])
    return {
        name: sample.estimate().unless(known_reasons(run, name)[:, None])
        for name, sample in samples.items()
    }


def strategies(run: StoredRun) -> pd.DataFrame:
    """Means for a firm in a market, by mechanism and strategy. Empty if all firms are truthful."""
    if not run.strategies:
        return pd.DataFrame(columns=["mechanism", "strategy", "firms", "utility", "regret"])
    found, firms = strategy_estimates(run), Counter(run.market_record["strategy_of"])
    rows = [(rule, label, firms[label]) for rule in run.labels for label in run.strategies]
    table = pd.DataFrame(rows, columns=["mechanism", "strategy", "firms"])
    table = table.assign(value=found["value"].mean.ravel(), bid=found["bid"].mean.ravel())
    return table.assign(**found["utility"].columns("utility"), **found["regret"].columns("regret"))
