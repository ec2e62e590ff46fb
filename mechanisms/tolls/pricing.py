"""Choosing a spanning tree, and route prices on it that never fall going outward.

A tree is `order`, its sites from the root outward, and each site's `parents`. A price is a column
of `revenues`, (sites, prices), and the columns ascend. The root's row must be all 0.
"""

import heapq
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..compiled import kernel
from ..graphs.basics import adjacency

_GAIN = 1 + 1e-12  # a smaller gain is rounding


@dataclass(frozen=True, eq=False)
class PricedTree:
    """`parents` is -1 at the root and at sites that it cannot reach."""

    parents: Ints
    columns: Ints
    revenue: float


def best_tree(roads: Ints, root: int, revenues: Floats, start: Floats, rounds: int) -> PricedTree:
    """The best of the trees met in `rounds` rounds, each of which is linear in `revenues`.

    A round grows a tree through the sites in order of their present prices, which keeps those
    prices feasible, then moves branches to parents that suit them better, and prices the result.
    The first tree grows in order of `start`, so it can charge any feasible prices in that order.
    """
    starts, neighbours, _ = adjacency(len(revenues), roads)
    wishes = revenues.argmax(axis=1) / revenues.shape[1]
    random = np.random.default_rng(0)
    order, parents = _grow(starts, neighbours, root, start + wishes)
    best = latest = _priced(order, parents, revenues)
    for turn in range(rounds):
        # Among equal prices, sites that wish for a low one go first; every other round, any do.
        keys = latest.columns + (random.random(len(wishes)) if turn % 2 else wishes)
        order, parents = _grow(starts, neighbours, root, keys)
        movers = random.random(len(wishes)) < 0.5
        parents = _rehang(starts, neighbours, order, parents, revenues, movers)
        latest = _priced(_outward(order, parents), parents, revenues)
        if latest.revenue > best.revenue * _GAIN:
            best = latest
    return best


def _priced(order: Ints, parents: Ints, revenues: Floats) -> PricedTree:
    totals = _branch_totals(order, parents, revenues)
    return PricedTree(parents, _best_columns(order, parents, totals), float(totals[order[0], 0]))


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
def _branch_totals(order: Ints, parents: Ints, revenues: Floats) -> Floats:
    """The most that each site and all beyond it can earn, for each price of its own."""
    totals = revenues.copy()
    for site in order[:0:-1]:
        best = 0.0
        for column in range(totals.shape[1] - 1, -1, -1):
            best = max(best, totals[site, column])
            totals[parents[site], column] += best
    return totals


@kernel
def _best_columns(order: Ints, parents: Ints, totals: Floats) -> Ints:
    columns = np.zeros(len(parents), dtype=np.int64)
    for site in order[1:]:
        least = columns[parents[site]]
        columns[site] = least + np.argmax(totals[site, least:])
    return columns


@kernel
def _rehang(
    starts: Ints, neighbours: Ints, order: Ints, parents: Ints, revenues: Floats, movers: Bools
) -> Ints:
    """Move each of `movers`, with its branch, to a neighbour that it holds back less.

    Every move is judged against the tree as it was, so moves near each other can disappoint.
    """
    totals = _branch_totals(order, parents, revenues)
    above = totals.copy()  # what a branch earns, for each price of its parent
    whole = np.full(totals.shape, -np.inf)  # what the tree earns, for each price of a site
    revenue = whole[order[0], 0] = totals[order[0], 0]
    alone = np.empty(len(parents))  # what the tree earns without a branch
    for site in order[1:]:
        for column in range(totals.shape[1] - 2, -1, -1):
            above[site, column] = max(above[site, column], above[site, column + 1])
        rest = -np.inf
        for column in range(totals.shape[1]):
            rest = max(rest, whole[parents[site], column] - above[site, column])
            whole[site, column] = rest + totals[site, column]
        alone[site] = rest

    moved = parents.copy()
    for site in order[1:][movers[order[1:]]]:
        best = revenue * _GAIN
        for other in neighbours[starts[site] : starts[site + 1]]:
            total = (whole[other] + above[site]).max() - revenue + alone[site]
            if total > best and other != parents[site] and not _beyond(moved, other, site):
                best, moved[site] = total, other
    return moved


@kernel
def _beyond(parents: Ints, site: int, branch: int) -> bool:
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
