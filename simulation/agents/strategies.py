"""The strategies that remember nothing."""

from collections import Counter
from functools import partial
from itertools import pairwise
from typing import Annotated

import numpy as np
from pydantic import Field

from ...mechanisms.activity import doing
from ...mechanisms.arrays import Floats
from ...mechanisms.errors import InputError
from ...mechanisms.options import Count, Number, Positive, Share
from ..equilibrium.best_response import Menu, QuasiRandomDraws, SampledMarkets, shared
from ..equilibrium.curves import BidCurve
from ..equilibrium.effort import refuse_too_many
from ..equilibrium.search import ROUNDS, SearchSettings, Start, search
from .strategy import Seat, Strategy

Size = Annotated[Count, Field(le=1_000_000)]  # of a grid of bids, or a sample of markets
_MOST_REHEARSED = 50_000_000  # samples times firms, at some 50 bytes each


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


class Curve(Strategy):
    """Bid on straight lines between the points (`values`, `bids`), and level beyond them.

    A value given twice is a jump, and at that value the second bid holds.
    """

    def __init__(self, seat: Seat, values: list[Number], bids: list[Number]) -> None:
        super().__init__(seat)
        self.check(values, bids)
        self.curve = BidCurve(np.array(values, dtype=float), np.array(bids, dtype=float))

    @staticmethod
    def check(values: list[float], bids: list[float]) -> None:
        """Refuse points that make no curve."""
        who = "the strategy 'curve' has"
        if len(values) != len(bids) or not len(values):
            raise InputError(
                f"{who} {len(values)} values and {len(bids)} bids. "
                "Give at least one value, and a bid for each."
            )
        for before, after in pairwise(values):
            if after < before:
                raise InputError(f"{who} the value {after:g} after {before:g}. Put them in order.")
        for value, count in Counter(values).items():
            if count > 2:
                raise InputError(f"{who} the value {value:g} {count} times. A jump needs it twice.")

    def bid(self, values: Floats, chances: Floats) -> Floats:
        return self.curve(values)


class BestResponse(Strategy):
    """Bid what does best on average against truthful rivals drawn independently from their priors.

    In `samples` imagined markets the firm tries its critical bids, and a grid of about `bids` more.
    It tells the truth where the values on either side of its own can do no better than that.
    """

    def __init__(self, seat: Seat, bids: Size = 64, samples: Size = 512) -> None:
        super().__init__(seat)
        market, mechanism = seat.market, seat.mechanism
        self._menu: Menu | None = None
        if mechanism.truthful:
            return
        refuse_too_many(samples, len(market.firms), _MOST_REHEARSED)

        def sample(size: int) -> SampledMarkets:
            draws = partial(QuasiRandomDraws, market, 0, "rehearsal")
            key = market, size
            return shared(
                mechanism, key, lambda: SampledMarkets.of(market, mechanism, [], draws(), size)
            )

        with doing("finding the best responses"):
            # Each of a plug-in's critical bids costs a search, and then a trial in every market.
            pilot = sample(samples if mechanism.pays_bid else min(samples, max(bids, 16)))
            tried = pilot.candidates(seat.firm, seat.prior, bids)
            menu = self._menu = sample(samples).menu(seat.firm, tried)
        self._honest = menu.utility(tried, menu.best(tried)) <= menu.utility(tried) + 1e-12 * tried

    def bid(self, values: Floats, chances: Floats) -> Floats:
        if (menu := self._menu) is None:
            return values
        below = np.searchsorted(menu.bids, values, "right") - 1
        above = np.searchsorted(menu.bids, values).clip(max=len(menu.bids) - 1)
        honest = self._honest[below] & self._honest[above]
        return np.where(honest, values, menu.bids[menu.best(values)])


class Equilibrium(Strategy):
    """Bid as in the equilibrium that `tollway equilibrium` finds for all the firms.

    A firm cannot see the others' strategies, so it bids so even if some of them do otherwise.
    """

    def __init__(
        self,
        seat: Seat,
        start: Start = "truthful",
        tolerance: Positive | None = None,
        rounds: Count = ROUNDS,
        samples: Size | None = None,
    ) -> None:
        super().__init__(seat)
        self.settings = SearchSettings(start, tolerance, rounds, samples)
        self.found = search(seat.market, seat.mechanism, self.settings)
        self.curve = self.found.curves[seat.firm]

    def bid(self, values: Floats, chances: Floats) -> Floats:
        return self.curve(values)
