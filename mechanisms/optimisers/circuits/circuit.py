"""A dynamic program stored as a max-plus circuit, evaluated by the inside-outside algorithm.

Each gate is `out = max(out, a + b)`. For every place there are two leaves: "served", which holds
the weight of its firms less its cost, and "not served", which holds 0. The forward pass finds the
optimum. The backward pass finds the best total through each leaf, which gives all margins at once.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...arrays import Bools, Ints
from ...compiled import in_parallel, step
from ...simd import LANES, larger, load, rows, store
from ..range import SURE
from ..rooted import ALWAYS

Gates = NDArray[np.int32]

BOTTOM, ZERO = 0, 1  # the nodes that hold minus infinity and 0
_WORTH_A_THREAD = 400_000  # gates times markets


def leaves(place: int) -> tuple[int, int]:
    """The nodes "served" and "not served" of a place."""
    return 2 + 2 * place, 3 + 2 * place


def first_gate(places: int) -> int:
    """The first node after the leaves."""
    return 2 + 2 * places


@dataclass(frozen=True, eq=False)
class Circuit:
    """Rows (out, a, b) in ascending order of `out`, with a and b below it; the last is the top.

    Every way of expanding the top must use exactly one leaf of each place that has a firm.
    """

    gates: Gates
    places: int
    _spare: list[Ints] = field(default_factory=list, repr=False)

    def solve(self, weights: Ints, places: Ints, costs: Ints | None) -> tuple[Ints, Bools]:
        """The margins of firms at `places`, and the places that one best choice serves.

        A firm's place may be `NEVER` or `ALWAYS`. The second result is (markets, places), or has no
        columns if the places have no `costs`.
        """
        weights = np.ascontiguousarray(weights, dtype=np.int64)
        margins = np.empty_like(weights)
        chosen = np.zeros((len(weights), 0 if costs is None else self.places), dtype=bool)
        starts = None if costs is None else self._starts
        costs = np.zeros(self.places, dtype=np.int64) if costs is None else costs

        def work(start: int, stop: int) -> None:
            memory = self._borrow()
            part = slice(start, stop)
            results = margins[part], chosen[part]
            _evaluate(self.gates, starts, costs, places, weights[part], *results, *memory)
            self._spare.append(memory)

        in_parallel(work, len(weights), _WORTH_A_THREAD // len(self.gates), LANES)
        return margins, chosen

    @cached_property
    def _starts(self) -> Gates:
        """The first gate of each node."""
        starts = np.zeros(int(self.gates[-1, 0]) + 1, dtype=np.int32)
        starts[self.gates[0, 0] + 1 :] = np.flatnonzero(np.diff(self.gates[:, 0])) + 1
        return starts

    def _borrow(self) -> Ints:
        """Working memory is kept: on a city, mapping it afresh costs more than both passes."""
        try:
            return self._spare.pop()
        except IndexError:
            return rows(2, int(self.gates[-1, 0]) + 1)


@step
def _evaluate(
    gates: Gates,
    starts: Gates | None,
    costs: Ints,
    places: Ints,
    weights: Ints,
    margins: Ints,
    chosen: Bools,
    inner: Ints,
    outer: Ints,
) -> None:
    """`inner[node]` is the best total below a node, and `outer[node]` the best for all the rest."""
    wires, flat = gates.reshape(-1), outer.reshape(-1)
    for first in range(0, len(weights), LANES):
        lanes = min(LANES, len(weights) - first)
        for lane in range(LANES):
            inner[BOTTOM, lane], inner[ZERO, lane] = -SURE, 0
        for place in range(len(costs)):
            for lane in range(LANES):
                inner[2 + 2 * place, lane], inner[3 + 2 * place, lane] = -costs[place], 0
        for firm, place in enumerate(places):
            if place >= 0:
                for lane in range(lanes):
                    inner[2 + 2 * place, lane] += weights[first + lane, firm]

        last = BOTTOM
        for gate in range(len(gates)):
            out, a, b = _wires(wires, gate)
            so_far = load(inner, out if out == last else BOTTOM)
            store(inner, out, larger(load(inner, a) + load(inner, b), so_far))
            last = out

        if starts is not None:  # Numba drops the branch, so a run without costs compiles less
            for lane in range(lanes):
                _trace(gates, starts, inner, lane, flat, chosen[first + lane])

        for at in range(len(flat)):
            flat[at] = -SURE
        for lane in range(LANES):
            outer[-1, lane] = 0
        for gate in range(len(gates) - 1, -1, -1):
            out, a, b = _wires(wires, gate)
            store(outer, a, larger(load(outer, out) + load(inner, b), load(outer, a)))
            store(outer, b, larger(load(outer, out) + load(inner, a), load(outer, b)))

        for firm, place in enumerate(places):
            on = 2 + 2 * place
            # A leaf that no gate uses is unused in every market.
            if place < 0 or outer[on, 0] == -SURE or outer[on + 1, 0] == -SURE:
                always = place == ALWAYS or (place >= 0 and outer[on, 0] != -SURE)
                for lane in range(lanes):
                    margins[first + lane, firm] = SURE if always else -SURE
                continue
            for lane in range(lanes):
                served = outer[on, lane] + inner[on, lane]
                margins[first + lane, firm] = served - outer[on + 1, lane]


@step
def _wires(wires: Gates, gate: int) -> tuple[int, int, int]:
    """A gate's three nodes. An unsigned index spares the test for a negative one."""
    at = 3 * gate
    return wires[np.uint64(at)], wires[np.uint64(at + 1)], wires[np.uint64(at + 2)]


@step
def _trace(gates: Gates, starts: Gates, inner: Ints, lane: int, queue: Ints, chosen: Bools) -> None:
    """Expand the top by the first best gate of each node. Margins cannot tell equal costs apart."""
    base = 2 + 2 * len(chosen)
    queue[0], head, tail = len(inner) - 1, 0, 1
    while head < tail:
        gate, best = starts[queue[head]], inner[queue[head], lane]
        head += 1
        while inner[gates[gate, 1], lane] + inner[gates[gate, 2], lane] != best:
            gate += 1
        for node in gates[gate, 1], gates[gate, 2]:
            if node >= base:
                queue[tail] = node
                tail += 1
            elif node % 2 == 0:
                chosen[node // 2 - 1] = True
