"""The steps that a firm's saving takes as its weight rises, from an upper envelope of lines.

With the others' weights held, each plan's total is a line in the firm's own weight, whose slope is
its saving. The best plan is the highest line, so the saving steps up at each corner of their upper
envelope. The corners are found by gift wrapping, among the plans near enough to the best.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..compiled import kernel, step
from .totals import PlanTable, best_plan, differences

CELL, LEVEL, BEFORE, AFTER = range(4)  # the columns of an array of steps
_BANDS = 256  # into which plans are sorted, by how far they are behind the best
_USUAL = 2.0**12  # times a firm's monopoly price: a weight beyond it drowns the others' sum
_HUGE = 1e150  # no product of a weight may overflow
Lines = tuple[Floats, Floats, Floats]  # each plan's slope, its height, and the slack in that


class _Work(NamedTuple):
    """Room that every market uses in turn.

    Attributes:
        sums: (4, plans), the totals and their slacks; and both again without one firm.
        lists: (3, plans), the plans near the best, each plan's band, and all the plans.
        ends: Where each band ends among the near plans.
        reaches: For each firm whose steps are wanted, how far its weight can move a total.
    """

    sums: Floats
    lists: Ints
    ends: Ints
    reaches: Floats


@kernel
def solve(
    table: PlanTable,
    weights: Floats,
    costs: Floats,
    coarse: float,
    firms: Ints,
    bottoms: Floats,
    prices: Floats,
    tops: Floats,
) -> tuple[Ints, Floats]:
    """The best plan of each market, and the steps of `firms`, each firm's from the highest down.

    A step's CELL is its place in a flat (markets, len(firms)) array, and the saving goes from
    BEFORE to AFTER once the weight is at least LEVEL.

    Args:
        weights: (markets, all firms).
        coarse: As in `best_plan`.
        bottoms: For each of all firms, its lowest weight. Steps below it are left out.
        prices: Likewise, its monopoly price, as the usual size of its weight.
        tops: (markets, len(firms)), the weights up to which steps are wanted. With no rows, they
            are wanted up to the best plan.
    """
    everyone, plans = weights.shape[1], table.rows.shape[1]
    own = np.concatenate((np.zeros(everyone), -costs))
    norms = np.concatenate((prices, np.zeros(len(costs))))
    sums, lists = np.empty((4, plans)), np.empty((3, plans), np.int64)
    lists[2] = np.arange(plans)
    work = _Work(sums, lists, np.empty(_BANDS + 1, np.int64), np.empty(len(firms)))
    chosen, steps, count = np.empty(len(weights), np.int64), np.empty((4 * plans, 4)), 0
    for market in range(len(weights)):
        for firm in range(everyone):
            own[firm] = min(max(weights[market, firm], -_HUGE), _HUGE)
        best = chosen[market] = best_plan(table, own, norms, coarse, sums[0], sums[1])
        asked, end = (market, firms, bottoms, tops), -1
        while end < 0:
            end = _add_steps(table, own, norms, best, asked, work, steps, count)
            if end < 0:
                steps = np.concatenate((steps, np.empty_like(steps)))
        count = end
    return chosen, steps[:count]


@step
def _add_steps(
    table: PlanTable,
    weights: Floats,
    norms: Floats,
    best: int,
    asked: tuple[int, Ints, Floats, Floats],
    work: _Work,
    steps: Floats,
    count: int,
) -> int:
    """Add one market's steps after the first `count`. Return the new count, or -1 for more room."""
    market, firms, bottoms, tops = asked
    totals, slacks, near = work.sums[0], work.sums[1], work.lists[0]
    # How far behind a plan can be, and yet be best at some weight of each firm.
    farthest = 0.0
    for at, firm in enumerate(firms):
        saving = table.rows[firm, best]
        reach = min(weights[firm] - bottoms[firm], _HUGE) * (saving - table.least[firm])
        if len(tops):
            rise = min(tops[market, at] - weights[firm], _HUGE)
            reach = max(reach, rise * (table.most[firm] - saving))
        work.reaches[at], farthest = reach, max(farthest, reach)
    if farthest <= 0:
        return count
    width = farthest / (_BANDS - 1)
    _sort_by_gap(totals, slacks, best, width, work.lists[1], work.ends, near)

    for at, firm in enumerate(firms):
        if work.reaches[at] <= 0:
            continue
        if count + 2 * len(totals) > len(steps):
            return -1
        savings, weight, cell = table.rows[firm], weights[firm], market * len(firms) + at
        if abs(weight) > _USUAL * norms[firm]:
            weights[firm] = 0.0
            differences(table.rows, weights, norms, best, work.sums[2], work.sums[3])
            weights[firm] = weight
            lines, among, origin = (savings, work.sums[2], work.sums[3]), work.lists[2], 0.0
        else:
            among = near[: work.ends[int(work.reaches[at] / width)]]
            lines, origin = (savings, totals, slacks), weight
        start = _steepest(lines, among, best) if len(tops) else best
        count = _wrap(lines, among, start, origin, bottoms[firm], cell, steps, count)
    return count


@step
def _sort_by_gap(
    totals: Floats, slacks: Floats, best: int, width: float, bands: Ints, ends: Ints, near: Ints
) -> None:
    """A counting sort: `near[: ends[k]]` has every plan less than k + 1 widths behind the best."""
    for band in range(len(ends)):
        ends[band] = 0
    top, per_width = totals[best] - 2 * slacks[best], 1 / width
    for plan in range(len(totals)):
        gap = (top - totals[plan] - 2 * slacks[plan]) * per_width
        bands[plan] = int(min(gap, _BANDS)) if gap > 0 else 0
    for plan in range(len(totals)):
        if bands[plan] < _BANDS:
            ends[bands[plan] + 1] += 1
    for band in range(_BANDS):
        ends[band + 1] += ends[band]
    for plan in range(len(totals)):
        if bands[plan] < _BANDS:
            near[ends[bands[plan]]] = plan
            ends[bands[plan]] += 1


@step
def _steepest(lines: Lines, among: Ints, start: int) -> int:
    """The plan that is best at the highest weights."""
    slopes, heights, _ = lines
    for plan in among:
        if (slopes[plan], heights[plan]) > (slopes[start], heights[start]):
            start = plan
    return start


@step
def _wrap(
    lines: Lines,
    among: Ints,
    plan: int,
    origin: float,
    bottom: float,
    cell: int,
    steps: Floats,
    count: int,
) -> int:
    """Walk down the envelope from `plan`, and add its steps. Heights are at the weight `origin`."""
    slopes, heights, slacks = lines
    while True:
        slope, height = slopes[plan], heights[plan]
        lower, drop = -1, np.inf
        for other in among:
            fall, gap = slope - slopes[np.uint64(other)], height - heights[np.uint64(other)]
            if (fall > 0) & (gap < drop * fall):
                lower, drop = other, gap / fall
        if lower < 0:
            return count
        slack, level = slacks[plan] + slacks[lower], origin - drop
        if level + 2 * slack / (slope - slopes[lower]) < bottom:
            return count

        # At the corner itself the first of the plans that meet there wins, whatever its slope.
        first = min(plan, lower)
        for other in among:
            fall, gap = slope - slopes[other], height - heights[other]
            if (gap - drop * fall <= slacks[plan] + slacks[other]) & (fall >= 0):
                first = min(first, other)
                lower = other if slopes[other] < slopes[lower] else lower
        middle = slopes[first]
        for before, after, side in (middle, slope, 1.0), (slopes[lower], middle, -1.0):
            if before < after:
                steps[count, CELL] = cell
                steps[count, LEVEL] = level + side * slack / (after - before)
                steps[count, BEFORE], steps[count, AFTER] = before, after
                count += 1
        plan = lower
