"""Shrinking a circuit: dead-code elimination, and hash-consing of common subexpressions."""

import numpy as np

from ...arrays import Bools, Ints
from ...compiled import step
from .circuit import ZERO, Circuit, Gates, first_gate


def assemble(gates: Gates, top: int, places: int) -> Circuit:
    """Drop the nodes that `top` does not use, and merge those that compute the same thing.

    `gates` are rows (out, a, b) in any order, with a and b below out.
    """
    base = first_gate(places)
    nodes = max(int(gates[:, 0].max(initial=0)) + 1, base)
    starts = np.zeros(nodes + 1, dtype=np.int64)
    starts[1:] = np.cumsum(np.bincount(gates[:, 0], minlength=nodes))
    inputs, live = np.empty((len(gates), 2), dtype=np.int32), np.zeros(nodes, dtype=bool)
    _group(gates, starts, starts.copy(), top, inputs, live)
    sizes = np.diff(starts)[live]
    lean = np.empty((int(sizes.sum()) + 1, 3), dtype=np.int32)
    name = np.arange(nodes, dtype=np.int32)  # what each node is called in the lean circuit
    table = np.full(2 * len(sizes) + 5, -1, dtype=np.int32)  # open addressing, of names less base
    begins = np.zeros(len(sizes) + 2, dtype=np.int64)
    keys = np.empty(sizes.max(initial=1), dtype=np.int64)
    count = _merge(inputs, starts, live, base, top, name, table, begins, keys, lean)
    return Circuit(lean[:count].copy(), places)


@step
def _group(gates: Gates, starts: Ints, free: Ints, top: int, inputs: Gates, live: Bools) -> None:
    """Put the `inputs` of each node's gates side by side, and mark what the top depends on."""
    for gate in range(len(gates)):
        at = free[gates[gate, 0]]
        inputs[at, 0], inputs[at, 1] = gates[gate, 1], gates[gate, 2]
        free[gates[gate, 0]] += 1
    live[top] = True
    for node in range(top, -1, -1):
        if live[node]:
            for at in range(starts[node], starts[node + 1]):
                live[inputs[at, 0]] = live[inputs[at, 1]] = True


@step
def _merge(
    inputs: Gates,
    starts: Ints,
    live: Bools,
    base: int,
    top: int,
    name: Gates,
    table: Gates,
    begins: Ints,
    keys: Ints,
    lean: Gates,
) -> int:
    """Write each live node to `lean` unless an earlier one has the same gates. Return the rows."""
    made = rows = 0
    for node in range(base, top + 1):
        if not live[node]:
            continue
        count = _sorted_keys(inputs[starts[node] : starts[node + 1]], name, keys)
        if count == 1 and keys[0] >> 32 == ZERO:
            name[node] = keys[0] & 0xFFFFFFFF
            continue
        code = 0
        for k in range(count):
            code = (code ^ code >> 29 ^ keys[k]) * 0x2545F4914F6CDD1D
        slot = (code >> 16) % len(table)
        while table[slot] >= 0:
            begin, end = begins[table[slot]], begins[table[slot] + 1]
            if end - begin == count and _same(lean[begin:end], keys):
                break
            slot = (slot + 1) % len(table)
        if table[slot] < 0:
            for k in range(count):
                lean[rows, 0], lean[rows, 1] = base + made, keys[k] >> 32
                lean[rows, 2] = keys[k] & 0xFFFFFFFF
                rows += 1
            table[slot] = made
            made += 1
            begins[made] = rows
        name[node] = base + table[slot]
    lean[rows, 0], lean[rows, 1], lean[rows, 2] = base + made, ZERO, name[top]
    return rows + 1


@step
def _sorted_keys(inputs: Gates, name: Gates, keys: Ints) -> int:
    """Put the distinct gates, each packed in one integer, at the front of `keys`; count them."""
    for at in range(len(inputs)):
        a, b = int(name[inputs[at, 0]]), int(name[inputs[at, 1]])
        keys[at] = min(a, b) << 32 | max(a, b)
    gap = len(inputs)
    while gap > 1:  # Shell's sort: nearly all lists are tiny, and Numba's own sort allocates
        gap = (gap + 1) // 3
        for at in range(gap, len(inputs)):
            key, hole = keys[at], at
            while hole >= gap and keys[hole - gap] > key:
                keys[hole] = keys[hole - gap]
                hole -= gap
            keys[hole] = key
    count = 1
    for at in range(1, len(inputs)):
        if keys[at] != keys[count - 1]:
            keys[count] = keys[at]
            count += 1
    return count


@step
def _same(rows: Gates, keys: Ints) -> bool:
    for k in range(len(rows)):
        if rows[k, 1] != keys[k] >> 32 or rows[k, 2] != keys[k] & 0xFFFFFFFF:
            return False
    return True
