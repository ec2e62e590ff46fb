"""A toll for each road, for firms that take their cheapest routes."""

import math
from collections import defaultdict
from typing import Literal

import numpy as np

from ..activity import doing
from ..arrays import Bools, Floats
from ..market import Market
from ..mechanism import Description
from ..memo import Arrays, remember
from ..priors import Prior
from .pooled import CLEARLY, pooled_price
from .posted import PostedTolls
from .problem import Layout, divided
from .revenue_tables import Traffic, rounded
from .steiner import good_trees, joining
from .toll_search import TollSearch
from .tree import tree_tolls

_ENOUGH = 0.9999  # of the most that tolls could earn


class TollRoutes(PostedTolls):
    """Choose the roads, and a toll on each, for the most expected profit.

    Tolls make a metric, and each firm pays its distance in it. The best metric is hard to find, so
    this is a local search, of a few seconds at most on a town. Its result is judged by its exact
    expected profit against the best flat toll on every new road, against building nothing and, for
    site firms, against the tolls of `toll-tree`, and never falls below any of them.

    Args:
        per: Whether a firm pays its route's tolls for each `"trip"`, or once for the `"firm"`.
    """

    kinds = ("sites", "pairs")
    guarantee = "Truthful. Never earns less than the best flat toll in expectation, for any priors."

    def __init__(self, market: Market, per: Literal["trip", "firm"] = "trip") -> None:
        layout, per_trip = Layout.of(market, per == "trip"), per == "trip"

        def profit(tolls: Floats) -> float:
            posted = PostedTolls(market, *layout.on_roads(tolls), per_trip=per_trip)
            return posted.expected_revenue() - math.fsum(layout.costs[np.isfinite(tolls)])

        with doing("choosing the tolls"):
            flat = _flat_toll(layout)
            plain = [np.full(len(layout.edges), flat)]
            if market.kind == "sites":
                plain.insert(0, tree_tolls(layout)[1])
            best = max([*plain, np.full(len(layout.edges), np.inf)], key=profit)
            # Site firms with one prior are best charged one fare, as the tree charges them.
            settled = market.kind == "sites" and len(layout.payers) <= 1
            if not settled and profit(best) * CLEARLY < _ceiling(layout):
                best = max(best, _searched(layout, plain, flat), key=profit)
        super().__init__(market, *layout.on_roads(best), per_trip=per_trip)
        self._per = per

    def describe(self) -> Description:
        tolled = int((self.tolls > 0).sum())
        return self._exact_share({"per": self._per, "roads tolled": tolled})


def _ceiling(layout: Layout) -> float:
    """What the firms that a toll could charge would pay at their own monopoly prices."""
    return math.fsum(units * prior.monopoly_revenue for prior, units in layout.demand().items())


def _flat_toll(layout: Layout) -> float:
    """A firm that passes n tolls is as n firms, each with an nth of its value, that pass one."""
    ones = np.ones(len(layout.edges))
    hops = PostedTolls(layout.market, *layout.on_roads(ones)).prices
    demand: dict[Prior, float] = defaultdict(float)
    for prior, firms in layout.payers.items():
        counts, which = np.unique(np.rint(hops[firms]), return_inverse=True)
        for count, units in zip(counts, np.bincount(which, layout.units[firms]), strict=True):
            demand[divided(prior, float(count))] += count * units
    return pooled_price(demand)


def _searched(layout: Layout, starts: list[Floats], flat: float) -> Floats:
    starts, scale = [rounded(start) for start in starts], float(rounded(np.array(flat)))
    traffic, enough = Traffic.of(layout), _ENOUGH * _ceiling(layout)

    def search() -> Arrays:
        sparse = [np.where(plan, scale / 2, np.inf) for plan in _cheap_plans(layout, traffic)]
        return {"tolls": TollSearch(traffic, layout.costs, scale).best(starts + sparse, enough)}

    return remember(search, "toll-routes", *traffic, layout.costs, *starts, scale)["tolls"]


def _cheap_plans(layout: Layout, traffic: Traffic) -> list[Bools]:
    """Where roads cost money: a forest for all firms, and trees for those that would pay for it."""
    edges, costs = layout.edges, layout.costs
    if not costs.any():
        return []
    worth = traffic.units * traffic.peaks[:, 0] / 2
    ends = np.append(traffic.starts, traffic.goals)
    prizes = np.bincount(ends, np.tile(worth, 2), layout.sites).astype(float)
    root, rounds = int(prizes.argmax()), min(len(edges) // 4 + 1, 32)
    trees = [good_trees(edges, costs, root, worths, rounds)[0] for worths in (prizes, prizes / 2)]
    return [joining(edges, costs + 1e-9 * costs.max(), prizes > 0), *trees]
