"""What a run or a sweep found, in two or three sentences worked out from its numbers."""

import math
from typing import Any

import pandas as pd

from ..notes import untested_by_lies
from ..plots.sweeps import as_text, chosen_settings, is_numeric, setting_text
from ..results import Results, gap_between, measure_of, stored
from ..summaries import optimum_of
from ..sweeps import SweepResults, seed_keys, sweep_measure
from ..wording import counted, estimate, estimate_in, listed, number


def _ranked(results: Results) -> list[dict[str, Any]]:
    """The summary's rows, best first. Untruthful mechanisms that met no lies come last."""
    unfair, name = untested_by_lies(stored(results)), measure_of(results)
    rows = results.summary.to_dict("records")
    return sorted(rows, key=lambda row: (row["mechanism"] in unfair, -row[name]))


def featured_mechanism(results: Results) -> str:
    """The mechanism that shows what free riding costs: the optimum, or else the best auction."""
    run = stored(results)
    if (best := optimum_of(run)) is not None:
        return run.labels[best]
    tolls = {label: traits.toll for label, traits in zip(run.labels, run.traits, strict=True)}
    unfair, labels = untested_by_lies(run), [row["mechanism"] for row in _ranked(results)]
    return str(min(labels, key=lambda label: (label in unfair, tolls[label])))


def run_finding(results: Results) -> str:
    unfair, name = untested_by_lies(stored(results)), measure_of(results)
    best, *others = _ranked(results)
    rivals = [
        row for row in others if row["mechanism"] not in unfair or best["mechanism"] in unfair
    ]
    fair = " of the truthful mechanisms" * (len(rivals) < len(others))
    earns = f"earns most{fair}:" if rivals else "earns"
    said = [f"{best['mechanism']} {earns} a {name} of {estimate_in(best, name)} a market."]
    if rivals:
        said.append(_margin(results, best["mechanism"], rivals[0]["mechanism"]))
    return " ".join(filter(None, [*said, _free_riding(results)]))


def _margin(results: Results, best: str, second: str) -> str:
    gap, low, high = gap_between(results, best, second)
    if gap == 0:
        return f"{second} earns just the same in these markets."
    lead = f"That is {estimate(gap, low, high)} more than {second}"
    if math.isnan(low):
        return f"{lead}, but with no interval this run cannot say whether that is luck."
    if low > 0:
        return f"{lead}, so this run tells the two apart."
    return f"{lead}, so this run cannot tell the two apart."


def _free_riding(results: Results) -> str:
    run, bound = stored(results), results.excludable_revenue
    at = run.labels.index(featured_mechanism(results))
    row = results.summary.to_dict("records")[at]
    if not bound or not row["free_riders"]:
        return ""
    riders = (
        f"Under {row['mechanism']}, {number(row['free_riders'], 2)} firms ride free in a market"
    )
    if not row["revenue"] < bound:
        return f"{riders}."
    short = estimate(*(bound - row[f"revenue{end}"] for end in ("", "_high", "_low")))
    causes = {
        "late bids": row["late"] > 0,
        "lies": not math.isclose(row.get("truthful_revenue", row["revenue"]), row["revenue"]),
        "leaving out firms not worth a road": results.market.costs.any(),
        "correlation": run.manifest["identity"].get("correlation"),
        "any shortfall from the best auction": optimum_of(run) is None and not run.traits[at].toll,
    }
    others = [cause for cause, holds in causes.items() if holds]
    # Few may ride free just because the seller gives up the sales that would let them.
    cause = f"together with {listed(others)}, " if others else ""
    return (
        f"{riders}; {cause}free riding and its threat lose {short} in revenue, or "
        f"{1 - row['revenue'] / bound:.0%} of the {number(bound, 3)} that firms would pay if they "
        "could be shut out."
    )


def sweep_finding(results: SweepResults) -> str:
    seeds = seed_keys(results)
    table = results.pooled() if seeds else results.summary
    keys, name = [key for key in results.keys if key not in seeds], sweep_measure(results)
    if unfair := _always_untested(results):
        table = table[~table["mechanism"].isin(unfair)]
    in_order = len(keys) == 1 and is_numeric(chosen_settings(results, {}), keys[0])
    if in_order:
        table = table.sort_values(keys, kind="stable")
    groups = (
        [rows for _, rows in table.groupby(keys, sort=False, dropna=False)] if keys else [table]
    )
    tops = [rows.sort_values(name, ascending=False, kind="stable") for rows in groups]
    leaders = [rows["mechanism"].iloc[0] for rows in tops]
    wheres = [_where(rows, keys) for rows in tops]
    firsts = [rows.iloc[0].to_dict() for rows in tops]
    over = f"Over the values of {listed(seeds)}, " if seeds else ""
    if len(groups) == 1:
        earns = "earns most:" if len(tops[0]) > 1 else "earns"
        said = [f"{over}{leaders[0]} {earns} a {name} of {estimate_in(firsts[0], name)} a market."]
    else:
        low, high = (pick(range(len(tops)), key=lambda at: firsts[at][name]) for pick in (min, max))
        said = (
            [over + _who_leads(leaders, wheres, in_order)]
            if table["mechanism"].nunique() > 1
            else []
        )
        least, most = (estimate_in(firsts[at], name) for at in (low, high))
        said.append(
            f"The {'best ' * bool(said)}{name} runs from {least} a market, where {wheres[low]}, "
            f"to {most}, where {wheres[high]}."
        )
    if contested := [rows for rows in tops if len(rows) > 1]:
        close = sum(
            not rows[f"{name}_low"].iloc[0] > rows[f"{name}_high"].iloc[1] for rows in contested
        )
        where = f" in {close} of the {counted(len(contested), 'setting')}" * (len(groups) > 1)
        said.append(
            f"The intervals do not set the leader apart from the next{where}."
            if close
            else f"The leader's interval is {'always ' * bool(where)}clear of the next one's."
        )
    if unfair:
        said.append(f"This leaves out {listed(unfair)}, under which firms would lie.")
    return " ".join(said)


def _always_untested(results: SweepResults) -> list[str]:
    """Untruthful mechanisms that never met a lie. None, if some setting has no other mechanism."""
    rows = results._rows
    unfair = rows.groupby("mechanism")["_untested"].transform("all")
    if unfair.groupby(rows["setting"]).all().any():
        return []
    return list(rows["mechanism"][unfair].unique())


def _where(rows: pd.DataFrame, keys: list[str]) -> str:
    cells = {key: rows[key].iloc[:1].tolist()[0] for key in keys}
    return setting_text({k: None if pd.isna(v) else as_text(v)[:60] for k, v in cells.items()})


def _who_leads(leaders: list[str], wheres: list[str], in_order: bool) -> str:
    turns = [at for at in range(1, len(leaders)) if leaders[at] != leaders[at - 1]]
    if not turns:
        return f"{leaders[0]} earns most in all {len(leaders):,} settings."
    if in_order and len(turns) == 1:
        return (
            f"{leaders[0]} earns most as far as {wheres[turns[0] - 1]}, and from "
            f"{wheres[turns[0]]} it is overtaken by {leaders[-1]}."
        )
    counts = [f"{label} in {leaders.count(label):,}" for label in dict.fromkeys(leaders)]
    return f"The lead changes among the {len(leaders):,} settings: it goes to {listed(counts)}."
