"""The auction behind nearly all of ours: the heaviest set of a range, at threshold payments."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..compiled import threads
from ..errors import InputError
from ..market import Market
from ..mechanism import Mechanism, Outcome, batch_rows
from ..optimisers.range import Range, Solved, untied
from .weights import Weights


class RangeAuction(Mechanism):
    """Maximise ironed virtual surplus over a range that the coin picks, and charge thresholds.

    The range does not depend on the bids, so the allocation is monotone and the auction truthful
    for every coin. Range k is picked with a chance in proportion to `chances[k]`.
    """

    def __init__(
        self, market: Market, ranges: Sequence[Range], chances: Sequence[float] | None = None
    ) -> None:
        super().__init__(market)
        self.ranges = tuple(ranges)
        self.weights = Weights(market)
        shares = np.cumsum(np.ones(len(ranges)) if chances is None else chances)
        self._cuts = shares[:-1] / shares[-1]
        self._rows = batch_rows(market, 2 * threads() * max(each.lanes for each in ranges))

    def clear(self, bids: Floats, coins: Floats) -> Outcome:
        bids, coins = self.market.check_bids(bids), np.array(coins, dtype=float)
        if coins.shape != (len(bids),):
            raise InputError(f"coins have the shape {coins.shape}. Make it ({len(bids)},).")
        served, payments = np.empty(bids.shape, dtype=bool), np.empty(bids.shape)
        found = []
        for start in range(0, len(bids), self._rows):  # so that the arrays between stay in cache
            rows = slice(start, start + self._rows)
            values, weights = self.weights.weigh(bids[rows])
            margins, built = self._solve(weights, self._picks(coins[rows]))
            np.greater(margins, 0, out=served[rows])
            np.minimum(self.weights.thresholds(weights, margins), values, out=values)
            np.multiply(values, served[rows], out=payments[rows])
            found.append(built)
        if found and found[0] is not None:
            return Outcome(np.concatenate(found), served, payments)  # type: ignore[arg-type]
        chosen = served.copy()  # the caller may change `served` before it asks for the roads
        return Outcome(lambda: self._build(chosen, self._picks(coins)), served, payments)

    def deviate(
        self, bids: Floats, coins: Floats, firms: Ints, others: Floats
    ) -> tuple[Bools, Floats]:
        """A firm's threshold does not depend on its own bid, so one solve answers everything."""
        if not all(each.exact_for_losers for each in self.ranges):
            return super().deviate(bids, coins, firms, others)
        _, weights = self.weights.weigh(self.market.check_bids(bids))
        margins = self._solve(weights, self._picks(coins)).margins
        thresholds = self.weights.thresholds(weights, margins)[:, firms, None]
        served = others >= thresholds
        return served, np.where(served, thresholds, 0.0)

    def _picks(self, coins: Floats) -> list[tuple[Range, slice | Ints]]:
        """Each range that is in use, with its markets."""
        if len(self.ranges) == 1:
            return [(self.ranges[0], slice(None))]
        picked = np.searchsorted(self._cuts, coins, side="right")
        return [(self.ranges[k], np.flatnonzero(picked == k)) for k in np.unique(picked)]

    def _solve(self, weights: Ints, picks: list[tuple[Range, slice | Ints]]) -> Solved:
        """Margins with no zero among them. May add a few units to `weights` to get there."""
        if len(self.ranges) == 1:
            return untied(self.ranges[0], weights, self.weights.costs)
        margins = np.empty_like(weights)
        for each, rows in picks:
            own = weights[rows]
            margins[rows] = untied(each, own, self.weights.costs).margins
            weights[rows] = own
        return Solved(margins)

    def _build(self, served: Bools, picks: list[tuple[Range, slice | Ints]]) -> Bools:
        built = np.empty((len(served), len(self.market.network.roads)), dtype=bool)
        for each, rows in picks:
            built[rows] = each.build(served[rows])
        return built
