"""From a sweep's runs to means over its replications, or over the values of some keys.

The draws of an interval are what was drawn independently: whole runs with different seeds, and the
values of each pooled key. Settings share their seeds, so they are never counted as runs apart.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..mechanisms.goals import Goal
from ..mechanisms.measures import DEFICITS, Measure
from ..simulation.estimates import FEW, SUFFIXES, Estimate, Sample, ratio
from ..simulation.store.runs import StoredRun
from . import summaries
from .comparisons import gaps
from .goals import goal_of, objective
from .notes import sampling_sellers, untested_by_lies, warnings_of
from .results import Results, certificates_of, stored
from .run_estimates import estimates_of, known_reasons, rare_reasons, samples_of

SHARE, REASONS = "myerson_share", "_reasons"
# Columns that only this work and the notes need.
PRIVATE: tuple[str, ...] = "_optimum", "_evidence", "_untested", "_sampled", "_warnings", REASONS
PRIVATE += "_goal", "_other_goal", "_takes_time"
FEW_RUNS = "it hangs on one or two unusual runs, so use more replications or seeds"
ONE_SAMPLE = (
    "every setting has the same seed, and so the seller has the same luck with its samples. Add "
    "replications"
)
_MEANS = (
    "cost",
    DEFICITS,
    "excludable_share",
    *summaries.OUTCOMES,
    *summaries.OTHERWISE,
    "certified_share",
)


@dataclass(frozen=True)
class _Evidence:
    """What one run knows of one mean.

    Attributes:
        markets: Its markets, or for a share their residuals.
        too_rare: For some numbers of such runs, what the priors say against their interval.
    """

    alone: Estimate
    markets: Sample
    too_rare: dict[int, str]


def rows_of(results: Results, together: Collection[int]) -> list[dict[str, Any]]:
    """A run's summary, with each mechanism's share of what `myerson` earns in the same markets.

    `together` has the numbers of runs with different seeds that it may be one of, from 1.
    """
    run, table = stored(results), results.summary
    estimates, samples, best = estimates_of(run), samples_of(run), summaries.optimum_of(run)
    if best is not None:
        share, residuals = summaries.shares(run, best)
        estimates, samples = estimates | {SHARE: share}, samples | {SHARE: residuals}
        table = table.assign(**share.columns(SHARE))
    if run.bounds:
        found = certificates_of(results)
        for name in "share", "stderr":
            own = [getattr(found.get(label), name, np.nan) for label in run.labels]
            table = table.assign(**{f"certified_{name}": own})

    def evidence(name: str, at: int) -> _Evidence:
        column = run.measure if name == SHARE else name
        rare = {runs: rare_reasons(run, column, runs * run.count)[at] for runs in together}
        return _Evidence(estimates[name][at], samples[name][at], rare)

    places = range(len(table))
    return list(
        table.assign(
            _optimum=np.nan if best is None else table[run.measure][best],
            _evidence=[{name: evidence(name, at) for name in estimates} for at in places],
            _untested=table["mechanism"].isin(untested_by_lies(run)),
            _sampled=table["mechanism"].isin(sampling_sellers(run)),
            _goal=[goal_of(run, at) for at in places],
            _other_goal=["goal" in entry for entry in run.manifest["mechanisms"]],
            _takes_time=[traits.takes_time for traits in run.traits],
            _warnings=[warnings_of(run)] * len(table),
            _reasons=[_reasons({k: each[at] for k, each in estimates.items()}) for at in places],
        ).to_dict("records")
    )


def completed(table: pd.DataFrame, measure: Measure) -> pd.DataFrame:
    """Fill in the columns that only some settings store: those with costs, liars or learning."""
    if measure is Measure.PROFIT:
        free = table["profit"].isna()
        table.loc[free, ["cost", DEFICITS]] = 0.0
        for suffix in SUFFIXES:
            table.loc[free, f"profit{suffix}"] = table[f"revenue{suffix}"]
        for evidence in table.loc[free, "_evidence"]:
            evidence["profit"] = evidence["revenue"]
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
    return dict(row) | _cells({name: _over_seeds(runs, name, measure) for name in _names(runs)})


def over_settings(runs: pd.DataFrame, keys: Sequence[str], measure: Measure) -> dict[str, Any]:
    """Over the values of `keys`, each of which is a source of error, as the runs' seed is."""
    found = {name: _over_keys(runs, keys, name, measure) for name in _names(runs)}
    means = runs.filter(_MEANS).groupby(runs["setting"]).mean().mean()
    return {"settings": runs["setting"].nunique()} | _cells(found) | dict(means)


def lead(
    pairs: pd.DataFrame,
    runs: Iterable[StoredRun],
    rival: str,
    keys: Sequence[str],
    measure: Measure,
    goal: Goal,
) -> Estimate:
    """How far these rows' mechanism leads `rival` by the `goal`, in their `runs`, over `keys`."""
    evidence = []
    for run, (label, own) in zip(runs, pairs[["mechanism", "_evidence"]].to_numpy(), strict=True):
        first, second = ([run.labels.index(each)] for each in (label, rival))
        weights = objective(goal, run.measure)
        markets = gaps(run, weights, first, second)
        alone = markets.estimate()
        for reasons in (known_reasons(run, name) for name in weights):
            alone = alone.unless(reasons[first]).unless(reasons[second])
        too_rare = own[Measure.NET_WELFARE if goal else measure].too_rare
        evidence.append({"lead": _Evidence(alone[0], markets[0], too_rare)})
    means = [float(each["lead"].alone.mean) for each in evidence]
    return _over_keys(pairs.assign(lead=means, _evidence=evidence), keys, "lead", measure)


def _names(runs: pd.DataFrame) -> list[str]:
    """The means that have intervals in all these runs."""
    first, *others = runs["_evidence"]
    return [name for name in first if all(name in each for each in others)]


def _over_seeds(runs: pd.DataFrame, name: str, measure: Measure) -> Estimate:
    """From the spread between runs that differ only in their seed."""
    evidence: list[_Evidence] = [each[name] for each in runs["_evidence"]]
    if len(evidence) == 1:
        return evidence[0].alone
    found, markets = _between(runs, name, measure), Sample()
    for each in evidence:
        markets.merge(each.markets)
    if found.stderr == 0:  # so few runs may agree by chance, and their markets say how far
        within = markets.estimate()
        bottom = float(runs["_optimum"].mean()) if name == SHARE else 1.0
        found = within.as_error_of_ratio(found.mean, bottom)
    rare = evidence[0].too_rare
    found = found.unless(FEW if markets.hangs_on_few else "")
    return found.unless(rare[max(count for count in rare if count <= len(runs))])


def _over_keys(runs: pd.DataFrame, keys: Sequence[str], name: str, measure: Measure) -> Estimate:
    """A crossed design: the errors of its factors add, each from the means at that factor's values.

    The settings share their seeds, so the luck of the values does not average out between them.
    """
    factors = _factors(runs, [key for key in keys if key != "seed"])
    if not factors:
        runs = runs.drop_duplicates("seed")
        return _over_seeds(runs, name, measure).unless(_for_one_sample(runs))
    numbers = runs[list({measure, "_optimum"} if name == SHARE else {name})]
    found = _between(numbers.groupby(factors[0]).mean(), name, measure)
    for factor in factors[1:]:
        found = found.plus_error_of(_between(numbers.groupby(factor).mean(), name, measure))
    found = replace(found, mean=_between(numbers.groupby(factors).mean(), name, measure).mean)
    if not runs["seed"].duplicated().any():  # then the spread holds that luck already
        luck = _over_seeds(runs, name, measure)
        return luck if found.stderr == 0 else found.unless(luck.reason)
    cells = [own for _, own in runs.groupby(factors)]
    each = [_over_seeds(own, name, measure).unless(_for_one_sample(own)) for own in cells]
    # A setting that never varied has an error of 0, though it has no interval of its own.
    errors = np.array(
        [[own.stderr, own.half if own.stderr else np.fmax(own.half, 0)] for own in each]
    )
    reason = next((own.reason for own in each if own.reason != "" and np.isnan(own.stderr)), "")
    stderr, half = errors.mean(axis=0)
    luck = Estimate(found.mean, stderr, half, np.array(reason, dtype=object))
    return each[0] if found.stderr == luck.stderr == 0 else found.plus_error_of(luck)


def _factors(runs: pd.DataFrame, keys: Sequence[str]) -> list[np.ndarray]:
    """For each key that varies, each run's value of it as a number. Keys in step count once."""
    codes = {tuple(pd.factorize(runs[key], use_na_sentinel=False)[0]): None for key in keys}
    return [np.array(code) for code in codes if max(code) > 0]


def _for_one_sample(runs: pd.DataFrame) -> str:
    return ONE_SAMPLE if len(runs) == 1 and runs["_sampled"].all() else ""


def _between(rows: pd.DataFrame, name: str, measure: Measure) -> Estimate:
    """From the spread of rows that are independent. Its error is 0 if they are all equal."""
    if name == SHARE:
        found = ratio(rows[measure].to_numpy(), rows["_optimum"].to_numpy())
    else:
        found = Sample(rows[name].to_numpy()).estimate()
    if found.stderr == 0:
        return replace(found, half=found.stderr, reason=np.array("", dtype=object))
    return found.unless(FEW_RUNS if found.reason == FEW else "")


def _reasons(estimates: dict[str, Estimate]) -> dict[str, str]:
    known = {name: each for name, each in estimates.items() if np.isfinite(each.mean)}
    return {name: str(each.reason) for name, each in known.items() if each.reason != ""}


def _cells(estimates: dict[str, Estimate]) -> dict[str, Any]:
    columns = (each.columns(name).items() for name, each in estimates.items())
    return {k: cell.item() for own in columns for k, cell in own} | {REASONS: _reasons(estimates)}
