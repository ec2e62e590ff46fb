"""Three spanning trees with no edge common to all (Lemma 2), by matroid union."""

import numpy as np

from ..arrays import Bools, Ints
from ..memo import remember

TREES = 3
_NONE = -1


def three_trees(sites: int, edges: Ints) -> Bools:
    """Three forests, (3, edges), as large in total as they can be with no edge in all three.

    Each spans every part of the multigraph that is 3-edge-connected, or one edge short of it. They
    are edge-disjoint forests of the graph with every edge doubled, grown by Roskind and Tarjan's
    augmenting search: quadratic time at worst, and close to linear on road networks.
    """

    def pack() -> dict[str, Bools]:
        packing = _Packing(sites, np.repeat(edges, 2, axis=0))
        for edge in range(2 * len(edges)):
            packing.offer(edge)
        homes = np.array(packing.home, dtype=np.int64).reshape(-1, 2)
        return {"trees": np.array([(homes == tree).any(axis=1) for tree in range(TREES)])}

    return remember(pack, "three trees", sites, edges)["trees"]


class _Packing:
    """Edge-disjoint forests, which take each edge that is offered if exchanges can make room.

    A *clump* is a set of sites that every forest connects by edges inside it. No exchange there
    can help, so a clump acts as one site. `up[tree][clump]` is the edge to its parent.
    """

    def __init__(self, sites: int, edges: Ints) -> None:
        from scipy.cluster.hierarchy import DisjointSet

        self.edges: list[list[int]] = edges.tolist()
        self.home = [_NONE] * len(edges)
        self.clumps = DisjointSet(range(sites))
        self.parts = [DisjointSet(range(sites)) for _ in range(TREES)]
        self.up = [[_NONE] * sites for _ in range(TREES)]

    def offer(self, edge: int) -> None:
        """Search breadth first for a chain of edges, each taking the place of the next."""
        start, end = self._ends(edge)
        ousted_by = {edge: _NONE}
        if start == end or self._settle(edge, ousted_by):
            return
        for tree in range(TREES):
            self._make_top(tree, start)
        # With `start` on top, the edges met so far form a subtree under it in every forest.
        met = [{start} for _ in range(TREES)]
        queue = [edge]
        for incoming in queue:
            for tree in range(TREES):
                for rival in self._new_on_cycle(tree, incoming, met[tree]):
                    ousted_by[rival] = incoming
                    if self._settle(rival, ousted_by):
                        return
                    queue.append(rival)
        for clump in met[0]:
            self.clumps.merge(clump, start)
        for up in self.up:  # the new clump is on top, whichever of its sites names it
            up[self.clumps[start]] = _NONE

    def _new_on_cycle(self, tree: int, edge: int, met: set[int]) -> list[int]:
        """The edges not yet met on the cycle that `edge` would close in `tree`, from the top."""
        found = []
        for clump in self._ends(edge):
            while clump not in met:
                met.add(clump)
                found.append(self.up[tree][clump])
                clump = self._across(found[-1], clump)
        return found[::-1]

    def _settle(self, edge: int, ousted_by: dict[int, int]) -> bool:
        """If some forest has room for `edge`, move it there, and the chain behind it along."""
        u, v = self.edges[edge]
        tree = next((t for t, part in enumerate(self.parts) if part[u] != part[v]), None)
        if tree is None:
            return False
        moves = []
        while edge != _NONE:
            moves.append((edge, tree))
            tree, edge = self.home[edge], ousted_by[edge]
        for moved, _ in moves[:-1]:
            self._cut(moved)
        for moved, tree in moves:
            self._link(moved, tree)
        return True

    def _cut(self, edge: int) -> None:
        up = self.up[self.home[edge]]
        for clump in self._ends(edge):
            if up[clump] == edge:
                up[clump] = _NONE

    def _link(self, edge: int, tree: int) -> None:
        parts = self.parts[tree]
        small, large = sorted(self._ends(edge), key=parts.subset_size)
        self._make_top(tree, small)
        self.up[tree][small], self.home[edge] = edge, tree
        parts.merge(small, large)

    def _make_top(self, tree: int, clump: int) -> None:
        up, edge = self.up[tree], _NONE
        while True:
            up[clump], edge = edge, up[clump]
            if edge == _NONE:
                return
            clump = self._across(edge, clump)

    def _ends(self, edge: int) -> tuple[int, int]:
        u, v = self.edges[edge]
        return self.clumps[u], self.clumps[v]

    def _across(self, edge: int, clump: int) -> int:
        return sum(self._ends(edge)) - clump
