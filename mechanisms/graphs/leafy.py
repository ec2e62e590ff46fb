"""An approximate maximum-leaf spanning tree (Lemma 5, on the simple graph itself).

A tree is a dict from each site to its parent. The site on top is its own parent.
"""

import heapq
from collections import Counter

import numpy as np

from ..arrays import Bools, Ints
from .basics import adjacency

Tree = dict[int, int]


def leafy_tree(sites: int, edges: Ints, root: int, start: Tree | None = None) -> Tree:
    """A spanning tree of the root's part of a simple graph, with the root on top.

    If s sites of that part, the root aside, have a degree other than 2, at least s/7 sites other
    than the root are leaves. The paper's two rules ensure that from any tree `start`. The default
    is a greedy one, which leaves them little to do and ends with far more leaves.
    """
    starts, neighbours, _ = (array.tolist() for array in adjacency(sites, edges))
    near = [neighbours[starts[site] : starts[site + 1]] for site in range(sites)]
    tree = _greedy_tree(near, root) if start is None else dict(start)
    while _apply_rules(near, tree):
        pass
    _make_top(tree, root)
    return tree


def leaves_of(sites: int, tree: Tree) -> Bools:
    """The sites of the tree that have no child. The top is never one."""
    leaves = np.zeros(sites, dtype=bool)
    leaves[list(tree)] = True
    leaves[list(tree.values())] = False
    return leaves


def _greedy_tree(near: list[list[int]], root: int) -> Tree:
    """Always branch from the leaf that brings in most new sites; of equals, the latest."""
    tree = {root: root}
    heap = [(-len(near[root]), 0, root)]
    while heap:
        promised, age, site = heapq.heappop(heap)
        new = [other for other in near[site] if other not in tree]
        if len(new) < -promised:
            heapq.heappush(heap, (-len(new), age, site))
            continue
        for other in new:
            tree[other] = site
            heapq.heappush(heap, (-len(near[other]), -len(tree), other))
    return tree


def _apply_rules(near: list[list[int]], tree: Tree) -> bool:
    """Go once over the sites, gaining a leaf wherever a rule applies. Say whether any did."""
    degree = Counter(end for link in tree.items() if link[0] != link[1] for end in link)

    def linked(u: int, v: int) -> bool:
        return tree[u] == v or tree[v] == u

    def mid_chain(site: int) -> bool:
        """Whether the site and its neighbours in the tree all have two neighbours there."""
        return degree[site] == 2 and all(degree[v] == 2 for v in near[site] if linked(site, v))

    def movers(site: int, target: int) -> list[int]:
        if degree[target] > 1:
            return [site]
        pair = [v for v in near[target] if v != site and mid_chain(v)][:1]
        return pair and [site, *pair]

    gained = False
    for site in sorted(tree):
        for target in near[site] if mid_chain(site) else ():
            if not linked(site, target) and (moving := movers(site, target)):
                # With the target on top, a site that is hung on it leaves its old parent a leaf.
                _make_top(tree, target)
                for mover in moving:
                    degree[tree[mover]] -= 1
                    degree[target] += 1
                    tree[mover] = target
                gained = True
                break
    return gained


def _make_top(tree: Tree, site: int) -> None:
    below = site
    while tree[site] != site:
        above = tree[site]
        tree[site], below, site = below, site, above
    tree[site] = below
