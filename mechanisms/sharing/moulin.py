"""The Moulin mechanism with Shapley shares (Moulin and Shenker, 2001)."""

from typing import Literal

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..market import Market
from ..mechanism import EVERY_FIRM, Description, Mechanism, Outcome, batch_rows
from .route_search import best_routes
from .shares import CostShares

Per = Literal["trip", "firm"]


def cost_shares(market: Market, per: Per) -> CostShares:
    """Choose the routes for this market, on which costs are split by trips or equally."""
    units = market.trips if per == "trip" else np.ones(len(market.firms))
    return CostShares.of(best_routes(market, units), market.costs, units)


class Moulin(Mechanism):
    """Split each road's cost among the firms whose routes use it, and drop those who bid less.

    That is repeated until all who remain will pay. Their routes are built, and the others are shut
    out. No share falls when a firm leaves, so no group can lie to its gain. The routes are fixed
    before any bid, by a search for expected net welfare, which is the only use of the priors.
    A round takes time linear in the size of the routes.

    Args:
        per: Whether a road's cost is split by `"trip"`, or equally by `"firm"`.
    """

    guarantee = (
        "Truthful, even for groups that make no side payments. In every market the payments add "
        "up to the cost."
    )
    truthful = group_truthful = excludes = True
    rounds_bids = False
    sharing: CostShares

    def __init__(self, market: Market, per: Per = "trip") -> None:
        super().__init__(market)
        self.sharing, self._per = cost_shares(market, per), per

    def describe(self) -> Description:
        (used,) = self._built(self.market.reachable[None])
        facts: dict[str, float | str] = {
            "per": self._per,
            "new roads on the routes": int((used & ~self.market.existing).sum()),
            "cost of all routes": float(self.market.costs[used].sum()),
            "profit in every market": 0,
        }
        return Description(facts=facts)

    def clear(self, bids: Floats, coins: Floats) -> Outcome:
        served, payments = self.sharing.settle(self.market.check_bids(bids, from_zero=True))
        return Outcome(lambda: self._built(served), served, payments)

    def thresholds(self, bids: Floats, coins: Floats, firms: Ints | slice = EVERY_FIRM) -> Floats:
        """A firm's critical bid is the share that it would be left with if it never dropped out."""
        bids = self.market.check_bids(bids, from_zero=True)
        served, shares = self.sharing.settle(bids)
        served, shares = served[:, firms], shares[:, firms]
        asked, step = np.arange(bids.shape[1])[firms], batch_rows(self.market)
        rows, columns = np.nonzero(~served)
        for start in range(0, len(rows), step):
            row, column = rows[start : start + step], columns[start : start + step]
            raised, own = bids[row], (np.arange(len(row)), asked[column])
            raised[own] = np.inf
            shares[row, column] = self.sharing.settle(raised)[1][own]
        return shares

    def deviate(
        self, bids: Floats, coins: Floats, firms: Ints, others: Floats
    ) -> tuple[Bools, Floats]:
        shares = self.thresholds(bids, coins, firms)[..., None]
        return others >= shares, np.where(others >= shares, shares, 0.0)

    def refit(self, market: Market) -> "Moulin":
        """The routes are chosen afresh, since nothing else depends on the priors."""
        return Moulin(market, self._per)

    def _built(self, served: Bools) -> Bools:
        existing = self.market.existing
        return np.asarray((self.sharing.loads(served)[:, : len(existing)] > 0) | existing)
