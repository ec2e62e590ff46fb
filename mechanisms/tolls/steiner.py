"""Local search for the prize-collecting Steiner tree, on a graph of any treewidth."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..arrays import Bools, Floats, Ints
from ..graphs.basics import linking_edges
from ..graphs.spanning import kruskal, rooted_tree, sparse_graph
from ..random_bits import RandomBits


def local_search_trees(
    edges: Ints, costs: Floats, root: int, prizes: Floats, rounds: int
) -> list[Bools]:
    """The tree of each round of the search, the most profitable first.

    A round joins some sites by a Steiner tree under perturbed costs, attaches the others, and
    prunes each branch that does not pay. Every fourth round chooses the sites afresh; the rest take
    the last tree's junctions and sites with prizes.
    """
    rng, sites, found = RandomBits(), len(prizes), []
    wanted = prizes > 0
    for turn in range(rounds):
        fresh = turn % 4 == 0
        noise = (0.3 if fresh else 1e-6) * rng.uniform(len(costs))
        noisy = (costs + 1e-9 * costs.max()) * (1 + noise)
        if fresh and turn:
            wanted = (prizes > 0) & (rng.uniform(sites) < rng.uniform(1) ** 2)
            noisy = noisy**2 / (noisy + rng.uniform(1) * prizes[edges].sum(axis=1))
        wanted[root] = True
        (trunk,) = linking_edges(
            sites, edges, root, mehlhorn_forest(edges, noisy, wanted)[None], wanted[None]
        )
        wanted[edges[trunk]] = True
        tree = mehlhorn_forest(edges, noisy * np.where(trunk, 1e-12, 1), wanted | (prizes > 0))
        plan, profit = _pruned(edges, costs, root, prizes, tree)
        found.append((-profit, turn, plan))
        degrees = np.bincount(edges[plan].ravel(), minlength=sites)
        wanted = (degrees > 2) | ((degrees > 0) & (prizes > 0))
    return [plan for *_, plan in sorted(found)]


def mehlhorn_forest(edges: Ints, lengths: Floats, wanted: Bools) -> Bools:
    """A spanning forest in which the `wanted` sites are joined by short paths (Mehlhorn, 1988)."""
    sites, (u, v) = len(wanted), edges.T
    far, nearer, _ = dijkstra(
        sparse_graph(sites, edges, lengths), False, np.flatnonzero(wanted), True, min_only=True
    )
    keys = np.where((nearer[u] == v) | (nearer[v] == u), 0.0, far[u] + lengths + far[v])
    return kruskal(sites, edges, np.argsort(keys, kind="stable"))


def entry_costs(edges: Ints, costs: Floats, parents: Ints) -> Floats:
    """The cost of the edge from each site to its parent."""
    up = parents[edges] == edges[:, ::-1]
    charges = np.zeros(len(parents))
    charges[edges[up]] = costs[np.nonzero(up)[0]]
    return charges


def _pruned(
    edges: Ints, costs: Floats, root: int, prizes: Floats, tree: Bools
) -> tuple[Bools, float]:
    """Strong pruning: the most profitable subtree of `tree` at the root, and its profit."""
    order, parents = rooted_tree(len(prizes), edges[tree], root)
    steps = list(zip(order[1:].tolist(), parents[order[1:]].tolist(), strict=True))
    worth = (prizes - entry_costs(edges, costs, parents)).tolist()
    for site, parent in reversed(steps):
        worth[parent] += max(worth[site], 0.0)
    kept = [site == root for site in range(len(prizes))]
    for site, parent in steps:
        kept[site] = kept[parent] and worth[site] > 0
    return tree & np.array(kept)[edges].all(axis=1), worth[root]
