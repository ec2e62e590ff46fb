"""A tree decomposition of small treewidth, by the min-fill heuristic for elimination orders."""

import heapq
import random
from collections.abc import Sequence

from ...arrays import Ints

WIDEST = 13  # a state has four bits a site, and a bag holds one site more than the width
_GROWTH = 3.5  # roughly how much a table grows with each site in its bag, on road networks


class TooWide(Exception):
    """The graph needs a larger circuit than is allowed."""


def neighbour_sets(sites: int, edges: Ints) -> list[set[int]]:
    """The graph without the root, site 0: a road to the root adds no width."""
    near: list[set[int]] = [set() for _ in range(sites)]
    for u, v in edges.tolist():
        if u and v and u != v:
            near[u].add(v)
            near[v].add(u)
    return near


def low_fill_order(sites: int, edges: Ints) -> list[int]:
    """The cheapest of several greedy orders. The dearer the circuit, the more are tried."""
    best, least, tries = None, float("inf"), 0
    while tries < min(least / (300 * sites), 64, 1 + 20_000 / sites):
        shuffle = random.Random(tries)
        found = _min_fill(neighbour_sets(sites, edges), [shuffle.random() for _ in range(sites)])
        if found and found[1] < least:
            best, least = found
        tries += 1
    if best is None:
        raise TooWide
    return best


def _min_fill(near: list[set[int]], noise: Sequence[float]) -> tuple[list[int], float] | None:
    """Always eliminate the site that adds fewest edges. Return the order and its likely cost."""

    def score(site: int) -> float:
        around = near[site]
        if len(around) > WIDEST:
            return float("inf")
        missing = sum(len(around) - 1 - len(around & near[other]) for other in around) // 2
        return missing + 0.25 * len(around) + 1.5 * noise[site] if missing else len(around) / 64

    scores = {site: score(site) for site in range(1, len(near))}
    heap = [(value, site) for site, value in scores.items()]
    heapq.heapify(heap)
    order, cost = [], 0.0
    while scores:
        value, site = heapq.heappop(heap)
        if scores.get(site) != value:
            continue
        if value == float("inf"):
            return None
        del scores[site]
        order.append(site)
        around = near[site]
        cost += _GROWTH ** len(around)
        touched = set(around)
        for u in around:
            near[u].remove(site)
        for u in around:
            for v in around - near[u] - {u}:
                touched |= near[u] & near[v]
                near[u].add(v)
                near[v].add(u)
        for u in touched:
            scores[u] = score(u)
            heapq.heappush(heap, (scores[u], u))
    return order, cost
