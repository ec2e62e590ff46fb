"""Making a mechanism ready on this machine."""

from contextlib import nullcontext
from dataclasses import replace

from ...mechanisms.activity import doing
from ...mechanisms.break_even import pursue
from ...mechanisms.errors import InputError, warn
from ...mechanisms.goals import Goal
from ...mechanisms.market import Market
from ...mechanisms.mechanism import Description, Mechanism, Tolls
from ...mechanisms.memo import using
from ...mechanisms.options import about
from ...mechanisms.projects.tolls import ProjectTolls
from ...mechanisms.protocols.timetable import Timetable
from ...mechanisms.registry import MECHANISMS, mechanism
from ...mechanisms.tolls.posted import PostedTolls
from ..agents.beliefs import TOLLS_CANNOT_LEARN, believed
from ..experiment import Choice
from ..guards import blaming, guarded
from ..store.cache import DiskCache

UNINFORMED = "Truthful. Its seller does not know the priors, so nothing more is guaranteed."


def prepare(choice: Choice, market: Market, timetable: Timetable | None = None) -> Mechanism:
    """Make a mechanism ready, with the disk cache in use and a guard round any plug-in.

    Under a seller who is not told the priors, an auction's `market` holds the seller's.
    A protocol is played under the `timetable`.
    """
    if choice.seller is None:
        return _prepare(choice, market, timetable)
    made = _prepare(choice, believed(market, choice.seller), timetable)
    if choice.learns and made.posted:
        raise InputError(f"{choice.label}: {TOLLS_CANNOT_LEARN}")
    if not made.posted or made.black_box:
        return made
    reposted = _RepostedOnProjects if market.projects else _Reposted
    return reposted(made.posted, made.describe(), market)


def refit(choice: Choice, made: Mechanism, market: Market) -> Mechanism:
    """The auction `made`, on a market that differs only in its priors."""
    return (
        _prepare(choice, market)
        if made.black_box
        else made.refit(replace(market, goal=made.market.goal))
    )


def _prepare(choice: Choice, market: Market, timetable: Timetable | None = None) -> Mechanism:
    timetable = timetable if MECHANISMS.find(choice.name).takes_time is True else None

    def make(seen: Market) -> Mechanism:
        made = mechanism(choice.name, seen, **choice.options)
        return made.timed(timetable) if timetable else made

    market = replace(market, goal=choice.goal) if choice.goal else market
    with using(DiskCache()), doing(f"preparing {choice.label}"):
        if choice.name in MECHANISMS.built_in:
            with about(choice.label) if choice.goal else nullcontext():
                times = timetable.content() if timetable else []
                return pursue(make, market, choice.name, choice.options, *times)
        who = f"the mechanism {choice.name!r}"
        with blaming(who), using(None) if choice.goal else nullcontext():  # its code may change
            made = pursue(make, market)
    seen = made.market if choice.goal else market
    return made if type(made).clear is PostedTolls.clear else guarded(made, seen, who)


class _Reposted(PostedTolls):
    """Tolls set by a seller's priors, facing the true firms: whoever can pay travels."""

    def __init__(self, chosen: Tolls, description: Description, market: Market) -> None:
        per_trip = bool((chosen.units != 1).any())
        market = replace(market, goal=chosen.market.goal)
        super().__init__(market, chosen.built, chosen.tolls, per_trip=per_trip)
        self._description = description

    def describe(self) -> Description:
        true = self._expectations()
        facts = {key: true.get(key, fact) for key, fact in self._description.facts.items()}
        return replace(self._description, facts=facts)


class _RepostedOnProjects(_Reposted, ProjectTolls):
    """The same, for tolls on projects."""


def describe(choice: Choice, made: Mechanism, correlation: float = 0.0) -> Description:
    """What a mechanism says of itself, with the caveats that it cannot know of."""
    description = made.describe()
    caveats = list(description.caveats)
    promises = description.share is not None or choice.goal.profit is not None
    if promises and correlation:
        caveats.append("the firms' values are correlated")
    if choice.learns:
        caveats.append(
            "the seller learns the priors from the bids: each market is as truthful as ever, but a "
            "patient firm could lie to move later prices"
        )
    elif promises and choice.seller:
        caveats.append("the seller does not know the priors")
    facts = {**description.facts, **(_goal_facts(made.market.goal) if choice.goal else {})}
    # The optimum that a share is of is the most profit, which a seller with a goal does not seek.
    share = None if choice.goal and description.of == "optimum" else description.share
    return replace(description, share=share, caveats=tuple(caveats), facts=facts)


def guarantee(choice: Choice, made: Mechanism) -> str:
    """A mechanism states its own for the seller who knows the priors and wants profit."""
    if choice.seller and made.truthful:
        return UNINFORMED
    if not choice.goal:
        built_in = choice.name in MECHANISMS.built_in  # its class may be that for projects
        return str((made if built_in else MECHANISMS.find(choice.name)).guarantee)
    goal, own, traits = made.market.goal, made.describe(), made.traits
    said = "Truthful. " * bool(traits.truthful)
    if own.share != 1 or own.of != "optimum" or choice.seller or not goal.welfare:
        return f"{said}Its seller seeks the most {goal}."
    rival = "seller who can shut firms out" if traits.excludes else "auction that shuts nobody out"
    if goal.profit is None:
        return f"{said}No {rival} expects more {goal}, for any independent priors."
    return (
        f"{said}It aims at an expected profit of at least {goal.profit:g}. No {rival} has more "
        "net welfare while expecting as much profit as it does, for any independent priors."
    )


def _goal_facts(goal: Goal) -> dict[str, float]:
    if goal.expected is None:
        return {"welfare": goal.welfare}
    return {
        "welfare": goal.welfare,
        "profit that the seller expects": goal.expected,
        "standard error of that profit": goal.error,
    }


def prepare_and_warn(
    choice: Choice, market: Market, timetable: Timetable | None = None
) -> Mechanism:
    """For work in this process. A run's workers send their remarks back instead."""
    made = prepare(choice, market, timetable)
    for remark in remarks(choice.label, describe(choice, made)):
        warn(remark)
    if choice.learns:
        warn(f"{choice.label}: outside a run, the seller has only its samples to go by.")
    return made


def remarks(label: str, description: Description) -> list[str]:
    """What the user should hear before this mechanism runs."""
    said = [f"{label}: {notice}" for notice in description.notices]
    if description.caveats:
        reasons = "; ".join(description.caveats)
        said.append(f"{label}: its guarantee does not apply here, because {reasons}.")
    return said
