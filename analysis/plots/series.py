"""Long runs reduced to a few hundred points, read a block at a time."""

from bisect import bisect_left

import numpy as np

from ...mechanisms.arrays import Floats, Ints
from ...simulation.estimates import Estimate, Sample
from ...simulation.store.runs import StoredRun
from ..run_estimates import amounts, estimates_of, known_reasons, samples_of

POINTS = 300
FIRST_WINDOW = 16  # markets, at least, unless the run is too short for four windows


def running(run: StoredRun, name: str | None = None) -> tuple[Ints, Floats, Floats]:
    """Counts of markets, the mean of a measure over so many, and half its 95% interval.

    The last two are (points, mechanisms). The half is NaN where so many markets give no interval.
    """
    counts, name, sample, found = _counts(run), name or run.measure, Sample(), list[Estimate]()
    for block in amounts(run, [name]):
        draws, sizes = block[name]
        cuts = counts[(counts > sample.count) & (counts < sample.count + len(draws))] - sample.count
        for stretch in zip(np.split(draws, cuts), np.split(sizes, cuts), strict=True):
            sample.add(*stretch)
            if sample.count == counts[len(found)]:
                sample.certain = samples_of(run)[name].certain
                found.append(sample.estimate())
    means, halves = (np.array([getattr(each, part) for each in found]) for part in ("mean", "half"))
    for at, whole in enumerate(estimates_of(run)[name].reason):
        # What the priors allow of some markets they allow of more, so the first such is sought.
        first = bisect_left(counts, True, key=lambda n: not known_reasons(run, name, n)[at])
        halves[: len(counts) if whole else first, at] = np.nan
    return counts, means, halves


def _counts(run: StoredRun) -> Ints:
    spaced = np.geomspace(1, run.count, POINTS), np.linspace(1, run.count, POINTS)
    return np.unique(np.concatenate(spaced).round().astype(np.int64))


def cumulative_regret(run: StoredRun) -> tuple[Ints, Floats]:
    """Counts of markets, and by each how much more a seller who knew the priors had earned."""
    name, counts = run.measure, _counts(run)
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


def distributions(run: StoredRun, name: str | None = None) -> list[tuple[Floats, Floats]]:
    """For each mechanism, ascending earnings, and the exact share of markets at or below each."""
    marks: list[Floats] = []
    for block in run.blocks("markets", [name := name or run.measure]):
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
