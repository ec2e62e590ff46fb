"""Making a mechanism ready on this machine."""

from ...mechanisms.errors import warn
from ...mechanisms.market import Market
from ...mechanisms.mechanism import Description, Mechanism
from ...mechanisms.memo import using
from ...mechanisms.registry import MECHANISMS, mechanism
from ...mechanisms.tolls.posted import PostedTolls
from ..agents.guards import Guarded, blaming
from ..experiment import Choice
from ..store.cache import DiskCache


def prepare(choice: Choice, market: Market) -> Mechanism:
    """Make a mechanism ready, with the disk cache in use and a guard round any plug-in."""
    with using(DiskCache()):
        if choice.name in MECHANISMS.built_in:
            return mechanism(choice.name, market, **choice.options)
        who = f"the mechanism {choice.name!r}"
        with blaming(who):
            made = mechanism(choice.name, market, **choice.options)
    return made if type(made).clear is PostedTolls.clear else Guarded(made, market, who)


def prepare_and_warn(choice: Choice, market: Market) -> Mechanism:
    """For work in this process. A run's workers send their remarks back instead."""
    made = prepare(choice, market)
    for remark in remarks(choice.label, made.describe()):
        warn(remark)
    return made


def remarks(label: str, description: Description) -> list[str]:
    """What the user should hear before this mechanism runs."""
    said = [f"{label}: {notice}" for notice in description.notices]
    if description.caveats:
        reasons = "; ".join(description.caveats)
        said.append(f"{label}: its guarantee does not apply here, because {reasons}.")
    return said
