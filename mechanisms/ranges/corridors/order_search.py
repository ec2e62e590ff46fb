"""Greedy choice of the orders, each by local search (hill climbing) on sampled markets.

An order starts as a copy of the one before it, and keeps each small change that raises the virtual
surplus which it adds to its rivals. These are a few of the earlier orders, not all: against
hundreds it would win too few of the samples to learn from them. Everything is in whole numbers and
raw random bits, so every machine makes the same choice.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Ints
from ...compiled import kernel
from ...random_bits import RandomBits
from ...simd import larger, load, rows, store
from .divisions import Rows, best_from
from .orders import NONE, OWNER, Index, StopGraph, links_of, nearest_territories, price_runs, redraw

_LANES = 16  # the search needs only 32 bits a number
_BARRED = 2**30  # and the sizes of all weights sum to under half of this
_RIVALS = 16
_BLOCKS = 128  # of `_LANES` sampled markets, for each order; fewer in a large network
_SAMPLED = 2**17  # blocks times the square of the stops
_STEPS = 400  # changes tried for each order; fewer in a tiny or a very large network
_WORK = 2**24  # steps times the graph's size
_FIRST_CLIMBS = 12
_MISSES = 3  # climbs in a row that add nothing, after which no more orders are sought


class Order(NamedTuple):
    """A sequence of the stops, its territories, their `links_of`, and the cost of every run."""

    sequence: Index
    territory: Ints
    links: Ints
    prices: Ints


class OrderSearch:
    """Iterate for orders, for as long as they add something. The first k are always the same.

    Args:
        places: Each firm's pair.
        typical: (quantiles, firms): equally likely weights.
        costs: Of the edges, in the same unit.
    """

    def __init__(self, graph: StopGraph, places: Ints, quantiles: Ints, costs: Ints) -> None:
        stops, self.graph, self._places = len(graph.pair_at), graph, places
        unit = 1 + 4 * int(np.abs(quantiles).max(axis=0).sum()) // _BARRED
        self._quantiles = np.ascontiguousarray((quantiles.T + unit // 2) // unit, dtype=np.int32)
        self._costs = np.minimum((costs + unit // 2) // unit, _BARRED)
        self._steps = min(stops**2, _STEPS, _WORK // graph.size)
        self._bits = RandomBits()
        blocks = min(max(_SAMPLED // (stops**2 + 1), 4), _BLOCKS)
        self._sample = rows(blocks, len(graph.pairs) + 1, dtype=np.int32)
        self._memory = tuple(rows(2, stops + 1, dtype=np.int32))

    def __iter__(self) -> Iterator[Order]:
        order = self.first()
        for _ in range(_FIRST_CLIMBS if self._steps else 0):
            order = self._hill_climb(order, [])
        yield order
        found, seen, misses = [order], {_identity(order)}, 0
        while misses < _MISSES and self._steps:
            picks = np.argsort(self._bits.raw(len(found) - 1), kind="stable")
            order = self._hill_climb(found[-1], [found[-1], *(found[k] for k in picks[:_RIVALS])])
            if _identity(order) in seen:
                misses += 1
                continue
            found.append(order)
            seen.add(_identity(order))
            misses = 0
            yield order

    def first(self) -> Order:
        """Depth first through touching territories, from a dead end if there is one.

        So a path is taken in its own order, and that one order is the full range.
        """
        graph, territory = self.graph, nearest_territories(self.graph)
        stakes = np.zeros(len(graph.pairs) + 1, dtype=np.int64)
        np.add.at(stakes, self._places, self._quantiles.clip(min=0).sum(axis=1))
        touching: list[set[int]] = [set() for _ in graph.pair_at]
        for u, v in territory[OWNER, graph.edges].tolist():
            if u != v:
                touching[u].add(v)
                touching[v].add(u)
        stack = sorted(range(len(touching)), key=lambda stop: -len(touching[stop]))
        visited: dict[int, None] = {}
        while stack:
            if (stop := stack.pop()) not in visited:
                visited[stop] = None
                ranked = sorted(
                    (stakes[graph.pair_at[stop, near]], near) for near in touching[stop]
                )
                stack += [near for _, near in ranked]
        return self.lay_out(list(visited), territory)

    def lay_out(self, stops: list[int], old: Ints, freed: int = NONE) -> Order:
        """The order with this sequence, keeping as much of the `old` territories as fits."""
        sequence = np.array(stops, dtype=np.uint32)
        territory = redraw(self.graph, old, sequence, freed)
        links = links_of(self.graph, territory, sequence)
        prices = np.empty((len(stops),) * 2, np.int64)
        price_runs(self.graph, territory, links, self._costs, _BARRED, prices)
        return Order(sequence, territory, links, prices)

    def _hill_climb(self, order: Order, rivals: list[Order]) -> Order:
        """Keep each change to `order` that raises the best of it and `rivals`, in a new sample."""
        blocks, firms = len(self._sample), len(self._places)
        bits = self._bits.raw(blocks * firms * _LANES // 8).astype("<u8").view(np.uint8)
        self._sample.fill(0)
        _draw(self._quantiles, self._places, bits.reshape(blocks, firms, _LANES), self._sample)
        best_rival, spare = rows(2, blocks, dtype=np.int32)

        def score(each: Order, least: int = 0, into: Rows = spare) -> tuple[int, int]:
            given = self.graph.pair_at, each.sequence, each.prices
            return _score(*given, self._sample, best_rival, into, least, *self._memory)

        for rival in rivals:
            score(rival, into=best_rival)
        (early, total), stops = score(order), order.sequence.tolist()
        has_junctions = order.territory.shape[1] > len(stops)
        for choice, *draws in self._bits.raw(self._steps, 5).tolist():
            # A junction would stay with its first owner, if nobody ever had to give one up.
            freed = (choice >> 8) % len(stops) if has_junctions and choice & 3 == 0 else NONE
            kept = freed != NONE and choice & 4
            changed = stops if kept else _random_move(stops, order.links, *draws)
            if changed != stops or freed != NONE:
                candidate = self.lay_out(changed, order.territory, freed)
                scores = score(candidate, early)
                if scores[1] > total:
                    order, stops, (early, total) = candidate, changed, scores
        return order


def _identity(order: Order) -> bytes:
    return order.sequence.tobytes() + order.territory.tobytes()


def _random_move(
    stops: list[int], links: Ints, kind: int, one: int, other: int, size: int
) -> list[int]:
    """Put one stop next to another, by reversing a stretch (2-opt) or by moving one (or-opt).

    Mostly their territories touch. Two others may yet find a way through the free sites.
    """
    count = len(stops)
    i, j = links[one % len(links), :2].tolist() if kind >> 4 & 7 else (one % count, other % count)
    if kind & 1:
        i, j = j, i
    if kind & 2:
        stops, i, j = stops[::-1], count - 1 - i, count - 1 - j
    if i == j or kind & 12 == 0:
        low, high = min(i, j), max(i, j)
        changed = stops[: low + 1] + stops[high:low:-1] + stops[high + 1 :]
    else:
        length = 1 + (size >> 8) % min(1 << size % count.bit_length(), count)
        if kind >> 7 & 1:
            low, high = j, min(j + length, i if i > j else count)
            stretch = stops[low:high]
        else:
            low, high = max(j + 1 - length, i + 1 if i < j else 0), j + 1
            stretch = stops[low:high][::-1]
        changed = stops[:low] + stops[high:]
        at = changed.index(stops[i]) + 1
        changed[at:at] = stretch
    return changed[::-1] if kind & 2 else changed


@kernel
def _draw(quantiles: Rows, places: Ints, bits: NDArray[np.uint8], sample: Rows) -> None:
    for block in range(len(sample)):
        for firm in range(len(places)):
            for lane in range(_LANES):
                quantile = bits[block, firm, lane] * quantiles.shape[1] >> 8
                sample[block, places[firm], lane] += quantiles[firm, quantile]


@kernel
def _score(
    pair_at: Index,
    sequence: Index,
    prices: Ints,
    sample: Rows,
    best_rival: Rows,
    raised: Rows,
    least: int,
    inside: Rows,
    after: Rows,
) -> tuple[int, int]:
    """Put the better of `best_rival` and an order's best in `raised`, and add it up.

    Returns the sums over the first quarter of the sample and over all of it. Most changes do
    harm, so this gives up after the quarter unless its sum is at least `least`.
    """
    early = total = 0
    for block in range(len(sample)):
        if block == len(sample) // 4:
            early = total
            if early < least:
                break
        best_from(pair_at, sequence, prices, sample[block], inside, after)
        store(raised, block, larger(load(best_rival, block), load(after, 0)))
        for lane in range(_LANES):
            total += raised[block, lane]
    return early, total
