"""Threshold payments for any monotone allocation rule."""

from collections.abc import Callable

import numpy as np

from .arrays import Bools, Floats
from .market import Market
from .mechanism import batch_rows


def threshold_payments(
    market: Market, allocate: Callable[[Floats, Floats], Bools], bids: Floats, coins: Floats
) -> Floats:
    """Charge each served firm the lowest value of its prior at which it would still be served.

    `allocate(bids, coins)` returns who is served, (markets, firms). If a higher bid never loses
    a firm its service, these payments make the rule truthful, whatever it does on ties. They are
    exact to the last bit, for about 60 more allocations a served firm. A firm that is served when
    nothing is built pays 0.
    """
    values = market.supported(bids)
    payments = np.zeros(values.shape)
    rows, firms = np.nonzero(allocate(values.copy(), coins) * ~market.served_anyway)
    step = batch_rows(market)
    for start in range(0, len(rows), step):
        row, firm = rows[start : start + step], firms[start : start + step]
        # Non-negative floats are ordered as their bits are, so bisecting bits is exact.
        low, high = (
            (market.lows[firm] + 0.0).view(np.int64),
            (values[row, firm] + 0.0).view(np.int64),
        )
        middle = low.copy()  # many are served even there, and need no search
        while len(open_ := np.flatnonzero(low < high)):
            own = np.arange(len(open_)), firm[open_]
            probes = values[row[open_]]
            probes[own] = middle[open_].view(float)
            served = np.asarray(allocate(market.supported(probes), coins[row[open_]]), bool)[own]
            high[open_[served]] = middle[open_[served]]
            low[open_[~served]] = middle[open_[~served]] + 1
            middle = low + (high - low) // 2
        payments[row, firm] = high.view(float)
    return payments
