"""Small steps on graphs given as a count of sites and an (edges, 2) array."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..arrays import Ints


def components(sites: int, edges: Ints) -> Ints:
    """Number the connected parts from 0, and give each site the number of its part."""
    matrix = coo_array((np.ones(len(edges), dtype=bool), edges.T), shape=(sites, sites))
    return np.asarray(connected_components(matrix, directed=False)[1], dtype=np.int64)


def adjacency(sites: int, edges: Ints) -> tuple[Ints, Ints, Ints]:
    """Return `starts`, `neighbours` and `via`.

    For k from `starts[v]` up to `starts[v + 1]`, edge `via[k]` joins v to `neighbours[k]`.
    """
    tails = edges.ravel()
    order = np.argsort(tails, kind="stable")
    starts = np.searchsorted(tails[order], np.arange(sites + 1))
    return starts, edges[:, ::-1].ravel()[order], order // 2
