"""Long runs reduced to a few hundred points, read a block at a time."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import stdtrit

from ...mechanisms.arrays import Floats, Ints
from ...simulation.store.runs import StoredRun

POINTS = 300
FIRST_WINDOW = 16  # markets, at least, unless the run is too short for four windows
_Of = TypeVar("_Of")
_Made = TypeVar("_Made")


def cached_weakly(make: Callable[[_Of], _Made]) -> Callable[[_Of], _Made]:
    """Cache a function's result for as long as its argument lives. Several figures ask for each."""
    made: WeakKeyDictionary[_Of, _Made] = WeakKeyDictionary()

    @wraps(make)
    def recall(of: _Of) -> _Made:
        if of not in made:
            made[of] = make(of)
        return made[of]

    return recall


def running(run: StoredRun) -> tuple[Ints, Floats, Floats]:
    """Counts of markets, the mean revenue or profit over so many, and half its 95% interval.

    The last two are (points, mechanisms). The interval takes markets to be independent.
    """
    spaced = np.geomspace(1, run.count, POINTS), np.linspace(1, run.count, POINTS)
    counts = np.unique(np.concatenate(spaced).round().astype(np.int64))
    sums, squares = np.zeros((2, len(counts), len(run.labels)))
    start, centre = 0, np.zeros(len(run.labels))
    for block in run.blocks("markets", [name := run.measure]):
        if not start:  # squares keep their digits if taken about a typical value
            centre = block[name][0].copy()
        shifted = block[name] - centre
        _add(sums, counts, start, shifted)
        _add(squares, counts, start, shifted**2)
        start += len(shifted)
    sums, squares, n = sums.cumsum(axis=0), squares.cumsum(axis=0), counts[:, None]
    with np.errstate(all="ignore"):  # one market has no interval
        variance = np.maximum(squares - sums**2 / n, 0) / (n - 1)
        return counts, centre + sums / n, stdtrit(n - 1, 0.975) * np.sqrt(variance / n)


def cumulative_regret(run: StoredRun) -> tuple[Ints, Floats]:
    """Counts of markets, and by each how much more a seller who knew the priors had earned."""
    name, counts = run.measure, running(run)[0]
    sums, start = np.zeros((len(counts), len(run.labels))), 0
    for block in run.blocks("markets", [name, f"informed_{name}"]):
        _add(sums, counts, start, block[f"informed_{name}"] - block[name])
        start += len(block[name])
    return counts, sums.cumsum(axis=0)


def windowed(run: StoredRun, table: str, column: str) -> tuple[Floats, Floats]:
    """The middles of consecutive windows of markets, which count from 1, and the mean in each.

    The windows double in length, since learning is quick at first and then slow.
    """
    halvings = max((run.count // FIRST_WINDOW).bit_length(), 4)
    ends = np.unique(np.maximum(run.count >> np.arange(halvings), 1))
    more = (len(run.strategies),) if table == "strategies" else ()
    sums, start = np.zeros((len(ends), len(run.labels), *more)), 0
    for block in run.blocks(table, [column]):
        _add(sums, ends, start, block[column])
        start += len(block[column])
    sizes = np.diff(ends, prepend=0)
    return ends - (sizes - 1) / 2, (sums.T / sizes).T


def _add(sums: Floats, ends: Ints, start: int, block: Floats) -> None:
    """Add each row, the first being market `start`, to the sum of the stretch that it falls in."""
    inside = ends[(ends > start) & (ends < start + len(block))]
    first = np.searchsorted(ends, start, "right")
    sums[first : first + len(inside) + 1] += np.add.reduceat(block, np.append(0, inside - start))


def distributions(run: StoredRun) -> list[tuple[Floats, Floats]]:
    """For each mechanism, ascending earnings, and the exact share of markets at or below each."""
    marks: list[Floats] = []
    for block in run.blocks("markets", [name := run.measure]):
        revenue = block[name]
        if not marks:  # values that occur, so that the jumps at atoms are in the right place
            marks.append(np.quantile(revenue, np.linspace(0, 1, POINTS), axis=0, method="lower"))
            low, high = revenue[0], revenue[0]
        low, high = np.minimum(low, revenue.min(axis=0)), np.maximum(high, revenue.max(axis=0))
    grids = [np.unique(lane) for lane in np.vstack([*marks, np.linspace(low, high, POINTS)]).T]
    counts = [np.zeros(len(grid)) for grid in grids]
    for block in run.blocks("markets", [name]):
        for grid, count, lane in zip(grids, counts, block[name].T, strict=True):
            count += np.searchsorted(np.sort(lane), grid, "right")
    return [(grid, count / run.count) for grid, count in zip(grids, counts, strict=True)]
