"""Finding cuts that a solution must cross: by dual ascent to begin with, and then by flows.

SciPy's maximum flow takes whole capacities, and costs more to call than one of these searches
does to run. A round of separation makes hundreds.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..compiled import kernel, step

VIOLATION = 1e-5
_NESTED = 3  # cuts for one demand in one round
_WORK = 3 * 10**7  # demands times arcs between returns to Python, where Ctrl-C is heard
_GROWING, _DONE = -1, -2


class Cuts(NamedTuple):
    """Cut k is for `demands[k]`, and has the `arcs` at which `cut` is k."""

    demands: Ints
    cut: Ints
    arcs: Ints


class Arcs:
    """Both directions of each edge. Arc 2e runs along edge e as listed, and 2e + 1 runs back."""

    def __init__(self, sites: int, edges: Ints) -> None:
        tails = edges.ravel()
        leaving = np.argsort(tails, kind="stable")
        starts = np.searchsorted(tails[leaving], np.arange(sites + 1))
        self._graph = starts, leaving ^ 1, tails
        self._share = _WORK // (len(tails) + 1) + 1

    def short_cuts(
        self, capacity: Floats, sources: Ints, sinks: Ints, needs: Floats, shared: bool
    ) -> Iterator[Cuts]:
        """Sets of arcs that cut a sink off and carry less than it needs, nearest the sink first.

        Each cut is saturated once found, so that the next search finds another. If `shared`, it
        stays so for the later demands.
        """
        for first in range(0, len(sinks), self._share):
            some = slice(first, first + self._share)
            demands = sources[some], sinks[some], needs[some]
            cuts = _listed(_short_cuts(*self._graph, capacity, *demands, shared))
            yield cuts._replace(demands=cuts.demands + first)

    def ascent(self, costs: Floats, root: int, sinks: Ints, prizes: Floats) -> Iterator[Cuts]:
        """The cuts of Wong's dual ascent, smallest first. They are most of those that bind.

        Each sink spends its prize on the arcs into the sites that reach it by arcs fully paid for.
        """
        costs, prizes = costs.copy(), prizes.copy()
        state = np.full(len(self._graph[0]) - 1, _DONE)
        state[sinks] = _GROWING
        most = 2
        while most <= 2 * len(costs) and (state == _GROWING).any():
            yield _listed(_ascend(*self._graph, costs, root, sinks, prizes, state, most))
            most += 1 + most // 4


def _listed(found: Ints) -> Cuts:
    """In `found`, each cut's arcs follow its demand, which is written as a negative."""
    first = found < 0
    return Cuts(~found[first], first.cumsum()[~first] - 1, found[~first])


@kernel
def _short_cuts(
    starts: Ints,
    entering: Ints,
    tails: Ints,
    capacity: Floats,
    sources: Ints,
    sinks: Ints,
    needs: Floats,
    shared: bool,
) -> Ints:
    queue, onward, seen = np.zeros((3, len(starts)), dtype=np.int64)
    found, count, search = np.empty(4 * len(tails) + 4, dtype=np.int64), 0, 0
    spare = np.empty(len(tails))
    for demand in range(len(sinks)):
        source, sink, need, nested = sources[demand], sinks[demand], needs[demand], 0
        for arc in range(len(tails)):
            spare[arc] = capacity[arc]
        while need > VIOLATION and nested < _NESTED:
            search += 1
            seen[sink], queue[0], head, tail = search, sink, 0, 1
            while head < tail and seen[source] != search:
                for arc in entering[starts[queue[head]] : starts[queue[head] + 1]]:
                    if spare[arc] > 1e-9 and seen[tails[arc]] != search:
                        seen[tails[arc]], onward[tails[arc]], queue[tail] = search, arc, tails[arc]
                        tail += 1
                head += 1
            if seen[source] == search:
                need -= _augment(tails, onward, spare, source, sink, need)
                continue
            found = _roomy(found, count + len(tails))
            end = _cut(starts, entering, tails, queue[:tail], seen, search, found, count + 1)
            for arc in found[count + 1 : end]:
                spare[arc] += 1.0
                capacity[arc] += shared
            nested += 1 if end > count + 1 else _NESTED
            found[count], count = ~demand, end
    return found[:count]


@kernel
def _ascend(
    starts: Ints,
    entering: Ints,
    tails: Ints,
    costs: Floats,
    root: int,
    sinks: Ints,
    prizes: Floats,
    state: Ints,
    most: int,
) -> Ints:
    """Grow each sink while its cut has at most `most` arcs.

    A sink that another reaches waits for that one, which its `state` then names.
    """
    queue, seen = np.zeros((2, len(starts)), dtype=np.int64)
    found, count, search = np.empty(4 * len(tails) + 4, dtype=np.int64), 0, 0
    for demand in range(len(sinks)):
        sink = sinks[demand]
        while state[sink] == _GROWING:
            search += 1
            seen[sink], queue[0], head, tail = search, sink, 0, 1
            while head < tail and state[sink] == _GROWING:
                for arc in entering[starts[queue[head]] : starts[queue[head] + 1]]:
                    site = tails[arc]
                    if costs[arc] <= 0 and seen[site] != search:
                        seen[site], queue[tail] = search, site
                        tail += 1
                        if site == root or state[site] == _GROWING:
                            state[sink] = site
                head += 1
            if state[sink] != _GROWING:
                break
            found = _roomy(found, count + len(tails))
            end = _cut(starts, entering, tails, queue[:tail], seen, search, found, count + 1)
            if end - count - 1 > most:
                break
            price = prizes[demand]
            for arc in found[count + 1 : end]:
                price = min(price, costs[arc])
            for arc in found[count + 1 : end]:
                costs[arc] -= price
            found[count], count = ~demand, end
            prizes[demand] -= price
            if prizes[demand] <= 0:
                state[sink] = _DONE
                for other in sinks:
                    if state[other] == sink:
                        state[other] = _GROWING
    return found[:count]


@step
def _augment(
    tails: Ints, onward: Ints, spare: Floats, source: int, sink: int, most: float
) -> float:
    site = source
    while site != sink:
        most, site = min(most, spare[onward[site]]), tails[onward[site] ^ 1]
    site = source
    while site != sink:
        spare[onward[site]] -= most
        spare[onward[site] ^ 1] += most
        site = tails[onward[site] ^ 1]
    return most


@step
def _cut(
    starts: Ints, entering: Ints, tails: Ints, side: Ints, seen: Ints, mark: int, out: Ints, at: int
) -> int:
    """Write the arcs into `side`, whose sites have the `mark`, from `at` on. Return their end."""
    for site in side:
        for k in range(starts[site], starts[site + 1]):
            if seen[tails[entering[k]]] != mark:
                out[at] = entering[k]
                at += 1
    return at


@kernel
def _roomy(array: Ints, index: int) -> Ints:
    if index < len(array):
        return array
    larger = np.empty(2 * index, dtype=np.int64)
    for at in range(len(array)):
        larger[at] = array[at]
    return larger
