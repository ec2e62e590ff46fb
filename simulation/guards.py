"""Running users' code so that whatever goes wrong is reported under its name."""

import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..mechanisms.arrays import Floats
from ..mechanisms.errors import PluginError, SolveError
from ..mechanisms.market import Market
from ..mechanisms.mechanism import Description, Mechanism, Outcome, Traits
from ..mechanisms.protocols.firms import Line, Process, Watcher
from ..mechanisms.protocols.floor import Ending, Floor
from ..mechanisms.protocols.protocol import Protocol
from ..mechanisms.protocols.timetable import Times
from ..mechanisms.tolls.posted import PostedTolls

_OUR_PACKAGES = {__package__.split(".")[0], "contextlib", "simpy"}


@contextmanager
def blaming(who: str) -> Iterator[None]:
    try:
        yield
    except (SolveError, PluginError):
        raise
    except (Exception, SystemExit) as error:
        theirs = [
            f" ({Path(frame.f_code.co_filename).name}, line {line})"
            for each in (error, error.__cause__ or error)  # SimPy raises a copy of a process's
            for frame, line in traceback.walk_tb(each.__traceback__)
            if frame.f_globals.get("__name__", "").split(".")[0] not in _OUR_PACKAGES
        ]
        where = theirs[0] if theirs else ""
        raise PluginError(f"{who} raised {type(error).__name__}: {error}{where}") from error


def checked(value: Any, shape: tuple[int, ...], dtype: type, who: str, what: str) -> NDArray[Any]:
    """`value` as an array of this shape and type, with nothing but finite numbers in it."""
    with blaming(f"{who} returned {what} that are not numbers: converting them"):
        array = np.array(value, dtype=float, order="C")
    if array.shape != shape:
        raise PluginError(f"{who} returned {what} with the shape {array.shape}, not {shape}.")
    wrong = (array != 0) & (array != 1) if dtype is bool else ~np.isfinite(array)
    if wrong.any():
        wanted = "true or false" if dtype is bool else "a finite number"
        found = f"{array[wrong][0]:g}".replace("nan", "NaN")
        raise PluginError(f"{who} returned {found} in its {what}. Each must be {wanted}.")
    return array.astype(dtype, copy=False)


class Guarded(Mechanism):
    """A plug-in, handed its own copy of the bids as it counts them, with every answer checked."""

    black_box = True

    def __init__(self, inner: Mechanism, market: Market, who: str) -> None:
        super().__init__(market)
        self.inner, self._who = inner, who
        # A plug-in may well use these names for something of its own.
        self.posted = inner.posted if isinstance(inner.posted, PostedTolls) else None
        self.excludes = inner.excludes is True
        self.group_truthful = inner.group_truthful is True
        self.rounds_bids = inner.rounds_bids is not False

    @property
    def traits(self) -> Traits:
        """A plug-in's word that it is truthful is reported, but no search is skipped for it."""
        declared = self.inner.truthful
        return replace(super().traits, truthful=declared if isinstance(declared, bool) else None)

    def clear(self, bids: Floats, coins: Floats) -> Outcome:
        who, roads = self._who, (len(bids), len(self.market.costs))
        counted = self.market.supported(bids) if self.rounds_bids else bids.copy()
        with blaming(who):
            outcome = self.inner.clear(counted, coins.copy())
        if not isinstance(outcome, Outcome):
            raise PluginError(f"{who} returned a {type(outcome).__name__}, not a tollway.Outcome.")

        def built() -> NDArray[Any]:
            with blaming(who):
                new = checked(outcome.built, roads, bool, who, "built")
                if self.market.appraisal:
                    self.market.appraisal.plan_of(new)  # it must be within the budget
            return np.asarray(new | self.market.existing)

        served = checked(outcome.served, bids.shape, self.market.service.dtype, who, "served")
        return Outcome(built, served, checked(outcome.payments, bids.shape, float, who, "payments"))

    def describe(self) -> Description:
        with blaming(self._who):
            return self.inner.describe()


class GuardedProtocol(Protocol, Guarded):
    """A plug-in's protocol. The floor checks each of its acts."""

    def __init__(self, inner: Protocol, market: Market, who: str) -> None:
        super().__init__(inner, market, who)
        self.posted, self.timetable, self._conduct = None, inner.timetable, inner.conduct
        self.rounds_bids = False  # a firm answers by its bid as it is

    @property
    def who(self) -> str:
        return self._who

    def conduct(self, floor: Floor) -> Process:
        return self._conduct(floor)

    def play(
        self,
        bids: Floats,
        coin: float,
        times: Times,
        watchers: Mapping[int, Watcher] | None = None,
        log: list[Line] | None = None,
    ) -> Ending:
        with blaming(self._who):
            return super().play(bids, coin, times, watchers, log)


def guarded(inner: Mechanism, market: Market, who: str) -> Mechanism:
    if isinstance(inner, Protocol):
        return GuardedProtocol(inner, market, who)
    return Guarded(inner, market, who)
