"""Threshold payments for any monotone allocation rule."""

from collections.abc import Callable

import numpy as np

from .arrays import Floats, Ints
from .errors import InputError
from .market import Market
from .mechanism import batch_rows
from .service import Served

_MOST_STEPS = 1024  # of one firm in one market


def threshold_payments(
    market: Market, allocate: Callable[[Floats, Floats], Served], bids: Floats, coins: Floats
) -> Floats:
    """Charge each served firm the lowest value of its prior at which it would still be served.

    `allocate(bids, coins)` returns who is served, (markets, firms). If a higher bid never loses
    a firm its service, these payments make the rule truthful, whatever it does on ties. They are
    exact to the last bit, for about 60 more allocations a served firm. A firm that is served when
    nothing is built pays 0.

    Under projects `allocate` returns the savings. A firm then pays its low end times its saving
    there, and for each step up to its bid, the step times the lowest value that takes it.
    """
    values, dtype = market.supported(bids), market.service.dtype
    payments = np.zeros(values.shape)
    served: Served = np.asarray(allocate(values.copy(), coins), dtype)
    rows, firms = np.nonzero((served > market.service.extremes[0]) | (served * market.lows < 0))
    step = batch_rows(market)
    for start in range(0, len(rows), step):
        row, firm = rows[start : start + step], firms[start : start + step]

        def served_at(cells: Ints, others: Floats, row: Ints = row, firm: Ints = firm) -> Served:
            own, probes = (np.arange(len(cells)), firm[cells]), values[row[cells]]
            probes[own] = others
            return np.asarray(allocate(market.supported(probes), coins[row[cells]]), dtype)[own]

        lows = market.lows[firm]
        silent, steps = steps_below(served_at, lows, values[row, firm], served[row, firm])
        owners, prices, rises = steps
        payments[row, firm] = lows * silent + np.bincount(owners, rises * prices, len(row))
    return payments


def steps_below(
    served_at: Callable[[Ints, Floats], Served], lows: Floats, bids: Floats, served: Served
) -> tuple[Floats, tuple[Ints, Floats, Floats]]:
    """Find by bisection the steps of some firms' service, between their `lows` and their `bids`.

    They get `served` at those bids, and `served_at(which, others)` is what some would get for
    others. Returns what each gets at its low end; and for each step, a firm's highest first, whose
    it is, the lowest bid that takes it, and its size.
    """
    silent = served_at(np.arange(len(lows)), lows).astype(float)
    # Non-negative floats are ordered as their bits are, so bisecting bits is exact.
    bottoms, tops = (lows + 0.0).view(np.int64), (bids + 0.0).view(np.int64)
    found = [(np.empty(0, dtype=np.int64), np.empty(0), np.empty(0))]
    amounts = served.astype(float)
    while len(owners := np.flatnonzero((amounts > silent) & (tops > bottoms))):
        if len(found) > _MOST_STEPS:
            raise InputError(
                f"a firm's saving takes over {_MOST_STEPS:,} steps as its bid rises, which is too "
                "many to find. Give each firm its saving under one of the plans."
            )
        low, high, below = bottoms[owners] + 1, tops[owners], silent[owners]
        while len(open_ := np.flatnonzero(low < high)):
            middle = low[open_] + (high[open_] - low[open_]) // 2
            got = served_at(owners[open_], middle.view(float))
            enough = got >= amounts[owners[open_]]
            high[open_[enough]] = middle[enough]
            low[open_[~enough]], below[open_[~enough]] = middle[~enough] + 1, got[~enough]
        found.append((owners, high.view(float), amounts[owners] - below))
        tops[owners], amounts[owners] = high - 1, below
    whose, prices, rises = map(np.concatenate, zip(*found, strict=True))
    return silent, (whose, prices, rises)
