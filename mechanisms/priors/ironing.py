"""Myerson's ironing of virtual values: the slopes of the concave hull of the revenue curve.

The support is cut into cells. Across a cell the revenue curve falls by the cell's mass times its
mean virtual value, so the hull's slopes are the isotonic regression of those means. Cells that
the regression pools are flat. The others keep their own virtual values, on a grid fine enough for
linear interpolation.

The same irons w·v + (1 - w)·φ(v), where w is the `welfare` weight of weighing.py.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from .measure import LEAST_MASS, ProbabilityMeasure
from .table import BOTTOM, END, SLOPE, START, TOP, WeightTable

TOLERANCE = 2e-8  # of interpolation, as a share of a typical value
FLOOR = 1e9  # virtual values stop at minus this many typical values
_MOST_KNOTS = 200_000


class Flats(NamedTuple):
    """The runs of cells that have one level each, and whether that took ironing."""

    firsts: Ints
    lasts: Ints
    levels: Floats
    ironed: Bools


def iron(measure: ProbabilityMeasure, welfare: float = 0.0) -> WeightTable:
    """Tabulate the ironed virtual values of any prior."""
    if not measure.pieces:
        return _iron_atoms(measure, welfare)
    knots = _first_knots(measure)
    scale = _typical_value(measure, knots)
    knots = _refine(measure, knots, scale)
    cells, flats = _pool(measure, knots, scale, welfare)
    for _ in range(2):  # a flat's level is only as good as the grid at its two ends
        ends = np.append(flats.firsts[flats.ironed], flats.lasts[flats.ironed])
        if not len(ends):
            break
        near = np.clip(np.add.outer(ends, [-1, 0, 1]), 0, len(cells) - 1).ravel()
        knots = _split(knots, cells[near, START], cells[near, END], 16)
        cells, flats = _pool(measure, knots, scale, welfare)
    return _flatten(cells, flats, any(p.support[1] == np.inf for p in measure.pieces))


def _iron_atoms(measure: ProbabilityMeasure, welfare: float) -> WeightTable:
    """With no grid to refine, every cell is flat and the hull is exact at once."""
    cells = np.zeros((len(measure.atoms), 5))
    cells[:, START] = cells[:, END] = measure.atoms
    flats = _find_flats(measure, cells, measure.masses, 0.0, welfare)
    levels = np.maximum.accumulate(flats.levels).repeat(flats.lasts - flats.firsts + 1)
    cells[:, BOTTOM] = cells[:, TOP] = levels
    return WeightTable(cells, _intervals(cells, levels[flats.firsts[flats.ironed]]))


def _first_knots(measure: ProbabilityMeasure) -> Floats:
    tail = np.concatenate([np.geomspace(1e-16, 1e-2, 120), np.linspace(1e-2, 0.5, 200)])
    found = [measure.atoms]
    with np.errstate(all="ignore"):
        for piece in measure.pieces:
            low, high = piece.support
            inner = np.concatenate([piece.shape.ppf(tail), piece.shape.isf(tail)]) * piece.factor
            clear = (inner > low * (1 + 1e-9)) & (inner < high * (1 - 1e-9))
            clear &= np.isfinite(piece.shape.sf(inner / piece.factor))  # some quantiles go astray
            found += [inner[clear], np.array(piece.support)]
    knots = np.unique(np.concatenate(found))
    return knots[np.isfinite(knots)]


def _typical_value(measure: ProbabilityMeasure, knots: Floats) -> float:
    """The median of the positive values."""
    positive = knots[knots > 0]
    if not len(positive):
        return 1.0
    chances = measure.at_least(positive)
    return float(positive[chances >= chances[0] / 2][-1])


def _stretches(measure: ProbabilityMeasure, knots: Floats) -> tuple[Floats, Floats]:
    """The intervals between knots that a continuous piece covers."""
    starts, ends = knots[:-1], knots[1:]
    covered = np.zeros(len(starts), dtype=bool)
    for piece in measure.pieces:
        covered |= (starts >= piece.support[0]) & (ends <= piece.support[1])
    return starts[covered], ends[covered]


def _virtual(
    measure: ProbabilityMeasure, starts: Floats, ends: Floats, at: float, scale: float
) -> Floats:
    """The virtual value part of the way through each stretch, always from the inside."""
    width = ends - starts
    margin = np.minimum(1e-9 * width + 4 * np.spacing(ends), width / 2)
    values = np.clip(starts + at * width, starts + margin, ends - margin)
    above = measure.above(values)
    with np.errstate(all="ignore"):
        rent = np.where(above > 0, above / measure.density(values), 0.0)
    return np.maximum(values - rent, -FLOOR * scale)


def _split(knots: Floats, starts: Floats, ends: Floats, parts: int) -> Floats:
    added = starts[:, None] + (ends - starts)[:, None] * np.arange(1, parts) / parts
    return np.union1d(knots, added)


def _refine(measure: ProbabilityMeasure, knots: Floats, scale: float) -> Floats:
    """Halve the stretches until the virtual value is straight across each."""
    starts, ends = _stretches(measure, knots)
    while len(starts) and len(knots) < _MOST_KNOTS:
        left, middle, right = (_virtual(measure, starts, ends, at, scale) for at in (0, 0.5, 1))
        size = np.abs(middle) / scale
        allowed = scale * np.minimum(TOLERANCE * (1 + size**2), 1e-4 * (1 + size))
        bent = np.abs((left + right) / 2 - middle) > allowed
        bent &= ends - starts > 1e-9 * np.maximum(scale, ends)
        bent &= measure.above(starts) > measure.noise
        starts, ends = starts[bent], ends[bent]
        halves = (starts + ends) / 2
        knots = np.union1d(knots, halves)
        starts, ends = np.concatenate([starts, halves]), np.concatenate([halves, ends])
    return knots


def _pool(
    measure: ProbabilityMeasure, knots: Floats, scale: float, welfare: float
) -> tuple[Floats, Flats]:
    """Lay out the cells with their raw virtual values, and find the runs that must be flat."""
    starts, ends = _stretches(measure, knots)
    count = len(starts)
    cells = np.zeros((count + len(measure.atoms), 5))
    cells[:, START] = np.concatenate([starts, measure.atoms])
    cells[:, END] = np.concatenate([ends, measure.atoms])
    cells[:count, BOTTOM] = _virtual(measure, starts, ends, 0, scale)
    cells[:count, TOP] = _virtual(measure, starts, ends, 1, scale)
    cells[:, [BOTTOM, TOP]] = (
        welfare * cells[:, [START, END]] + (1 - welfare) * cells[:, [BOTTOM, TOP]]
    )
    # Parts that are meant to meet may overlap by a rounding error, which is no rise in density.
    sliver = ends - starts <= 16 * np.spacing(ends)
    before = np.maximum.accumulate(np.where(sliver, 0, np.arange(count)))[sliver]
    cells[:count][sliver, BOTTOM] = cells[:count][sliver, TOP] = cells[before, TOP]
    masses = np.concatenate([measure.between(starts, ends), measure.masses])
    order = np.lexsort((cells[:, END], cells[:, START]))
    cells = cells[order]
    return cells, _find_flats(measure, cells, masses[order], scale, welfare)


def _find_flats(
    measure: ProbabilityMeasure, cells: Floats, masses: Floats, scale: float, welfare: float
) -> Flats:
    """Also gives its level to each cell that is an atom or has a gap above it."""
    from scipy.optimize import isotonic_regression

    masses = np.maximum(masses, LEAST_MASS)
    # A gap belongs to the cell below it, which is how a discrete virtual value is defined.
    following = np.append(cells[1:, START], cells[-1, END])
    beyond = measure.at_least(following)
    beyond[-1] = measure.above(following[-1:])[0]
    means = cells[:, START] - (following - cells[:, START]) * beyond / masses
    if welfare:
        means += welfare * (_mean_values(measure, cells, masses) - means)
    hull = isotonic_regression(means, weights=masses)
    levels = np.where(np.abs(hull.x) < 1e-12 * cells[:, END], 0.0, hull.x)

    lumpy = (cells[:, START] == cells[:, END]) | (following > cells[:, END])
    firsts, stops = hull.blocks[:-1], hull.blocks[1:]
    has_lump, reach = np.logical_or.reduceat(lumpy, firsts), (beyond + masses)[firsts]
    # As shares of each block's own revenue, so that one block's rounding is nothing to the next.
    sizes = np.maximum(reach * following[stops - 1], 1e-300).repeat(stops - firsts)
    dips = np.abs(np.cumsum(masses * (means - hull.x) / sizes))
    ironed = (np.maximum.reduceat(dips, firsts) > 1e-11) & (reach > measure.noise)
    ironed &= stops - firsts > 1
    for block in np.flatnonzero(ironed & ~has_lump).tolist():
        ironed[block] = _falls(cells[firsts[block] : stops[block]], scale)
    cells[lumpy, BOTTOM] = cells[lumpy, TOP] = levels[lumpy]
    flat = ironed | has_lump
    return Flats(firsts[flat], stops[flat] - 1, levels[firsts[flat]], ironed[flat])


def _mean_values(measure: ProbabilityMeasure, cells: Floats, masses: Floats) -> Floats:
    """The mean value in each cell, by Simpson's rule for the share of it above each point."""
    starts, ends = cells[:, START], cells[:, END]
    upper = np.clip(measure.between((starts + ends) / 2, ends) / masses, 0, 1)
    return np.asarray(starts + (ends - starts) * (1 + 4 * upper) / 6)


def _falls(cells: Floats, scale: float) -> bool:
    """Rounding in the masses pools cells too. It is told apart by virtual values that rise."""
    raw = cells[:, [BOTTOM, TOP]].ravel()
    return bool((np.maximum.accumulate(raw) - raw).max() > TOLERANCE * scale)


def _flatten(cells: Floats, flats: Flats, unbounded: bool) -> WeightTable:
    """Impose the flats. Each begins and ends where the raw virtual value crosses its level."""
    floor, ceiling = np.full(len(cells), -np.inf), np.full(len(cells), np.inf)
    firsts, lasts, levels, ironed = flats
    floor[firsts + ((cells[firsts, BOTTOM] < levels) & (firsts < lasts))] = levels
    ceiling[lasts - ((cells[lasts, TOP] > levels) & (firsts < lasts))] = levels
    floor, ceiling = np.maximum.accumulate(floor), np.minimum.accumulate(ceiling[::-1])[::-1]

    parent = np.arange(len(cells))
    for bound in (floor, ceiling):
        cells, parent = _cut(cells, parent, bound[parent])
    weights = np.clip(cells[:, [BOTTOM, TOP]], floor[parent, None], ceiling[parent, None])
    cells[:, [BOTTOM, TOP]] = np.maximum.accumulate(weights.ravel()).reshape(-1, 2)

    width = cells[:, END] - cells[:, START]
    cells[:, SLOPE] = (cells[:, TOP] - cells[:, BOTTOM]) / np.where(width > 0, width, 1.0)
    # A stretch that starts on an atom must leave that very value to the atom.
    on_atom = np.flatnonzero(cells[1:, START] == cells[:-1, START]) + 1
    cells[on_atom, START] = np.nextafter(cells[on_atom, START], np.inf)
    if unbounded:
        end, top, slope = cells[-1, [END, TOP, SLOPE]]
        cells = np.vstack([cells, [end, np.inf, top, np.inf, slope or 1.0]])
    return WeightTable(cells, _intervals(cells, levels[ironed]))


def _intervals(cells: Floats, levels: Floats) -> tuple[tuple[float, float], ...]:
    """The lowest and highest value of the cells that are flat at each level."""
    levels = np.unique(levels)
    lows = cells[np.searchsorted(cells[:, BOTTOM], levels, "left"), START]
    highs = cells[np.searchsorted(cells[:, TOP], levels, "right") - 1, END]
    return tuple(zip(lows.tolist(), highs.tolist(), strict=True))


def _cut(cells: Floats, parent: Ints, levels: Floats) -> tuple[Floats, Ints]:
    """Cut in two each cell that rises through its level."""
    at = np.flatnonzero((cells[:, BOTTOM] < levels) & (levels < cells[:, TOP]))
    start, end, bottom, top, _ = cells[at].T
    upper = cells[at]
    upper[:, START] = cells[at, END] = start + (end - start) * (levels[at] - bottom) / (
        top - bottom
    )
    upper[:, BOTTOM] = cells[at, TOP] = levels[at]
    return np.insert(cells, at + 1, upper, axis=0), np.insert(parent, at + 1, parent[at])
