"""Lower bounds on a mechanism's share of the optimum, which need no optimum to be found."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..mechanisms.arrays import Floats
from ..mechanisms.errors import InputError
from ..mechanisms.goals import Goal
from ..mechanisms.options import about, whole
from ..mechanisms.registry import MECHANISMS
from ..simulation.estimates import least_ratio, ratio
from ..simulation.store.runs import StoredRun
from ..simulation.workers.pools import Job
from .run_estimates import known_reasons
from .wording import listed


@dataclass(frozen=True)
class Certificate:
    """A mechanism earns at least `share` of the optimum, with 97.5% confidence.

    Attributes:
        measured, stderr: Its mean share of the bound, and that share's standard error, if any.
        markets: How many were bounded; 0 where the bound is the excludable revenue.
        goal: The seller's own, of which these are shares; by default, profit.
    """

    share: float
    measured: float
    stderr: float
    markets: int = 0
    goal: Goal = field(default_factory=Goal)


def certifiable(job: Job, markets: object) -> int:
    """Check the argument `certify` before any market is run.

    The bound is on virtual surplus, which is revenue only from truthful, independent firms.
    """
    if count := whole("certify", markets, 0):
        if len(job.experiment.strategic):
            raise InputError("certify needs truthful firms. Leave it out, or the strategies.")
        if job.experiment.correlation:
            raise InputError("certify needs independent values. Leave it out, or the correlation.")
        times, chosen = job.experiment.timetable, job.experiment.mechanisms
        played = any(MECHANISMS.find(choice.name).takes_time for choice in chosen)
        if played and not times.is_plain:
            raise InputError(
                "certify bounds a protocol only if every firm is there throughout and answers at "
                "once. Leave it out, or the timing."
            )
        with about("certify"):
            job.simulator.bound  # noqa: B018  (making it refuses a market that has no bound)
    return count


def certificates(run: StoredRun, summary: pd.DataFrame) -> dict[str, Certificate]:
    """For each mechanism that has any, the better of its two."""
    if run.strategies or run.manifest["identity"].get("correlation") or run.outdated:
        return {}
    loose, tight = _by_excludable(run, summary), _by_bounds(run)
    found = {k: [each[k] for each in (loose, tight) if k in each] for k in run.labels}
    return {k: max(both, key=lambda each: each.share) for k, both in found.items() if both}


def _by_excludable(run: StoredRun, summary: pd.DataFrame) -> dict[str, Certificate]:
    """The excludable revenue is above the optimum, so take the interval's low end over it."""
    bound, name = run.manifest["excludable_revenue"], run.measure
    if summary["late"].any() or not bound:
        return {}
    rows = (summary[[f"{name}_low", name, f"{name}_stderr"]].to_numpy() / bound).tolist()
    return {
        run.labels[at]: Certificate(min(low, 1.0), mean, error)
        for at, (low, mean, error) in enumerate(rows)
        if low > 0
        and "goal" not in run.manifest["mechanisms"][at]
        and (run.traits[at].needs_certificate or (run.bounds and _auctions(run)[at]))
    }


def _by_bounds(run: StoredRun) -> dict[str, Certificate]:
    count, found = len(run.bounds), {}
    if not count:
        return {}
    wanted = "revenue", "virtual_surplus", "cost", "net_welfare"
    names, blocks = [name for name in wanted if name in run.columns], []
    for block in run.blocks("markets", names):
        blocks.append(block)
        if len(blocks) * len(blocks[0]["revenue"]) >= count:
            break
    first = {name: np.concatenate([block[name] for block in blocks])[:count] for name in names}
    for at, (label, entry) in enumerate(zip(run.labels, run.manifest["mechanisms"], strict=True)):
        if _why_none(run, at):
            continue
        # Virtual surplus moves with the bound, so it leaves far less noise than payments do. But
        # it stands for revenue only in an auction that maximises it, by the true priors.
        goal = run.traits[at].goal if "goal" in entry else Goal()
        steady = (goal or run.traits[at].maximises == "profit") and "seller" not in entry
        earned = (first["virtual_surplus" if steady else "revenue"] - first.get("cost", 0))[:, at]
        bounds = np.array(run.goal_bounds[label] if goal else run.bounds)
        if goal:
            earned, bounds = _for_goal(goal, earned, first["net_welfare"][:, at], bounds)
        share = ratio(earned, bounds)
        too_few = known_reasons(run, "net_welfare" if goal else run.measure, count)[at]
        if not too_few and share.mean > 0:
            proved = entry["share"] == 1 and entry["of"] == "optimum" and not entry["caveats"]
            least = 1.0 if proved and not goal else min(max(least_ratio(earned, bounds), 0.0), 1.0)
            found[label] = Certificate(least, float(share.mean), float(share.stderr), count, goal)
    return found


def _for_goal(goal: Goal, profit: Floats, net: Floats, bounds: Floats) -> tuple[Floats, Floats]:
    """The seller's own objective in each market, and what bounds that in expectation.

    `bounds` are on (1 - w)·profit + w·net welfare. So any auction that expects the target profit p
    has w·net welfare at most the bound less (1 - w)·p: that is weak duality.
    """
    w = goal.welfare
    if goal.profit is None:
        return (1 - w) * profit + w * net, bounds
    return w * net, bounds - (1 - w) * goal.profit


def uncertified(run: StoredRun, found: Mapping[str, Certificate]) -> list[str]:
    """After `certify`, why each seller with a goal or a benchmark of its own has no certificate."""
    reasons: dict[str, list[str]] = {}
    for at, (label, entry) in enumerate(zip(run.labels, run.manifest["mechanisms"], strict=True)):
        own = "goal" in entry or (run.traits[at].excludes and not run.traits[at].toll)
        if run.bounds and own and label not in found:
            why = _why_none(run, at) or "the markets bounded are too few to show any share"
            reasons.setdefault(why, []).append(label)
    return [f"There is no certificate for {listed(who)}: {why}." for why, who in reasons.items()]


def _why_none(run: StoredRun, at: int) -> str:
    entry, goal = run.manifest["mechanisms"][at], run.traits[at].goal
    if not _auctions(run)[at]:
        return "the bound holds only for truthful auctions that shut nobody out and do not learn"
    if goal.profit is not None and "seller" in entry:
        return "a seller who does not know the priors may miss its target for profit"
    if goal.profit is not None and not goal.welfare:
        return "the target takes all the profit that can be had, which bounds no welfare"
    if "goal" in entry and len(run.goal_bounds.get(entry["label"], ())) < len(run.bounds):
        return "goal-bounds.json is incomplete. Delete bounds.json, and certify again"
    return ""


def _auctions(run: StoredRun) -> list[bool]:
    """Which mechanisms are truthful auctions that shut nobody out, and never change."""
    return [
        bool(traits.truthful) and not traits.excludes and not entry.get("seller", {}).get("learn")
        for traits, entry in zip(run.traits, run.manifest["mechanisms"], strict=True)
    ]
