"""Tolls on a spanning tree."""

import numpy as np

from ..graphs.basics import linking_edges
from ..market import Market
from ..mechanism import Description
from .posted import PostedTolls
from .single import best_single_toll, mhr_guarantee


class TollTree(PostedTolls):
    """Build a spanning tree, and post the best single toll on its roads at the root."""

    guarantee = "Truthful. Never earns less than toll-mhr in expectation."

    def __init__(self, market: Market) -> None:
        assert market.root is not None
        roads, sites = market.network.roads, len(market.network.sites)
        every = np.ones((1, len(roads)), bool), np.ones((1, sites), bool)
        built = linking_edges(sites, roads, market.root, *every)[0]
        tolls = best_single_toll(market) * (roads == market.root).any(axis=1)
        super().__init__(market, built, tolls)

    def describe(self) -> Description:
        return mhr_guarantee(self.market, {"expected revenue": self.expected_revenue()})
