"""The times of every plan where traffic slows nobody down.

A quickest route is a chain of new arcs, with quickest routes on the standing network before,
between and after them. Those are found once, so a plan needs only a search among its new arcs.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..compiled import in_parallel, kernel, threads
from .town import Town

_BLOCK = 200_000  # times worked out in one call, which Ctrl-C cannot interrupt


class _Legs(NamedTuple):
    """Times on the standing network. `between` and `entering` include the new arc entered."""

    first: Ints  # of each origin's pairs
    goal: Ints  # each pair's column in `onward`
    direct: Floats  # (pairs,)
    entering: Floats  # (origins, new arcs), to the arc's head by way of the arc
    around: Floats  # (origins, new arcs), to its head without any new arc
    between: Floats  # (new arcs, new arcs), from the head of one to the head of the next
    onward: Floats  # (new arcs, destinations), from its head


def free_flow(town: Town, plans: Bools, record: Callable[[int, Floats], None]) -> None:
    """Call `record(first plan, times)` with (plans, pairs) times, for the empty plan first."""
    legs = _legs(town)
    record(0, legs.direct[None])
    size = max(_BLOCK // len(legs.direct), 1)

    for start in range(1, len(plans), size * threads()):
        count = min(size * threads(), len(plans) - start)

        def work(first: int, stop: int, start: int = start) -> None:
            built = plans[start + first : start + stop].take(town.project_of, axis=1)
            record(start + first, _times(legs, built))

        in_parallel(work, count, least=size // 2)


def _legs(town: Town) -> _Legs:
    trips, new = town.trips, town.new
    origins, first = np.unique(trips.origin, return_index=True)
    goals, goal = np.unique(trips.destination, return_inverse=True)

    def table(starts: Ints, stops: Ints) -> Floats:
        times = town.times_before(np.repeat(starts, len(stops)), np.tile(stops, len(starts)))
        return times.reshape(len(starts), len(stops))

    to_tail, around = np.hsplit(table(origins, np.r_[new.tail, new.head]), 2)
    between, onward = np.hsplit(table(new.head, np.r_[new.tail, goals]), [len(new.tail)])
    # A route may leave a zone only at its start, and enter one only at its end.
    leaves_zone, enters_zone = ~town.passable[new.tail], ~town.passable[new.head][:, None]
    return _Legs(
        np.r_[first, len(goal)],
        goal,
        town.times_before(trips.origin, trips.destination),
        np.where(leaves_zone & (origins[:, None] != new.tail), np.inf, to_tail + new.time),
        np.ascontiguousarray(around),
        np.where(enters_zone | leaves_zone, np.inf, between + new.time),
        np.where(enters_zone & (new.head[:, None] != goals), np.inf, onward),
    )


@kernel
def _times(legs: _Legs, built: Bools) -> Floats:
    """Dijkstra's algorithm among the `built` arcs, (plans, new arcs), from each origin."""
    times = np.empty((len(built), len(legs.direct)))
    waiting, reached = np.empty(built.shape[1], np.int64), np.empty(built.shape[1])
    for plan in range(len(built)):
        for pair in range(len(legs.direct)):
            times[plan, pair] = legs.direct[pair]
        for origin in range(len(legs.entering)):
            count = 0
            for arc in range(built.shape[1]):
                waiting[count], reached[arc] = arc, legs.entering[origin, arc]
                count += built[plan, arc]
            while True:
                # An arc matters only if it beats the standing network to its own head.
                nearest, least = -1, np.inf
                for at in range(count):
                    if reached[waiting[at]] < min(least, legs.around[origin, waiting[at]]):
                        nearest, least = at, reached[waiting[at]]
                if nearest < 0:
                    break
                count -= 1
                arc, waiting[nearest] = waiting[nearest], waiting[count]
                for at in range(count):
                    other = waiting[at]
                    reached[other] = min(reached[other], least + legs.between[arc, other])
                for pair in range(legs.first[origin], legs.first[origin + 1]):
                    by_arc = least + legs.onward[arc, legs.goal[pair]]
                    times[plan, pair] = min(times[plan, pair], by_arc)
    return times
