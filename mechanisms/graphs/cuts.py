"""Cuts of one or two edges, and the 3-edge-connected classes that they separate."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Bools, Ints
from .basics import adjacency, components

_END = -1


def in_small_cut(sites: int, edges: Ints) -> Bools:
    """Whether each edge of a multigraph is a bridge, or makes a cut with one other edge."""
    classes = three_edge_classes(sites, edges)
    return np.asarray(classes[edges[:, 0]] != classes[edges[:, 1]])


def three_edge_classes(sites: int, edges: Ints) -> Ints:
    """Number the sites so that two share a number if three edge-disjoint paths join them.

    This is Tsin's method: one depth-first search, so linear time, and no random labels.
    """
    search = _DepthFirstSearch(sites, edges)
    for start in range(sites):
        # Each visit yields the children that it wants visited, so deep graphs need no recursion.
        stack = [] if search.entered[start] else [search.visit(start, _END)]
        while stack:
            child = next(stack[-1], None)
            if child is None:
                stack.pop()
            else:
                stack.append(search.visit(*child))
    return components(sites, np.array(search.merged, dtype=np.int64).reshape(-1, 2))


class _DepthFirstSearch:
    """Merges sites that are known to share a class, and sets a class aside once it is whole.

    What is left of a visited site's subtree is a path, `below`, that leads down to the back edge
    that climbs highest. `degree` counts the edges that leave all that a site has absorbed.
    """

    def __init__(self, sites: int, edges: Ints) -> None:
        self.starts, self.neighbours, self.via = (a.tolist() for a in adjacency(sites, edges))
        self.clock = 0
        self.entered, self.left, self.low = [0] * sites, [0] * sites, [0] * sites
        self.degree, self.below = [0] * sites, [_END] * sites
        self.merged: list[tuple[int, int]] = []

    def visit(self, site: int, entry: int) -> Iterator[tuple[int, int]]:
        self.clock += 1
        self.entered[site] = self.low[site] = self.clock
        for k in range(self.starts[site], self.starts[site + 1]):
            other, edge = self.neighbours[k], self.via[k]
            if other == site:
                continue
            self.degree[site] += 1
            if not self.entered[other]:
                yield other, edge
                self._take_child(site, other)
            elif self.entered[other] > self.entered[site]:
                self._close_cycle(site, other)
            elif edge != entry:
                self._keep_higher(site, self.entered[other], _END)
        self.left[site] = self.clock

    def _take_child(self, site: int, child: int) -> None:
        path = child
        if self.degree[child] <= 2:  # a small cut parts the child's class from all else
            self.degree[site] += self.degree[child] - 2
            path = self.below[child]
        self._keep_higher(site, self.low[child], path)

    def _keep_higher(self, site: int, low: int, path: int) -> None:
        """Of the site's own path and a new one, keep that which climbs higher; absorb the other."""
        if low < self.low[site]:
            self.low[site] = low
            self.below[site], path = path, self.below[site]
        while path != _END:
            path = self._absorb(site, path)

    def _close_cycle(self, site: int, descendant: int) -> None:
        """A back edge arrives: absorb the path as far as it leads towards the edge's lower end."""
        self.degree[site] -= 2
        path = self.below[site]
        while path != _END and self.entered[path] <= self.entered[descendant] <= self.left[path]:
            path = self._absorb(site, path)
        self.below[site] = path

    def _absorb(self, site: int, other: int) -> int:
        self.degree[site] += self.degree[other] - 2
        self.merged.append((site, other))
        return self.below[other]
