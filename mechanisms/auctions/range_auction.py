"""The maximal-in-range auction, which nearly all of ours are (Nisan and Ronen's term)."""

from collections.abc import Iterator, Sequence
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..compiled import threads
from ..errors import InputError
from ..market import Market
from ..mechanism import EVERY_FIRM, Mechanism, Objective, Outcome, batch_rows
from ..optimisers.range import Range, untied
from .extremes import clear_extremes
from .weights import Weights

Rows = slice | Ints


class _Block(NamedTuple):
    """Some markets that one range has cleared."""

    rows: Rows
    values: Floats
    served: Bools
    thresholds: Floats
    built: Bools | None


class RangeAuction(Mechanism):
    """Maximise ironed virtual surplus less cost over a range, and charge thresholds.

    Under a seller with a goal, the market's weights take the place of the ironed virtual values.

    The range does not depend on the bids, so the allocation is monotone and the auction truthful
    for every coin. The coin picks range k with a chance in proportion to `chances[k]`.
    """

    truthful = True
    maximises: Objective | None = "profit"

    def __init__(
        self, market: Market, ranges: Sequence[Range], chances: Sequence[float] | None = None
    ) -> None:
        super().__init__(market)
        self.ranges = tuple(ranges)
        self.weights = self._scale(market)
        shares = np.cumsum(np.ones(len(ranges)) if chances is None else chances)
        self._cuts = shares[:-1] / shares[-1]
        self.faces = tuple((np.diff(shares, prepend=0) / shares[-1]).tolist())
        self._rows = batch_rows(market, 2 * threads() * max(each.lanes for each in ranges))

    def clear(self, bids: Floats, coins: Floats) -> Outcome:
        bids, coins = self._checked(bids, coins)
        served, payments = np.empty(bids.shape, dtype=bool), np.empty(bids.shape)
        roads = []
        for rows, values, chosen, thresholds, built in self._blocks(bids, coins, losers=False):
            np.minimum(thresholds, values, out=values)
            served[rows], payments[rows] = chosen, np.multiply(values, chosen, out=values)
            if built is not None:
                roads.append((rows, built))
        if roads:
            return Outcome(self._gather(len(bids), roads), served, payments)
        kept = served.copy()  # the caller may change `served` before it asks for the roads

        def build() -> Bools:
            parts = [(rows, each.build(kept[rows])) for each, rows in self._picks(coins)]
            return self._gather(len(kept), parts)

        return Outcome(build, served, payments)

    def thresholds(self, bids: Floats, coins: Floats, firms: Ints | slice = EVERY_FIRM) -> Floats:
        """The lowest winning bids of `firms` in each market; infinite if no bid would win."""
        bids, coins = self._checked(bids, coins)
        thresholds = np.empty(bids.shape)
        for rows, values, served, winning, _ in self._blocks(bids, coins, losers=True, sure=True):
            thresholds[rows] = np.where(served, np.minimum(winning, values), winning)
        return thresholds[:, firms]

    def deviate(
        self, bids: Floats, coins: Floats, firms: Ints, others: Floats
    ) -> tuple[Bools, Floats]:
        return at_thresholds(self._payable(bids, coins)[:, firms], others)

    @property
    def microseconds(self) -> float:
        return super().microseconds + max(each.microseconds for each in self.ranges)

    def refit(self, market: Market) -> Self:
        """The same ranges, for a market that differs only in its priors or its goal."""
        again = copy(self)
        again.market, again.weights = market, self._scale(market)
        return again

    def _scale(self, market: Market) -> Weights:
        return Weights(market)

    def _payable(self, bids: Floats, coins: Floats) -> Floats:
        """What each firm would pay if it bid enough to be served."""
        bids, coins = self._checked(bids, coins)
        payable = np.empty(bids.shape)
        for block in self._blocks(bids, coins, losers=True):
            payable[block.rows] = block.thresholds
        return payable

    def _checked(self, bids: Floats, coins: Floats) -> tuple[Floats, Floats]:
        bids, coins = self.market.check_bids(bids), np.array(coins, dtype=float)
        if coins.shape != (len(bids),):
            raise InputError(f"coins have the shape {coins.shape}. Make it ({len(bids)},).")
        return bids, coins

    def _picks(self, coins: Floats) -> Iterator[tuple[Range, Rows]]:
        """Each range with its markets, few enough that the arrays between stay in cache."""
        for start in range(0, len(coins), self._rows):
            rows = slice(start, start + self._rows)
            if len(self.ranges) == 1:
                yield self.ranges[0], rows
                continue
            picked = np.searchsorted(self._cuts, coins[rows], side="right")
            for k in np.unique(picked):
                yield self.ranges[k], start + np.flatnonzero(picked == k)

    def _blocks(
        self, bids: Floats, coins: Floats, losers: bool, sure: bool = False
    ) -> Iterator[_Block]:
        """With `losers`, unserved firms have exact thresholds too. If `sure`, each one wins."""
        scale = self.weights
        thresholds = scale.winning_bids if sure else scale.thresholds
        for each, rows in self._picks(coins):
            values, weights = scale.weigh(bids[rows])
            if weights is None:
                served, critical, built = clear_extremes(scale, each, values, losers, sure)
            else:
                margins, built = untied(each, weights, scale.costs, losers)
                served, critical = margins > 0, thresholds(weights, margins)
            critical[:, self.market.served_anyway] = 0
            yield _Block(rows, values, served, critical, built)

    def _gather(self, markets: int, parts: list[tuple[Rows, Bools]]) -> Bools:
        built = np.empty((markets, len(self.market.network.roads)), dtype=bool)
        for rows, part in parts:
            built[rows] = part
        return built


def at_thresholds(thresholds: Floats, others: Floats) -> tuple[Bools, Floats]:
    """A firm's threshold does not depend on its own bid, so it answers for all its `others`."""
    served = others >= thresholds[..., None]
    return served, np.where(served, thresholds[..., None], 0.0)
