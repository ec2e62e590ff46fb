"""Stackelberg pricing of a network: a toll on each road, and firms take their cheapest routes."""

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
from ..priors.weighing import best_price
from .chosen import ChosenTolls
from .pooled import LEAST_GAIN, pooled_price
from .posted import PostedTolls
from .problem import TollProblem, divided
from .revenue_tables import RevenueTables, rounded
from .steiner import local_search_trees, mehlhorn_forest
from .toll_search import TollSearch
from .tree import tree_tolls

_ENOUGH = 0.9999  # of the most that tolls could earn


class TollRoutes(ChosenTolls):
    """Choose the roads, and a toll on each, for the most expected profit.

    Each firm pays for its cheapest route, if it travels. Optimal tolls are hard to find, so this is
    a local search, of a few seconds at most on a town. Its result is judged by its exact expected
    profit against the best flat toll on every new road, against building nothing and, for site
    firms, against the tolls of `toll-tree`, and never falls below any of them.

    Args:
        per: Whether a firm pays its route's tolls for each `"trip"`, or once for the `"firm"`.
    """

    kinds = ("sites", "pairs")
    guarantee = "Truthful. Never earns less than the best flat toll in expectation, for any priors."

    def __init__(self, market: Market, per: Literal["trip", "firm"] = "trip") -> None:
        problem, per_trip = TollProblem.of(market, per == "trip"), per == "trip"

        def profit(tolls: Floats) -> float:
            posted = PostedTolls(market, *problem.on_roads(tolls), per_trip=per_trip)
            return posted.expected_gain(problem.welfare) - math.fsum(
                problem.costs[np.isfinite(tolls)]
            )

        with doing("choosing the tolls"):
            flat = _flat_toll(problem, problem.welfare)
            plain = [np.full(len(problem.edges), flat)]
            if market.kind == "sites":
                plain.insert(0, tree_tolls(problem)[1])
            best = max([*plain, np.full(len(problem.edges), np.inf)], key=profit)
            # Site firms with one prior are best charged one fare, as the tree charges them.
            settled = market.kind == "sites" and len(problem.payers) <= 1
            if not settled and profit(best) * LEAST_GAIN < _upper_bound(problem):
                # The toll for profit alone sets the scale of the search, as a goal's may be 0.
                scale = _flat_toll(problem, 0.0) if problem.welfare else flat
                best = max(best, _searched(problem, plain, scale), key=profit)
        super().__init__(market, *problem.on_roads(best), per_trip=per_trip)
        self._per = per

    def describe(self) -> Description:
        tolled = int((self.tolls > 0).sum())
        return self._exact_share({"per": self._per, "roads tolled": tolled})


def _upper_bound(problem: TollProblem) -> float:
    """What the firms that a toll could charge would pay at their own monopoly prices."""
    welfare, demand = problem.welfare, problem.demand().items()
    return math.fsum(units * float(p.gain(best_price(p, welfare), welfare)) for p, units in demand)


def _flat_toll(problem: TollProblem, welfare: float) -> float:
    """The best toll to post on every road alike.

    A firm whose route has n roads pays like n firms, each with one road and 1/n of its value.
    """
    ones = np.ones(len(problem.edges))
    hops = PostedTolls(problem.market, *problem.on_roads(ones)).prices
    demand: dict[Prior, float] = defaultdict(float)
    for prior, firms in problem.payers.items():
        counts, which = np.unique(np.rint(hops[firms]), return_inverse=True)
        for count, units in zip(counts, np.bincount(which, problem.units[firms]), strict=True):
            demand[divided(prior, float(count))] += count * units
    return pooled_price(demand, welfare)


def _searched(problem: TollProblem, starts: list[Floats], flat: float) -> Floats:
    starts, scale = [rounded(start) for start in starts], float(rounded(np.array(flat)))
    tables, enough = RevenueTables.of(problem), _ENOUGH * _upper_bound(problem)

    def search() -> Arrays:
        sparse = [np.where(plan, scale / 2, np.inf) for plan in _cheap_plans(problem, tables)]
        return {"tolls": TollSearch(tables, problem.costs, scale).best(starts + sparse, enough)}

    return remember(search, "toll-routes", *tables, problem.costs, *starts, scale)["tolls"]


def _cheap_plans(problem: TollProblem, tables: RevenueTables) -> list[Bools]:
    """Where roads cost money: a forest for all firms, and trees for those that would pay for it."""
    edges, costs = problem.edges, problem.costs
    if not costs.any():
        return []
    worth = tables.units * tables.peaks[:, 0] / (2 - problem.welfare)
    ends = np.append(tables.starts, tables.goals)
    prizes = np.bincount(ends, np.tile(worth, 2), problem.sites).astype(float)
    root, rounds = int(prizes.argmax()), min(len(edges) // 4 + 1, 32)
    trees = [
        local_search_trees(edges, costs, root, worths, rounds)[0] for worths in (prizes, prizes / 2)
    ]
    return [mehlhorn_forest(edges, costs + 1e-9 * costs.max(), prizes > 0), *trees]
