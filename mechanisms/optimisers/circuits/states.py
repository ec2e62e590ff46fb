"""The states of the dynamic program over a tree decomposition, and the join of two tables.

A state gives each position of a bag four bits: 0 if its site is not reached, `ROOTED` if it is
joined to the root, and otherwise `FIRST` plus the lowest position in its group.
"""

import numpy as np

from ...arrays import Ints
from ...compiled import step
from ...graphs.basics import find
from .circuit import Gates

ROOTED, FIRST = 1, 2
_DEAD = -1


def moved(states: Ints, targets: Ints) -> Ints:
    """The states with position p renamed `targets[p]`, which must ascend."""
    result = np.zeros_like(states)
    _move(states, targets, result)
    return result


@step
def _move(states: Ints, targets: Ints, result: Ints) -> None:
    for at in range(len(states)):
        for position in range(len(targets)):
            label = states[at] >> 4 * position & 15
            if label >= FIRST:
                label = FIRST + targets[label - FIRST]
            result[at] |= label << 4 * targets[position]


def join(
    left: Ints,
    left_nodes: Ints,
    right: Ints,
    right_nodes: Ints,
    common: int,
    size: int,
    links: Ints,
    forget: bool,
    forest: bool,
    next_node: int,
    room: int,
) -> tuple[Ints, Gates]:
    """Pair up the states of two tables that agree on which `common` positions are reached.

    Each row of `links` is two labels that are joined for free whenever both are reached. With
    `forget`, position 0 leaves the bag, and takes with it any state that it would strand. With
    `forest`, pairs that close a cycle are left out.

    Returns the new states, whose nodes count up from `next_node`, and their gates. If there
    would be more than `room` gates, returns no states.
    """
    head, count = np.full(1 << size, -1), np.zeros(1 << size, dtype=np.int64)
    chain = np.empty(len(right), dtype=np.int64)
    pairs = _count_pairs(left, right, common, size, head, chain, count)
    if pairs > room:
        return np.empty(0, dtype=np.int64), np.empty((0, 3), dtype=np.int32)

    gates, states = np.empty((pairs, 3), dtype=np.int32), np.empty(pairs, dtype=np.int64)
    table = np.zeros(2 * pairs + 1, dtype=np.int32)  # open addressing, of positions in states + 1
    given = left, left_nodes, right, right_nodes, common, size, links, forget, forest
    parent = np.empty(16, dtype=np.int64)  # the union-find forest of `_combine`
    made, written = _write_pairs(*given, head, chain, table, parent, next_node, states, gates)
    return states[:made].copy(), gates[:written]


@step
def _count_pairs(
    left: Ints, right: Ints, common: int, size: int, head: Ints, chain: Ints, count: Ints
) -> int:
    """Also link the states of `right` that agree into lists, from `head` along `chain`."""
    for j in range(len(right)):
        key = _reached(right[j], size) & common
        chain[j], head[key] = head[key], j
        count[key] += 1
    pairs = 0
    for i in range(len(left)):
        pairs += count[_reached(left[i], size) & common]
    return pairs


@step
def _write_pairs(
    left: Ints,
    left_nodes: Ints,
    right: Ints,
    right_nodes: Ints,
    common: int,
    size: int,
    links: Ints,
    forget: bool,
    forest: bool,
    head: Ints,
    chain: Ints,
    table: Gates,
    parent: Ints,
    next_node: int,
    states: Ints,
    gates: Gates,
) -> tuple[int, int]:
    made = written = 0
    for i in range(len(left)):
        j = head[_reached(left[i], size) & common]
        while j >= 0:
            state = _combine(left[i], right[j], size, links, forget, forest, parent)
            if state != _DEAD:
                slot = (state * 0x2545F4914F6CDD1D >> 20) % len(table)
                while table[slot] and states[table[slot] - 1] != state:
                    slot = (slot + 1) % len(table)
                if not table[slot]:
                    states[made] = state
                    made += 1
                    table[slot] = made
                gates[written, 0] = next_node + table[slot] - 1
                gates[written, 1], gates[written, 2] = left_nodes[i], right_nodes[j]
                written += 1
            j = chain[j]
    return made, written


@step
def _reached(state: int, size: int) -> int:
    mask = 0
    for position in range(size):
        if state >> 4 * position & 15:
            mask |= 1 << position
    return mask


@step
def _combine(
    a: int, b: int, size: int, links: Ints, forget: bool, forest: bool, parent: Ints
) -> int:
    """Union-find over labels. The lower label wins, so the result is canonical."""
    parent[ROOTED] = ROOTED
    for position in range(size):
        parent[FIRST + position] = (a >> 4 * position & 15) or (b >> 4 * position & 15)
    for position in range(size):
        own, label = FIRST + position, b >> 4 * position & 15
        joins = a >> 4 * position & 15 and label and label != own
        if joins and not _unite(parent, own, label) and forest:
            return _DEAD
    for link in range(len(links)):
        if parent[links[link, 0]] and parent[links[link, 1]]:
            _unite(parent, links[link, 0], links[link, 1])

    state = heir = 0
    for position in range(size):
        own = FIRST + position
        if parent[own]:
            label = parent[own] = parent[parent[own]]  # lower labels are already final
            if forget and position == 0:
                continue
            if forget and label == FIRST:
                label = heir = heir or own
            state |= label << 4 * position
    return _DEAD if forget and parent[FIRST] == FIRST and not heir else state


@step
def _unite(parent: Ints, a: int, b: int) -> bool:
    """Return whether they were apart."""
    a, b = find(parent, a), find(parent, b)
    parent[max(a, b)] = min(a, b)
    return a != b
