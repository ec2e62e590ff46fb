"""A prior's tail beyond the end of its table, and refusing priors whose tail is too heavy.

Far tails are read from the logarithm of the density, which keeps its digits long after SciPy's `sf`
is all rounding. SciPy's `mean` is no guide: where it is infinite, some give a plausible number.
"""

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from .ironing import iron
from .measure import Piece, ProbabilityMeasure
from .table import START, Tables, WeightTable

_DOUBLINGS = 330  # to about 1e100 medians


def checked_table(measure: ProbabilityMeasure) -> WeightTable:
    """The table of a measure with continuous pieces, if that has its best price right."""
    with np.errstate(all="ignore"):
        try:
            if not all(map(_has_finite_mean, measure.pieces)):
                raise InputError(
                    "its tail is so heavy that it has no finite best price. "
                    "Choose a lighter tail, one with a finite mean."
                )
            table = iron(measure)
            fault = _fault(measure, table)
        except ArithmeticError:
            fault = "SciPy cannot work out its density"
    if fault:
        raise InputError(f"it cannot be tabulated, as {fault}. Choose less extreme parameters.")
    return table


def _fault(measure: ProbabilityMeasure, table: WeightTable) -> str | None:
    """The table's best price must earn as much as any other, by the distribution's own account."""
    if np.isnan(table.cells).any():
        raise ArithmeticError
    best = Tables([table]).invert(np.zeros((1, 1)))[0, 0]
    prices = np.append(best * np.array([1, 0.999, 1.001]), table.cells[:, START])
    chances = measure.at_least(prices)
    chances[3:][chances[3:] < 1e-13] = 0
    for piece in measure.pieces:  # further out, the stretch up to the next value is a lower bound
        values, logs = _far_density(piece)
        least = np.diff(values) / piece.factor * np.exp(np.minimum(logs[:-1], logs[1:]))
        prices, chances = np.append(prices, values[:-1]), np.append(chances, piece.mass * least)
    revenues = prices * chances
    if 0 < revenues.max() <= revenues[0] * (1 + 1e-7):
        return None
    if 0 < chances[revenues.argmax()] < measure.noise:
        return "its best price lies where under one firm in a billion buys"
    return "its best price is lost in rounding"


def _has_finite_mean(piece: Piece) -> bool:
    """Whether the density falls faster in the end than the inverse square of the value."""
    values, logs = _far_density(piece)
    if len(values) < 4:
        return True
    return bool((logs[-2] - logs[-1]) / np.log(values[-1] / values[-2]) > 2 + 1e-9)


def hazard_falls_at_last(measure: ProbabilityMeasure) -> bool:
    """Whether the heaviest tail ends log-convex. Where it is so, the hazard rate falls."""
    tails = [found for found in map(_far_density, measure.pieces) if len(found[0]) >= 4]
    if not tails:
        return False
    values, logs = max(tails, key=lambda tail: (np.log10(tail[0][-1]) // 50, _decay(*tail)))
    slopes = np.diff(logs) / np.diff(values)
    bends = np.diff(slopes)
    clear = bends[np.abs(bends) > 1e-6 * np.abs(slopes[1:])]
    return bool(len(clear) and clear[-1] > 0)


def _decay(values: Floats, logs: Floats) -> float:
    return float(logs[-1] / values[-1])


def _far_density(piece: Piece) -> tuple[Floats, Floats]:
    """Doubling values above the median, as far as the density holds, and its logarithms there."""
    low, high = piece.shape.support()
    if high < np.inf:
        return np.empty(0), np.empty(0)
    with np.errstate(all="ignore"):
        if not np.isfinite(median := piece.shape.ppf(0.5)):
            raise ArithmeticError
        values = np.unique(low + (median - low) * 2.0 ** np.arange(_DOUBLINGS))
        logs = np.asarray(piece.shape.logpdf(values))
    # Near the smallest float, the logarithm may be that of a density with few digits left.
    sound = np.logical_and.accumulate(np.isfinite(logs) & ~((logs < -700) & (logs > -746)))
    return values[sound][:-2] * piece.factor, logs[sound][:-2]  # some go astray before they fail
