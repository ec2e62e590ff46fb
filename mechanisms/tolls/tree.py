"""Posted prices on a spanning tree, where the firms at each site can have a price of their own."""

import numpy as np

from ..activity import doing
from ..arrays import Floats
from ..errors import InputError
from ..market import Market
from ..mechanism import Description
from ..options import Count
from .chosen import ChosenTolls
from .flat_toll import FlatFareSearch
from .pooled import LEAST_GAIN, by_profit, promising_prices
from .price_grid import price_grid, thinned
from .problem import TollProblem
from .tree_pricing import PricedTree, TreeSearch, tree_edges

CELLS = 2**23  # sites times prices, in the default grid
_COARSE = 64  # prices in the search for a tree, and the fewest that the default grid has room for
_ROUNDS = 40
_MOST_CELLS = 2**29  # sites times prices


class TollTree(ChosenTolls):
    """Build only a tree, and post the tolls that earn most on it.

    With one route each, firms can be charged any prices that never fall going outward. A dynamic
    program finds the best such prices from a grid, and cuts off the branches that do not pay for
    their roads; a local search chooses the tree. It can copy `toll-iid` and `toll-mhr`, so it never
    has less expected profit. If the network is a tree of free roads whose monopoly prices rise
    outward, and all are in the grid, it earns the whole excludable revenue. Time and memory are
    near-linear in sites times prices.

    Args:
        prices: The most prices in the grid. By default, 2**23 over the number of sites.

    Attributes:
        grid: The prices that a route may cost, ascending.
    """

    guarantee = "Truthful. Never earns less than a single toll in expectation, for any priors."

    def __init__(self, market: Market, prices: Count | None = None) -> None:
        problem = TollProblem.of(market)
        self.grid, tolls = tree_tolls(problem, prices)
        super().__init__(market, *problem.on_roads(tolls))

    def describe(self) -> Description:
        searched = {"roads": "found by search"} if self.market.costs.any() else {}
        return self._exact_share({"prices": len(self.grid), **searched})


def tree_tolls(problem: TollProblem, prices: int | None = None) -> tuple[Floats, Floats]:
    """The grid, and each edge's toll, infinite where it is not built."""
    flat, size = FlatFareSearch(problem), prices or max(CELLS // problem.sites, _COARSE)
    offered = sum(len(prior.atoms) + 1 for prior in flat.demand)
    if min(size, offered) > (most := max(_MOST_CELLS // problem.sites, _COARSE)):
        raise InputError(f"prices = {size:,} is too many for this network: the limit is {most:,}.")
    with doing("choosing the tree"):
        grid, tree = (_on_free_roads if flat.steiner is None else _on_paid_roads)(flat, size)
    fares = np.append(grid, np.inf)[tree.columns]
    fares[tree.parents < 0] = 0.0
    ends = np.sort(fares[problem.edges])
    built = tree_edges(problem.edges, tree.parents) & np.isfinite(ends[:, 1])
    return grid, np.subtract(ends[:, 1], ends[:, 0], out=np.full(len(ends), np.inf), where=built)


def _on_free_roads(flat: FlatFareSearch, size: int) -> tuple[Floats, PricedTree]:
    """The pooled price is slow to find in a city, so it is sought only if it could do better."""
    welfare = flat.problem.welfare
    grid = price_grid(flat.demand, size, [flat.monopoly.fare], welfare)
    tree = _grown(flat.problem, grid)
    beatable = len(flat.demand) > 1 and len(promising_prices(flat.demand, tree.profit, welfare))
    if beatable and flat.pooled.profit > tree.profit * LEAST_GAIN:
        grid = price_grid(flat.demand, size, [flat.pooled.fare, flat.monopoly.fare], welfare)
        tree = _grown(flat.problem, grid)
    return grid, tree


def _grown(problem: TollProblem, grid: Floats) -> PricedTree:
    """Search on a coarse grid, where rounds are cheap, and finish on the full one."""
    coarse, full = _searches(problem, grid)
    rough = coarse.from_prices(np.zeros(problem.sites), _ROUNDS)
    if len(grid) <= _COARSE:
        return rough
    starts = np.zeros(problem.sites), rough.columns.astype(float)
    return max((full.from_prices(start, 2) for start in starts), key=by_profit)


def _on_paid_roads(flat: FlatFareSearch, size: int) -> tuple[Floats, PricedTree]:
    """Start from three plans: for one price, for each site's own price, and for free roads."""
    problem, single = flat.problem, flat.pooled
    assert flat.steiner is not None
    grid = price_grid(flat.demand, size, [single.fare, flat.monopoly.fare], problem.welfare)
    coarse, full = _searches(problem, grid)
    if len(flat.demand) <= 1:
        return grid, full.from_plan(single.plan, 0)
    (optimistic,) = flat.steiner.plans(full.revenues.max(axis=1)[None])
    free = TreeSearch(problem.edges, 0 * problem.costs, problem.root, coarse.revenues)
    grown = tree_edges(problem.edges, free.from_prices(np.zeros(problem.sites), 4).parents)
    rough = [coarse.from_plan(plan, _ROUNDS) for plan in (single.plan, optimistic, grown)]
    plans = single.plan, optimistic, tree_edges(problem.edges, max(rough, key=by_profit).parents)
    return grid, max((full.from_plan(plan, 2) for plan in plans), key=by_profit)


def _searches(problem: TollProblem, grid: Floats) -> tuple[TreeSearch, TreeSearch]:
    graph, revenues = (problem.edges, problem.costs, problem.root), problem.site_revenues(grid)
    coarse = np.ascontiguousarray(revenues[:, thinned(np.arange(len(grid)), _COARSE)])
    return TreeSearch(*graph, coarse), TreeSearch(*graph, revenues)
