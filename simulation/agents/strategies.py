"""The strategies that remember nothing."""

from typing import Annotated

import numpy as np
from pydantic import Field

from ...mechanisms.arrays import Floats
from ...mechanisms.options import Count, Number, Share
from ..streams import Stream
from .strategy import Seat, Strategy


class Truthful(Strategy):
    """Bid the value."""

    def bid(self, values: Floats, chances: Floats) -> Floats:
        return values


class Shade(Strategy):
    """Bid `factor` times the value, where `factor` is at most 1."""

    def __init__(self, seat: Seat, factor: Share = 0.8) -> None:
        super().__init__(seat)
        self.factor = factor

    def bid(self, values: Floats, chances: Floats) -> Floats:
        return self.factor * values


class Overbid(Shade):
    """Bid `factor` times the value, where `factor` is at least 1."""

    def __init__(self, seat: Seat, factor: Annotated[Number, Field(ge=1)] = 1.25) -> None:
        super().__init__(seat, factor)


class FreeRide(Strategy):
    """Bid the low end of the prior, and hope that others pay for the road."""

    def bid(self, values: Floats, chances: Floats) -> Floats:
        return np.full(len(values), self.seat.prior.low)


class Random(Strategy):
    """Bid a fresh draw from the prior, whatever the value."""

    def bid(self, values: Floats, chances: Floats) -> Floats:
        return self.seat.prior.draw(chances)


class BestResponse(Strategy):
    """Bid what does best on average against truthful rivals drawn from their priors.

    The firm rehearses a grid of `bids` in `samples` imagined markets. It tells the truth unless
    some bid beats those on either side of its value, which under a truthful mechanism none does.
    """

    def __init__(self, seat: Seat, bids: Count = 64, samples: Count = 512) -> None:
        super().__init__(seat)
        market, prior = seat.market, seat.prior
        spread = prior.quantile(np.append(np.arange(bids) / bids, 1 - 1e-9))
        self._grid = np.unique(np.append(spread, [prior.low, prior.monopoly_price]).clip(prior.low))
        rivals = market.draw(Stream(0, "rehearsal", market.firms).chances(0, samples))
        coins = Stream(0, "rehearsal coin").chances(0, samples)[:, 0]
        others = np.tile(self._grid, (samples, 1, 1))
        served, paid = seat.mechanism.deviate(rivals, coins, np.array([seat.firm]), others)
        self._chance, self._price = served.mean(axis=0)[0], paid.mean(axis=0)[0]

    def bid(self, values: Floats, chances: Floats) -> Floats:
        utility = values[:, None] * self._chance - self._price
        above = np.searchsorted(self._grid, values).clip(max=len(self._grid) - 1)
        rows = np.arange(len(values))
        honest = np.maximum(utility[rows, above], utility[rows, (above - 1).clip(0)])
        gains = utility.max(axis=1) > honest + 1e-9 * values
        return np.where(gains, self._grid[utility.argmax(axis=1)], values)
