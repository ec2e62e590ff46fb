"""Exact optimisation by integer programming on HiGHS, where no circuit fits."""

import time
from collections.abc import Iterable
from itertools import chain

import highspy
import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import SolveError
from ..market import Market
from .formulations import Arborescence, Formulation, JoinedPairs, Row
from .problem import ALWAYS, Rooted
from .range import SURE, Range, Solved

_COST_SCALE = 2.0**26  # the largest cost, far above HiGHS's absolute tolerances
_RESOLVED = 2**52  # beside a weight of this size, the least offset still shows in a double
_OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    "parallel": "off",
}


class MipRange(Range):
    """The full range, by one solve for the optimum and one more for each served place.

    A merely good solution would break truthfulness, so a market that is not proved optimal within
    `time_limit` seconds is a `SolveError`.
    """

    exact_for_losers = False
    alternatives: str

    def __init__(self, formulation: Formulation, time_limit: float) -> None:
        self.formulation, self.time_limit = formulation, time_limit

    def solve(self, weights: Ints, costs: Ints | None) -> Solved:
        places = self.formulation.places
        placed = places >= 0
        margins = np.tile(np.where(places == ALWAYS, SURE, -SURE), (len(weights), 1))
        for market in range(len(weights) * placed.any()):
            own = np.zeros(self.formulation.columns, dtype=np.int64)
            np.add.at(own, places[placed], weights[market, placed])
            margins[market, placed] = self._margins(own)[places[placed]]
        return Solved(margins)

    def _margins(self, costs: Ints) -> Ints:
        solver, places = self._solver(costs), self.formulation.places
        wanted = np.isin(np.arange(len(costs)), places)
        best = solver.solve({})
        without: dict[int, int] = {}
        while pending := [c for c in np.flatnonzero(best & wanted).tolist() if c not in without]:
            for column in pending:
                rival = solver.solve({column: False})
                without[column] = int(costs[rival].sum())
                # Totals are compared as whole numbers, which settles what tolerances left open.
                if without[column] > costs[best].sum():
                    best = rival
                    break
        margins = np.full(len(costs), -1)
        for column in np.flatnonzero(best & wanted).tolist():
            margins[column] = max(int(costs[best].sum()) - without[column], 1)
        return margins

    def _solver(self, costs: Ints) -> "_Solver":
        return _Solver(self.formulation, costs, self.time_limit, self.alternatives)


class RootedMip(MipRange):
    def __init__(self, problem: Rooted, time_limit: float) -> None:
        super().__init__(Arborescence(problem), time_limit)
        self._problem = problem
        others = "'approx-11' or a toll" if problem.kind == "sites" else "'approx-3'"
        self.alternatives = f"use 'bounded-width' (truthful, and near the optimum), or {others}"

    def build(self, served: Bools) -> Bools:
        return self._problem.build(served)


class PairsMip(MipRange):
    alternatives = "list fewer pair firms, or use 'vcg'; on a path, pairs are always quick"

    def __init__(self, market: Market, time_limit: float) -> None:
        super().__init__(JoinedPairs(market), time_limit)
        self._roads = len(market.network.roads)

    def build(self, served: Bools) -> Bools:
        """Even finding roads for a given set of pairs is hard, so it takes one more solve."""
        places = self.formulation.places
        built = np.zeros((len(served), self._roads), dtype=bool)
        for market in np.flatnonzero(served.any(axis=1)):
            fixed = {
                int(c): bool(on) for c, on in zip(places, served[market], strict=True) if c >= 0
            }
            solver = self._solver(np.zeros(self.formulation.columns, dtype=np.int64))
            built[market] = solver.solve(fixed)[: self._roads]
        return built


class _Solver:
    """One market's program. The rows found in one solve speed up the next."""

    def __init__(self, model: Formulation, costs: Ints, seconds: float, mend: str) -> None:
        self._model, self._costs, self._seconds, self._mend = model, costs, seconds, mend
        self._deadline = time.monotonic() + seconds
        self._columns = np.arange(model.columns, dtype=np.int32)
        self._highs = highs = highspy.Highs()
        for option, value in _OPTIONS.items():
            highs.setOptionValue(option, value)
        highs.addVars(model.columns, np.zeros(model.columns), np.ones(model.columns))
        self._add(model.rows)

    def solve(self, fixed: dict[int, bool]) -> Bools:
        """The optimum with some variables `fixed`.

        Doubles cannot hold the offsets of small firms beside the weights of large ones. The large
        ones have large offsets, so a solve settles their fate; they are then fixed and set aside,
        and the rest is solved again on a finer scale.
        """
        costs, fixed = self._costs.copy(), dict(fixed)
        while True:
            costs[list(fixed)] = 0
            largest = int(np.abs(costs).max())
            scaled = costs * (-_COST_SCALE / max(largest, 1))
            self._highs.changeColsCost(len(costs), self._columns, scaled)
            solution = self._optimum(fixed)
            if largest <= _RESOLVED:
                return solution
            fixed |= {
                int(c): bool(solution[c]) for c in np.flatnonzero(np.abs(costs) > largest >> 4)
            }

    def _optimum(self, fixed: dict[int, bool]) -> Bools:
        """Tighten the relaxation while it can be; branch only if it is then still fractional."""
        for column, value in fixed.items():
            self._highs.changeColBounds(column, value, value)
        solution = self._run()
        while True:
            if self._add(self._model.violated(solution)):
                solution = self._run()
            elif np.abs(solution - solution.round()).max() > 1e-9:
                solution = self._branch()
            else:
                break
        for column in fixed:
            self._highs.changeColBounds(column, 0, 1)
        return solution > 0.5

    def _branch(self) -> Floats:
        basis, count = self._highs.getBasis(), len(self._columns)
        self._highs.changeColsIntegrality(count, self._columns, np.ones(count, dtype=np.uint8))
        solution = self._run().round()
        self._highs.changeColsIntegrality(count, self._columns, np.zeros(count, dtype=np.uint8))
        self._highs.setBasis(basis)
        return solution

    def _run(self) -> Floats:
        highs, statuses = self._highs, highspy.HighsModelStatus
        for _ in range(2):  # a warm start can end in numerical doubt that a cold one does not
            left = self._deadline - time.monotonic()
            if left <= 0:
                break
            highs.setOptionValue("time_limit", highs.getRunTime() + left)
            highs.run()
            if highs.getModelStatus() == statuses.kOptimal:
                return np.array(highs.getSolution().col_value)
            status = highs.modelStatusToString(highs.getModelStatus())
            highs.clearSolver()
        else:
            if time.monotonic() < self._deadline:
                raise SolveError(f"HiGHS stopped with {status!r}, not an optimum: {self._mend}.")
        raise SolveError(
            f"a market was not proved optimal within time_limit = {self._seconds:g} seconds, and a "
            f"merely good solution would not be truthful. Raise time_limit, or {self._mend}."
        )

    def _add(self, rows: Iterable[Row]) -> int:
        listed = list(rows)
        sizes = np.array([(len(row.plus), len(row.minus)) for row in listed], dtype=np.int32)
        if listed:
            columns = np.fromiter(chain(*(chain(r.plus, r.minus) for r in listed)), dtype=np.int32)
            self._highs.addRows(
                len(listed),
                np.array([row.most if row.exactly else -np.inf for row in listed], dtype=float),
                np.array([row.most for row in listed], dtype=float),
                len(columns),
                (sizes.sum(axis=1).cumsum() - sizes.sum(axis=1)).astype(np.int32),
                columns,
                np.tile([1.0, -1.0], len(listed)).repeat(sizes.ravel()),
            )
        return len(listed)
