"""The adaptive trapezoid rule, for many functions of a coin at once. They may jump."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..mechanisms.arrays import Floats, Ints

_GOLDEN = (5**0.5 - 1) / 2
_LAST = 1 - 2.0**-53  # the greatest coin
_ERROR = 1e-11  # that one interval may leave, as a share of the figure's size


def integrate(
    figures: Callable[[Ints, Floats], Floats], cases: range, points: int
) -> tuple[Floats, bool]:
    """The integrals over [0, 1), (figures, cases), and whether all were level wherever tried.

    `figures(rows, coins)` gives a column for each coin, of the case at that position. Each case
    starts from both ends and a grid of `points`, shifted by its number so that the cases together
    miss no narrow window. Intervals are then cut until they are straight, or too many.
    """
    count = len(cases)
    shifts = (np.array(cases)[:, None] + 1) * _GOLDEN % 1
    grid = np.c_[np.zeros(count), (np.arange(points) + shifts) / points, np.full(count, _LAST)]
    found = figures(np.arange(count).repeat(points + 2), grid.ravel()).reshape(-1, *grid.shape)
    if (found == found[..., :1]).all():
        return found[..., 0], True

    rows: Any = np.arange(count).repeat(points + 1)
    sizes = np.abs(found).max(axis=2)
    starts, stops = grid[:, :-1].ravel(), grid[:, 1:].ravel()
    left: Any = found[..., :-1].reshape(len(found), -1)
    right: Any = found[..., 1:].reshape(len(found), -1)
    totals, most = np.zeros(sizes.shape), 4 * len(rows)
    bent = (left != right).any(axis=0)
    while True:
        bent &= 2 * bent.sum() <= most  # a coin that seeds a generator has no straight stretch
        areas = (left + right) / 2 * (stops - starts)
        np.add.at(totals.T, rows[~bent], areas.T[~bent])
        if not bent.any():
            return totals, False
        rows, starts, stops, left, right = (
            a[..., bent] for a in (rows, starts, stops, left, right)
        )
        # Off centre, or two equal jumps would pass for a straight line.
        cuts = starts + _GOLDEN * (stops - starts)
        between = figures(rows, cuts)
        errors = np.abs(between - left - _GOLDEN * (right - left)) * (stops - starts)
        bent = np.tile((errors > _ERROR * sizes[:, rows]).any(axis=0), 2)
        rows, starts, stops = np.tile(rows, 2), np.r_[starts, cuts], np.r_[cuts, stops]
        left, right = np.c_[left, between], np.c_[between, right]
        bent &= (left != right).any(axis=0)
