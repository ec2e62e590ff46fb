"""What a run found, in a few sentences worked out from its numbers.

A cause is named only if it was measured, and a winner only if its lead is more than luck.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...mechanisms.goals import Goal
from ...simulation.estimates import Estimate
from ...simulation.store.runs import StoredRun
from ...simulation.timing import has_visits
from ..comparisons import Weights, paired
from ..goals import goal_of, meets, objective
from ..notes import untested_by_lies
from ..results import Results, stored
from ..run_estimates import estimates_of
from ..summaries import optimum_of, profit_seekers
from ..wording import estimate, listed, number


@dataclass(frozen=True)
class _Lead:
    """The mechanism with the highest mean, beside the rivals whom it was compared with.

    Attributes:
        tied: Those with just the same mean.
        rival, gap: The best of those that it is not clearly ahead of, or else of all the others.
    """

    label: str
    mean: float
    tied: list[str]
    rival: str | None
    gap: Estimate | None

    @property
    def is_clear(self) -> bool:
        return not self.tied and self.gap is not None and bool(self.gap.low > 0)


def _lead(run: StoredRun, weights: Weights, places: Sequence[int]) -> _Lead:
    means = np.sum([weight * estimates_of(run)[k].mean for k, weight in weights.items()], axis=0)
    best, *others = sorted(places, key=lambda at: -means[at])
    found = paired(run, weights, [best] * len(others), others)
    tied = [run.labels[at] for at, gap in zip(others, found.mean, strict=True) if gap == 0]
    behind = sorted(np.flatnonzero(found.mean), key=lambda at: bool(found.low[at] > 0))
    rival, gap = (run.labels[others[behind[0]]], found[behind[0]]) if behind else (None, None)
    return _Lead(run.labels[best], float(means[best]), tied, rival, gap)


def _contenders(run: StoredRun) -> list[int]:
    """All but the untruthful mechanisms that met no lies, unless there are no others."""
    untested = untested_by_lies(run)
    everyone = list(range(len(run.labels)))
    return [at for at in everyone if run.labels[at] not in untested] or everyone


def featured_mechanism(results: Results) -> str:
    """The mechanism that shows free riding: the optimum, or else the best that shuts nobody out."""
    run = stored(results)
    if (best := optimum_of(run)) is None:
        means = estimates_of(run)[run.measure].mean
        best = min(_contenders(run), key=lambda at: (run.traits[at].excludes, -means[at]))
    return run.labels[best]


def run_finding(results: Results) -> str:
    run = stored(results)
    said = [
        *_who_earns_most(run),
        *_by_goal(run),
        _free_riders(results),
        _nonexcludability(results),
    ]
    return " ".join(filter(None, said))


def _text(found: Estimate) -> str:
    return estimate(float(found.mean), float(found.low), float(found.high))


def _who_earns_most(run: StoredRun) -> list[str]:
    name, places = run.measure, _contenders(run)
    lead = _lead(run, {name: 1.0}, places)
    at, said = run.labels.index(lead.label), []
    # A seller who wants something else has not lost by earning less.
    seekers = [k for k in places if not goal_of(run, k)]
    if seekers or len(places) == 1:
        earned = f"a {name} of {_text(estimates_of(run)[name][at])} a market"
        if not seekers:
            earned += f", with a net welfare of {_text(estimates_of(run)['net_welfare'][at])}"
        said.append(f"{lead.label} earns{' most:' * lead.is_clear} {earned}.")
        said.append(_margin(_lead(run, {name: 1.0}, sorted({at, *seekers}))))
    if left_out := [label for at, label in enumerate(run.labels) if at not in places]:
        said.append(f"This leaves out {listed(left_out)}, under which firms would lie.")
    if (
        run.traits[at].truthful is None
        and not run.traits[at].toll
        and lead.label not in untested_by_lies(run)
    ):
        said.append(f"Firms may gain by lying under {lead.label}: tollway audit looks for that.")
    return said


def _margin(lead: _Lead) -> str:
    if lead.tied:
        earn = "earn" if len(lead.tied) > 1 else "earns"
        return f"{listed(lead.tied)} {earn} just the same in these markets."
    if lead.gap is None:
        return ""
    more = f"That is {_text(lead.gap)} more than {lead.rival}"
    if math.isnan(lead.gap.low):
        return f"{more}, but with no interval this run cannot say whether that is luck."
    return f"{more}, so this run {'tells' if lead.is_clear else 'cannot tell'} the two apart."


def _by_goal(run: StoredRun) -> list[str]:
    """For each goal other than profit that some seller has, which mechanism serves it best."""
    places, profits, said = _contenders(run), estimates_of(run)[run.measure], []
    own = {at: goal_of(run, at) for at in places}

    def earns(at: int, target: float | None) -> bool:
        return meets(target, own[at], profits.mean[at], profits.stderr[at])

    for goal in {str(goal): goal for goal in own.values() if goal}.values():
        if len(places) > 1 and (able := [at for at in places if earns(at, goal.profit)]):
            said.append(_best_for(run, goal, able))
    return said + [
        f"{run.labels[at]} misses its target of {goal.profit:g}: its {run.measure} is "
        f"{_text(profits[at])}."
        for at, goal in own.items()
        if not earns(at, goal.profit)
    ]


def _best_for(run: StoredRun, goal: Goal, places: list[int]) -> str:
    weights = objective(goal, run.measure)
    lead = _lead(run, weights, places)
    level = number(lead.mean, 3)
    if len(weights) == 1:
        level = _text(estimates_of(run)["net_welfare"][run.labels.index(lead.label)])
    head = f"For the most {goal}, {lead.label}"
    if lead.tied:
        return f"{head} ties with {listed(lead.tied)}, at {level} a market."
    if lead.gap is None:
        return f"{head} gives {level} a market, and no other earns that profit."
    if lead.is_clear:
        return f"{head} does best: {level} a market, or {_text(lead.gap)} more than {lead.rival}."
    return f"{head} gives {level} a market, and this run cannot tell it from {lead.rival}."


def _free_riders(results: Results) -> str:
    """Where firms can be shut out, a low bidder who is served has paid what was asked of it.

    So may one whose seller mistakes the priors, since the count goes by the true monopoly price.
    """
    run, label = stored(results), featured_mechanism(results)
    at = run.labels.index(label)
    riders = results.summary["free_riders"][at]
    if run.traits[at].excludes or "seller" in run.manifest["mechanisms"][at] or not riders:
        return ""
    return f"Under {label}, {number(riders, 2)} firms ride free in a market."


def _nonexcludability(results: Results) -> str:
    """What the best auction loses because it cannot shut firms out, or how to measure that."""
    run, market = stored(results), results.market
    if run.outdated or (market.appraisal and market.appraisal.congestion):
        return ""
    if has_visits(run.manifest["identity"]["timing"]):  # the auctions to compare know no arrivals
        return ""
    free = not market.costs.any() and market.appraisal is None
    best, name = optimum_of(run), run.measure
    shutting = next((at for at in profit_seekers(run) if run.traits[at].excludes), None)
    if best is None or (shutting is None and not free):
        both = "myerson" if free else "myerson and excludable"
        return f"To measure what nonexcludability costs, run {both} with no seller options."
    if not _is_textbook(results, [at for at in (best, shutting) if at is not None]):
        return (
            "To measure what nonexcludability costs, use firms that are truthful, independent and "
            "on time."
        )
    own = estimates_of(run)[name]
    if shutting is None:
        whole, earned = results.excludable_revenue, own[best]
        loss = Estimate(whole - earned.mean, earned.stderr, earned.half, earned.reason)
    else:
        whole, loss = own.mean[shutting], paired(run, {name: 1.0}, [shutting], [best])[0]
    if not whole > 0:
        return ""
    if not loss.low > 0:
        return "This run cannot tell whether nonexcludability costs the seller anything."
    share = 100 * float(loss.mean) / whole
    percent = number(share, 2 if share < 99.5 else 3)
    return (
        f"A seller who could shut firms out would earn {_text(loss)} more than {run.labels[best]}. "
        f"So nonexcludability costs {percent}% of that seller's {name}."
    )


def _is_textbook(results: Results, places: list[int]) -> bool:
    """Whether no lies, lateness or correlation moved what these mechanisms earn."""
    run, rows = stored(results), results.summary.iloc[places]
    earned = rows[run.measure]
    honest = np.allclose(rows.get(f"truthful_{run.measure}", earned), earned, rtol=1e-9, atol=0)
    return honest and not rows["late"].any() and not run.manifest["identity"].get("correlation")
