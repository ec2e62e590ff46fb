"""Spanning trees: Kruskal's algorithm, and hanging a tree from its root."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from ..arrays import Bools, Floats, Ints
from ..compiled import kernel
from .basics import find


@kernel
def kruskal(sites: int, edges: Ints, candidates: Ints) -> Bools:
    """The minimum spanning forest of the edges numbered in `candidates`, shortest first."""
    tree, group = np.zeros(len(edges), dtype=np.bool_), np.arange(sites)
    for road in candidates:
        u, v = find(group, edges[road, 0]), find(group, edges[road, 1])
        tree[road], group[max(u, v)] = u != v, min(u, v)
    return tree


def rooted_tree(sites: int, forest: Ints, root: int) -> tuple[Ints, Ints]:
    """The sites of the root's tree in breadth-first order, and each site's parent or -1."""
    graph = sparse_graph(sites, forest, np.ones(len(forest)))
    order, parents = breadth_first_order(graph, root, directed=False)
    return order.astype(np.int64), np.maximum(parents, -1, dtype=np.int64)


def sparse_graph(sites: int, edges: Ints, weights: Floats) -> csr_array:
    """The graph as SciPy takes it."""
    return csr_array((weights, edges.T.astype(np.int32)), shape=(sites, sites))
