"""Dynamic programming over a tree decomposition, run once on symbols to record a circuit.

The decomposition comes from an order of elimination. A site's *bag* is itself and the later sites
that its tables mention. Its tables are joined, the site is forgotten, and the result passes to the
next site in the bag. On a tree this is the paper's linear-time program; on a roulette, Lemma 3.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations

import numpy as np

from ...activity import doing
from ...arrays import Bools, Ints
from ...mechanism import Description
from ...memo import Arrays, remember
from ..range import Range, Solved
from ..rooted import Rooted
from .circuit import ZERO, Circuit, Gates, first_gate, leaves
from .elimination import WIDEST, TooWide, low_fill_order
from .simplify import assemble
from .states import FIRST, ROOTED, join, moved

MOST_GATES = 16_000_000  # before simplifying; with working memory, under 2 GB on two cores
_SLOW_GATES = 3_000_000  # about 3 ms a market


class CircuitRange(Range):
    """All the road sets of a rooted problem, optimised by a circuit.

    Raises:
        TooWide: The circuit would be too large.
    """

    def __init__(self, problem: Rooted, circuit: Circuit | None = None) -> None:
        """`circuit`, if it is at hand, is one compiled from `problem.reduced()`."""
        self.problem = problem
        small = problem.reduced()
        if circuit is None:
            circuit = _remembered(small)
        self.circuit, self._places = circuit, small.places
        self.microseconds = len(circuit.gates) / 1000
        assert small.roads is not None
        self._roads = small.roads[small.costly]  # the roads that cost money, and their places
        self._priced = cost_places(small)[small.costly]
        free = ~problem.costly & (problem.edges[:, 0] != problem.edges[:, 1])
        self._all_priced = problem.kind == "sites" and not free.any()

    def solve(self, weights: Ints, costs: Ints | None) -> Solved:
        problem = self.problem
        if problem.costs is None:
            return Solved(self.circuit.solve(weights, self._places, None)[0])
        at_places = np.zeros(self.circuit.places, dtype=np.int64)
        if costs is not None:
            at_places[self._priced] = costs[self._roads]
        margins, chosen = self.circuit.solve(weights, self._places, at_places)
        paid = np.zeros((len(weights), len(problem.edges)), dtype=bool)
        paid[:, self._roads] = chosen[:, self._priced]
        if self._all_priced and at_places[self._priced].all():  # none to add, and none to spare
            return Solved(margins, paid if problem.standing is None else paid | problem.standing)
        return Solved(margins, problem.build(margins > 0, paid))

    def build(self, served: Bools) -> Bools:
        return self.problem.build(served)

    def describe(self) -> Description:
        gates = len(self.circuit.gates)
        slow = gates > max(_SLOW_GATES, 2_000 * self.circuit.places)
        notice = f"its circuit has {gates:,} gates, so it will be slow. 'bounded-width' is faster."
        notices = (notice,) if slow else ()
        return Description(notices=notices, facts={"route": "circuit", "gates": gates})


def _remembered(small: Rooted) -> Circuit:
    """Finding that a network is too wide takes as long as compiling, so that is kept too."""

    def write() -> Arrays:
        try:
            with doing("compiling the circuit"):
                return {"gates": compile_circuit(small).gates}
        except TooWide:
            return {"gates": np.empty((0, 3), dtype=np.int32)}

    gates = remember(write, "circuit", *small.shape, MOST_GATES)["gates"]
    if not len(gates):
        raise TooWide
    return Circuit(gates, count_places(small))


def cost_places(problem: Rooted) -> Ints:
    """The place of each edge: its own for road firms; after the sites, for site firms."""
    return np.arange(len(problem.edges)) + (problem.sites if problem.kind == "sites" else 0)


def count_places(problem: Rooted) -> int:
    priced = problem.kind == "sites" and problem.costs is not None
    return len(problem.occupied) + priced * len(problem.edges)


@dataclass(frozen=True, slots=True)
class _Table:
    """The node that holds the best total for each state. Position p of a state is `bag[p]`.

    A table is `bought` if its groups are held together only by roads that cost money and serve
    nobody. No best choice has a cycle through one of those.
    """

    bag: Sequence[int]
    scope: frozenset[int]
    states: Ints
    nodes: Ints
    bought: bool = True


_UNIT = _Table((), frozenset(), np.zeros(1, dtype=np.int64), np.array([ZERO]))


def compile_circuit(
    problem: Rooted,
    order: Sequence[int] | None = None,
    limit: int = MOST_GATES,
) -> Circuit:
    """Compile a reduced problem. `order` lists every site but the root.

    Raises:
        TooWide: A bag is too large, or more than `limit` gates would be written.
    """
    order = low_fill_order(problem.sites, problem.edges) if order is None else order
    rank = np.full(problem.sites, -1)  # from here on a site is its rank, and the root is -1
    rank[list(order)] = np.arange(len(order))
    edges = np.column_stack([np.sort(rank[problem.edges], axis=1), cost_places(problem)])
    occupied, places = problem.occupied, count_places(problem)
    writer = _Writer(first_gate(places), limit)

    waiting: list[list[_Table]] = [[] for _ in range(len(order) + 1)]  # the last is the root's
    free: set[tuple[int, int]] = set()
    if problem.kind == "roads":
        for u, v, edge in edges.tolist():
            stands = problem.standing is not None and problem.standing[edge]
            table = _site_table([u], *leaves(edge)) if stands else _road_table(u, v, *leaves(edge))
            waiting[u if u >= 0 else v].append(table)
    else:
        useful = edges[:, 0] != edges[:, 1]
        for u, v, place in edges[useful & problem.costly].tolist():
            waiting[u if u >= 0 else v].append(_road_table(u, v, leaves(place)[0], ZERO))
        free = {(u, v) for u, v, _ in edges[useful & ~problem.costly].tolist()}
        later: list[list[int]] = [[] for _ in waiting]
        for u, v in free:
            later[u].append(v)
        for at, site in enumerate(order):
            on, off = leaves(site) if occupied[site] else (ZERO, ZERO)
            waiting[at].append(_site_table([at, *sorted(later[at])], on, off))

    for at in range(len(order)):
        table = writer.eliminate(waiting[at], free)
        waiting[at] = []
        waiting[min(table.scope, default=-1)].append(table)
    top = writer.eliminate([_UNIT, *waiting[-1]], free)
    gates = np.concatenate(writer.gates)
    writer.gates.clear()
    return assemble(gates, int(top.nodes[0]), places)


class _Writer:
    """Joins tables, and collects the gates that this writes."""

    def __init__(self, next_node: int, room: int) -> None:
        self.next_node, self.room = next_node, room
        self.gates: list[Gates] = []

    def eliminate(self, tables: list[_Table], free: set[tuple[int, int]]) -> _Table:
        """Join `tables`, smallest first, and forget the earliest site that they mention."""
        bag = sorted(frozenset().union(*(table.scope for table in tables)))
        if len(bag) > WIDEST + 1:
            raise TooWide
        position = {site: at for at, site in enumerate(bag)}
        label = {-1: ROOTED} | {site: FIRST + at for site, at in position.items()}
        pairs = [(label[u], label[v]) for u, v in combinations(label, 2) if (u, v) in free]
        links = np.array(pairs, dtype=np.int64).reshape(-1, 2)

        def placed(table: _Table) -> Ints:
            targets = [position.get(site, 0) for site in table.bag]
            return moved(table.states, np.array(targets, dtype=np.int64))

        first, *rest = sorted(tables if len(tables) > 1 else [_UNIT, *tables], key=_size)
        states, nodes, scope, bought = placed(first), first.nodes, first.scope, first.bought
        for step, table in enumerate(rest, start=1):
            common = sum(1 << position[site] for site in scope & table.scope)
            forget = bool(bag) and step == len(rest)
            sides = states, nodes, placed(table), table.nodes
            rules = links, forget, bought or table.bought
            states, gates = join(*sides, common, len(bag), *rules, self.next_node, self.room)
            if not len(states):
                raise TooWide
            self.gates.append(gates)
            self.room -= len(gates)
            nodes = np.arange(self.next_node, self.next_node + len(states))
            self.next_node += len(states)
            scope |= table.scope
            bought = bought and table.bought and not pairs
        return _Table(bag, frozenset(bag[1:]), states, nodes, bought)


def _size(table: _Table) -> int:
    return len(table.states)


def _site_table(bag: list[int], on: int, off: int) -> _Table:
    """The leaves of the bag's first site, under every guess at which of the bag are reached."""
    if len(bag) > WIDEST + 1:
        raise TooWide
    if bag == [-1]:  # the root is always reached
        return replace(_UNIT, nodes=np.array([on]))
    states = _guesses(len(bag))
    return _Table(bag, frozenset(bag), states, np.where(states & 15, on, off))


@cache
def _guesses(size: int) -> Ints:
    positions = np.arange(size)
    reached = np.arange(1 << size)[:, None] >> positions & 1
    return np.asarray((reached * (FIRST + positions) << 4 * positions).sum(axis=1))


def _road_table(u: int, v: int, on: int, off: int) -> _Table:
    """A road is left out whatever is reached, or is built and joins its two reached ends."""
    bag = sorted({u, v} - {-1})
    label = ROOTED if u < 0 else FIRST
    built = sum(label << 4 * position for position in range(len(bag)))
    states = np.append(_guesses(len(bag)), built)
    nodes = np.array([off] * (len(states) - 1) + [on])
    return _Table(bag, frozenset(bag), states, nodes, bought=off == ZERO)
