"""Ironed virtual values as piecewise-linear tables, read forwards and backwards.

Allocation reads a table forwards and payment reads the same table backwards, so truthfulness is
exact however coarse the table is. For most families it is not coarse at all: one cell is exact.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints
from ..compiled import step

START, END, BOTTOM, TOP, SLOPE = range(5)


@dataclass(frozen=True, eq=False)
class WeightTable:
    """A non-decreasing map from a prior's support to ironed virtual values.

    Attributes:
        cells: A row for each stretch of the support, in order: the values from START to END get
            the weights from BOTTOM to TOP. An atom has START equal to END. Gaps have no row.
        ironed: The intervals of value over which the weight was flattened.
        factor: Multiplies all values and weights, so that rescaled priors share their cells.
    """

    cells: Floats
    ironed: tuple[tuple[float, float], ...] = ()
    factor: float = 1.0

    @classmethod
    def linear(cls, start: float, end: float, bottom: float, slope: float) -> "WeightTable":
        return cls(np.array([[start, end, bottom, bottom + slope * (end - start), slope]], float))

    def scaled(self, factor: float) -> "WeightTable":
        return replace(self, factor=self.factor * factor)

    def mixed(self, share: float) -> "WeightTable":
        """The cells, with the value itself as `share` of each weight, and a factor of 1."""
        cells, weights = self.cells.copy(), [BOTTOM, TOP, SLOPE]
        rest = (1 - share) * cells[:, weights] if share < 1 else 0.0  # a top may be infinite
        cells[:, weights] = share * np.c_[cells[:, [START, END]], np.ones(len(cells))] + rest
        return WeightTable(cells)


class Tables:
    """The tables of many firms, so that one compiled loop serves a (markets, firms) array."""

    _least = -np.inf

    def __init__(self, tables: Sequence[WeightTable]) -> None:
        distinct = {id(table.cells): table.cells for table in tables}
        stops = np.cumsum([len(cells) for cells in distinct.values()]).tolist()
        spans = {
            key: (stop - len(distinct[key]), stop)
            for key, stop in zip(distinct, stops, strict=True)
        }
        self._arrays = (
            _end_to_end(list(distinct.values())),
            np.array([spans[id(table.cells)] for table in tables], dtype=np.int64),
            np.array([table.factor for table in tables], dtype=float),
        )

    def positive_part(self) -> "Tables":
        """The same, with every negative weight raised to 0."""
        raised = copy(self)
        raised._least = 0.0
        return raised

    def read(self, bids: Floats) -> tuple[Floats, Floats]:
        """The supported value that each bid counts as, and its ironed virtual value."""
        values, weights = np.empty(bids.shape), np.empty(bids.shape)
        _read(np.ascontiguousarray(bids, dtype=float), *self._arrays, values, weights)
        return values, weights if self._least < 0 else np.maximum(weights, self._least, out=weights)

    def read_own(self, firms: Ints, bids: Floats) -> Floats:
        """What the `bids` of some firms count as. Both are (markets, len(firms), alternatives)."""
        cells, spans, factors = self._arrays
        rows = np.ascontiguousarray(bids.swapaxes(1, 2), dtype=float)
        flat = rows.reshape(-1, len(firms))
        values = np.empty_like(flat)
        _read(flat, cells, spans[firms], factors[firms], values, np.empty_like(flat))
        return values.reshape(rows.shape).swapaxes(1, 2)

    def invert_own(self, firms: Ints, weights: Floats) -> Floats:
        """Like `invert`, for a list of `firms` and one weight for each."""
        cells, spans, factors = self._arrays
        row, values = np.ascontiguousarray(weights, dtype=float)[None], np.empty((1, len(firms)))
        _invert(row, cells, spans.take(firms, axis=0), factors[firms], values)
        return np.asarray(values[0])

    def invert(self, weights: Floats) -> Floats:
        """The lowest supported value with at least each weight; infinite if there is none."""
        values = np.empty(weights.shape)
        if self._least > -np.inf:
            weights = np.where(weights > self._least, weights, -np.inf)
        _invert(np.ascontiguousarray(weights, dtype=float), *self._arrays, values)
        return values


def _end_to_end(parts: list[Floats]) -> Floats:
    """One array of all the cells. They are not copied if they lie so in memory already."""
    whole = parts[0] if len(parts) == 1 else parts[0].base
    if isinstance(whole, np.ndarray) and whole.shape[1:] == (5,):
        pairs = zip(parts, np.split(whole, np.cumsum([len(part) for part in parts])), strict=False)
        if all(own.__array_interface__ == due.__array_interface__ for own, due in pairs):
            return whole
    return np.concatenate(parts)


@step
def _read(
    bids: Floats, cells: Floats, spans: Ints, factors: Floats, values: Floats, weights: Floats
) -> None:
    for market in range(bids.shape[0]):
        for firm in range(bids.shape[1]):
            bid, factor = bids[market, firm], factors[firm]
            cell, beyond = spans[firm, 0], spans[firm, 1]
            while beyond - cell > 1:  # the last cell that starts at or below the bid
                middle = (cell + beyond) >> 1
                if cells[middle, START] * factor <= bid:
                    cell = middle
                else:
                    beyond = middle
            start = cells[cell, START] * factor
            value = min(max(bid, start), cells[cell, END] * factor)
            weight = cells[cell, BOTTOM] * factor + cells[cell, SLOPE] * (value - start)
            values[market, firm] = value
            weights[market, firm] = min(weight, cells[cell, TOP] * factor)


@step
def _invert(weights: Floats, cells: Floats, spans: Ints, factors: Floats, values: Floats) -> None:
    for market in range(weights.shape[0]):
        for firm in range(weights.shape[1]):
            weight, factor = weights[market, firm], factors[firm]
            cell, last = spans[firm, 0], spans[firm, 1] - 1
            while cell < last:  # the first cell that reaches the weight
                middle = (cell + last) >> 1
                if cells[middle, TOP] * factor >= weight:
                    last = middle
                else:
                    cell = middle + 1
            rise = max(weight - cells[cell, BOTTOM] * factor, 0.0)
            value = cells[cell, START] * factor + rise / max(cells[cell, SLOPE], 1e-300)
            reached = weight <= cells[cell, TOP] * factor
            values[market, firm] = min(value, cells[cell, END] * factor) if reached else np.inf
