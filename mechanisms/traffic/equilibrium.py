"""Wardrop's user equilibrium, by path-based gradient projection (Jayakrishnan and others, 1994).

At equilibrium no trip has a quicker route than the one that it takes. Each pair of sites keeps the
few routes that it uses. A round searches for quicker ones, and then makes several passes over the
pairs, moving trips to each pair's quickest route by Newton steps.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from ..compiled import kernel, step
from ..errors import SolveError
from .arcs import Arcs
from .quickest import Streets, Trips, new_tree, search

# A pair's time can be off by a thousand times the gap, and savings are small differences of times.
GAP = 1e-10
MOST_ROUNDS = 2000
# The gap of all trips together would overlook a small pair, so each pair's own is bounded too.
_PAIR_SLACK = 100
_OVERSHOOT = 1.4  # successive over-relaxation, as other pairs undo part of each step
_MOST_PASSES = 300
_MOST_STEPS = 300_000_000  # along routes in one round, which Ctrl-C cannot interrupt
_ENOUGH = 0.003  # passes end when the time lost on known routes is this share of the round's


class RouteFlows(NamedTuple):
    """The routes in use, and how many trips take each.

    A pair's routes are `first[pair]` up to `first[pair + 1]`, and a route's arcs, in order, are
    `arcs[start[route]:start[route + 1]]`. Unsigned indices need no test for counting from the end.
    """

    first: Ints
    start: NDArray[np.uint32]
    arcs: NDArray[np.uint32]
    flow: Floats


class Loads(NamedTuple):
    """Each arc's flow, its time at that flow, and the derivative of its time."""

    flow: Floats
    time: Floats
    slope: Floats


class UserEquilibrium(NamedTuple):
    """`times` has each pair's quickest. The relative `gap` is the share of time that is lost."""

    routes: RouteFlows
    times: Floats
    gap: float


def equilibrium(
    streets: Streets,
    arcs: Arcs,
    trips: Trips,
    start: RouteFlows | None = None,
    gap: float = GAP,
    each_round: Callable[[], None] = lambda: None,
) -> UserEquilibrium:
    """Assign the trips, from the routes `start` if there are any, which must all be open.

    Raises:
        SolveError: The relative gap did not fall to `gap`.
    """
    if start is None:
        first, none = np.zeros(len(trips.demand) + 1, np.int64), np.zeros(1, np.uint32)
        start = RouteFlows(first, none, none[:0], np.empty(0))
        start = _with_quickest(streets, _loads(arcs, start).time, trips, start)[0]
    routes, reached = start, math.inf
    for _ in range(MOST_ROUNDS):
        each_round()
        loads = _loads(arcs, routes)
        routes, times, lost, total, worst = _with_quickest(streets, loads.time, trips, routes)
        if not math.isfinite(total + lost):
            raise SolveError(
                "under congestion, some link's time is too large to work out. "
                "Check that capacities and trips are in one unit, and check b and power."
            )
        reached = lost / total if total else 0.0
        if reached <= gap and worst <= _PAIR_SLACK * gap:
            return UserEquilibrium(routes, times, reached)
        passes = min(_MOST_PASSES, 5 + _MOST_STEPS // len(routes.arcs))
        enough = max(_ENOUGH * lost, min(lost, gap * total) / 4)
        _balance(arcs, loads, routes, enough, passes)
    raise SolveError(
        f"traffic did not reach its equilibrium: after {MOST_ROUNDS:,} rounds the relative gap is "
        f"{max(reached, worst / _PAIR_SLACK):.2g}, and savings need {gap:g}. "
        "Check that capacities and trips are in one unit, and check b and power."
    )


@step
def _load(arcs: Arcs, loads: Loads, arc: int, flow: float) -> None:
    loads.flow[arc] = flow
    time, b, power = arcs.time[arc], arcs.b[arc], arcs.power[arc]
    if b == 0 or power == 0:
        loads.time[arc], loads.slope[arc] = time * (1 + b), 0.0
        return
    # Rounding can leave a flow below 0, and below a power of 1 the slope at 0 is infinite.
    ratio = max(flow / arcs.capacity[arc], 1e-300)
    rise = b * (ratio * ratio * ratio if power == 4 else ratio ** (power - 1))
    loads.time[arc] = time * (1 + rise * ratio)
    loads.slope[arc] = time * power * rise / arcs.capacity[arc]


@kernel
def _loads(arcs: Arcs, routes: RouteFlows) -> Loads:
    """Added up afresh in every round, so that rounding errors do not gather."""
    count = len(arcs.time)
    loads = Loads(np.zeros(count), np.empty(count), np.empty(count))
    for route in range(len(routes.flow)):
        for at in range(routes.start[route], routes.start[route + 1]):
            loads.flow[routes.arcs[at]] += routes.flow[route]
    for arc in range(count):
        _load(arcs, loads, arc, loads.flow[arc])
    return loads


@step
def _time_of(routes: RouteFlows, route: int, times: Floats) -> float:
    time = 0.0
    for at in range(routes.start[route], routes.start[route + 1]):
        time += times[routes.arcs[at]]
    return time


@kernel
def _with_quickest(
    streets: Streets, times: Floats, trips: Trips, old: RouteFlows
) -> tuple[RouteFlows, Floats, float, float, float]:
    """Each pair's routes in use, and its quickest. A pair with none yet puts all its trips there.

    Also returns each pair's quickest time, the time that all trips lose against those, the time
    that they would take on them, and the greatest share that any one pair loses.
    """
    pairs, tree = len(trips.demand), new_tree(streets)
    first, quickest = np.zeros(pairs + 1, np.int64), np.empty(pairs)
    start, flow = np.zeros(len(old.flow) + pairs + 1, np.uint32), np.empty(len(old.flow) + pairs)
    # The new routes are traced apart, as their length is not known before.
    kept, traced = np.empty(len(flow), np.int64), [np.int64(0) for _ in range(0)]
    count, lost, total, worst = 0, 0.0, 0.0, 0.0
    for pair in range(pairs):
        origin = trips.origin[pair]
        if pair == 0 or origin != trips.origin[pair - 1]:
            search(streets, times, origin, tree)
        quickest[pair] = least = tree.time[trips.destination[pair]]
        own, is_known = 0.0, False
        for route in range(old.first[pair], old.first[pair + 1]):
            if old.flow[route] > 0:
                # Both sums run from the origin, so the same route gives exactly the same time.
                time = _time_of(old, route, times)
                own += old.flow[route] * (time - least)
                is_known |= time <= least
                kept[count], flow[count] = route, old.flow[route]
                start[count + 1] = start[count] + old.start[route + 1] - old.start[route]
                count += 1
        if not is_known and least < np.inf:
            site, before = trips.destination[pair], len(traced)
            while site != origin:
                traced.append(tree.arc[site])
                site = streets.tail[tree.arc[site]]
            kept[count], flow[count] = -1, trips.demand[pair] if count == first[pair] else 0.0
            start[count + 1] = start[count] + len(traced) - before
            count += 1
        first[pair + 1] = count
        lost, total = lost + own, total + trips.demand[pair] * least
        if own > 0:
            worst = max(worst, own / (trips.demand[pair] * least + own))
    arcs, taken = np.empty(start[count], np.uint32), 0
    for route in range(count):
        length = np.int64(start[route + 1] - start[route])
        for at in range(length):
            if kept[route] < 0:
                arcs[start[route] + at] = traced[taken + length - 1 - at]
            else:
                arcs[start[route] + at] = old.arcs[old.start[kept[route]] + at]
        taken += int(length) if kept[route] < 0 else 0
    return RouteFlows(first, start[: count + 1], arcs, flow[:count]), quickest, lost, total, worst


@kernel
def _balance(arcs: Arcs, loads: Loads, routes: RouteFlows, enough: float, passes: int) -> None:
    """Move trips among the known routes, until they lose no more time than `enough`."""
    choosing = [
        p for p in range(len(routes.first) - 1) if routes.first[p + 1] > routes.first[p] + 1
    ]
    side, differing = np.zeros(len(arcs.time), np.int64), np.empty(len(arcs.time), np.uint32)
    for _ in range(passes):
        lost = 0.0
        for pair in choosing:
            best, least = 0, np.inf
            for route in range(routes.first[pair], routes.first[pair + 1]):
                time = _time_of(routes, route, loads.time)
                if time < least:
                    best, least = route, time
            for route in range(routes.first[pair], routes.first[pair + 1]):
                if route != best and routes.flow[route] > 0 and least < np.inf:
                    lost += _shift(arcs, loads, routes, route, best, side, differing)
        if lost <= enough:
            return


@step
def _shift(
    arcs: Arcs,
    loads: Loads,
    routes: RouteFlows,
    slow: int,
    quick: int,
    side: Ints,
    differing: NDArray[np.uint32],
) -> float:
    """Move trips from one route to another by a Newton step, and return the time that they lost.

    `side` is all 0 between calls. Here it is -1 on the arcs that only the slow route has, and 1 on
    those of the quick one alone.
    """
    for at in range(routes.start[slow], routes.start[slow + 1]):
        side[routes.arcs[at]] -= 1
    for at in range(routes.start[quick], routes.start[quick + 1]):
        side[routes.arcs[at]] += 1
    count, excess, slope = 0, 0.0, 0.0
    for route in (slow, quick):
        for at in range(routes.start[route], routes.start[route + 1]):
            arc = routes.arcs[at]
            if side[arc]:
                differing[count] = arc
                count += 1
                excess -= side[arc] * loads.time[arc]
                slope += loads.slope[arc]
    lost: float = routes.flow[slow] * max(excess, 0.0)
    if excess > 0:
        change = moved = min(routes.flow[slow], _OVERSHOOT * excess / slope)
        # An empty arc has no slope to warn of its rise, so a step that goes much too far is halved.
        for halvings in range(60, -1, -1):
            after = 0.0
            for at in range(count):
                arc = differing[at]
                _load(arcs, loads, arc, loads.flow[arc] + side[arc] * change)
                after -= side[arc] * loads.time[arc]
            if after >= -0.9 * excess or not halvings:
                break
            moved /= 2
            change = -moved
        routes.flow[slow] -= moved
        routes.flow[quick] += moved
    for at in range(count):
        side[differing[at]] = 0
    return lost
