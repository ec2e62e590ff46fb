"""Separation of violated cuts: by dual ascent to begin with, and then by maximum flows.

SciPy's maximum flow takes whole capacities, and costs more to call than one of these searches
does to run. A round of separation makes hundreds.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...compiled import kernel, step

VIOLATION = 1e-5
_NESTED = 3  # cuts for one demand in one round
_USES = 24  # cuts through one arc in one round
_SMALL = 8  # arcs in a cut that is not worth trying to better
_WORK = 3 * 10**7  # demands times arcs between returns to Python, where Ctrl-C is heard
_SIZES = np.unique(np.ceil(1.25 ** np.arange(2, 64))).astype(np.int64)  # of cuts, in the ascent
_GROWING, _DONE = -1, -2

_Graph = tuple[Ints, Ints, Ints]  # where each site's entering arcs start, those arcs, and all tails


class Cuts(NamedTuple):
    """Cut k is for `demands[k]`, and has the `arcs` at which `cut` is k.

    Only the ascent puts `prices` on its cuts.
    """

    demands: Ints
    prices: Floats
    cut: Ints
    arcs: Ints


class BidirectedGraph:
    """Both directions of each edge. Arc 2e runs along edge e as listed, and 2e + 1 runs back."""

    def __init__(self, sites: int, edges: Ints) -> None:
        tails = edges.ravel()
        leaving = np.argsort(tails, kind="stable")
        starts = np.searchsorted(tails[leaving], np.arange(sites + 1))
        self._graph = starts, leaving ^ 1, tails
        self._share = _WORK // (len(tails) + 1) + 1

    def short_cuts(
        self, capacity: Floats, sources: Ints, sinks: Ints, needs: Floats
    ) -> Iterator[Cuts]:
        """Sets of arcs that cut a sink off from its source and carry less than it needs.

        Each cut is saturated once found, so that the demand's next search finds another.
        """
        capacity, uses = capacity.copy(), np.zeros(len(capacity), dtype=np.int64)
        for first in range(0, len(sinks), self._share):
            some = slice(first, first + self._share)
            demands = sources[some], sinks[some], needs[some]
            cuts = _listed(_short_cuts(self._graph, capacity, uses, *demands))
            yield cuts._replace(demands=cuts.demands + first)

    def ascent(self, costs: Floats, root: int, sinks: Ints, prizes: Floats) -> Iterator[Cuts]:
        """The cuts of Wong's dual ascent, smallest first. They are most of those that bind.

        Each sink spends its prize on the arcs into the sites that reach it by arcs fully paid for.
        """
        costs, prizes = costs.copy(), prizes.copy()
        state = np.full(len(self._graph[0]) - 1, _DONE)
        state[sinks] = _GROWING
        sweeps = max(self._share // (len(sinks) + 1), 1)
        for first in range(0, len(_SIZES), sweeps):
            if (state == _GROWING).any():
                sizes = _SIZES[first : first + sweeps]
                yield _listed(_ascend(self._graph, costs, root, sinks, prizes, state, sizes))


def _listed(found: Ints) -> Cuts:
    """In `found`, each cut is its demand, written as a negative, its price, and its arcs."""
    arcs = found >= 0
    heads = np.flatnonzero(~arcs)
    cut = (~arcs).cumsum() - 1
    arcs[heads + 1] = False
    return Cuts(~found[heads], found[heads + 1].astype(float), cut[arcs], found[arcs])


@kernel
def _short_cuts(
    graph: _Graph, capacity: Floats, uses: Ints, sources: Ints, sinks: Ints, needs: Floats
) -> Ints:
    starts, _, tails = graph
    walk, spare = np.zeros((3, len(starts)), dtype=np.int64), np.empty(len(tails))
    found, count, mark = np.empty(4 * len(tails) + 4, dtype=np.int64), 0, 0
    for demand in range(len(sinks)):
        source, sink, need, nested = sources[demand], sinks[demand], needs[demand], 0
        for arc in range(len(tails)):
            spare[arc] = capacity[arc]
        while need > VIOLATION and nested < _NESTED:
            mark += 2
            size = _reach(graph, spare, sink, source, False, walk, mark)
            if not size:
                need -= _augment(tails, walk[2], spare, source, sink, need)
                continue
            found, first = _roomy(found, count + 2 * len(tails) + 1), count + 2
            end = _cut(graph, walk[0, :size], walk[1], mark, found, first)
            if end - first > _SMALL:  # the cut nearest the source may be far smaller
                size = _reach(graph, spare, source, sink, True, walk, mark + 1)
                other = _cut(graph, walk[0, :size], walk[1], mark + 1, found, end) - end
                if other < end - first:
                    for k in range(other):
                        found[first + k] = found[end + k] ^ 1
                    end = first + other
            for arc in found[first:end]:
                spare[arc] += 1.0
                uses[arc] += 1
                capacity[arc] += uses[arc] == _USES
            nested += 1 if end > first else _NESTED
            found[count], found[count + 1], count = ~demand, 0, end
    return found[:count]


@kernel
def _ascend(
    graph: _Graph, costs: Floats, root: int, sinks: Ints, prizes: Floats, state: Ints, sizes: Ints
) -> Ints:
    """For each of the `sizes` in turn, grow each sink while its cut has no more arcs.

    A sink that another reaches waits for that one, which its `state` then names.
    """
    starts, entering, tails = graph
    marks = np.zeros((3, len(starts)), dtype=np.int64)
    queue, seen, last = marks[0], marks[1], marks[2]
    found, count, mark = np.empty(4 * len(tails) + 4, dtype=np.int64), 0, 0
    for turn in range(len(sizes) * len(sinks)):
        most, demand = sizes[turn // len(sinks)], turn % len(sinks)
        sink = sinks[demand]
        while state[sink] == _GROWING and last[sink] <= most:
            mark += 1
            seen[sink], queue[0], head, tail = mark, sink, 0, 1
            while head < tail and state[sink] == _GROWING:
                for k in range(starts[queue[head]], starts[queue[head] + 1]):
                    site = tails[entering[k]]
                    if costs[entering[k]] <= 0 and seen[site] != mark:
                        seen[site], queue[tail] = mark, site
                        tail += 1
                        if site == root or state[site] == _GROWING:
                            state[sink] = site
                head += 1
            if state[sink] != _GROWING:
                break
            found, first = _roomy(found, count + len(tails) + 1), count + 2
            end = _cut(graph, queue[:tail], seen, mark, found, first)
            last[sink] = end - first
            if last[sink] > most:
                break
            price = prizes[demand]
            for k in range(first, end):
                price = min(price, costs[found[k]])
            for k in range(first, end):
                costs[found[k]] -= price
            found[count], found[count + 1], count = ~demand, int(price), end
            prizes[demand] -= price
            if prizes[demand] <= 0:
                state[sink] = _DONE
                for other in sinks:
                    if state[other] == sink:
                        state[other] = _GROWING
    return found[:count]


@step
def _reach(
    graph: _Graph, spare: Floats, start: int, stop: int, forward: bool, walk: Ints, mark: int
) -> int:
    """Count the sites that reach `start` by spare arcs, or that it reaches; 0 if `stop` is one.

    The rows of `walk` take those sites, each site's `mark`, and its arc towards `start`.
    """
    starts, entering, tails = graph
    walk[0, 0], walk[1, start], head, tail = start, mark, 0, 1
    while head < tail:
        for k in range(starts[walk[0, head]], starts[walk[0, head] + 1]):
            arc, site = entering[k], tails[entering[k]]
            if spare[arc ^ forward] > 1e-9 and walk[1, site] != mark:
                walk[0, tail], walk[1, site], walk[2, site] = site, mark, arc
                tail += 1
                if site == stop:
                    return 0
        head += 1
    return tail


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
def _cut(graph: _Graph, side: Ints, seen: Ints, mark: int, out: Ints, at: int) -> int:
    """Write the arcs into `side`, whose sites have the `mark`, from `at` on. Return their end."""
    starts, entering, tails = graph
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
