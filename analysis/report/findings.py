"""What a run found, in a few sentences worked out from its numbers.

A cause is named only if it was measured, and a winner only if its lead is more than luck.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...mechanisms.goals import Goal
from ...mechanisms.measures import DEFICITS
from ...simulation.estimates import ROUNDING, Estimate
from ...simulation.store.runs import StoredRun
from ...simulation.timing import has_visits
from ..comparisons import Weights, paired
from ..goals import aim, goal_of, meets, objective
from ..notes import shows_free_riding, untested_by_lies
from ..results import Results, stored
from ..run_estimates import estimates_of
from ..summaries import optimum_of, profit_seekers
from ..wording import Money, listed, number, percent
from .roads_and_firms import roads_finding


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


def _leads_with_goal(run: StoredRun) -> bool:
    """A scenario that lists such a seller first is not asking who earns most."""
    return bool(goal_of(run, 0)) and 0 in _contenders(run)


def featured_mechanism(results: Results) -> str:
    """The mechanism whose roads and firms are shown.

    It is the first, if that has a goal. Otherwise it is the one that shows free riding: the
    optimum, or else the best that shuts nobody out.
    """
    run = stored(results)
    if _leads_with_goal(run):
        return run.labels[0]
    if (best := optimum_of(run)) is None:
        means = estimates_of(run)[run.measure].mean
        best = min(_contenders(run), key=lambda at: (run.traits[at].excludes, -means[at]))
    return run.labels[best]


def run_finding(results: Results) -> str:
    """A line for each point."""
    run, label = stored(results), featured_mechanism(results)
    earnings, goals = _who_earns_most(run), _by_goal(results)
    said = [*goals, *earnings] if _leads_with_goal(run) else [*earnings, *goals]
    said += [] if results.market.projects else [roads_finding(results, label)]
    said += [_left_unserved(results, label), _free_riders(results, label)]
    return "\n".join(filter(None, [*said, _nonexcludability(results)]))


def _text(run: StoredRun, found: Estimate) -> str:
    return Money.of(run.manifest).estimate(float(found.mean), float(found.low), float(found.high))


def _who_earns_most(run: StoredRun) -> list[str]:
    name, places = run.measure, _contenders(run)
    lead = _lead(run, {name: 1.0}, places)
    at, said = run.labels.index(lead.label), []
    # A seller who wants something else has not lost by earning less.
    seekers = [k for k in places if not goal_of(run, k)]
    if seekers or len(places) == 1:
        earned = f"a {name} of {_text(run, estimates_of(run)[name][at])} a market"
        if not seekers:
            earned += f", with a net welfare of {_text(run, estimates_of(run)['net_welfare'][at])}"
        margin = _margin(run, _lead(run, {name: 1.0}, sorted({at, *seekers})))
        said.append(f"{lead.label} earns{' most:' * lead.is_clear} {earned}. {margin}".strip())
    if left_out := [label for at, label in enumerate(run.labels) if at not in places]:
        said.append(f"This leaves out {listed(left_out)}, under which firms would lie.")
    if (
        run.traits[at].truthful is None
        and not run.traits[at].toll
        and lead.label not in untested_by_lies(run)
    ):
        said.append(f"Firms may gain by lying under {lead.label}: tollway audit looks for that.")
    return [" ".join(said)]


def _margin(run: StoredRun, lead: _Lead) -> str:
    if lead.tied:
        earn = "earn" if len(lead.tied) > 1 else "earns"
        return f"{listed(lead.tied)} {earn} just the same in these markets."
    if lead.gap is None:
        return ""
    more = f"That is {_text(run, lead.gap)} more than {lead.rival}"
    if math.isnan(lead.gap.low):
        return f"{more}, but with no interval this run cannot say whether that is luck."
    return f"{more}." if lead.is_clear else f"{more}, so this run cannot tell the two apart."


def _by_goal(results: Results) -> list[str]:
    """For each goal other than profit that some seller has, which mechanism serves it best."""
    run, money = stored(results), Money.of(results.manifest)
    places, profits, said = _contenders(run), estimates_of(run)[run.measure], []
    own = {at: goal_of(run, at) for at in places}

    def earns(at: int, target: float | None) -> bool:
        return meets(target, own[at], profits.mean[at], profits.stderr[at])

    for goal in {str(goal): goal for goal in own.values() if goal}.values():
        if len(places) > 1 and (able := [at for at in places if earns(at, goal.profit)]):
            lead = _lead(run, objective(goal, run.measure), able)
            said.append(f"{_best_for(run, goal, lead)} {_deficits(results, goal, lead)}".strip())
    return said + [
        f"{run.labels[at]} misses its target of {money(goal.profit or 0)}: its {run.measure} is "
        f"{_text(run, profits[at])}."
        for at, goal in own.items()
        if not earns(at, goal.profit)
    ]


def _best_for(run: StoredRun, goal: Goal, lead: _Lead) -> str:
    money = Money.of(run.manifest)
    level = money.mean(lead.mean)
    if len(objective(goal, run.measure)) == 1:
        level = _text(run, estimates_of(run)["net_welfare"][run.labels.index(lead.label)])
    head = f"For the most {aim(goal, money)}, {lead.label}"
    if lead.tied:
        return f"{head} ties with {listed(lead.tied)}, at {level} a market."
    if lead.gap is None:
        return f"{head} gives {level} a market, and no other earns that profit."
    if lead.is_clear:
        return (
            f"{head} does best: {level} a market, or {_text(run, lead.gap)} more than {lead.rival}."
        )
    return f"{head} gives {level} a market, and this run cannot tell it from {lead.rival}."


def _deficits(results: Results, goal: Goal, lead: _Lead) -> str:
    """To break even on average is not to break even in the one market that a seller will have."""
    if goal.profit != 0 or DEFICITS not in results.summary:
        return ""
    shares = dict(zip(results.summary["mechanism"], results.summary[DEFICITS], strict=True))
    if not shares[lead.label]:
        return ""
    safe = f", and {lead.rival} in none" if lead.rival and not shares[lead.rival] else ""
    return f"But {lead.label} makes a loss in {percent(shares[lead.label])} of markets{safe}."


def _left_unserved(results: Results, label: str) -> str:
    """Where firms come and go, the other side of free riding."""
    run, firms = stored(results), len(results.market.firms)
    left = firms - results.summary["served"][run.labels.index(label)]
    if not has_visits(run.manifest["identity"]["timing"]) or not left:
        return ""
    return f"Under {label}, {number(left, 2)} of the {firms:,} firms go unserved in a market."


def _free_riders(results: Results, label: str) -> str:
    run = stored(results)
    riders = results.summary["free_riders"][run.labels.index(label)]
    if not riders or not shows_free_riding(run, label):
        return ""
    return f"Under {label}, {number(riders, 2)} firms ride free in a market."


def _to_compare(results: Results) -> tuple[int, int | None] | str:
    """The best auction, and the seller who shuts firms out; or else what the run lacks, if any.

    With free roads the excludable revenue can stand in for that seller.
    """
    run, market = stored(results), results.market
    if run.outdated or (market.appraisal and market.appraisal.congestion):
        return ""
    if has_visits(run.manifest["identity"]["timing"]):  # the auctions to compare know no arrivals
        return ""
    free, best = not market.costs.any() and market.appraisal is None, optimum_of(run)
    shutting = next((at for at in profit_seekers(run) if run.traits[at].excludes), None)
    if best is None or (shutting is None and not free):
        return f"run myerson{' and excludable' * (not free)} with no seller options"
    if not _is_textbook(results, [at for at in (best, shutting) if at is not None]):
        return "use firms that are truthful, independent and on time"
    return best, shutting


def how_to_measure(results: Results) -> list[str]:
    """Advice, and so no part of the finding."""
    lack = _to_compare(results)
    if lack and isinstance(lack, str):
        return [f"To measure what nonexcludability costs, {lack}."]
    return []


def _nonexcludability(results: Results) -> str:
    """What the best auction loses because it cannot shut firms out."""
    if isinstance(compared := _to_compare(results), str):
        return ""
    run, (best, shutting) = stored(results), compared
    name = run.measure
    own = estimates_of(run)[name]
    if shutting is None:
        whole, earned = results.excludable_revenue, own[best]
        loss = Estimate(whole - earned.mean, earned.stderr, earned.half, earned.reason)
    else:
        whole, loss = own.mean[shutting], paired(run, {name: 1.0}, [shutting], [best])[0]
    if not whole > 0:
        return ""
    if loss.half == 0 and abs(loss.mean) <= ROUNDING * whole:
        return "Here nonexcludability costs the seller nothing."
    if not loss.low > 0:
        return "This run cannot tell whether nonexcludability costs the seller anything."
    share = 100 * float(loss.mean) / whole
    part = number(share, 2 if share < 99.5 else 3)
    return (
        f"A seller who could shut firms out would earn {_text(run, loss)} more than "
        f"{run.labels[best]}. So nonexcludability costs {part}% of that seller's {name}."
    )


def _is_textbook(results: Results, places: list[int]) -> bool:
    """Whether no lies, lateness or correlation moved what these mechanisms earn."""
    run, rows = stored(results), results.summary.iloc[places]
    earned = rows[run.measure]
    honest = np.allclose(rows.get(f"truthful_{run.measure}", earned), earned, rtol=1e-9, atol=0)
    return honest and not rows["late"].any() and not run.manifest["identity"].get("correlation")
