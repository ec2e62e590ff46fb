"""Good trees to a root, when sites have prizes and edges have costs, on a graph of any width."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, dijkstra, minimum_spanning_tree

from ..arrays import Bools, Floats, Ints
from ..graphs.basics import linking_edges
from .chance import Chance


def good_trees(edges: Ints, costs: Floats, root: int, prizes: Floats, rounds: int) -> list[Bools]:
    """The plans that a local search meets, the most profitable first.

    A round joins up some sites cheaply under noisy costs, hangs all the others on, and cuts off
    each branch that does not pay. The sites are the last plan's, more or less, or a fresh choice.
    """
    chance, sites, found = Chance(), len(prizes), []
    wanted = prizes > 0
    for turn in range(rounds):
        fresh = turn % 4 == 0
        noisy = (costs + 1e-9 * costs.max()) * (1 + (0.3 if fresh else 1e-6) * chance(len(costs)))
        if fresh and turn:
            wanted = (prizes > 0) & (chance(sites) < chance(1) ** 2)
            noisy = noisy**2 / (noisy + chance(1) * prizes[edges].sum(axis=1))
        wanted[root] = True
        (trunk,) = linking_edges(
            sites, edges, root, joining(edges, noisy, wanted)[None], wanted[None]
        )
        wanted[edges[trunk]] = True
        tree = joining(edges, noisy * np.where(trunk, 1e-12, 1), wanted | (prizes > 0))
        plan, profit = _pruned(edges, costs, root, prizes, tree)
        found.append((-profit, turn, plan))
        degrees = np.bincount(edges[plan].ravel(), minlength=sites)
        wanted = (degrees > 2) | ((degrees > 0) & (prizes > 0))
    return [plan for *_, plan in sorted(found)]


def joining(edges: Ints, lengths: Floats, wanted: Bools) -> Bools:
    """A spanning forest in which the `wanted` sites are joined by short paths (Mehlhorn, 1988)."""
    sites, (u, v) = len(wanted), edges.T
    far, nearer, _ = dijkstra(
        _graph(sites, edges, lengths), False, np.flatnonzero(wanted), True, min_only=True
    )
    keys = np.where((nearer[u] == v) | (nearer[v] == u), 0.0, far[u] + lengths + far[v])
    return spanning(sites, edges, np.argsort(keys, kind="stable"))


def spanning(sites: int, edges: Ints, order: Ints) -> Bools:
    """The forest that Kruskal's rule takes from the edges in this order."""
    ranks = np.arange(1, len(order) + 1, dtype=float)
    ranks = minimum_spanning_tree(_graph(sites, edges[order], ranks)).data
    forest = np.zeros(len(edges), dtype=bool)
    forest[order[ranks.astype(np.int64) - 1]] = True
    return forest


def hung(sites: int, forest: Ints, root: int) -> tuple[Ints, Ints]:
    """The sites of the root's tree from the root outward, and each site's parent or -1."""
    order, parents = breadth_first_order(_graph(sites, forest, np.ones(len(forest))), root, False)
    return order.astype(np.int64), np.maximum(parents, -1, dtype=np.int64)


def entry_costs(edges: Ints, costs: Floats, parents: Ints) -> Floats:
    """The cost of the edge from each site to its parent."""
    up = parents[edges] == edges[:, ::-1]
    charges = np.zeros(len(parents))
    charges[edges[up]] = costs[np.nonzero(up)[0]]
    return charges


def _pruned(
    edges: Ints, costs: Floats, root: int, prizes: Floats, tree: Bools
) -> tuple[Bools, float]:
    order, parents = hung(len(prizes), edges[tree], root)
    steps = list(zip(order[1:].tolist(), parents[order[1:]].tolist(), strict=True))
    worth = (prizes - entry_costs(edges, costs, parents)).tolist()
    for site, parent in reversed(steps):
        worth[parent] += max(worth[site], 0.0)
    kept = [site == root for site in range(len(prizes))]
    for site, parent in steps:
        kept[site] = kept[parent] and worth[site] > 0
    return tree & np.array(kept)[edges].all(axis=1), worth[root]


def _graph(sites: int, edges: Ints, weights: Floats) -> csr_array:
    return csr_array((weights, edges.T.astype(np.int32)), shape=(sites, sites))
