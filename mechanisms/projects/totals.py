"""Every plan's total, the sum of weight times saving less cost, and the best plan.

A project's cost counts as one more firm, of that negative weight, which "saves" 1 when the project
is built. Without congestion a firm gains from few projects, so its savings have few terms in their
Möbius inverse, and all totals come from one subset-sum (zeta) transform of those.

Totals are sums of floats. So each has a *slack*, some hundreds of times its rounding error, and
plans that are within their slacks tie. Rounding then decides no tie: the first plan wins.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..compiled import kernel, step
from .appraisal import Appraisal

SLACK = 2.0**-45  # of the sizes of a total's terms
_SPARSE = 8  # the transform is used while it leaves at most one term in so many
_MOST_LOOKS = 40  # each settles firms some 10 ** 13 times smaller than the last


class PlanTable(NamedTuple):
    """An appraisal, laid out for kernels. A *row* is a firm, or after them a project.

    Attributes:
        rows: (rows, plans), the savings, and then whether each project is built.
        least, most: (rows,), over all plans.
        sizes: (rows,), a bound on what the row adds to any sum, for a weight of 1.
        starts, places, terms: The rows' Möbius inverses, in compressed sparse rows.
        additions: (n, 2), the transform: add to each first plan the second, a project smaller.
            It is empty where the terms are too many, and totals are summed directly.
    """

    rows: Floats
    least: Floats
    most: Floats
    sizes: Floats
    starts: Ints
    places: Ints
    terms: Floats
    additions: Ints

    @classmethod
    def of(cls, appraisal: Appraisal) -> "PlanTable":
        plans, firms = appraisal.plans, appraisal.savings.shape[1]
        rows = np.empty((firms + plans.shape[1], len(plans)))
        rows[:firms], rows[firms:] = appraisal.savings.T, plans.T
        least, most = rows.min(axis=1), rows.max(axis=1)
        additions = np.concatenate(appraisal.without_each())
        starts, places, terms, sizes = _inverses(rows, additions, rows.size // _SPARSE)
        if starts[-1] < 0:
            sizes, additions = np.maximum(most, -least), additions[:0]
        return cls(rows, least, most, sizes, starts, places, terms, additions)


@kernel
def _inverses(rows: Floats, additions: Ints, room: int) -> tuple[Ints, Ints, Floats, Floats]:
    """The last start is left at -1 if the terms do not fit the `room`."""
    starts, sizes = np.full(len(rows) + 1, -1), np.zeros(len(rows))
    places, terms, count = np.empty(room, np.int64), np.empty(room), 0
    for row in range(len(rows)):
        starts[row], own = count, rows[row].copy()
        for at in range(len(additions)):
            own[additions[at, 0]] -= own[additions[at, 1]]
        for plan in range(len(own)):
            if own[plan] != 0:
                if count == room:
                    return starts, places[:0].copy(), terms[:0].copy(), sizes
                places[count], terms[count] = plan, own[plan]
                sizes[row] += abs(own[plan])
                count += 1
    starts[-1] = count
    return starts, places[:count].copy(), terms[:count].copy(), sizes


@step
def best_plan(
    table: PlanTable, weights: Floats, norms: Floats, coarse: float, totals: Floats, slacks: Floats
) -> int:
    """The first of the best plans. Fills in `totals`, up to a constant, and their `slacks`.

    `norms` are the sizes from which the weights were worked out, and so share their rounding.
    Where the terms come to more than `coarse`, large ones could drown small ones. Totals are then
    taken again as differences from the best plan's, in which all that two plans share cancels.
    """
    scale = 0.0
    for row in range(len(weights)):
        scale += (abs(weights[row]) + norms[row]) * table.sizes[row]
    if len(table.additions):
        _transform(table, weights, totals)
    else:
        _sum_directly(table.rows, weights, totals)
    for plan in range(len(slacks)):
        slacks[plan] = SLACK * scale
    best = _first_best(totals, slacks)
    for _ in range(_MOST_LOOKS if scale > coarse else 0):
        differences(table.rows, weights, norms, best, totals, slacks)
        best, before = _first_best(totals, slacks), best
        if best == before:
            break
    return best


@step
def differences(
    rows: Floats, weights: Floats, norms: Floats, base: int, totals: Floats, slacks: Floats
) -> None:
    """Each plan's total less that of the plan `base`, with a slack from the terms that differ."""
    for plan in range(len(totals)):
        totals[plan] = slacks[plan] = 0.0
    for row in range(len(rows)):
        weight, own = weights[row], rows[row, base]
        slack = SLACK * (abs(weight) + norms[row])
        for plan in range(len(totals)):
            totals[plan] += weight * (rows[row, plan] - own)
            slacks[plan] += slack * abs(rows[row, plan] - own)


@step
def _transform(table: PlanTable, weights: Floats, totals: Floats) -> None:
    # Unsigned positions spare each access a test for a negative one.
    for plan in range(len(totals)):
        totals[plan] = 0.0
    for row in range(len(weights)):
        weight = weights[row]
        for at in range(np.uint64(table.starts[row]), np.uint64(table.starts[row + 1])):
            totals[np.uint64(table.places[at])] += weight * table.terms[at]
    for at in range(len(table.additions)):
        totals[np.uint64(table.additions[at, 0])] += totals[np.uint64(table.additions[at, 1])]


@step
def _sum_directly(rows: Floats, weights: Floats, totals: Floats) -> None:
    for plan in range(len(totals)):
        totals[plan] = 0.0
    for row in range(len(rows)):
        weight = weights[row]
        for plan in range(len(totals)):
            totals[plan] += weight * rows[row, plan]


@step
def _first_best(totals: Floats, slacks: Floats) -> int:
    top, best = 0, totals[0]
    for plan in range(len(totals)):
        if totals[plan] > best:
            top, best = plan, totals[plan]
    for plan in range(top):
        if best - totals[plan] <= slacks[top] + slacks[plan]:
            return plan
    return top
