"""Allocation curves, and the three checks of Myerson's characterisation of truthfulness.

A *line* is one firm's service and payment across its own bids, with everything else held fixed.
Any bid on a line could be the firm's value, so each line tests every bid against every other.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from ...mechanisms.arrays import Bools, Floats, Ints
from ...mechanisms.service import Served, outside_option, utility
from ..critical_bids import in_full, rounded_up
from ..wording import amount
from .black_box import TOLERANCE, BlackBox, Breach

PRECISION = 1e-9  # of the value scale, to which a jump is located
_HINTS = 2  # rounds that look just above and below the payment, where a jump should be
_STRIKES = 2  # halvings that may each halve a change in payment, before it is taken for a slope
_MOST_JUMPS = 64  # a line, on average: beyond that, its amounts are taken to rise smoothly


@dataclass(frozen=True, eq=False)
class BidLines:
    """Points sorted by `rows`, then by `bids`. Each row of `values` and `coins` has some."""

    firm: int
    values: Floats
    coins: Floats
    rows: Ints
    bids: Floats
    served: Served
    payments: Floats

    def least(self, numbers: Floats) -> Floats:
        """For each point, the least of `numbers` on its line."""
        starts = np.flatnonzero(np.diff(self.rows, prepend=-1))
        return np.minimum.reduceat(numbers, starts)[self.rows]

    def levels(self) -> Iterator[Floats]:
        """Each line's distinct amounts of service, ascending and given for each of its points.

        A line that has run out repeats its last.
        """
        level, amounts = np.full(len(self.rows), -np.inf), self.served.astype(float)
        while (higher := amounts > level).any():
            lowest = self.least(np.where(higher, amounts, np.inf))
            yield (level := np.where(lowest < np.inf, lowest, level))

    def find(self, bids: Floats) -> Ints:
        """The points of `bids`, which has a row for each line. Complex numbers sort as pairs do."""
        wanted = np.arange(len(bids))[:, None] + 1j * bids
        return np.searchsorted(self.rows + 1j * self.bids, wanted)

    def case(self, severity: float, point: int, bid: float, story: str) -> Breach:
        row = self.rows[point]
        values = self.values[row].copy()
        values[self.firm] = self.bids[point]
        return Breach(severity, self.firm, values, float(self.coins[row]), float(bid), story)


def trace(box: BlackBox, firm: int, values: Floats, coins: Floats, grid: Floats) -> BidLines:
    """Try the supported bids in each row of `grid`, then bisect every jump between them."""
    prior, scale = box.market.priors[firm], box.value_scales[firm]
    grid = np.sort(grid, axis=1)
    fresh = np.diff(grid, axis=1, prepend=-1.0) > 0
    rows, bids = np.nonzero(fresh)[0], grid[fresh]
    served, payments = box.misreport(values, coins, rows, firm, bids)

    low = np.flatnonzero(np.diff(rows) == 0)  # each interval is two points, by position
    high, strikes, before = low + 1, np.zeros(len(low), dtype=np.int64), np.zeros(len(low))
    for turn in count():
        change, flips = np.abs(payments[high] - payments[low]), served[high] != served[low]
        strikes = strikes + (change <= 0.6 * before)
        wanted = flips | ((change > TOLERANCE * box.scales[firm] / 10) & (strikes < _STRIKES))
        wanted &= bids[high] - bids[low] > PRECISION * scale + 1e-12 * bids[high]
        low, high, strikes, change, flips = (p[wanted] for p in (low, high, strikes, change, flips))
        middle = prior.supported((bids[low] + bids[high]) / 2)
        beyond_gap = prior.ceiling(np.nextafter(bids[low], np.inf))
        middle = np.where(middle > bids[low], middle, beyond_gap)
        for side in (-0.4, 0.4) if turn < _HINTS else ():
            price = payments[high]
            if served.dtype != bool:  # that of a unit of the step
                price = change / np.where(flips, np.abs(served[high] - served[low]), 1)
            hint = prior.supported(price + side * PRECISION * scale)
            middle = np.where(flips & (bids[low] < hint) & (hint < bids[high]), hint, middle)
        inside = middle < bids[high]
        if not 0 < inside.sum() <= max(_MOST_JUMPS * len(grid), grid.size * 4):
            break
        low, high, strikes, change, middle = (
            p[inside] for p in (low, high, strikes, change, middle)
        )
        new = np.arange(len(bids), len(bids) + len(middle))
        found = box.misreport(values, coins, rows[low], firm, middle)
        rows, bids = np.append(rows, rows[low]), np.append(bids, middle)
        served, payments = np.append(served, found[0]), np.append(payments, found[1])
        low, high = np.append(low, new), np.append(new, high)
        strikes, before = np.tile(strikes, 2), np.tile(change, 2)
    order = np.lexsort((bids, rows))
    return BidLines(firm, values, coins, rows[order], bids[order], served[order], payments[order])


def judge(box: BlackBox, lines: BidLines, top: float) -> None:
    """Bids above `top` are too unlikely to stand as values, and count only as lies."""
    likely = lines.bids <= top
    _regret(box, lines, likely)
    _monotone(box, lines)
    _thresholds(box, lines, likely)
    if box.market.service.extremes[0][lines.firm] < 0:
        _rational(box, lines, likely)


def owed(box: BlackBox, lines: BidLines) -> tuple[Floats, Floats]:
    """The least and the most that the firm may pay at each point, by the payment identity.

    The most is each step up in its service, times the lowest bid that takes the step. A toll need
    not be a value that the firm can have, and neither need the price of a mechanism that takes bids
    as they are, or of a seller who mistakes the prior.
    A firm that is served when nothing is built owes 0.
    """
    least, most, before = np.zeros((3, len(lines.rows)))
    if box.market.served_anyway[lines.firm]:
        return least, most
    believed = box.rule.market.priors[lines.firm]
    for level in lines.levels():
        reached = lines.served >= level
        lowest = threshold = lines.least(np.where(reached, lines.bids, np.inf))
        refused = -lines.least(np.where(reached, np.inf, -lines.bids))
        if box.prices is not None:
            lowest = np.minimum(threshold, box.prices[lines.firm])
        elif box.rule.posted or not box.rule.rounds_bids:
            lowest = np.clip(refused, 0, threshold)
        elif believed != box.market.priors[lines.firm]:
            lowest = np.minimum(threshold, believed.ceiling(np.nextafter(refused, np.inf)))
        if box.rule.takes_time:  # it may have come when its roads stood already
            lowest = np.where(refused < 0, 0.0, lowest)
        step, before = (level - before) * reached, level
        ends = step * lowest, step * threshold  # the first step is a loss, where a project harms
        least, most = least + np.minimum(*ends), most + np.maximum(*ends)
    return least, most


def _worst(
    box: BlackBox,
    lines: BidLines,
    check: str,
    amounts: Floats,
    tell: Callable[[int], tuple[float, str]],
) -> None:
    point = int(amounts.argmax())
    if severity := box.is_worst(check, amounts[point], lines.firm):
        box.cases[check] = lines.case(severity, point, *tell(point))


def _regret(box: BlackBox, lines: BidLines, likely: Bools) -> None:
    served, payments = lines.served, lines.payments
    regret = np.zeros(len(served))
    for level in lines.levels():
        price = lines.least(np.where(served == level, payments, np.inf))
        regret = np.maximum(regret, utility(lines.bids, level - served, price - payments) * likely)

    def tell(point: int) -> tuple[float, str]:
        line = np.flatnonzero(lines.rows == lines.rows[point])
        earned = utility(lines.bids[point], served[line], payments[line])
        best = line[earned == earned.max()]
        bid = lines.bids[best[len(best) // 2]]
        story = f"gains {amount(regret[point])} by bidding {in_full(bid)} instead"
        rivals = np.flatnonzero(lines.values[lines.rows[point]] == bid)
        if len(best) == 1 and len(rivals := rivals[rivals != lines.firm]):
            story += f", just as firm {box.market.firms[rivals[0]]!r} does"
        return bid, story

    _worst(box, lines, "regret", regret, tell)


def _rational(box: BlackBox, lines: BidLines, likely: Bools) -> None:
    """A firm may lose by a project, but no more than if it had kept silent and paid nothing."""
    silent = lines.served[np.flatnonzero(np.diff(lines.rows, prepend=-1))][lines.rows]
    earned = utility(lines.bids, lines.served, lines.payments)
    losses = (outside_option(lines.bids, silent) - earned) * likely

    def tell(point: int) -> tuple[float, str]:
        story = (
            f"gets {amount(lines.served[point])} and pays {amount(lines.payments[point])}, "
            f"which is worse than to get {amount(min(silent[point], 0))} for nothing"
        )
        return box.market.lows[lines.firm], story

    _worst(box, lines, "rational", losses, tell)


def _monotone(box: BlackBox, lines: BidLines) -> None:
    served = lines.served
    drops = np.flatnonzero((served[1:] < served[:-1]) & (np.diff(lines.rows) == 0))
    if len(drops):
        line = np.flatnonzero(lines.rows == lines.rows[drops[0]])
        enough = served[line] >= served[drops[0]]
        point, last = line[enough][0], line[~enough][-1]
        fate = "gets less" if served[last] else "is not"
        story = f"is served, but {fate} when it bids more, {in_full(lines.bids[last])}"
        if served.dtype != bool:
            story = (
                f"gets {amount(served[point])}, but only {amount(served[last])} when it bids more, "
                f"{in_full(lines.bids[last])}"
            )
        box.count("monotone", len(drops), lines.case(1, point, lines.bids[last], story))


def _thresholds(box: BlackBox, lines: BidLines, likely: Bools) -> None:
    served, payments = lines.served, lines.payments
    least, most = owed(box, lines)
    errors = np.maximum(payments - most, least - payments)

    def tell(point: int) -> tuple[float, str]:
        if served.dtype == bool and not served[point]:
            return lines.bids[point], f"is not served, yet pays {amount(payments[point])}"
        paid, due = payments[point], most[point]
        pays = f"pays {amount(paid, 9)}, but"
        if box.market.served_anyway[lines.firm]:
            return lines.bids[point], f"{pays} is served even if nothing is built"
        if served.dtype != bool:
            return lines.bids[point], f"{pays} its thresholds come to {amount(due, 9)}"
        return due, f"{pays} the lowest bid at which it is served is {in_full(rounded_up(due, 9))}"

    _worst(box, lines, "thresholds", errors * likely, tell)
