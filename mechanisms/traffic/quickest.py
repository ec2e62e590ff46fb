"""The quickest routes from a site, by Dijkstra's algorithm, and the trips that take them."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..compiled import kernel, step
from .arcs import Arcs


class Streets(NamedTuple):
    """Arcs, indexed for searching. A site's are `leaving[first[site]:first[site + 1]]`.

    A route may start or end at any site, but passes only through those that are `passable`.
    """

    tail: Ints
    head: Ints
    first: Ints
    leaving: Ints
    passable: Bools

    @classmethod
    def of(cls, arcs: Arcs, passable: Bools) -> "Streets":
        leaving = np.argsort(arcs.tail, kind="stable")
        first = np.searchsorted(arcs.tail[leaving], np.arange(len(passable) + 1))
        return cls(arcs.tail, arcs.head, first, leaving, passable)


class Trips(NamedTuple):
    """How many trips go from each origin to each destination. The pairs are sorted by origin."""

    origin: Ints
    destination: Ints
    demand: Floats


class Tree(NamedTuple):
    """The result of a search: each site's time from the origin, and the arc that it is reached by.

    The rest is room for the search's heap.
    """

    time: Floats
    arc: Ints
    heap_times: Floats
    heap_sites: Ints


@kernel
def new_tree(streets: Streets) -> Tree:
    sites, room = len(streets.passable), len(streets.head) + 1
    return Tree(
        np.empty(sites), np.empty(sites, np.int64), np.empty(room), np.empty(room, np.int64)
    )


@step
def search(streets: Streets, times: Floats, origin: int, tree: Tree) -> None:
    """Fill `tree` from `origin`, where arcs take these `times`. A closed arc takes for ever."""
    for site in range(len(tree.time)):
        tree.time[site] = np.inf
    tree.time[origin] = 0.0
    tree.heap_times[0], tree.heap_sites[0] = 0.0, origin
    size = 1
    while size:
        so_far, site = tree.heap_times[0], tree.heap_sites[0]
        size -= 1
        _drop_first(tree, size)
        if so_far > tree.time[site]:
            continue
        for at in range(streets.first[site], streets.first[site + 1]):
            arc = streets.leaving[at]
            head, time = streets.head[arc], so_far + times[arc]
            if time < tree.time[head]:
                tree.time[head], tree.arc[head] = time, arc
                if streets.passable[head]:
                    _push(tree, size, time, head)
                    size += 1


@step
def _push(tree: Tree, at: int, time: float, site: int) -> None:
    while at > 0:
        parent = (at - 1) >> 1
        if tree.heap_times[parent] <= time:
            break
        tree.heap_times[at], tree.heap_sites[at] = tree.heap_times[parent], tree.heap_sites[parent]
        at = parent
    tree.heap_times[at], tree.heap_sites[at] = time, site


@step
def _drop_first(tree: Tree, size: int) -> None:
    """The heap's last item, at `size`, sinks from the top to its place."""
    time, at = tree.heap_times[size], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += tree.heap_times[child + 1] < tree.heap_times[child]
        if tree.heap_times[child] >= time:
            break
        tree.heap_times[at], tree.heap_sites[at] = tree.heap_times[child], tree.heap_sites[child]
        at = child
    tree.heap_times[at], tree.heap_sites[at] = time, tree.heap_sites[size]


@kernel
def quickest_times(streets: Streets, times: Floats, origins: Ints, destinations: Ints) -> Floats:
    """The time from each origin to its destination. Equal origins should stand together."""
    tree, found = new_tree(streets), np.empty(len(origins))
    for pair in range(len(origins)):
        if pair == 0 or origins[pair] != origins[pair - 1]:
            search(streets, times, origins[pair], tree)
        found[pair] = tree.time[destinations[pair]]
    return found
