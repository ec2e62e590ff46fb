"""Lower bounds on a mechanism's share of the optimum, which need no optimum to be found."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..mechanisms.errors import InputError
from ..mechanisms.options import about, whole
from ..simulation.estimates import least_ratio, ratio
from ..simulation.store.runs import StoredRun
from ..simulation.workers.pools import Job
from .run_estimates import known_reasons


@dataclass(frozen=True)
class Certificate:
    """A mechanism earns at least `share` of the optimum, with 97.5% confidence.

    Attributes:
        measured, stderr: Its mean share of the bound, and that share's standard error, if any.
        markets: How many were bounded; 0 where the bound is the excludable revenue.
    """

    share: float
    measured: float
    stderr: float
    markets: int = 0


def certifiable(job: Job, markets: object) -> int:
    """Check the argument `certify` before any market is run.

    The bound is on virtual surplus, which is revenue only from truthful, independent firms.
    """
    if count := whole("certify", markets, 0):
        if len(job.experiment.strategic):
            raise InputError("certify needs truthful firms. Leave it out, or the strategies.")
        if job.experiment.correlation:
            raise InputError("certify needs independent values. Leave it out, or the correlation.")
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
        if low > 0 and (run.traits[at].needs_certificate or (run.bounds and _auctions(run)[at]))
    }


def _by_bounds(run: StoredRun) -> dict[str, Certificate]:
    count, found = len(run.bounds), {}
    if not count:
        return {}
    bounds, too_few = np.array(run.bounds), known_reasons(run, run.measure, count)
    names = [name for name in ("revenue", "virtual_surplus", "cost") if name in run.columns]
    blocks = []
    for block in run.blocks("markets", names):
        blocks.append(block)
        if len(blocks) * len(blocks[0]["revenue"]) >= count:
            break
    first = {name: np.concatenate([block[name] for block in blocks])[:count] for name in names}
    for at, entry in enumerate(run.manifest["mechanisms"]):
        # Virtual surplus moves with the bound, so it leaves far less noise than payments do. But
        # it stands for revenue only in an auction that maximises it, by the true priors.
        steady = run.traits[at].maximises == "profit" and "seller" not in entry
        earned = first["virtual_surplus" if steady else "revenue"] - first.get("cost", 0)
        share = ratio(earned[:, at], bounds)
        if _auctions(run)[at] and not too_few[at] and share.mean > 0:
            least = min(max(least_ratio(earned[:, at], bounds), 0.0), 1.0)
            found[entry["label"]] = Certificate(
                least, float(share.mean), float(share.stderr), count
            )
    return found


def _auctions(run: StoredRun) -> list[bool]:
    """Which mechanisms are truthful auctions that shut nobody out, and never change."""
    return [
        bool(traits.truthful) and not traits.excludes and not entry.get("seller", {}).get("learn")
        for traits, entry in zip(run.traits, run.manifest["mechanisms"], strict=True)
    ]
