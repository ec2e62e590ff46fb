"""Small steps on graphs given as a count of sites and an (edges, 2) array."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..arrays import Bools, Ints
from ..compiled import kernel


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


@kernel
def joined(sites: int, edges: Ints, built: Bools, firsts: Ints, seconds: Ints) -> Bools:
    """For each row of `built`, whether its edges join each of `firsts` to its one of `seconds`."""
    answer = np.empty((len(built), len(firsts)), dtype=np.bool_)
    for row in range(len(built)):
        parent = np.arange(sites)
        for edge in range(len(edges)):
            if built[row, edge]:
                one = find(parent, edges[edge, 0])
                parent[one] = find(parent, edges[edge, 1])
        for k in range(len(firsts)):
            answer[row, k] = find(parent, firsts[k]) == find(parent, seconds[k])
    return answer


@kernel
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
    return _linking_edges(*adjacency(sites, edges), root, usable, wanted)


@kernel
def _linking_edges(
    starts: Ints, neighbours: Ints, via: Ints, root: int, usable: Bools, wanted: Bools
) -> Bools:
    tree = np.zeros(usable.shape, dtype=np.bool_)
    queue = np.empty(len(starts) - 1, dtype=np.int64)
    entry = np.empty_like(queue)
    for row in range(len(usable)):
        parent = np.full(len(queue), -1)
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
        needed = wanted[row].copy()
        for at in range(tail - 1, 0, -1):
            if needed[queue[at]]:
                tree[row, entry[queue[at]]] = needed[parent[queue[at]]] = True
    return tree
