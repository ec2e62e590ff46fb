"""What the built-in tolls share: they are chosen for the seller's goal.

A seller who gives the firms' utility a weight w gains, from a firm at a price, the revenue that it
expects plus w times the firm's expected surplus (`Prior.gain`). That is Ramsey pricing. Where the
searches for tolls speak of revenue and profit, they count this surplus in.
"""

from collections import defaultdict
from copy import copy
from typing import Self

import numpy as np

from ..market import Market
from ..priors import Prior
from .pooled import pooled_price
from .posted import PostedTolls
from .problem import divided


class ChosenTolls(PostedTolls):
    """Tolls that a search has chosen for `market.goal`."""

    takes_goal = True

    def refit(self, market: Market) -> Self:
        """The same roads, with all tolls multiplied by what suits the goal of `market` best."""
        again, tolls = copy(self), self.tolls * self._best_multiple(market)
        PostedTolls.__init__(again, market, self.built, tolls, per_trip=any(self.units != 1))
        return again

    def _best_multiple(self, market: Market) -> float:
        """A firm with a price of p is like p buyers, each with 1/p of its value."""
        demand: dict[Prior, float] = defaultdict(float)
        paying = np.isfinite(self.prices) & (self.prices > 0)
        for firm in np.flatnonzero(paying).tolist():
            price = float(self.prices[firm])
            demand[divided(market.priors[firm], price)] += price
        return pooled_price(demand, market.goal.welfare)
