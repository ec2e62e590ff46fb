"""Lower bounds on a mechanism's share of the optimum, which need no optimum to be found."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..mechanisms.errors import InputError
from ..mechanisms.options import about, whole
from ..simulation.store.runs import StoredRun
from ..simulation.workers.pools import Job
from .interval_checks import is_truthful, markets_needed
from .statistics import ratio
from .summaries import objective

_ALWAYS = "bounded-width", "corridors"  # they have no other guarantee


@dataclass(frozen=True)
class Certificate:
    """`markets` is how many were bounded; 0 where the bound is the excludable revenue."""

    share: float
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
    if run.strategies or run.manifest["identity"].get("correlation"):
        return {}
    loose, tight = _by_excludable(run, summary), _by_bounds(run)
    found = {k: [each[k] for each in (loose, tight) if k in each] for k in run.labels}
    return {k: max(both, key=lambda each: each.share) for k, both in found.items() if both}


def _by_excludable(run: StoredRun, summary: pd.DataFrame) -> dict[str, Certificate]:
    """The excludable revenue is above the optimum, so take the interval's low end over it."""
    bound, name = run.manifest["excludable_revenue"], objective(run)
    if summary["late"].any() or not bound:
        return {}
    rows = zip(
        run.manifest["mechanisms"], summary[f"{name}_low"], summary[f"{name}_stderr"], strict=True
    )
    return {
        entry["label"]: Certificate(min(low / bound, 1.0), error / bound)
        for entry, low, error in rows
        if low > 0 and (entry["name"] in _ALWAYS or (run.bounds and _is_auction(entry)))
    }


def _by_bounds(run: StoredRun) -> dict[str, Certificate]:
    count, found = len(run.bounds), {}
    if not count or count < markets_needed(run.market):
        return {}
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
        steady = entry["name"] != "vcg" and "seller" not in entry
        earned = first["virtual_surplus" if steady else "revenue"] - first.get("cost", 0)
        share, error = ratio(earned[:, at], np.array(run.bounds))
        if _is_auction(entry) and share > 0:
            found[entry["label"]] = Certificate(min(share, 1.0), error, count)
    return found


def _is_auction(entry: dict[str, Any]) -> bool:
    """One that is known to be truthful, and is the same in every market."""
    is_toll = entry.get("toll", entry["of"] == "excludable")
    return bool(is_truthful(entry)) and not is_toll and not entry.get("seller", {}).get("learn")
