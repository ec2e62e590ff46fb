"""The range of `approx-3`: three dynamic programs on the cactus of small cuts, as one circuit."""

from collections.abc import Iterable
from functools import reduce

import numpy as np

from ..activity import doing
from ..arrays import Ints
from ..graphs.cactus import Branch, Cactus, cactus_of, feet
from ..graphs.packing import three_trees
from ..memo import Arrays, remember
from ..optimisers.circuits.circuit import ZERO, Circuit, first_gate, leaves
from ..optimisers.circuits.compiler import CircuitRange
from ..optimisers.circuits.simplify import assemble
from ..optimisers.rooted import Rooted


def cactus_range(problem: Rooted) -> CircuitRange:
    """The union of three ranges for road firms, in a circuit of linear size.

    In range t, a class that is reached has all of its tree t built, so it acts as one site. The
    tree may stand in for a whole cycle below the class. Every other new road is free.
    """
    small = problem.reduced()

    def write() -> Arrays:
        with doing("writing the circuit of the cactus"):
            return {"gates": _compile(small).gates}

    gates = remember(write, "cactus", small.sites, small.edges, small.standing)["gates"]
    return CircuitRange(problem, Circuit(gates, len(small.edges)))


def _compile(small: Rooted) -> Circuit:
    cactus = cactus_of(small.sites, small.edges, small.root)
    ends = cactus.classes[small.edges]
    own = np.flatnonzero(ends[:, 0] == ends[:, 1])
    cycles = [branch for branch in cactus.branches if branch.is_cycle]
    links = np.vstack([small.edges[own], feet(cactus, small.edges, cycles)])
    names = np.array([*own, *(cycle.edges[0] for cycle in cycles)], dtype=np.int64)

    writer = _Writer(len(small.edges))
    standing = [] if small.standing is None else np.flatnonzero(small.standing).tolist()
    tops = [
        _one_range(writer, small, cactus, own, {*standing, *names[tree].tolist()})
        for tree in three_trees(small.sites, links)
    ]
    top = writer.best(*((node, ZERO) for node in tops))
    return assemble(np.array(writer.gates, dtype=np.int32), top, len(small.edges))


class _Writer:
    def __init__(self, places: int) -> None:
        self.gates: list[tuple[int, int, int]] = []
        self._next = first_gate(places)

    def best(self, *sums: tuple[int, int]) -> int:
        """A new node, which holds the greatest of these sums of two nodes."""
        self.gates += [(self._next, a, b) for a, b in sums]
        self._next += 1
        return self._next - 1

    def total(self, nodes: Iterable[int]) -> int:
        return reduce(lambda a, b: b if a == ZERO else self.best((a, b)), nodes, ZERO)


def _one_range(writer: _Writer, small: Rooted, cactus: Cactus, own: Ints, forced: set[int]) -> int:
    """The best total of one range. `forced` is its trees, with a cycle named by its first road."""
    count = int(cactus.classes.max()) + 1
    # For each class, the terms of the best total in and below it: if it is reached, and if not.
    reached: list[list[int]] = [[] for _ in range(count)]
    missed: list[list[int]] = [[] for _ in range(count)]
    for road, home in zip(own.tolist(), cactus.classes[small.edges[own, 0]].tolist(), strict=True):
        on, off = leaves(road)
        reached[home].append(on if road in forced else writer.best((on, ZERO), (off, ZERO)))
        missed[home].append(off)
    for branch in cactus.branches:
        stops = [(writer.total(reached[c]), writer.total(missed[c])) for c in branch.classes]
        ons, offs = zip(*map(leaves, branch.edges), *stops, strict=True)
        is_forced = branch.edges[0] in forced
        reached[branch.top].append(
            writer.total(ons) if is_forced else _best_of_branch(writer, branch, stops)
        )
        missed[branch.top].append(writer.total(offs))
    return writer.total(reached[cactus.classes[small.root]])


def _best_of_branch(writer: _Writer, branch: Branch, stops: list[tuple[int, int]]) -> int:
    """The best use of a bridge, or of a cycle: a stretch from either end, or all of it.

    Going round, the latest class is reached from the `near` end, or lies in the `gap`, or is to be
    reached from the `far` end. Each node holds the best total so far in that case.
    """
    (on, off), (reached, missed) = leaves(branch.edges[0]), stops[0]
    if not branch.is_cycle:
        return writer.best((on, reached), (off, missed))
    near, gap, far = (writer.best(pair) for pair in [(on, reached), (off, missed), (off, reached)])
    for road, (reached, missed) in zip(branch.edges[1:-1], stops[1:], strict=True):
        on, off = leaves(road)
        broken = writer.best((near, off), (gap, off))
        near, gap = writer.total([near, on, reached]), writer.best((broken, missed))
        far = writer.best((writer.best((broken, ZERO), (far, on)), reached))
    on, off = leaves(branch.edges[-1])
    return writer.best((near, off), (gap, off), (near, on), (far, on))
