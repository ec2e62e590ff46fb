"""Tolls on a spanning tree, where every firm can have a price of its own."""

import numpy as np

from ..arrays import Floats
from ..market import Market
from ..mechanism import Description
from ..options import Count
from .grid import price_grid, site_revenues, thinned
from .posted import PostedTolls
from .pricing import PricedTree, best_tree

CELLS = 2**23  # sites times prices, in the default grid
_COARSE = 64  # prices in the search for a tree, and the fewest that the default grid has room for
_ROUNDS = 40


class TollTree(PostedTolls):
    """Build only a spanning tree, and post the tolls that earn most on it.

    With one route each, firms can be charged any prices that never fall going outward. A dynamic
    program finds the best such prices from a grid, and a local search chooses the tree. The grid
    holds the toll of `toll-mhr`, so this never earns less in expectation. If the network is a
    tree whose monopoly prices rise outward, and all are in the grid, it earns the whole
    excludable revenue. Time and memory are near-linear in sites times prices.

    Args:
        prices: The most prices in the grid. By default, 2**23 over the number of sites.

    Attributes:
        grid: The prices that a route may cost, ascending.
    """

    guarantee = "Truthful. Never earns less than toll-mhr in expectation, for any priors."

    def __init__(self, market: Market, prices: Count | None = None) -> None:
        size = prices or max(CELLS // len(market.network.sites), _COARSE)
        self.grid = price_grid(market, size)
        tree = _choose(market, self.grid)
        costs = np.where(tree.parents < 0, 0.0, self.grid[tree.columns])
        u, v = market.network.roads.T
        built = (tree.parents[u] == v) | (tree.parents[v] == u)
        super().__init__(market, built, np.abs(costs[u] - costs[v]))

    def describe(self) -> Description:
        """Its expected revenue is known exactly, so its share here needs no assumption."""
        revenue, bound = self.expected_revenue(), self.market.excludable_revenue
        facts = {"prices": len(self.grid), "expected revenue": revenue}
        return Description(min(revenue / bound, 1.0) if bound else 1.0, "excludable", facts=facts)


def _choose(market: Market, grid: Floats) -> PricedTree:
    """Search on a coarse grid, where rounds are cheap, and finish on the full one."""
    assert market.root is not None
    roads, revenues = market.network.roads, site_revenues(market, grid)
    revenues[market.root] = 0.0  # a firm at the root passes no toll
    coarse = np.ascontiguousarray(revenues[:, thinned(np.arange(len(grid)), _COARSE)])
    rough = best_tree(roads, market.root, coarse, np.zeros(len(revenues)), _ROUNDS)
    if len(grid) <= _COARSE:
        return rough
    starts = np.zeros(len(revenues)), rough.columns.astype(float)
    trees = (best_tree(roads, market.root, revenues, start, 2) for start in starts)
    return max(trees, key=lambda tree: tree.revenue)
