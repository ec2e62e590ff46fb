"""Components, union-find and breadth-first trees, on a count of sites and an (edges, 2) array."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..arrays import Bools, Ints
from ..compiled import step


def components(sites: int, edges: Ints) -> Ints:
    """Number the connected parts from 0, and give each site the number of its part."""
    matrix = coo_array(
        (np.ones(len(edges), dtype=bool), edges.T.astype(np.int32)), shape=(sites, sites)
    )
    return np.asarray(connected_components(matrix, directed=False)[1], dtype=np.int64)


def adjacency(sites: int, edges: Ints) -> tuple[Ints, Ints, Ints]:
    """Return `starts`, `neighbours` and `via`.

    For k from `starts[v]` up to `starts[v + 1]`, edge `via[k]` joins v to `neighbours[k]`.
    """
    tails = edges.ravel()
    order = np.argsort(tails, kind="stable")
    starts = np.searchsorted(tails[order], np.arange(sites + 1))
    return starts, edges[:, ::-1].ravel()[order], order // 2


def joined(sites: int, edges: Ints, built: Bools, firsts: Ints, seconds: Ints) -> Bools:
    """For each row of `built`, whether its edges join each of `firsts` to its one of `seconds`."""
    answer = np.empty((len(built), len(firsts)), dtype=bool)
    _joined(edges, built, firsts, seconds, np.empty(sites, dtype=np.int64), answer)
    return answer


@step
def _joined(
    edges: Ints, built: Bools, firsts: Ints, seconds: Ints, parent: Ints, answer: Bools
) -> None:
    for row in range(len(built)):
        for site in range(len(parent)):
            parent[site] = site
        for edge in range(len(edges)):
            if built[row, edge]:
                one = find(parent, edges[edge, 0])
                parent[one] = find(parent, edges[edge, 1])
        for k in range(len(firsts)):
            answer[row, k] = find(parent, firsts[k]) == find(parent, seconds[k])


@step
def find(parent: Ints, site: int) -> int:
    """The representative of a site's group in a union-find forest, whose paths this halves."""
    while parent[site] != site:
        parent[site] = parent[parent[site]]
        site = parent[site]
    return site


def linking_edges(sites: int, edges: Ints, root: int, usable: Bools, wanted: Bools) -> Bools:
    """For each row, a tree of `usable` edges that joins the `wanted` sites to the root.

    It is the breadth-first tree, less the branches that lead to no wanted site.
    """
    tree, memory = np.zeros(usable.shape, dtype=bool), np.empty((4, sites), dtype=np.int64)
    _linking_edges(*adjacency(sites, edges), root, usable, wanted, memory, tree)
    return tree


@step
def _linking_edges(
    starts: Ints,
    neighbours: Ints,
    via: Ints,
    root: int,
    usable: Bools,
    wanted: Bools,
    memory: Ints,
    tree: Bools,
) -> None:
    queue, parent, entry, needed = memory[0], memory[1], memory[2], memory[3]
    for row in range(len(usable)):
        for site in range(len(parent)):
            parent[site], needed[site] = -1, wanted[row, site]
        parent[root] = queue[0] = root
        head, tail = 0, 1
        while head < tail:
            site = queue[head]
            head += 1
            for k in range(starts[site], starts[site + 1]):
                if usable[row, via[k]] and parent[neighbours[k]] < 0:
                    parent[neighbours[k]], entry[neighbours[k]] = site, via[k]
                    queue[tail] = neighbours[k]
                    tail += 1
        for at in range(tail - 1, 0, -1):
            if needed[queue[at]]:
                tree[row, entry[queue[at]]] = needed[parent[queue[at]]] = True
