"""Enumeration of the connected induced subgraphs of a small graph, each as a bit mask."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Ints
from ...compiled import kernel, step
from ...graphs.basics import find
from ..circuits.elimination import TooWide

Rows = NDArray[np.int32]

MOST_SITES = 63
MOST_SETS = 2**23  # about 30 bytes each, and as many again for each core
_BLOCK = 2**18  # sets in one compiled call, where each takes long

_SITE_OF = np.zeros(67, dtype=np.int64)  # powers of 2 leave distinct remainders by 67
_SITE_OF[2 ** np.arange(MOST_SITES) % 67] = np.arange(MOST_SITES)


class ConnectedSets(NamedTuple):
    """The connected sets as a tree, in depth-first order. Row 0, the root, is the empty set.

    A set is its parent and one more site, which is never below the parent's lowest site. So the
    connected subsets of any set form a subtree, and a walk can leap over all the others.

    Attributes:
        masks: Each set's sites.
        parents: The row of its parent.
        added: The site that its parent lacks.
        ends: The first row after its descendants.
        firsts: For each site, the row of the set that holds it alone.
        neighbours: For each site, the sites next to it.
        slots: A hash table of the rows, by mask.
    """

    masks: Ints
    parents: Rows
    added: NDArray[np.uint8]
    ends: Rows
    firsts: Ints
    neighbours: Ints
    slots: Rows


def connected_sets(sites: int, edges: Ints) -> ConnectedSets:
    """Count the sets, which takes a moment and no memory, and list them if they are few enough.

    Raises:
        TooWide: There are too many sites or sets.
    """
    if sites > MOST_SITES:
        raise TooWide
    neighbours = np.zeros(sites, dtype=np.int64)
    np.bitwise_or.at(neighbours, edges.ravel(), 1 << edges[:, ::-1].ravel())

    def room(rows: int) -> ConnectedSets:
        masks, added = np.zeros(rows, dtype=np.int64), np.zeros(rows, dtype=np.uint8)
        parents, ends = np.zeros((2, rows), dtype=np.int32)
        slots = np.zeros(2 << rows.bit_length(), dtype=np.int32)
        return ConnectedSets(
            masks, parents, added, ends, np.zeros_like(neighbours), neighbours, slots
        )

    count = _grow(room(0), MOST_SETS)
    if count > MOST_SETS:
        raise TooWide
    _grow(sets := room(count), MOST_SETS)
    return sets


def tree_costs(sets: ConnectedSets, edges: Ints, costs: Ints) -> Ints:
    """The cost of each set's cheapest spanning tree."""
    order = np.argsort(costs, kind="stable")
    edges, costs = edges[order], costs[order]
    blocks = np.split(sets.masks, range(_BLOCK, len(sets.masks), _BLOCK))
    return np.concatenate([_tree_costs(masks, edges, costs) for masks in blocks])


@step
def lowest(mask: int) -> int:
    """The lowest site of a set that has any."""
    return _SITE_OF[(mask & -mask) % 67]  # type: ignore[no-any-return]


@step
def first_part(sets: ConnectedSets, mask: int) -> int:
    """The row of the connected part of `mask` that holds its lowest site."""
    part = waiting = mask & -mask
    while waiting:
        new = sets.neighbours[lowest(waiting)] & mask & ~part
        part |= new
        waiting = waiting & (waiting - 1) | new
    return sets.slots[_slot(sets, part)]  # type: ignore[no-any-return]


@step
def _slot(sets: ConnectedSets, mask: int) -> int:
    """Where a set is in the hash table, or else the free place for it."""
    last = len(sets.slots) - 1
    slot = (mask % 2_147_483_647 * 2_654_435_761 >> 16) & last
    while sets.slots[slot] and sets.masks[sets.slots[slot]] != mask:
        slot = (slot + 1) & last
    return slot


@kernel
def _grow(sets: ConnectedSets, most: int) -> int:
    """Count the rows, giving up beyond `most`, and fill in `sets` if it has room.

    A site that a set has tried is barred from its later children, so no set is met twice.
    """
    sites, writing = len(sets.neighbours), len(sets.masks) > 0
    path = np.zeros((sites + 1, 3), dtype=np.int64)  # a row, its untried sites, and all it has seen
    path[0, 1] = ~(-1 << sites)
    count, depth = 1, 0
    while depth >= 0 and count <= most:
        row, untried, seen = path[depth, 0], path[depth, 1], path[depth, 2]
        if not untried:
            if writing:
                sets.ends[row] = count
            depth -= 1
            continue
        site = lowest(untried)
        path[depth, 1] = untried = untried & (untried - 1)
        if depth == 0:
            sets.firsts[site], untried, seen = count, 0, ~untried
        if writing:
            mask = sets.masks[row] | 1 << site
            sets.masks[count], sets.parents[count], sets.added[count] = mask, row, site
            sets.slots[_slot(sets, mask)] = count
        depth += 1
        near = sets.neighbours[site]
        path[depth, 0], path[depth, 1], path[depth, 2] = count, untried | near & ~seen, seen | near
        count += 1
    return count


@kernel
def _tree_costs(masks: Ints, edges: Ints, costs: Ints) -> Ints:
    """Kruskal's algorithm on each set, given the edges from the cheapest up."""
    totals = np.zeros(len(masks), dtype=np.int64)
    parent = np.empty(MOST_SITES, dtype=np.int64)
    for row in range(len(masks)):
        for site in range(MOST_SITES):
            parent[site] = site
        for edge in range(len(edges)):
            u, v = edges[edge, 0], edges[edge, 1]
            if masks[row] >> u & masks[row] >> v & 1:
                u, v = find(parent, u), find(parent, v)
                if u != v:
                    parent[max(u, v)] = min(u, v)
                    totals[row] += costs[edge]
    return totals
