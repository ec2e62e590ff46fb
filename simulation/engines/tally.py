"""Totals for each firm and each road, over a stretch of markets."""

import numpy as np

from ...mechanisms.arrays import Floats
from ...mechanisms.compiled import kernel
from ...mechanisms.market import Market
from ...mechanisms.service import Served, rides_free, utility
from ..agents.players import Played
from ..experiment import Draws
from .ledger import Columns, as_numbers

FIRM_TOTALS = "served", "free_rider", "payment", "utility", "payment_rest", "utility_rest"


def road_sample(roads: int) -> int:
    """Without costs the roads need not be worked out, so they are in only so many first markets."""
    return min(max(2**20 // roads, 64), 1000)


class Tally:
    """A sum of money has a `_rest`, all that rounding lost, so no cut of a run changes its mean."""

    def __init__(self, market: Market) -> None:
        self._market, self._firms = market, np.zeros((len(FIRM_TOTALS), len(market.firms)))
        self._built, self._markets = np.zeros(len(market.costs), dtype=np.int64), 0

    def add(self, draws: Draws, played: Played) -> None:
        own = played.offered, as_numbers(played.served), played.payments
        _add_firms(self._firms, draws.values, *own, self._market.asking_prices)
        if self._market.has_costs or draws.start < road_sample(len(self._built)):
            self._built += np.count_nonzero(played.built, axis=0)
            self._markets += len(played.built)

    def tables(self) -> dict[str, Columns]:
        """Each column has one row, for all the markets together."""
        made = {"firm-totals": dict(zip(FIRM_TOTALS, self._firms[:, None], strict=True))}
        if self._markets:
            built = self._built[None]
            made["road-totals"] = {"built": built, "markets": np.full_like(built, self._markets)}
        return made


@kernel
def _add_firms(
    totals: Floats, values: Floats, bids: Floats, served: Served, payments: Floats, monopoly: Floats
) -> None:
    for row in range(len(values)):
        for firm in range(values.shape[1]):
            got, paid = served[row, firm], payments[row, firm]
            totals[0, firm] += got
            totals[1, firm] += rides_free(got, bids[row, firm], monopoly[firm])
            for at, amount in (2, paid), (3, utility(values[row, firm], got, paid)):
                before = totals[at, firm]  # Knuth's sum of two, which gives its own error exactly
                after = totals[at, firm] = before + amount
                added = after - before
                totals[at + 2, firm] += (before - (after - added)) + (amount - added)
