"""Pricing a tree by dynamic programming, and choosing the tree by local search.

The price of a route may never fall going outward, since no toll is negative.

A tree is `order`, its sites from the root outward, and each site's `parents`. A price is a column
of `revenues`, (sites, prices), and the columns ascend. The root's row must be all 0. Where edges
cost money, a branch that does not pay is left unbuilt, and has the column after the last.
"""

import heapq
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..compiled import kernel
from ..graphs.basics import adjacency
from ..graphs.spanning import kruskal, rooted_tree
from ..random_bits import RandomBits
from .pooled import LEAST_GAIN
from .steiner import entry_costs


@dataclass(frozen=True, eq=False)
class PricedTree:
    """`parents` is -1 at the root and at sites that it cannot reach."""

    parents: Ints
    columns: Ints
    profit: float


class TreeSearch:
    """Local searches whose every round is linear in `revenues`.

    A round makes a tree that keeps the present prices feasible, then moves branches to parents
    that suit them better, and prices the result.
    """

    def __init__(self, edges: Ints, costs: Floats, root: int, revenues: Floats) -> None:
        self._edges, self._costs, self._root, self.revenues = edges, costs, root, revenues
        self._starts, self._neighbours, self._via = adjacency(len(revenues), edges)

    def from_prices(self, start: Floats, rounds: int) -> PricedTree:
        """Grow trees through the sites in order of their prices, with no regard for costs.

        The first grows in order of `start`, so it can charge any feasible prices in that order.
        """
        rng, graph = RandomBits(), (self._starts, self._neighbours, self._root)
        preferred = self.revenues.argmax(axis=1) / self.revenues.shape[1]
        best = latest = self._priced(*_grow(*graph, start + preferred))
        for turn in range(rounds):
            # Among equal prices, sites that prefer a low one go first; every other round, any do.
            keys = latest.columns + (rng.uniform(len(preferred)) if turn % 2 else preferred)
            latest = self._reattached(*_grow(*graph, keys), rng)
            best = _better(best, latest)
        return best

    def from_plan(self, plan: Bools, rounds: int) -> PricedTree:
        """Start with the edges of `plan`, and go on by the cheapest trees that the prices allow."""
        rng, costs = RandomBits(), self._costs
        best = latest = self._priced(*self._spanning(~plan, costs))
        for turn in range(rounds):
            levels, noisy = latest.columns, costs
            if turn % 4 == 3:  # perturb: prices count for less, and costs get noise
                levels = (best.columns * rng.uniform(1) ** 4 + rng.uniform(len(levels))).astype(
                    np.int64
                )
                noisy = costs * (1 + rng.uniform(len(costs)))
            tree = self._spanning(levels[self._edges].max(axis=1), noisy)
            latest = self._reattached(*tree, rng)
            best = _better(_better(best, self._priced(*tree)), latest)
        return best

    def _spanning(self, levels: Ints | Bools, costs: Floats) -> tuple[Ints, Ints]:
        sites, edges = len(self.revenues), self._edges
        forest = kruskal(sites, edges, np.lexsort((costs, levels)))
        return rooted_tree(sites, edges[forest], self._root)

    def _reattached(self, order: Ints, parents: Ints, rng: RandomBits) -> PricedTree:
        charges = entry_costs(self._edges, self._costs, parents)
        totals = _branch_totals(order, parents, self.revenues, charges)
        graph = self._starts, self._neighbours, self._costs[self._via]
        parents = _reattach(
            *graph, order, parents, totals, charges, rng.uniform(len(parents)) < 0.5
        )
        return self._priced(_outward(order, parents), parents)

    def _priced(self, order: Ints, parents: Ints) -> PricedTree:
        charges = entry_costs(self._edges, self._costs, parents)
        totals = _branch_totals(order, parents, self.revenues, charges)
        columns = _best_columns(order, parents, totals)
        return PricedTree(parents, columns, float(totals[order[0], 0]))


def tree_edges(edges: Ints, parents: Ints) -> Bools:
    return np.asarray((parents[edges] == edges[:, ::-1]).any(axis=1))


def _better(best: PricedTree, other: PricedTree) -> PricedTree:
    return other if other.profit > best.profit * LEAST_GAIN else best


@kernel
def _grow(starts: Ints, neighbours: Ints, root: int, keys: Floats) -> tuple[Ints, Ints]:
    """Always add the adjacent site of lowest key, below its neighbour of lowest key."""
    keys = keys.copy()
    keys[root] = -1.0
    parents, order = np.full(len(keys), -1), np.empty(len(keys), dtype=np.int64)
    added = np.zeros(len(keys), dtype=np.bool_)
    heap, count = [(keys[root], root)], 0
    while heap:
        _, site = heapq.heappop(heap)
        order[count], added[site] = site, True
        count += 1
        for other in neighbours[starts[site] : starts[site + 1]]:
            if added[other]:
                continue
            if parents[other] < 0:
                heapq.heappush(heap, (keys[other], other))
            if parents[other] < 0 or keys[site] < keys[parents[other]]:
                parents[other] = site
    return order[:count], parents


@kernel
def _branch_totals(order: Ints, parents: Ints, revenues: Floats, charges: Floats) -> Floats:
    """The most that each site and all beyond it can earn net, for each price of its own."""
    totals = revenues.copy()
    for site in order[:0:-1]:
        best = 0.0
        for column in range(totals.shape[1] - 1, -1, -1):
            totals[site, column] -= charges[site]
            best = max(best, totals[site, column])
            totals[parents[site], column] += best
    return totals


@kernel
def _best_columns(order: Ints, parents: Ints, totals: Floats) -> Ints:
    columns = np.zeros(len(parents), dtype=np.int64)
    for site in order[1:]:
        columns[site], best = totals.shape[1], 0.0
        for column in range(totals.shape[1] - 1, columns[parents[site]] - 1, -1):
            if totals[site, column] >= best:
                columns[site], best = column, totals[site, column]
    return columns


@kernel
def _reattach(
    starts: Ints,
    neighbours: Ints,
    costs: Floats,
    order: Ints,
    parents: Ints,
    totals: Floats,
    charges: Floats,
    movers: Bools,
) -> Ints:
    """Move each of `movers`, with its branch, to the neighbour where the tree would earn most.

    Every move is judged against the tree as it was, so moves near each other can disappoint.
    """
    above = totals.copy()  # what a branch earns, for each price of its parent
    whole = np.full(totals.shape, -np.inf)  # what the tree earns, for each price of a site
    revenue = whole[order[0], 0] = totals[order[0], 0]
    alone = np.zeros(len(parents))  # what the tree earns without a branch
    for site in order[1:]:
        for column in range(totals.shape[1] - 2, -1, -1):
            above[site, column] = max(above[site, column], above[site, column + 1])
        rest = -np.inf
        for column in range(totals.shape[1]):
            rest = max(rest, whole[parents[site], column] - max(above[site, column], 0.0))
            whole[site, column] = rest + totals[site, column]
        unbuilt = alone[parents[site]]  # without this branch, its parent may not be worth a road
        alone[site] = unbuilt if unbuilt > rest * LEAST_GAIN else rest

    moved = parents.copy()
    for site in order[1:]:
        if not movers[site]:
            continue
        best = revenue * LEAST_GAIN
        for at in range(starts[site], starts[site + 1]):
            other, saved = neighbours[at], charges[site] - costs[at]
            total = -np.inf
            for column in range(totals.shape[1]):
                total = max(total, whole[other, column] + above[site, column])
            total = total - revenue + alone[site] + saved
            if total > best and other != parents[site] and not _is_in_branch(moved, other, site):
                best, moved[site] = total, other
    return moved


@kernel
def _is_in_branch(parents: Ints, site: int, branch: int) -> bool:
    while site >= 0 and site != branch:
        site = parents[site]
    return site == branch


@kernel
def _outward(sites: Ints, parents: Ints) -> Ints:
    """`sites`, reordered so that each comes after its parent."""
    waiting = np.zeros(len(parents), dtype=np.int64)
    for site in sites[1:]:
        waiting[parents[site]] += 1
    inward = [site for site in sites if not waiting[site]]
    for at in range(len(sites) - 1):
        parent = parents[inward[at]]
        waiting[parent] -= 1
        if not waiting[parent]:
            inward.append(parent)
    return np.array(inward[::-1])
