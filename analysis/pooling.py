"""From a sweep's runs to means over its replications, or over the values of a key."""

from typing import Any

import numpy as np
import pandas as pd

from ..mechanisms.measures import Measure
from . import summaries
from .interval_checks import LEARNERS, doubts
from .notes import flattered
from .results import Results, certificates_of, stored
from .statistics import Mean, ratio, t95, with_error

SHARE = "myerson_share"
PRIVATE = "_optimum", "_doubt", "_pooled_doubt", "_flattered"  # columns that only this work needs
_MEANS = ("cost", "excludable_share", *summaries.OUTCOMES, *summaries.OTHERWISE, "certified_share")


def rows_of(results: Results, replications: int) -> list[dict[str, Any]]:
    """A run's summary, with each mechanism's share of what `myerson` earns in the same markets."""
    run, table = stored(results), results.summary
    earned, best = table[run.measure].to_numpy(), summaries.optimum_of(run)
    if best is not None:
        table = table.assign(**with_error(SHARE, *summaries.shares(run, earned, best), run.count))
    if run.bounds:
        found = certificates_of(results)
        for name in "share", "stderr":
            own = [getattr(found.get(label), name, np.nan) for label in run.labels]
            table = table.assign(**{f"certified_{name}": own})
    together = doubts(run, run.count * replications)
    return list(
        table.assign(
            _optimum=np.nan if best is None else earned[best],
            _doubt=doubts(run),
            _pooled_doubt=[doubt not in ("", LEARNERS) for doubt in together],
            _flattered=table["mechanism"].isin(flattered(run)),
        ).to_dict("records")
    )


def completed(table: pd.DataFrame, measure: Measure) -> pd.DataFrame:
    """Fill in the columns that only some settings store: those with costs, liars or learning."""
    if measure is Measure.PROFIT:
        free = table["profit"].isna()
        table.loc[free, "cost"] = 0.0
        for suffix in "", "_stderr", "_low", "_high":
            table.loc[free, f"profit{suffix}"] = table[f"revenue{suffix}"]
        if "truthful_revenue" in table:
            honest = table.get("truthful_profit", np.nan)
            table["truthful_profit"] = np.where(free, table["truthful_revenue"], honest)
    for name in "revenue", "profit":
        if f"truthful_{name}" in table:
            table[f"truthful_{name}"] = table[f"truthful_{name}"].fillna(table[name])
    return table


def over_replications(runs: pd.DataFrame, measure: Measure) -> dict[str, Any]:
    row = runs.iloc[0].to_dict() | {"markets": runs["markets"].min(), "replications": len(runs)}
    if len(runs) == 1:
        return dict(row)
    row |= runs.filter(_MEANS).mean().to_dict()
    if "certified_stderr" in runs:
        row["certified_stderr"] = np.sqrt((runs["certified_stderr"] ** 2).mean() / len(runs))
    for name, (mean, error) in _between(runs, measure).items():
        row |= _cells(name, mean, error, t95(len(runs) - 1))
    return dict(row)


def over_settings(runs: pd.DataFrame, measure: Measure) -> dict[str, Any]:
    """Settings share their seeds, so the luck of the values does not average out between them.

    That luck is added in full to the spread between the settings, unless the seeds differ.
    """
    settings = pd.DataFrame([over_replications(own, measure) for _, own in runs.groupby("setting")])
    settings["_optimum"] = runs.groupby("setting")["_optimum"].mean().to_numpy()
    shared = settings["seed"].duplicated().any()
    row: dict[str, Any] = {"settings": len(settings)}
    freedom = max(settings["replications"].min() - 1, 0) or settings["markets"].min() - 1
    for name, (mean, error) in _between(settings, measure).items():
        luck = settings[f"{name}_stderr"].to_numpy().mean() if shared else 0.0
        half = np.hypot(t95(len(settings) - 1) * error, t95(freedom) * luck if shared else 0.0)
        error = np.hypot(error, luck)
        row |= _cells(name, mean, error, half / error if error else 0.0)
    return row | dict(settings.filter(_MEANS).mean())


def _between(rows: pd.DataFrame, measure: Measure) -> dict[str, tuple[float, float]]:
    """Each mean that has an interval, with its standard error from the spread of the rows."""
    found = {}
    for name in measure.estimated:
        (mean := Mean()).add(rows[name].to_numpy())
        found[name] = float(mean.mean), float(mean.stderr)
    if SHARE in rows:
        found[SHARE] = ratio(rows[measure].to_numpy(), rows["_optimum"].to_numpy())
    trusted = np.nan if rows["_pooled_doubt"].any() else 1.0
    return {name: (mean, error * trusted) for name, (mean, error) in found.items()}


def _cells(name: str, mean: float, error: float, reach: float) -> dict[str, float]:
    ends = {f"{name}_low": mean - reach * error, f"{name}_high": mean + reach * error}
    return {name: mean, f"{name}_stderr": error, **ends}
