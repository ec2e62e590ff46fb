"""The cactus that is left when each 3-edge-connected class becomes one node."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Ints
from .basics import adjacency, breadth_first
from .cuts import three_edge_classes


@dataclass(frozen=True)
class Branch:
    """A bridge or a cycle of the cactus, which hangs from the class `top`.

    Going out from `top`, `edges[k]` leads to `classes[k]`. A cycle has one more, back to `top`.
    """

    top: int
    edges: list[int]
    classes: list[int]

    @property
    def is_cycle(self) -> bool:
        return len(self.edges) > 1


@dataclass(frozen=True, eq=False)
class Cactus:
    """`classes` holds each site's class. A branch is listed after all that hang below it."""

    classes: Ints
    branches: list[Branch]


def cactus_of(sites: int, edges: Ints, root: int) -> Cactus:
    """The cactus of a connected multigraph, hung from the root's class, in linear time."""
    classes = three_edge_classes(sites, edges)
    ends = classes[edges]
    count, every = int(classes.max()) + 1, np.ones(len(edges), dtype=bool)
    found = np.empty((4, count), dtype=np.int64)
    reached = breadth_first(*adjacency(count, ends), classes[root], every, found)
    order, parents, via, depth = found.tolist()
    entry = {node: (via[node], parents[node]) for node in order[1:reached]}
    in_tree = {edge for edge, _ in entry.values()}
    branches = [
        _cycle(edge, u, v, depth, entry)
        for edge, (u, v) in enumerate(ends.tolist())
        if u != v and edge not in in_tree
    ]
    on_cycle = {edge for branch in branches for edge in branch.edges}
    branches += [
        Branch(parent, [edge], [child])
        for child, (edge, parent) in entry.items()
        if edge not in on_cycle
    ]
    return Cactus(classes, sorted(branches, key=lambda branch: -depth[branch.top]))


def feet(cactus: Cactus, edges: Ints, cycles: list[Branch]) -> Ints:
    """The two sites, (cycles, 2), at which each cycle meets the class that it hangs from."""
    outer = np.array([(c.edges[0], c.edges[-1]) for c in cycles], dtype=np.int64).reshape(-1, 2)
    tops = np.array([cycle.top for cycle in cycles], dtype=np.int64)
    first, second = edges[outer, 0], edges[outer, 1]
    return np.asarray(np.where(cactus.classes[first] == tops[:, None], first, second))


def _cycle(
    edge: int, u: int, v: int, depth: list[int], entry: dict[int, tuple[int, int]]
) -> Branch:
    """The cycle that `edge` closes: climb from both its ends until they meet."""
    out, back = [], []
    while u != v:
        if depth[u] >= depth[v]:
            out.append(u)
            u = entry[u][1]
        else:
            back.append(v)
            v = entry[v][1]
    out.reverse()
    around = [*(entry[node][0] for node in out), edge, *(entry[node][0] for node in back)]
    return Branch(u, around, out + back)
