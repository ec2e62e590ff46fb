"""Pair firms on any graph: a frontier-based search of the road sets, kept as a circuit.

Roads are decided one at a time. A firm's fate is settled when its two sites are joined, or when
the group of one of them has no undecided road left. Road sets that leave the unsettled firms in
the same position are one state, which is what keeps a small city within reach.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import breadth_first_order

from ...activity import doing
from ...arrays import Bools, Ints
from ...graphs.basics import components
from ...graphs.spanning import sparse_graph
from ...market import Market
from ...mechanism import Description
from ...memo import Arrays, remember
from ...random_bits import RandomBits
from ..circuits.circuit import ZERO, Circuit, Gates, first_gate, leaves
from ..circuits.elimination import TooWide
from ..circuits.simplify import assemble
from ..range import Range, Solved
from .problem import Paired

# A row is a state and a column a site. A site's label is the first column of its group.
Labels = NDArray[np.uint8]
GONE = 255  # the label of a site that no longer matters

MOST_STATES = 500_000  # at any one step
MOST_WORK = 250_000_000  # states times sites and firms, over all steps
_GROWTH = 1.5  # of the states, for each more site that is half decided: a low estimate
_DOUBT = 1.5  # how far a forecast must pass a limit


class EnumeratedRange(Range):
    """The full range for pair firms. The circuit's places are the distinct pairs, then the roads.

    Raises:
        TooWide: There are too many states. That is remembered, as a circuit would be.
    """

    def __init__(self, market: Market) -> None:
        self._problem = problem = Paired.of(market)
        sites, edges, pairs = problem.sites, problem.edges, problem.pairs

        def attempt() -> Arrays:
            try:
                with doing("enumerating the sets of roads"):
                    return {"gates": _compile(sites, edges, pairs).gates}
            except TooWide:
                return {}

        found = remember(attempt, "pairs", sites, edges, pairs)
        if not found:
            raise TooWide
        self.circuit = Circuit(found["gates"], len(pairs) + len(edges))
        self.microseconds = len(self.circuit.gates) / 1000

    def describe(self) -> Description:
        return Description(facts={"route": "enumeration", "gates": len(self.circuit.gates)})

    def solve(self, weights: Ints, costs: Ints | None) -> Solved:
        problem = self._problem
        if costs is None:
            return Solved(self.circuit.solve(weights, problem.places, None)[0])
        count, costs = len(problem.pairs), costs[problem.roads]
        margins, chosen = self.circuit.solve(weights, problem.places, np.pad(costs, (count, 0)))
        free = np.flatnonzero(costs == 0)
        return Solved(margins, problem.built(problem.pruned(chosen[:, count:], free)))

    def build(self, served: Bools) -> Bools:
        """Insist on these firms, and give each road its own small cost so that one set is best."""
        problem, insist = self._problem, 2**60 // served.shape[1]
        count, edges = len(problem.pairs), len(problem.edges)
        least = insist // (2 * edges or 1)
        lots = RandomBits(0).raw(edges).tolist()
        costs = np.array([0] * count + [least + (least * lot >> 64) for lot in lots], np.int64)
        chosen = self.circuit.solve(np.where(served, insist, -insist), problem.places, costs)[1]
        return problem.built(chosen[:, count:])


def _compile(sites: int, roads: Ints, pairs: Ints) -> Circuit:
    if not len(pairs):
        return Circuit(np.array([[first_gate(len(roads)), ZERO, ZERO]], np.int32), len(roads))
    named = np.unique(pairs)
    ends = np.searchsorted(named, pairs)
    columns: list[int] = named.tolist()  # the named sites keep theirs; others come and go
    undecided = np.bincount(roads.ravel(), minlength=sites)
    labels, nodes = np.arange(len(named)).astype(np.uint8)[None], np.array([ZERO])
    writer, work = _GateWriter(len(pairs) + len(roads)), 0
    order = _road_order(sites, roads)
    widths = _widths(roads[order])
    for at, road in enumerate(order):
        if _hopeless(len(labels), len(columns) + len(pairs), work, widths[at:]):
            raise TooWide
        for site in roads[road].tolist():
            if site not in columns:
                labels = np.c_[labels, np.full(len(labels), len(columns), dtype=np.uint8)]
                columns.append(site)
            work += len(labels) * (len(columns) + len(pairs))
            if len(columns) >= GONE or len(labels) > MOST_STATES or work > MOST_WORK:
                raise TooWide
        a, b = (labels[:, [columns.index(site)]] for site in roads[road].tolist())
        waiting = np.tile(_unsettled(labels, ends), (2, 1))
        labels = np.vstack([labels, np.where(labels == b, a, labels)])  # left out, then built
        undecided[roads[road]] -= 1
        labels, served, still = _settle(labels, ends, waiting, undecided[columns] > 0)

        built = np.arange(len(labels)) >= len(a)
        places = np.append(np.arange(len(pairs)), len(pairs) + road)
        gains = writer.sums(places, np.c_[served, built], np.c_[waiting & ~served & ~still, ~built])
        kept = [k for k, site in enumerate(columns) if k < len(named) or undecided[site]]
        columns = [columns[k] for k in kept]
        labels, which = _distinct(_canonical(labels[:, kept]))
        nodes = writer.add(which, np.tile(nodes, 2), gains)
    return assemble(np.concatenate(writer.gates), int(nodes[0]), writer.places)


def _hopeless(states: int, row: int, work: int, widths: Ints) -> bool:
    """Whether the steps to come will pass a limit, counting only those as wide as this."""
    wider = widths[widths >= widths[0]] - widths[0]
    forecast = states * _GROWTH ** np.minimum(wider, 100)
    needed = max(forecast.max() / MOST_STATES, (work + 2 * row * forecast.sum()) / MOST_WORK)
    return bool(needed > _DOUBT)


def _widths(roads: Ints) -> Ints:
    """Before each road in turn, how many sites have some of their roads decided but not all."""
    met = roads.ravel()
    first, last = (np.unique(way, return_index=True)[1] for way in (met, met[::-1]))
    change = np.bincount(first // 2, minlength=len(roads))
    change -= np.bincount((len(met) - 1 - last) // 2, minlength=len(roads))
    return np.asarray(change.cumsum() - change)


def _road_order(sites: int, roads: Ints) -> list[int]:
    """Sweep each part breadth first, from the start that keeps fewest sites half decided."""
    graph = sparse_graph(sites, roads, np.ones(len(roads)))
    part = components(sites, roads)[roads[:, 0]]
    order: list[int] = []
    for label in np.unique(part):
        inside = np.flatnonzero(part == label)
        members = np.unique(roads[inside])
        sweeps = []
        for start in members[:: -(-len(members) // 64)]:
            rank = np.zeros(sites, dtype=np.int64)
            rank[breadth_first_order(graph, start, False, False)] = np.arange(len(members))
            sweep = inside[np.lexsort(np.sort(rank[roads[inside]], axis=1).T)]
            met = roads[sweep].ravel()
            first, last = (np.unique(way, return_index=True)[1] for way in (met, met[::-1]))
            sweeps.append((int((len(met) - last - first).sum()), sweep.tolist()))
        order += min(sweeps)[1]
    return order


def _unsettled(labels: Labels, ends: Ints) -> Bools:
    first, second = labels[:, ends[:, 0]], labels[:, ends[:, 1]]
    return np.asarray((first != second) & (first != GONE) & (second != GONE))


def _settle(
    labels: Labels, ends: Ints, waiting: Bools, open_: Bools
) -> tuple[Labels, Bools, Bools]:
    """Forget the sites that no longer matter. Also return who was just served, and who waits on."""
    served = waiting & (labels[:, ends[:, 0]] == labels[:, ends[:, 1]])
    growing = np.zeros(labels.shape, dtype=bool)
    for column in np.flatnonzero(open_):
        growing |= labels == labels[:, [column]]
    labels = np.where(growing, labels, np.uint8(GONE))
    still = _unsettled(labels, ends)
    for column in np.flatnonzero(~open_):
        labels[~still[:, (ends == column).any(axis=1)].any(axis=1), column] = GONE
    return labels, served, still


def _canonical(labels: Labels) -> Labels:
    result = np.full(labels.shape, GONE, dtype=np.uint8)
    for column in range(labels.shape[1] - 1, -1, -1):
        np.copyto(result, np.uint8(column), where=labels == labels[:, [column]])
    return np.where(labels == GONE, labels, result)


def _distinct(rows: Labels) -> tuple[Labels, Ints]:
    """`np.unique` by rows, but comparing whole rows at once, which is many times faster."""
    keys = np.ascontiguousarray(rows).view(f"V{rows.shape[1]}").ravel()
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    return rows[first], which


class _GateWriter:
    def __init__(self, places: int) -> None:
        self.places, self._next = places, first_gate(places)
        self.gates: list[Gates] = []

    def add(self, outs: Ints, a: Ints, b: Ints) -> Ints:
        """Write gates to new nodes, which `outs` numbers from 0. Return those nodes."""
        self.gates.append(np.c_[self._next + outs, a, b].astype(np.int32))
        nodes = self._next + np.arange(outs.max() + 1)
        self._next += len(nodes)
        return nodes

    def sums(self, places: Ints, on: Bools, off: Bools) -> Ints:
        """For each row, a node that adds up those leaves of `places`."""
        packed, which = _distinct(np.packbits(np.c_[on, off], axis=1))
        used = np.unpackbits(packed, axis=1, count=2 * len(places)).astype(bool)
        nodes = np.full(len(packed), ZERO)
        for column in np.flatnonzero(used.any(axis=0)):
            side, at = divmod(int(column), len(places))
            rows = np.flatnonzero(used[:, column])
            leaf = np.full(len(rows), leaves(places[at])[side])
            nodes[rows] = self.add(np.arange(len(rows)), nodes[rows], leaf)
        return nodes[which]
