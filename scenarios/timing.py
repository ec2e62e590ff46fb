"""The `[timing]` section, and the listed firms' own arrivals and patience."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

from ..mechanisms.errors import InputError, warn
from ..mechanisms.options import about, brief
from ..mechanisms.priors import Prior, distribution
from ..mechanisms.protocols.timetable import Time
from ..mechanisms.registry import MECHANISMS
from ..simulation.experiment import Experiment
from ..simulation.store.records import to_json
from ..simulation.timing import Timing, refuse_sealed
from .priors import with_samples
from .schema import VISITS, ScenarioKeys, TimingKeys, validate


def knows_visits(top: ScenarioKeys) -> bool:
    """Whether a firms file's columns of `VISITS` are meant. In other scenarios they are notes."""
    names = [entry.get("name") if isinstance(entry, Mapping) else entry for entry in top.mechanisms]
    with about("mechanisms"):
        protocols = [MECHANISMS.find(n).takes_time is True for n in names if isinstance(n, str)]
    return any(protocols) or any(name in (top.timing or {}) for name in VISITS)


def build_timing(
    section: Mapping[str, Any] | None,
    firms: Sequence[str],
    listed: Sequence[Mapping[str, Any]],
    folder: Path,
) -> Timing | None:
    """`listed` has each listed firm's own keys among `VISITS`."""
    if section is None and not any(listed):
        return None
    keys = validate(TimingKeys, section or {}, "timing")
    period = keys.period or keys.deadline or 1.0
    deadline = period if keys.deadline is None else keys.deadline
    if deadline > period:
        raise InputError(
            f"timing.deadline = {deadline:g} falls after the next market opens, at "
            f"period = {period:g}. Make it at most the period."
        )
    given = keys.delay
    if isinstance(given, Real):
        given = {"family": "constant", "value": given}
    with about("timing.delay"):
        delay = None if given is None else distribution(with_samples(given, folder))

    made: dict[str, Prior] = {}
    visits: dict[str, Time] = {}
    own_visits: dict[str, dict[str, Time]] = {}
    for name in VISITS:
        if (given := getattr(keys, name)) is not None:
            with about(f"timing.{name}"):
                visits[name] = _time(given, folder, made)
        for firm, own in zip(firms, listed, strict=False):
            if name in own:
                with about(f"firm {firm!r}: {name}"):
                    own_visits.setdefault(name, {})[firm] = _time(own[name], folder, made)
    return Timing(period, deadline, delay, visits, own_visits)


def _time(given: Any, folder: Path, made: dict[str, Prior]) -> Time:
    if isinstance(given, Prior | Mapping):
        if (key := to_json(given)) not in made:
            made[key] = distribution(with_samples(given, folder))
        return made[key]
    if isinstance(given, bool) or not isinstance(given, Real) or math.isnan(given) or given < 0:
        raise InputError(
            f"{brief(given)} is not a time. Give a number of at least 0, or a table like a prior."
        )
    return float(given)


def check_timing(experiment: Experiment) -> None:
    """Refuse, before anything is prepared, mechanisms that cannot be played under its timing."""
    timetable = experiment.timetable
    for choice in experiment.mechanisms:
        found = MECHANISMS.find(choice.name)
        if found.takes_time and choice.learns:
            raise InputError(
                f"the seller of {choice.label!r} cannot learn: a protocol hears only some firms, "
                "and which depends on their values. Leave out 'learn'."
            )
        # Whether a plug-in posts tolls is known only once it is prepared.
        known = choice.name in MECHANISMS.built_in and not found.always_posts
        if known and not found.takes_time:
            refuse_sealed(choice.label, timetable)
    if timetable.bounds("arrival")[0] > timetable.deadline:
        warn(
            f"no firm arrives by the deadline, {timetable.deadline:g}, so none is ever served. "
            "Set timing.deadline."
        )
