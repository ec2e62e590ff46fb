"""The times of every plan at user equilibrium.

Each plan starts from the routes of its parent, which has one project fewer. So its result depends
only on the projects in it, and not on which other plans there are or which thread takes it.
"""

from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from threading import Event

import numpy as np

from ..arrays import Floats
from ..compiled import in_parallel, threads
from .equilibrium import RouteFlows, equilibrium
from .plans import Plans
from .town import Town


def congested(town: Town, plans: Plans, record: Callable[[int, Floats], None]) -> None:
    """Call `record(plan, times)` with (1, pairs) times, for the empty plan first."""
    # Plans are in the order of their parents, so each one's children stand together.
    children = np.searchsorted(plans.parent, np.arange(len(plans.parent) + 1))
    # A stack, so that only the routes of a few forebears are held at a time.
    waiting: list[tuple[int, RouteFlows | None]] = []
    stopped = Event()

    def heed() -> None:
        if stopped.is_set():
            raise CancelledError

    def solve(plan: int, start: RouteFlows | None) -> None:
        arcs = town.under(plans.built[plan])
        found = equilibrium(town.streets, arcs, town.trips, start, each_round=heed)
        record(plan, found.times[None])
        waiting.extend([(at, found.routes) for at in range(*children[plan : plan + 2])][::-1])

    def work(*_: int) -> None:
        with suppress(CancelledError):
            try:
                while job := _next(waiting):
                    solve(*job)
            except BaseException:
                stopped.set()
                raise

    solve(0, None)
    in_parallel(work, threads(), least=1)


def _next(waiting: list[tuple[int, RouteFlows | None]]) -> tuple[int, RouteFlows | None] | None:
    try:
        return waiting.pop()
    except IndexError:  # another thread may take the last between a look and a pop
        return None
