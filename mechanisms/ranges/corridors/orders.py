"""One order of the stops, which are the sites that firms name, and the groups that it allows.

Every other site lies in the territory of one stop, on a tree that grows from that stop. A run of
consecutive stops may be a group if roads within their territories join them. Two runs share no
territory, so their groups never meet.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Bools, Ints
from ...compiled import kernel, step
from ...graphs.basics import adjacency, find
from ...optimisers.pairs.problem import Paired

# An order is a sequence of the stops and a territory array, (3, sites). Its rows are each site's
# stop, the edge that leads towards that stop, and the distance to it.
OWNER, ENTRY, DEPTH = range(3)
NONE = -1
_FAR = 2**60
_USUAL = 2**10  # the length of a road of median cost

Index = NDArray[np.uint32]  # unsigned, so that a kernel need not look for negative indices


class StopGraph(NamedTuple):
    """The network of a problem for pair firms, renumbered so that the stops come first.

    Attributes:
        starts, neighbours, via: As from `adjacency`.
        lengths: Positive whole numbers, nearly in proportion to the costs, to find ways by.
        pair_at: (stops, stops): the row of `pairs`, or one past the last where there is none.
    """

    edges: Ints
    starts: Ints
    neighbours: Ints
    via: Ints
    lengths: Ints
    pairs: Ints
    pair_at: Index

    @classmethod
    def of(cls, problem: Paired) -> "StopGraph":
        named = np.bincount(problem.pairs.ravel(), minlength=problem.sites) > 0
        site = np.argsort(np.argsort(~named, kind="stable"))
        edges, pairs = site[problem.edges], site[problem.pairs]
        pair_at = np.full((named.sum(),) * 2, len(pairs), dtype=np.uint32)
        pair_at[*pairs.T] = pair_at[*pairs.T[::-1]] = np.arange(len(pairs))
        usual = np.median(problem.costs[problem.costs > 0]) if problem.costs.any() else 1.0
        lengths = 1 + np.rint(_USUAL * (problem.costs / usual).clip(max=2**20)).astype(np.int64)
        return cls(edges, *adjacency(problem.sites, edges), lengths, pairs, pair_at)

    @property
    def size(self) -> int:
        """In rough proportion to the time and the memory that one order takes."""
        return 1 + self.pair_at.size + 4 * len(self.edges)


def nearest_territories(graph: StopGraph) -> Ints:
    """The territories in which each site goes to its nearest stop."""
    stops, sites = len(graph.pair_at), len(graph.starts) - 1
    territory = np.full((3, sites), NONE)
    territory[OWNER, :stops], territory[DEPTH, :stops] = np.arange(stops), 0
    return redraw(graph, territory, np.arange(0, dtype=np.uint32), NONE)


@kernel
def redraw(graph: StopGraph, old: Ints, sequence: Index, freed: int) -> Ints:
    """Territories in which as many stops as possible touch the next one of `sequence`.

    Those that touch in the `old` ones keep their shortest way, but for the stop `freed`. The
    others then look for one through the sites that are still free, in turn from after `freed`.
    What is left goes to the nearest stop.
    """
    territory, stops, sites = old.copy(), len(graph.pair_at), old.shape[1]
    held = np.zeros(sites, dtype=np.bool_)
    following, ways = np.full(stops, NONE), np.full(stops, NONE)
    queue, queued = np.empty(sites, dtype=np.int64), np.zeros(sites, dtype=np.bool_)
    for stop in range(stops):
        held[stop] = True
    for at in range(1, len(sequence)):
        following[sequence[at - 1]] = sequence[at]
    for edge in range(len(graph.edges)):
        for end in range(2):
            stop = territory[OWNER, graph.edges[edge, end]]
            other = territory[OWNER, graph.edges[edge, 1 - end]]
            wanted = min(stop, other) != NONE and following[stop] == other
            if wanted and _length(graph, territory, edge) < _length(graph, territory, ways[stop]):
                ways[stop] = edge
    for stop in range(stops):
        if stop == freed or following[stop] == freed:
            ways[stop] = NONE
        _hold(graph, territory, ways[stop], held)
    for turn in range(stops if sites > stops else 0):
        stop = (freed + 1 + turn) % stops
        if ways[stop] == NONE and following[stop] != NONE:
            way = _bellman_ford(graph, territory, held, stop, following[stop], queue, queued)
            _hold(graph, territory, way, held)
    nobody: int = np.int64(NONE)  # type: ignore[assignment]  # a constant would compile it again
    _bellman_ford(graph, territory, held, nobody, nobody, queue, queued)
    return territory


@step
def other_end(edges: Ints, edge: int, site: int) -> int:
    return int(edges[edge, 0] + edges[edge, 1] - site)


@step
def _length(graph: StopGraph, territory: Ints, edge: int) -> int:
    """Of the way from stop to stop over an edge between their territories."""
    if edge == NONE:
        return _FAR
    u, v = graph.edges[edge, 0], graph.edges[edge, 1]
    return int(territory[DEPTH, u] + graph.lengths[edge] + territory[DEPTH, v])


@step
def _hold(graph: StopGraph, territory: Ints, edge: int, held: Bools) -> None:
    """Mark the sites on the way over `edge`."""
    for end in range(0 if edge == NONE else 2):
        site = graph.edges[edge, end]
        while not held[site]:
            held[site] = True
            site = other_end(graph.edges, territory[ENTRY, site], site)


@step
def _bellman_ford(
    graph: StopGraph, territory: Ints, held: Bools, one: int, other: int, queue: Ints, queued: Bools
) -> int:
    """Give the sites not `held` to the nearer of two stops, and return the edge where they meet.

    If `one` is `NONE`, all stops take part. It is Bellman-Ford with a queue.
    """
    head = tail = waiting = 0
    for site in range(len(held)):
        if not held[site]:
            territory[OWNER, site], territory[DEPTH, site] = NONE, _FAR
        elif one == NONE or territory[OWNER, site] == one or territory[OWNER, site] == other:
            queue[waiting] = site
            waiting += 1
    tail, way, shortest = waiting, NONE, _FAR
    while waiting:
        site = queue[head]
        head, waiting, queued[site] = head + 1 if head + 1 < len(queue) else 0, waiting - 1, False
        for k in range(graph.starts[site], graph.starts[site + 1]):
            near, edge = graph.neighbours[k], graph.via[k]
            depth = territory[DEPTH, site] + graph.lengths[edge]
            if not held[near] and depth < min(territory[DEPTH, near], shortest):
                territory[OWNER, near], territory[ENTRY, near] = territory[OWNER, site], edge
                territory[DEPTH, near] = depth
                if not queued[near]:
                    tail = tail if tail < len(queue) else 0
                    queue[tail], queued[near] = near, True
                    tail, waiting = tail + 1, waiting + 1
            elif one != NONE and territory[OWNER, near] == one + other - territory[OWNER, site]:
                length = depth + territory[DEPTH, near]
                if length < shortest:
                    way, shortest = edge, length
    return way


@kernel
def links_of(graph: StopGraph, territory: Ints, sequence: Index) -> Ints:
    """The edges between territories, as rows (later position, earlier position, edge).

    They are in the order in which a run takes them: by the later position, the shortest way first.
    """
    position, ends = np.empty(len(sequence), dtype=np.int64), np.zeros(len(sequence) + 1, np.int64)
    for at in range(len(sequence)):
        position[sequence[at]] = at
    for edge in range(len(graph.edges)):
        u, v = territory[OWNER, graph.edges[edge, 0]], territory[OWNER, graph.edges[edge, 1]]
        if u != v:
            ends[max(position[u], position[v]) + 1] += 1
    for at in range(len(sequence)):
        ends[at + 1] += ends[at]
    links = np.full((ends[-1], 3), NONE)
    for edge in range(len(graph.edges)):
        u, v = territory[OWNER, graph.edges[edge, 0]], territory[OWNER, graph.edges[edge, 1]]
        if u != v:
            later, length = max(position[u], position[v]), _length(graph, territory, edge)
            at = ends[later]
            ends[later] += 1
            while (
                at
                and links[at - 1, 0] == later
                and _length(graph, territory, links[at - 1, 2]) > length
            ):
                links[at, 0], links[at, 1], links[at, 2] = later, links[at - 1, 1], links[at - 1, 2]
                at -= 1
            links[at, 0], links[at, 1], links[at, 2] = later, min(position[u], position[v]), edge
    return links


@kernel
def price_runs(
    graph: StopGraph, territory: Ints, links: Ints, costs: Ints, barred: int, prices: Ints
) -> None:
    """Set `prices[i, j]` to the cost of the run from position i to j, or to `barred`."""
    parent, built = np.empty(len(prices), dtype=np.int64), np.empty(len(costs), dtype=np.bool_)
    for first in range(len(prices)):
        for edge in range(len(built)):
            built[edge] = False
        build_run(
            graph, territory, links, first, len(prices), costs, barred, parent, built, prices[first]
        )


@step
def build_run(
    graph: StopGraph,
    territory: Ints,
    links: Ints,
    first: int,
    beyond: int,
    costs: Ints,
    barred: int,
    parent: Ints,
    built: Bools,
    prices: Ints,
) -> None:
    """Build a run stop by stop: each takes its shortest way to every part of the run so far."""
    link = parts = price = 0
    for last in range(first, beyond):
        parent[last] = last
        parts += 1
        while link < len(links) and links[link, 0] <= last:
            if links[link, 1] >= first and find(parent, links[link, 1]) != last:
                parent[find(parent, links[link, 1])] = last
                parts -= 1
                crossing = links[link, 2]
                price += costs[crossing]
                built[crossing] = True
                for end in range(2):
                    site = graph.edges[crossing, end]
                    while territory[ENTRY, site] != NONE and not built[territory[ENTRY, site]]:
                        edge = territory[ENTRY, site]
                        price += costs[edge]
                        built[edge] = True
                        site = other_end(graph.edges, edge, site)
            link += 1
        prices[last] = min(price, barred) if parts == 1 else barred
