"""A stored run as the estimator needs it: the draws, and what else is known of them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ..mechanisms.arrays import Bools, Floats
from ..mechanisms.errors import InputError
from ..simulation.estimates import ALL_EQUAL, ROUNDING, Estimate, Reasons, Sample, without_noise
from ..simulation.store.runs import StoredRun
from .caching import cached_weakly
from .rare_values import too_rare, values_play_no_part

FIRMS_LEARN, SELLER_LEARNS = (
    f"what the {who} differs from seed to seed, which one run cannot show. For an interval, use a "
    "sweep with replications"
    for who in ("firms learn", "seller learns")
)
NO_SALE = "no firm was served in any market, and a run cannot tell never from seldom"
REFUSED = "this release refuses one of the stored priors, whose table may have misled the run"

_PAYMENTS = "revenue", "profit"  # the others grow with the firms' values
# Each column that is a difference, with one of its terms. The two together give the other's size.
_TERM_OF = {f"{case}profit": f"{case}revenue" for case in ("", "truthful_", "informed_")}
_TERM_OF["net_welfare"] = "welfare"


class Amounts(NamedTuple):
    """(markets, mechanisms): a column, and how large the amounts were that made it."""

    draws: Floats
    sizes: Floats


def amounts(run: StoredRun, names: Sequence[str]) -> Iterator[dict[str, Amounts]]:
    """Stream columns of the table `markets`. A difference that is only rounding reads as 0."""
    terms = [_TERM_OF[name] for name in names if name in _TERM_OF]
    scale = run.manifest["excludable_revenue"]  # a small payment is no finer than a usual one
    for block in run.blocks("markets", list(dict.fromkeys([*names, *terms]))):
        found = {name: Amounts(block[name], np.abs(block[name])) for name in names}
        for name in found.keys() & _TERM_OF.keys():
            sizes = np.maximum(found[name].sizes, np.abs(block[_TERM_OF[name]]))
            found[name] = Amounts(without_noise(block[name], np.fmax(sizes, scale)), sizes)
        yield found


@cached_weakly
def samples_of(run: StoredRun) -> dict[str, Sample]:
    """For each column that has intervals, its markets by mechanism."""
    samples = {name: Sample() for name in run.estimated}
    for block in amounts(run, list(samples)):
        for name, sample in samples.items():
            sample.add(*block[name])
    for name, sample in samples.items():
        sample.certain = ~sample.varies & _is_expected(run, name, sample.mean)
    return samples


@cached_weakly
def estimates_of(run: StoredRun) -> dict[str, Estimate]:
    """For each column that has intervals, its mean by mechanism."""
    found = {}
    for name, sample in samples_of(run).items():
        own = sample.estimate().unless(known_reasons(run, name))
        if (silent := own.reason == ALL_EQUAL).any():
            sold = [block["served"].any(axis=0) for block in run.blocks("markets", ["served"])]
            own = replace(own, reason=np.where(silent & ~np.any(sold, 0), NO_SALE, own.reason))
        found[name] = own
    return found


def known_reasons(run: StoredRun, name: str, markets: int | None = None) -> Reasons:
    """By mechanism, why this column has no interval in one run, whatever its markets show.

    With learning the markets hang together, and the whole run is one draw.
    """
    if run.manifest["learners"]:
        return np.full(len(run.labels), FIRMS_LEARN, dtype=object)
    learns = [bool(entry.get("seller", {}).get("learn")) for entry in run.manifest["mechanisms"]]
    return np.where(learns, SELLER_LEARNS, rare_reasons(run, name, markets or run.count))


def rare_reasons(run: StoredRun, name: str, markets: int) -> Reasons:
    """By mechanism, what the priors say against an interval from so many markets."""
    capped = [name in _PAYMENTS and (traits.truthful or traits.toll) for traits in run.traits]
    return np.array([_too_rare(run)(int(markets), not each) for each in capped], dtype=object)


@cached_weakly
def _too_rare(run: StoredRun) -> Callable[[int, bool], str]:
    try:
        market, correlation = run.market, run.manifest["identity"].get("correlation") or 0
    except InputError:
        return lambda markets, grows: REFUSED

    @cache
    def reason(markets: int, grows_with_values: bool) -> str:
        try:
            return too_rare(market, markets, correlation, grows_with_values)
        except InputError:
            return REFUSED

    return reason


def _is_expected(run: StoredRun, name: str, means: Floats) -> Bools:
    """By mechanism, whether the priors themselves give this mean, so that no luck is in it."""
    facts = [entry["facts"] for entry in run.manifest["mechanisms"]]
    always = means == [each.get(f"{name} in every market", np.nan) for each in facts]
    record = run.market_record
    if name in _PAYMENTS and "projects" not in record and not np.any(record.get("costs", 0)):
        # For welfare, free roads are all built whatever the bids, so each firm pays its low end.
        always |= [each.maximises == "welfare" and not each.excludes for each in run.traits]
    timing = run.manifest["identity"]["timing"] or {}
    if run.strategies or any(timing[key] for key in timing.keys() - {"period", "deadline"}):
        return np.asarray(always)
    benchmark = np.nan
    with suppress(InputError):  # a stored prior that is now refused
        market = run.market
        # If no weight is ever negative, an auction that has served all at no cost always does.
        if name in _PAYMENTS and (market.monopoly_prices <= market.lows).all():
            benchmark = np.nan if market.costs.any() else run.manifest["excludable_revenue"]
        if values_play_no_part(market):
            always |= [not each.tosses_coin for each in run.traits]
    expected = [each.get(f"expected {name.replace('_', ' ')}", np.nan) for each in facts]
    known = [  # a toll works its expectation out
        own if traits.toll else np.nan if traits.tosses_coin else benchmark
        for own, traits in zip(expected, run.traits, strict=True)
    ]
    return np.asarray(always | np.isclose(means, known, ROUNDING, 0))
