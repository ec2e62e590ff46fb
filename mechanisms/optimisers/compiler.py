"""Running the connectivity program symbolically, to get a circuit.

Sites are eliminated in order. A site's *bag* is itself and the later sites that its tables
mention. Its tables are joined, the site is forgotten, and the result passes to the next site in
the bag. On a tree this is the paper's linear-time program; on a roulette it is Lemma 3.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from ..arrays import Bools, Ints
from ..memo import remember
from .circuit import ZERO, Circuit, Gates, first_gate, leaves
from .elimination import WIDEST, TooWide, low_fill_order
from .problem import Rooted
from .range import Range, Solved
from .simplify import assemble
from .states import FIRST, ROOTED, join, moved

MOST_GATES = 16_000_000  # before simplifying; with working memory, under 2 GB on two cores
_NO_LINKS = np.empty((0, 2), dtype=np.int64)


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
            content = "circuit", small.kind, small.sites, small.edges, small.occupied
            gates = remember(lambda: {"gates": compile_circuit(small).gates}, *content)["gates"]
            circuit = Circuit(gates, len(small.occupied))
        self.circuit, self._places = circuit, small.places

    def solve(self, weights: Ints, costs: Ints | None) -> Solved:
        return Solved(self.circuit.margins(weights, self._places))

    def build(self, served: Bools) -> Bools:
        return self.problem.build(served)


@dataclass(frozen=True, slots=True)
class _Table:
    """The node that holds the best total for each state. Position p of a state is `bag[p]`."""

    bag: Sequence[int]
    scope: frozenset[int]
    states: Ints
    nodes: Ints


_UNIT = _Table((), frozenset(), np.zeros(1, dtype=np.int64), np.array([ZERO]))


def compile_circuit(
    problem: Rooted, order: Sequence[int] | None = None, limit: int = MOST_GATES
) -> Circuit:
    """Compile a reduced problem. `order` lists every site but the root.

    Raises:
        TooWide: A bag is too large, or more than `limit` gates would be written.
    """
    order = low_fill_order(problem.sites, problem.edges) if order is None else order
    rank = np.full(problem.sites, -1)  # from here on a site is its rank, and the root is -1
    rank[list(order)] = np.arange(len(order))
    edges: list[list[int]] = np.sort(rank[problem.edges], axis=1).tolist()
    occupied = problem.occupied
    writer = _Writer(first_gate(len(occupied)), limit)

    waiting: list[list[_Table]] = [[] for _ in range(len(order) + 1)]  # the last is the root's
    free: set[tuple[int, int]] = set()
    if problem.kind == "roads":
        for edge, (u, v) in enumerate(edges):
            waiting[u if u >= 0 else v].append(_road_table(u, v, *leaves(edge)))
    else:
        free = {(u, v) for u, v in edges}
        later: list[list[int]] = [[] for _ in waiting]
        for u, v in edges:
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
    return assemble(gates, int(top.nodes[0]), len(occupied))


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
        links = np.array(pairs, dtype=np.int64) if pairs else _NO_LINKS

        def placed(table: _Table) -> Ints:
            targets = [position.get(site, 0) for site in table.bag]
            return moved(table.states, np.array(targets, dtype=np.int64))

        first, *rest = sorted(tables if len(tables) > 1 else [_UNIT, *tables], key=_size)
        states, nodes, scope = placed(first), first.nodes, first.scope
        for step, table in enumerate(rest, start=1):
            common = sum(1 << position[site] for site in scope & table.scope)
            forget = bool(bag) and step == len(rest)
            sides = states, nodes, placed(table), table.nodes
            states, gates = join(*sides, common, len(bag), links, forget, self.next_node, self.room)
            if not len(states):
                raise TooWide
            self.gates.append(gates)
            self.room -= len(gates)
            nodes = np.arange(self.next_node, self.next_node + len(states))
            self.next_node += len(states)
            scope |= table.scope
        return _Table(bag, frozenset(bag[1:]), states, nodes)


def _size(table: _Table) -> int:
    return len(table.states)


def _site_table(bag: list[int], on: int, off: int) -> _Table:
    """The leaves of the bag's first site, under every guess at which of the bag are reached."""
    if len(bag) > WIDEST + 1:
        raise TooWide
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
    return _Table(bag, frozenset(bag), states, np.array([off] * (len(states) - 1) + [on]))
