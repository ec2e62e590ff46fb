"""The LP relaxation on HiGHS, which grows by rows, with safe dual bounds.

HiGHS only suggests dual prices for the rows. By weak duality any prices prove a ceiling on every
solution's total. That is worked out here to a fraction of a unit, whatever HiGHS's tolerances.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import highspy
import numpy as np

from ...arrays import Bools, Floats, Ints
from ...errors import SolveError
from .branch_and_bound import OutOfTime, whole_solutions

_LARGEST_GAIN = 20  # bits, as HiGHS sees it: its tolerance is then 1e-13 of that gain
_FINER = 64  # times as large, for its branch and bound, whose tolerance is coarser
_SPLIT = 2.0**20
_FEWEST, _SHORT, _LONG = 100, 1_000, 5_000  # pivots in one call of HiGHS
_SLICE = 2 * 10**8  # pivots times entries between returns to Python, where Ctrl-C is heard
_STATUS = highspy.HighsModelStatus
_OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "parallel": "off",
    "presolve": "off",
    "simplex_scale_strategy": 0,  # every entry is 1 or -1
    "simplex_dual_edge_weight_strategy": 1,  # Devex: exact weights cost more than a warm solve
}


class Rows(NamedTuple):
    """Row r says that the sum of `sign` times `column`, where `row` is r, is at most `most[r]`.

    `price[r]` is a guess at its price, or 0.
    """

    row: Ints
    column: Ints
    sign: Floats
    most: Floats
    price: Floats

    @classmethod
    def covering(cls, covered: Ints, row: Ints, column: Ints, sign: float = 1.0) -> "Rows":
        """Each of `covered` is at most the sum of its row; at least that, if `sign` is -1."""
        count, signs = len(covered), np.full(len(covered) + len(row), -sign)
        signs[:count] = sign
        entries = np.concatenate([np.arange(count), row]), np.concatenate([covered, column])
        return cls(*entries, signs, np.zeros(count), np.zeros(count))

    def only(self, kept: Bools) -> "Rows":
        own = kept[self.row]
        entries = (kept.cumsum() - 1)[self.row[own]], self.column[own], self.sign[own]
        return Rows(*entries, self.most[kept], self.price[kept])


@dataclass(frozen=True, eq=False)
class Subproblem:
    """Maximise `constant` plus `gains` over the solutions that keep the `tight` rows tight."""

    gains: Ints
    constant: int
    lower: Bools
    upper: Bools
    tight: frozenset[int] = field(default_factory=frozenset)

    @cached_property
    def unit(self) -> float:
        """The gain that HiGHS sees as 1."""
        return 2.0 ** (int(np.abs(self.gains).max(initial=1)).bit_length() - _LARGEST_GAIN)

    def settled(self, solution: Floats) -> "Subproblem | None":
        """With large gains fixed as in a best `solution`, if they may have hidden small ones."""
        sizes = np.abs(self.gains) * (self.lower != self.upper)
        large, on = sizes > np.abs(self.gains).max() // _FINER, solution > 0.5
        if not sizes[~large].any():
            return None
        lower, upper = np.where(large, on, self.lower), np.where(large, on, self.upper)
        gains, constant = self.gains * (lower != upper), self.constant + int(self.gains @ lower)
        return Subproblem(gains, constant, lower, upper, self.tight)

    def fixing(self, column: int, value: bool) -> "Subproblem":
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[column] = upper[column] = value
        return replace(self, lower=lower, upper=upper)


class Proof(NamedTuple):
    """No solution totals over `ceiling`, as the rows' `prices` show.

    One falls short by at least the `reduced` gain of each variable that goes against it.
    """

    ceiling: int
    prices: Floats
    reduced: Floats


class LinearProgram:
    """Variables between 0 and 1. Each solve starts from the basis of the last."""

    def __init__(self, columns: int, seconds: float = math.inf) -> None:
        self._deadline = time.monotonic() + seconds
        self._columns = np.arange(columns, dtype=np.int32)
        self.rows = Rows.covering(*np.empty((3, 0), dtype=np.int64))
        self._gains: Ints | None = None
        self._tight: frozenset[int] = frozenset()
        self._highs = highspy.Highs()
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        self._highs.addVars(columns, np.zeros(columns), np.ones(columns))
        self._bounds = np.zeros(columns, dtype=bool), np.ones(columns, dtype=bool)

    def add(self, found: Iterator[Rows]) -> bool:
        """Add the rows as they are found. Return whether there was one."""
        before = len(self.rows.most)
        for rows in found:
            self._seconds_left()
            if count := len(rows.most):
                order = np.argsort(rows.row, kind="stable")
                starts = np.searchsorted(rows.row[order], np.arange(count)).astype(np.int32)
                entries = rows.column[order].astype(np.int32), rows.sign[order]
                limits = np.full(count, -np.inf), rows.most
                self._highs.addRows(count, *limits, len(order), starts, *entries)
                moved = rows._replace(row=rows.row + len(self.rows.most))
                self.rows = Rows._make(map(np.concatenate, zip(self.rows, moved, strict=True)))
        return len(self.rows.most) > before

    @contextmanager
    def aside(self) -> Iterator[None]:
        """Forget afterwards the rows that were added meanwhile, and go back to this basis."""
        rows, basis = self.rows, self._highs.getBasis()
        yield
        self._tighten(frozenset())
        added = np.arange(len(rows.most), len(self.rows.most), dtype=np.int32)
        self._highs.deleteRows(len(added), added)
        self.rows = rows
        if basis.valid:
            self._highs.setBasis(basis)

    def solve(self, branch: Subproblem) -> tuple[Floats, Floats] | None:
        """The relaxation's solution and the rows' prices, or None if it has no solution."""
        highs = self._highs
        if branch.gains is not self._gains:
            highs.changeColsCost(len(self._columns), self._columns, branch.gains / -branch.unit)
        moved = self._columns[(branch.lower != self._bounds[0]) | (branch.upper != self._bounds[1])]
        if len(moved):
            limits = branch.lower[moved].astype(float), branch.upper[moved].astype(float)
            highs.changeColsBounds(len(moved), moved, *limits)
        self._gains, self._bounds = branch.gains, (branch.lower, branch.upper)
        self._tighten(branch.tight)
        if not self._run():
            return None
        found = highs.getSolution()
        prices = np.array(found.row_dual) * -branch.unit
        least = np.zeros(len(prices))
        least[list(branch.tight)] = -np.inf
        return np.array(found.col_value), np.maximum(prices, least)

    def whole(self, branch: Subproblem, total: int) -> list[Floats]:
        """Whole solutions of the `branch` just solved, the best last; none if far below `total`.

        This alone rests on HiGHS's tolerances, which are some 1e-13 of the largest gain.
        """
        lp = self._highs.getLp()
        lp.col_cost_ = branch.gains * (-_FINER / branch.unit)
        cutoff = (total - branch.constant) * (-_FINER / branch.unit) + 1
        return whole_solutions(lp, cutoff, self._seconds_left())

    def thin(self, first: int) -> None:
        """Drop the rows from the `first` on that the last solve had no use for."""
        basic = self._highs.getBasicVariables()[1]
        idle = np.sort(~basic[~basic >= first])
        self._highs.deleteRows(len(idle), idle)
        self.rows = self.rows.only(np.bincount(idle, minlength=len(basic)) == 0)

    def ceiling(self, branch: Subproblem, prices: Floats) -> int:
        """The most that a solution totals, as any `prices` prove."""
        return self._proof(branch, _split(prices)).ceiling

    def proof(self, branch: Subproblem, prices: Floats) -> Proof:
        """What the last solve's `prices` prove, once mended beyond a double's last place.

        But for their rounding, the reduced gain of each basic variable would be 0.
        """
        proof = self._proof(branch, parts := _split(prices))
        if branch.tight or not len(self.rows.row):
            return proof
        basic = self._highs.getBasicVariables()[1]
        errors = np.where(basic >= 0, proof.reduced[basic.clip(0)], 0.0)
        if not errors.any():
            return proof
        mends = self._highs.getBasisTransposeSolve(errors)[1]
        parts[1] += np.where(prices > np.abs(2 * mends), mends, -prices)
        return self._proof(branch, parts)

    def magnified(self, branch: Subproblem, prices: Floats, gap: int) -> Subproblem:
        """The solutions within `gap` of the ceiling, with the same totals from far smaller gains.

        Doubles cannot hold the offsets that settle ties beside the weights. But these solutions
        all agree on the dear rows and variables, so what those add is a constant.
        """
        dear = prices > gap + 1
        dear[list(branch.tight)] = True
        reduced, paid = self._reduced(branch.gains, _split(np.rint(prices) * dear))
        free = branch.lower != branch.upper
        coarse, fine = paid + reduced @ branch.lower
        gains = (reduced * free).astype(np.int64).sum(axis=0)
        constant = branch.constant + int(coarse) + int(fine)
        tight = frozenset(np.flatnonzero(dear).tolist())
        return Subproblem(gains, constant, branch.lower, branch.upper, tight)

    def _proof(self, branch: Subproblem, parts: Floats) -> Proof:
        reduced, paid = self._reduced(branch.gains, parts)
        net = reduced[0] + reduced[1]
        coarse, fine = paid + reduced @ np.where(net > 0, branch.upper, branch.lower)
        ceiling = branch.constant + int(coarse) + math.floor(fine + 0.25)
        return Proof(ceiling, parts[0] + parts[1], net)

    def _reduced(self, gains: Ints, parts: Floats) -> tuple[Floats, Floats]:
        """The reduced gains and the rows' worth, each as an exact coarse part and a fine one."""
        rows, fine = self.rows, gains % int(_SPLIT)
        reduced = np.array([gains - fine, fine], dtype=float)
        for own, part in zip(reduced, parts, strict=True):
            own -= np.bincount(rows.column, rows.sign * part[rows.row], len(own))
        return reduced, parts @ rows.most

    def _tighten(self, tight: frozenset[int]) -> None:
        for row in sorted(tight ^ self._tight):
            most = self.rows.most[row]
            self._highs.changeRowBounds(row, most if row in tight else -np.inf, most)
        self._tight = tight

    def _run(self) -> bool:
        highs, cold = self._highs, False
        pivots = max(_SLICE // (len(self.rows.row) + len(self._columns)), _FEWEST)
        # Perturbed gains double the pivots of a short solve, but a long one may stall without them.
        most, perturbation = _SHORT, 0.0
        while True:
            highs.setOptionValue("simplex_iteration_limit", min(pivots, most))
            highs.setOptionValue("dual_simplex_cost_perturbation_multiplier", perturbation)
            highs.setOptionValue("time_limit", highs.getRunTime() + self._seconds_left())
            highs.run()
            status = highs.getModelStatus()
            if status in (_STATUS.kOptimal, _STATUS.kInfeasible):
                return bool(status == _STATUS.kOptimal)
            if status not in (_STATUS.kIterationLimit, _STATUS.kTimeLimit):
                if cold:
                    name = highs.modelStatusToString(status)
                    raise SolveError(f"HiGHS stopped with {name!r}, not an optimum")
                highs.clearSolver()  # a warm start can end in a doubt that a cold one does not
                cold = True
            most, perturbation = _LONG, 1.0

    def _seconds_left(self) -> float:
        if (left := self._deadline - time.monotonic()) <= 0:
            raise OutOfTime
        return left


def _split(prices: Floats) -> Floats:
    coarse = np.rint(prices / _SPLIT) * _SPLIT
    return np.array([coarse, prices - coarse])
