"""The paper's dynamic program for a path (Appendix A), run along each of several orders.

It divides an order into runs of consecutive stops. Each SIMD lane holds one market.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Bools, Ints
from ...compiled import in_parallel, kernel, step
from ...optimisers.pairs.problem import Paired
from ...optimisers.range import SURE, Range, Solved
from ...optimisers.rooted import ALWAYS
from ...simd import LANES, larger, load, rows, store
from .orders import Index, StopGraph, build_run, links_of, other_end, price_runs

Rows = NDArray[Any]  # from `rows`

_CELLS_A_CALL = 2**26  # runs times markets: under a second, so that Ctrl-C is heard
_WORTH_A_THREAD = 400_000


class CorridorRange(Range):
    """Every division of any one of the orders into runs, each joined up by its own roads.

    Time is quadratic in the number of stops, for each order.

    Args:
        sequences: (orders, stops).
        territories: (orders, 3, sites), as in `orders.py`.
    """

    def __init__(
        self, problem: Paired, graph: StopGraph, sequences: Index, territories: Ints
    ) -> None:
        self.problem, self.graph = problem, graph
        self.sequences, self.territories = sequences, territories
        self.microseconds = sequences.size * sequences.shape[1] / 500
        self._links = [links_of(graph, *each) for each in zip(territories, sequences, strict=True)]
        self._priced: tuple[Ints, Ints] | None = None

    def solve(self, weights: Ints, costs: Ints | None) -> Solved:
        graph, places, stops = self.graph, self.problem.places, len(self.graph.pair_at)
        weights, prices = np.ascontiguousarray(weights), self._prices(costs)
        margins = np.empty_like(weights)
        chosen = np.zeros((len(weights), len(graph.edges)), dtype=bool)
        size = LANES * max(_CELLS_A_CALL // (LANES * prices.size + 1), 1)

        def work(start: int, stop: int) -> None:
            by_pair, by_stop = rows(3, len(graph.pairs) + 1), rows(4, stops + 1)
            for first in range(start, stop, size):
                some = slice(first, min(first + size, stop))
                given = graph.pair_at, self.sequences, prices, places, weights[some]
                winners, lasts = _divide(*given, margins[some], *by_pair, *by_stop)
                for order in np.unique(winners):
                    markets = np.flatnonzero(winners == order)
                    territory, links = self.territories[order], self._links[order]
                    _build(graph, territory, links, markets, lasts, chosen[some])
            _trim(graph, places, margins[start:stop], chosen[start:stop])

        in_parallel(work, len(weights), _WORTH_A_THREAD // (prices.size + 1), LANES)
        return Solved(margins, self.problem.built(chosen))

    def _prices(self, costs: Ints | None) -> Ints:
        """(orders, stops, stops): what each run costs, or `SURE` if it is no group."""
        roads, priced = self.problem.roads, self._priced
        own = np.zeros(len(roads), dtype=np.int64) if costs is None else costs[roads]
        if priced is None or not np.array_equal(priced[0], own):
            prices = np.zeros((len(self.sequences), *self.graph.pair_at.shape), dtype=np.int64)
            for territory, links, table in zip(self.territories, self._links, prices, strict=True):
                price_runs(self.graph, territory, links, own, SURE, table)
            priced = self._priced = own, prices
        return priced[1]


@step
def best_from(
    pair_at: Index, sequence: Index, prices: Ints, weights: Rows, inside: Rows, after: Rows
) -> None:
    """Set `after[i]` to the best total on positions i onwards.

    `inside[j]` is left as the weight of the pairs within positions 0 to j.
    """
    stops, zero = len(sequence), load(weights, len(weights) - 1)
    store(after, stops, zero)
    for i in range(stops - 1, -1, -1):
        pairs, price, row, best = pair_at[sequence[i]], prices[i], zero, load(after, i + 1)
        store(inside, i, zero)
        for j in range(np.uint64(i + 1), np.uint64(stops)):
            row = row + load(weights, pairs[sequence[j]])
            total = load(inside, j) + row
            store(inside, j, total)
            best = larger(best, total - price[j] + load(after, np.int64(j) + 1))
        store(after, i, best)


@kernel
def _divide(
    pair_at: Index,
    sequences: Index,
    prices: Ints,
    places: Ints,
    given: Ints,
    margins: Ints,
    weights: Rows,
    joined: Rows,
    parted: Rows,
    inside: Rows,
    after: Rows,
    before: Rows,
    ending: Rows,
) -> tuple[Ints, Bools]:
    """Fill in `margins`. Return each market's best order, and the positions at which runs end.

    `joined` and `parted` are the best totals with and without each pair, over the orders so far.
    """
    stops = len(pair_at)
    winners, lasts = np.zeros(len(given), np.int64), np.zeros((len(given), stops), np.bool_)
    bests = np.zeros((LANES, stops + 1), np.int64)
    zero = load(weights, len(weights) - 1)
    bottom = zero - SURE
    for first in range(0, len(given), LANES):
        lanes = min(LANES, len(given) - first)
        for pair in range(len(weights)):
            store(weights, pair, zero)
            store(joined, pair, bottom)
            store(parted, pair, bottom)
        for firm in range(len(places)):
            for lane in range(lanes if places[firm] >= 0 else 0):
                weights[places[firm], lane] += given[first + lane, firm]

        for order in range(len(sequences)):
            sequence = sequences[order]
            best_from(pair_at, sequence, prices[order], weights, inside, after)
            for lane in range(lanes):
                if order == 0 or after[0, lane] > bests[lane, 0]:
                    winners[first + lane] = order
                    for i in range(stops + 1):
                        bests[lane, i] = after[i, lane]
            _with_and_without(
                pair_at,
                sequence,
                prices[order],
                weights,
                inside,
                after,
                before,
                ending,
                joined,
                parted,
            )

        for lane in range(lanes):
            order = winners[first + lane]
            start = total = 0
            for j in range(stops):
                for i in range(start, j):
                    total += weights[pair_at[sequences[order, i], sequences[order, j]], lane]
                if total - prices[order, start, j] + bests[lane, j + 1] == bests[lane, start]:
                    lasts[first + lane, j], start, total = True, j + 1, 0
            for firm in range(len(places)):
                pair, margin = places[firm], SURE if places[firm] == ALWAYS else -SURE
                if pair >= 0 and joined[pair, lane] > -SURE // 2:
                    margin = joined[pair, lane] - parted[pair, lane]
                margins[first + lane, firm] = margin
    return winners, lasts


@step
def _with_and_without(
    pair_at: Index,
    sequence: Index,
    prices: Ints,
    weights: Rows,
    inside: Rows,
    after: Rows,
    before: Rows,
    ending: Rows,
    joined: Rows,
    parted: Rows,
) -> None:
    """Raise `joined` and `parted` to what this order offers, straight after `best_from`.

    At position i, `ending[j]` is the best total in which i's run ends at j. So i and a later
    position are joined if that run ends there or beyond, and parted if it ends sooner.
    """
    stops, zero = len(sequence), load(weights, len(weights) - 1)
    bottom = zero - SURE
    for j in range(stops):
        store(before, j, zero)  # the best total on the positions up to j
        store(ending, j, bottom)
    head = zero
    for i in range(stops):
        pairs, price, row = pair_at[sequence[i]], prices[i], zero
        sooner = larger(load(ending, i), head + load(after, i + 1))
        for j in range(np.uint64(i + 1), np.uint64(stops)):
            pair, within = pairs[sequence[j]], load(inside, j)
            row = row + load(weights, pair)
            store(inside, j, within - row)
            total = head + within - price[j]
            store(before, j, larger(load(before, j), total))
            here = larger(load(ending, j), total + load(after, np.int64(j) + 1))
            store(ending, j, here)
            store(parted, pair, larger(load(parted, pair), sooner))
            sooner = larger(sooner, here)
        beyond = bottom
        for j in range(stops - 1, i, -1):
            pair, beyond = pairs[sequence[np.uint64(j)]], larger(beyond, load(ending, j))
            store(joined, pair, larger(load(joined, pair), beyond))
        head = larger(head, load(before, i))


@kernel
def _build(
    graph: StopGraph, territory: Ints, links: Ints, markets: Ints, lasts: Bools, chosen: Bools
) -> None:
    """Mark the edges of each run, in the `markets` that one order has won. Prices play no part."""
    parent, spare = np.empty(lasts.shape[1], np.int64), np.empty(lasts.shape[1], np.int64)
    for market in markets:
        first: int = np.int64(0)  # type: ignore[assignment]  # a constant would compile it again
        for last in range(len(parent)):
            if lasts[market, last]:
                built, end, lengths = chosen[market], last + 1, graph.lengths
                build_run(graph, territory, links, first, end, lengths, first, parent, built, spare)
                first = end


@kernel
def _trim(graph: StopGraph, places: Ints, margins: Ints, chosen: Bools) -> None:
    """Keep of each market's forest only the edges that a served firm travels."""
    sites = len(graph.starts) - 1
    for market in range(len(chosen)):
        built = chosen[market]
        # Remove leaves in turn. `inwards` sums a site's edge numbers, so at a leaf it is the edge.
        degree, inwards = np.zeros(sites, np.int64), np.zeros(sites, np.int64)
        removed_at = np.full(sites, sites)
        for edge in range(len(built)):
            for end in range(2 * built[edge]):
                degree[graph.edges[edge, end]] += 1
                inwards[graph.edges[edge, end]] += edge
            built[edge] = False
        count = 0
        for site in range(sites):
            while degree[site] == 1:
                edge, degree[site], removed_at[site] = inwards[site], 0, count
                site = other_end(graph.edges, edge, site)
                degree[site] -= 1
                inwards[site] -= edge
                count += 1
        for firm in range(len(places)):
            if places[firm] >= 0 and margins[market, firm] > 0:
                u, v = graph.pairs[places[firm], 0], graph.pairs[places[firm], 1]
                # With tied totals the margins may not fit this forest, and are then solved again.
                while u != v and min(removed_at[u], removed_at[v]) < sites:
                    u, v = (u, v) if removed_at[u] < removed_at[v] else (v, u)
                    built[inwards[u]] = True
                    u = other_end(graph.edges, inwards[u], u)
