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
    tree, memory = np.zeros(usable.shape, dtype=bool), np.empty((5, sites), dtype=np.int64)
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
    order, parent, entry, needed = memory[0], memory[1], memory[2], memory[4]
    for row in range(len(usable)):
        for site in range(len(parent)):
            needed[site] = wanted[row, site]
        found = breadth_first(starts, neighbours, via, root, usable[row], memory)
        for at in range(found - 1, 0, -1):
            if needed[order[at]]:
                tree[row, entry[order[at]]] = needed[parent[order[at]]] = True


@step
def breadth_first(
    starts: Ints, neighbours: Ints, via: Ints, root: int, usable: Bools, out: Ints
) -> int:
    """Breadth-first search along the `usable` edges. Returns how many sites it finds.

    The rows of `out` take those sites in order, and each site's parent, edge to it, and depth.
    """
    order, parent, entry, depth = out[0], out[1], out[2], out[3]
    for site in range(len(parent)):
        parent[site] = -1
    parent[root] = order[0] = root
    depth[root], head, tail = 0, 0, 1
    while head < tail:
        site = order[head]
        head += 1
        for k in range(starts[site], starts[site + 1]):
            if usable[via[k]] and parent[neighbours[k]] < 0:
                child = order[tail] = neighbours[k]
                parent[child], entry[child], depth[child] = site, via[k], depth[site] + 1
                tail += 1
    return tail
