"""The cactus that is left when each 3-edge-connected class becomes one node."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Ints
from .basics import adjacency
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
    depth, entry = _breadth_first(int(classes.max()) + 1, ends, int(classes[root]))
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


def _breadth_first(
    count: int, ends: Ints, start: int
) -> tuple[dict[int, int], dict[int, tuple[int, int]]]:
    """Each node's depth, and the edge and parent by which it was entered."""
    starts, neighbours, via = (array.tolist() for array in adjacency(count, ends))
    depth, entry, queue = {start: 0}, {}, [start]
    for node in queue:
        for k in range(starts[node], starts[node + 1]):
            if neighbours[k] not in depth:
                depth[neighbours[k]], entry[neighbours[k]] = depth[node] + 1, (via[k], node)
                queue.append(neighbours[k])
    return depth, entry


def _cycle(
    edge: int, u: int, v: int, depth: dict[int, int], entry: dict[int, tuple[int, int]]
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
