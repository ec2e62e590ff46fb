"""A fixed route for each firm: its shortest, by lengths that the seller chooses."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..arrays import Bools, Floats, Ints
from ..compiled import kernel
from ..graphs.basics import adjacency
from ..graphs.spanning import sparse_graph
from ..market import Market

ARRIVED, NO_ROUTE = 0, -1
_CELLS = 2**22  # goals times sites, searched at once


class Routes(NamedTuple):
    """Routes as a tree of *steps*, so that those to one goal hold what they have in common once.

    A step goes along a road, and on to a step with a lower number. All routes end at the step
    `ARRIVED`, whose road means nothing.

    Attributes:
        firsts: (firms,), the first step of each route, or `NO_ROUTE`.
        roads: (steps,), the road of each step.
        onward: (steps,), the step after it.
    """

    firsts: Ints
    roads: Ints
    onward: Ints


def shortest_routes(market: Market, lengths: Floats) -> tuple[Routes, Bools]:
    """The routes, and the roads that they take by choice: a road firm has no choice of its own."""
    sites, ends = len(market.network.sites), market.network.roads
    graph, links = sparse_graph(sites, ends, lengths), adjacency(sites, ends)
    starts, goals = market.service.journeys
    firsts, roads, onward = np.empty_like(starts), [np.array([0])], [np.array([ARRIVED])]
    own, count = np.zeros(len(starts), dtype=bool), 1
    by_goal = np.argsort(goals, kind="stable")
    distinct, cuts = np.unique(goals[by_goal], return_index=True)
    bound, block = np.split(by_goal, cuts[1:]), max(_CELLS // sites, 1)
    for at in range(0, len(distinct), block):
        some = distinct[at : at + block]
        targets = market.service.targets(some[0])
        if len(targets) > 1:  # several roots, which are then the only goal
            found = dijkstra(graph, False, targets, return_predecessors=True, min_only=True)
            searched = found[0][None], found[1][None]
        else:
            searched = dijkstra(graph, False, some, return_predecessors=True)
        for goal, firms, far, nearer in zip(some, bound[at:], *searched, strict=False):
            if market.service.on_roads:
                starts[firms], own[firms] = _way_out(market.service.sites[firms], far, nearer)
            last = np.array(market.service.targets(goal), dtype=np.int64)
            firsts[firms], along, then = _steps(*links, nearer, last, starts[firms], count)
            roads.append(along)
            onward.append(then)
            count += len(along)
    chosen = np.zeros(len(ends), dtype=bool)
    chosen[np.concatenate(roads)[1:]] = True
    own &= firsts != NO_ROUTE
    if own.any():
        roads.append(market.places[own])
        onward.append(firsts[own])
        firsts[own] = count + np.arange(own.sum())
    return Routes(firsts, np.concatenate(roads), np.concatenate(onward)), chosen


def _way_out(ends: Ints, far: Floats, nearer: Ints) -> tuple[Ints, Bools]:
    """Where each road firm joins the tree of shortest routes, and whether its road is off it.

    One whose road is on the tree joins at the outer end, and so travels that road.
    """
    u, v = ends.T
    off = (nearer[u] != v) & (nearer[v] != u)
    return np.where(np.where(off, far[u] <= far[v], nearer[u] == v), u, v), off


@kernel
def _steps(
    offsets: Ints, neighbours: Ints, via: Ints, nearer: Ints, goal: Ints, starts: Ints, first: int
) -> tuple[Ints, Ints, Ints]:
    """The part of `Routes` that leads from `starts` to a goal's sites, numbered from `first`."""
    step_at, firsts = np.full(len(nearer), NO_ROUTE), np.empty_like(starts)
    roads, onward, trail = np.empty_like(step_at), np.empty_like(step_at), np.empty_like(step_at)
    step_at[goal], count = ARRIVED, 0
    for firm in range(len(starts)):
        site, length = starts[firm], 0
        while step_at[site] == NO_ROUTE and nearer[site] >= 0:
            trail[length] = site
            site, length = nearer[site], length + 1
        for back in range(length - 1, -1, -1):
            site = trail[back]
            link = offsets[site]
            while neighbours[link] != nearer[site]:
                link += 1
            roads[count], onward[count] = via[link], step_at[nearer[site]]
            step_at[site], count = first + count, count + 1
        firsts[firm] = step_at[starts[firm]]
    return firsts, roads[:count].copy(), onward[:count].copy()
