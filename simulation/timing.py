"""A scenario's `[timing]`: what is drawn of it, what is stored, and who can be run under it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..mechanisms.errors import InputError
from ..mechanisms.priors import Prior
from ..mechanisms.protocols.timetable import USUAL, Time, Timetable


@dataclass(frozen=True)
class Timing:
    """A market opens every `period`, and lasts until its `deadline`.

    Attributes:
        delay: How long a firm's answer takes.
        visits: The `arrival` and the `patience` of every firm, where the scenario gives them.
        own_visits: Those that differ from that, by name and then by firm.
    """

    period: float = 1.0
    deadline: float = 0.0
    delay: Prior | None = None
    visits: Mapping[str, Time] = field(default_factory=dict)
    own_visits: Mapping[str, Mapping[str, Time]] = field(default_factory=dict)

    def timetable(self, firms: Sequence[str]) -> Timetable:
        given: dict[str, Sequence[Time]] = (
            {"delay": [self.delay] * len(firms)} if self.delay else {}
        )
        for name in sorted({*self.visits, *self.own_visits}):
            usual, own = self.visits.get(name, USUAL[name]), self.own_visits.get(name, {})
            given[name] = [own.get(firm, usual) for firm in firms]
        return Timetable(self.deadline, firms, given)

    def record(self) -> dict[str, Any]:
        """As a run's identity keeps it. What is not given is left out, as it always has been."""
        record = {"period": self.period, "deadline": self.deadline, "delay": self.delay}
        own = {
            f"own {name}": {firm: _stored(time) for firm, time in times.items()}
            for name, times in self.own_visits.items()
        }
        return record | {name: _stored(time) for name, time in self.visits.items()} | own


def has_visits(record: Mapping[str, Any] | None) -> bool:
    """Whether a stored timing lets firms come or leave."""
    return any(key.removeprefix("own ") in ("arrival", "patience") for key in record or ())


def _stored(time: Time) -> Time | None:
    return None if time == USUAL["patience"] else time  # JSON has no infinity


def refuse_sealed(label: str, timetable: Timetable) -> None:
    """For a mechanism that is neither a protocol nor a toll."""
    if not timetable.is_still:
        raise InputError(
            f"{label!r} is a sealed auction, which needs every firm there from the start to the "
            "deadline, and here firms come or leave in between. Use 'stages', which holds an "
            "auction among those that are there, or 'clock' or a toll; or leave out 'arrival' and "
            "'patience'."
        )
