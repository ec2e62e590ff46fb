"""Pair firms on a small graph: list every set that can be served, and make the list a circuit."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..arrays import Bools, Ints
from ..market import Market
from ..memo import Arrays, remember
from .circuit import ZERO, Circuit, first_gate, leaves
from .elimination import TooWide
from .range import Range
from .simplify import assemble

Labels = NDArray[np.uint8]

MOST_GROUPINGS = 400_000  # at any one step
MOST_CELLS = 12_000_000  # served sets times firms
MOST_WORK = 150_000_000  # labels written, over all steps


class EnumeratedRange(Range):
    """The full range for pair firms.

    Raises:
        TooWide: There are too many ways to group the sites.
    """

    def __init__(self, market: Market) -> None:
        sites, roads = len(market.network.sites), market.network.roads
        pairs, which = np.unique(np.sort(market.places, axis=1), axis=0, return_inverse=True)
        found = remember(lambda: _prepare(sites, roads, pairs), "pairs", sites, roads, pairs)
        self.circuit = Circuit(found["gates"], len(pairs))
        self._places, self._roads = which.ravel(), len(roads)
        self._keys, self._built = _keys(found["sets"]), found["built"]

    def margins(self, weights: Ints) -> Ints:
        return self.circuit.margins(weights, self._places)

    def build(self, served: Bools) -> Bools:
        sets = np.zeros((len(served), self.circuit.places), dtype=bool)
        sets[:, self._places] = served
        rows = self._built[np.searchsorted(self._keys, _keys(np.packbits(sets, axis=1)))]
        return np.unpackbits(rows, axis=1, count=self._roads).astype(bool)


def _keys(rows: Labels) -> NDArray[np.void]:
    """Each row as one item, to sort and search by."""
    return np.ascontiguousarray(rows).view(f"V{rows.shape[1]}").ravel()


def _prepare(sites: int, roads: Ints, pairs: Ints) -> Arrays:
    named = np.unique(pairs)
    labels, built = _groupings(sites, roads, named)
    ends = np.searchsorted(named, pairs)
    if len(labels) * len(pairs) > 8 * MOST_CELLS:
        raise TooWide
    packed = np.packbits(labels[:, ends[:, 0]] == labels[:, ends[:, 1]], axis=1)
    _, first = np.unique(_keys(packed), return_index=True)
    if len(first) * len(pairs) > MOST_CELLS:
        raise TooWide
    sets = np.unpackbits(packed[first], axis=1, count=len(pairs)).astype(bool)
    return {"gates": _diagram(sets).gates, "sets": packed[first], "built": built[first]}


def _groupings(sites: int, roads: Ints, named: Ints) -> tuple[Labels, Labels]:
    """Every way that roads can group the `named` sites, and for each the bits of some such roads.

    Roads are decided one at a time. A site that no firm names is dropped after its last road. A
    site's label is the first column in its group, so that equal groupings are equal rows.
    """
    graph = csr_array((np.ones(len(roads)), roads.T), shape=(sites, sites))
    rank = np.argsort(reverse_cuthill_mckee(graph))
    order = np.lexsort(np.sort(rank[roads], axis=1).T)
    left = np.bincount(roads.ravel(), minlength=sites)
    left[named] += 1
    columns: list[int] = named.tolist()
    labels = np.arange(len(columns)).astype(np.uint8)[None]
    built = np.zeros((1, -(-len(roads) // 8) or 1), dtype=np.uint8)
    work = 0
    for road in order.tolist():
        ends = roads[road].tolist()
        for site in set(ends) - set(columns):
            labels = np.c_[labels, np.full(len(labels), len(columns) % 256, dtype=np.uint8)]
            columns.append(site)
        work += labels.size + built.size
        if len(columns) > 255 or len(labels) > MOST_GROUPINGS or work > MOST_WORK:
            raise TooWide
        a, b = (labels[:, [columns.index(site)]] for site in ends)
        labels = np.vstack([labels, np.where(labels == np.maximum(a, b), np.minimum(a, b), labels)])
        built = np.vstack([built, built])
        built[len(a) :, road // 8] |= 128 >> road % 8
        for site in ends:
            left[site] -= 1
            if not left[site]:
                labels = _without(labels, columns.index(site))
                columns.remove(site)
        _, first = np.unique(_keys(labels), return_index=True)
        labels, built = labels[first], built[first]
    return labels, built


def _without(labels: Labels, column: int) -> Labels:
    rest = np.delete(labels, column, axis=1)
    orphaned = rest == column
    heirs = orphaned.argmax(axis=1).astype(np.uint8)[:, None]
    return np.where(orphaned, heirs, rest - (rest > column))


def _diagram(sets: Bools) -> Circuit:
    """The trie of the sorted `sets`. Merging its equal nodes leaves a decision diagram."""
    count, places = sets.shape
    differs = np.append(-1, (sets[1:] != sets[:-1]).argmax(axis=1))  # from the set before
    below, next_node, gates = np.full(count, ZERO), first_gate(places), []
    for place in range(places - 1, -1, -1):
        nodes = next_node - 1 + np.cumsum(differs < place)
        branch = differs <= place
        leaf = np.where(sets[branch, place], *leaves(place))
        gates.append(np.c_[nodes[branch], leaf, below[branch]].astype(np.int32))
        below, next_node = nodes, int(nodes[-1]) + 1
    return assemble(np.concatenate(gates), next_node - 1, places)
