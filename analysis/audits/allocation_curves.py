"""A *line* is one firm's fate across its own bids, with everything else held fixed.

Any bid on a line could be the firm's value, so each line tests every bid against every other.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

import numpy as np

from ...mechanisms.arrays import Bools, Floats, Ints
from .black_box import TOLERANCE, Bench, Case

PRECISION = 1e-9  # of the value scale, to which a jump is located
_HINTS = 2  # rounds that look just above and below the payment, where a jump should be
_STRIKES = 2  # halvings that may each halve a change in payment, before it is taken for a slope


@dataclass(frozen=True, eq=False)
class Lines:
    """Points sorted by `rows`, then by `bids`. Each row of `values` and `coins` has some."""

    firm: int
    values: Floats
    coins: Floats
    rows: Ints
    bids: Floats
    served: Bools
    payments: Floats

    def least(self, numbers: Floats) -> Floats:
        """For each point, the least of `numbers` on its line."""
        starts = np.flatnonzero(np.diff(self.rows, prepend=-1))
        return np.minimum.reduceat(numbers, starts)[self.rows]

    def find(self, bids: Floats) -> Ints:
        """The points of `bids`, which has a row for each line. Complex numbers sort as pairs do."""
        wanted = np.arange(len(bids))[:, None] + 1j * bids
        return np.searchsorted(self.rows + 1j * self.bids, wanted)

    def case(self, severity: float, point: int, bid: float, story: str) -> Case:
        row = self.rows[point]
        values = self.values[row].copy()
        values[self.firm] = self.bids[point]
        return Case(severity, self.firm, values, float(self.coins[row]), float(bid), story)


def trace(bench: Bench, firm: int, values: Floats, coins: Floats, grid: Floats) -> Lines:
    """Try the supported bids in each row of `grid`, then bisect every jump between them."""
    prior, scale = bench.market.priors[firm], bench.scales[firm]
    grid = np.sort(grid, axis=1)
    fresh = np.diff(grid, axis=1, prepend=-1.0) > 0
    rows, bids = np.nonzero(fresh)[0], grid[fresh]
    served, payments = bench.misreport(values, coins, rows, firm, bids)

    low = np.flatnonzero(np.diff(rows) == 0)  # each interval is two points, by position
    high, strikes, before = low + 1, np.zeros(len(low), dtype=np.int64), np.zeros(len(low))
    for turn in count():
        change, flips = np.abs(payments[high] - payments[low]), served[high] != served[low]
        strikes = strikes + (change <= 0.6 * before)
        wanted = flips | ((change > TOLERANCE * scale / 10) & (strikes < _STRIKES))
        wanted &= bids[high] - bids[low] > PRECISION * scale + 1e-12 * bids[high]
        low, high, strikes, change, flips = (p[wanted] for p in (low, high, strikes, change, flips))
        middle = prior.supported((bids[low] + bids[high]) / 2)
        beyond_gap = prior.ceiling(np.nextafter(bids[low], np.inf))
        middle = np.where(middle > bids[low], middle, beyond_gap)
        for side in (-0.4, 0.4) if turn < _HINTS else ():
            hint = prior.supported(payments[high] + side * PRECISION * scale)
            middle = np.where(flips & (bids[low] < hint) & (hint < bids[high]), hint, middle)
        inside = middle < bids[high]
        if not inside.any():
            break
        low, high, strikes, change, middle = (
            p[inside] for p in (low, high, strikes, change, middle)
        )
        new = np.arange(len(bids), len(bids) + len(middle))
        found = bench.misreport(values, coins, rows[low], firm, middle)
        rows, bids = np.append(rows, rows[low]), np.append(bids, middle)
        served, payments = np.append(served, found[0]), np.append(payments, found[1])
        low, high = np.append(low, new), np.append(new, high)
        strikes, before = np.tile(strikes, 2), np.tile(change, 2)
    order = np.lexsort((bids, rows))
    return Lines(firm, values, coins, rows[order], bids[order], served[order], payments[order])


def judge(bench: Bench, lines: Lines, top: float) -> None:
    """Bids above `top` are too unlikely to stand as values, and count only as lies."""
    likely = lines.bids <= top
    _regret(bench, lines, likely)
    _monotone(bench, lines)
    _thresholds(bench, lines, likely)


def owed(bench: Bench, lines: Lines) -> tuple[Floats, Floats]:
    """The least and the most that a served firm may pay at each point.

    The most is its lowest served bid. A toll need not be a value that the firm can have, and
    neither need the threshold of a seller who mistakes the prior.
    """
    most = lines.least(np.where(lines.served, lines.bids, np.inf))
    if bench.prices is not None:
        return np.minimum(most, bench.prices[lines.firm]), most
    believed = bench.rule.market.priors[lines.firm]
    if believed == bench.market.priors[lines.firm]:
        return most, most
    refused = -lines.least(np.where(lines.served, np.inf, -lines.bids))
    return np.minimum(most, believed.ceiling(np.nextafter(refused, np.inf))), most


def _worst(
    bench: Bench,
    lines: Lines,
    check: str,
    amounts: Floats,
    tell: Callable[[int], tuple[float, str]],
) -> None:
    point = int(amounts.argmax())
    if severity := bench.is_worst(check, amounts[point], lines.firm):
        bench.cases[check] = lines.case(severity, point, *tell(point))


def _regret(bench: Bench, lines: Lines, likely: Bools) -> None:
    served, payments = lines.served, lines.payments
    riding = lines.bids * ~served + (payments - lines.least(np.where(served, payments, np.inf)))
    staying = payments - lines.least(np.where(served, np.inf, payments)) - lines.bids * served
    regret = np.maximum(riding, staying) * likely

    def tell(point: int) -> tuple[float, str]:
        line = np.flatnonzero(lines.rows == lines.rows[point])
        utility = lines.bids[point] * served[line] - payments[line]
        best = line[utility == utility.max()]
        bid = lines.bids[best[len(best) // 2]]
        story = f"gains {regret[point]:.6g} by bidding {bid:.9g} instead"
        rivals = np.flatnonzero(lines.values[lines.rows[point]] == bid)
        if len(best) == 1 and len(rivals := rivals[rivals != lines.firm]):
            story += f", just as firm {bench.market.firms[rivals[0]]!r} does"
        return bid, story

    _worst(bench, lines, "regret", regret, tell)


def _monotone(bench: Bench, lines: Lines) -> None:
    drops = np.flatnonzero(lines.served[:-1] & ~lines.served[1:] & (np.diff(lines.rows) == 0))
    if len(drops):
        line = np.flatnonzero(lines.rows == lines.rows[drops[0]])
        point, last = line[lines.served[line]][0], line[~lines.served[line]][-1]
        story = f"is served, but is not when it bids more, {lines.bids[last]:.9g}"
        bench.count("monotone", len(drops), lines.case(1, point, lines.bids[last], story))


def _thresholds(bench: Bench, lines: Lines, likely: Bools) -> None:
    served, payments = lines.served, lines.payments
    least, most = owed(bench, lines)
    errors = np.where(served, np.maximum(payments - most, least - payments), np.abs(payments))

    def tell(point: int) -> tuple[float, str]:
        if not served[point]:
            return lines.bids[point], f"is not served, yet pays {payments[point]:.6g}"
        paid, due = payments[point], most[point]
        return due, f"pays {paid:.9g}, but the lowest bid at which it is served is {due:.9g}"

    _worst(bench, lines, "thresholds", errors * likely, tell)
