"""Branch and cut, for one market's best plan and for the best that treats each place otherwise.

HiGHS's own search takes no cuts from us, starts afresh for each place and does not hear Ctrl-C.
"""

from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from .formulations import Formulation, Plan
from .program import Branch, Program
from .range import SURE

_WHOLE = 1e-6
_PATIENCE = 5  # rounds of cuts


class _Relaxed(NamedTuple):
    solution: Floats
    prices: Floats
    ceiling: int
    reduced: Floats


class Search:
    """Every total here is proved in whole numbers, so ties fall as they do on the other routes.

    Attributes:
        best: The best plan.

    Raises:
        OutOfTime: All that was asked of it has taken more than `seconds`.
    """

    def __init__(self, model: Formulation, seconds: float) -> None:
        self._model, columns = model, len(model.start.gains)
        self._program = Program(columns, seconds)
        self._program.add(model.first_rows())
        nothing = model.rounded(np.zeros(columns))
        assert nothing is not None
        self.best = self._improve(model, nothing, SURE) or nothing
        root = self._relax(model, model.start, -SURE)
        assert root is not None
        self._charged = model.start.gains - root.reduced  # by the rows, at their prices
        # For each variable, the most that a plan totals with it at 0.
        losses = (root.reduced.clip(0, SURE) * (1 - 2**-40)).astype(np.int64)
        self._without: Ints = np.where(model.start.lower, -SURE, root.ceiling + 1 - losses)
        self._rivals = np.full(len(self.best.served), -SURE)  # the best seen with the other fate

    def margins(self, places: Iterable[int]) -> list[int]:
        """The best total with each place served, less the best without."""
        best, holders = self.best, {place: self._model.holder(place) for place in places}
        # What the heaviest place of a group loses often settles all the others.
        for place in sorted(holders, key=lambda place: -(holders[place] or (0, 0))[1]):
            holder = holders[place] if best.served[place] else None
            ceiling = best.total
            if holder:
                ceiling = min(ceiling, max(ceiling - holder[1], int(self._without[holder[0]])))
            self._contest(place, ceiling)
            if holder:
                self._without[holder[0]] = min(self._without[holder[0]], self._rivals[place])
        losses = {place: best.total - int(self._rivals[place]) for place in holders}
        return [loss if best.served[place] else -loss for place, loss in losses.items()]

    def _contest(self, place: int, ceiling: int) -> None:
        """Find the best plan that gives a place the other fate. None totals over `ceiling`."""
        model = self._model.forcing(place, not self.best.served[place])
        self._note(model.rounded(self.best.solution))
        if self._rivals[place] < ceiling:
            known = self.best._replace(total=int(self._rivals[place]))
            with nullcontext() if model.lasting_rows else self._program.aside():
                self._program.add(model.foreseen(model.start.gains - self._charged))
                self._note(self._improve(model, known, ceiling))

    def _note(self, plan: Plan | None) -> None:
        if plan is not None:
            other = plan.served != self.best.served
            self._rivals[other] = np.maximum(self._rivals[other], plan.total)

    def _improve(self, model: Formulation, known: Plan, ceiling: int) -> Plan | None:
        """The best plan, if it beats the `known` one."""
        best, total, branches = None, known.total, [model.start]
        while branches and total < ceiling:
            branch = branches.pop()
            if relaxed := self._relax(model, branch, total):
                plan = model.rounded(relaxed.solution)
                if plan is not None and plan.total > total:
                    best, total = plan, plan.total
                if relaxed.ceiling > total:
                    branches += self._divide(model, branch, relaxed, relaxed.ceiling - total)
        return best

    def _relax(self, model: Formulation, branch: Branch, total: int) -> _Relaxed | None:
        """Add cuts while there are any. None if the branch has nothing better than `total`."""
        program, rounds = self._program, 0
        while solved := program.solve(branch):
            solution, prices = solved
            hopeless = branch.constant + solution @ branch.gains < total + branch.unit
            if hopeless and program.ceiling(branch, prices)[0] <= total:
                break
            if not program.add(model.violated(solution)):
                return _Relaxed(solution, prices, *program.ceiling(branch, prices))
            rounds += 1
            if rounds == _PATIENCE:  # the prices inherited are a poor start, so begin afresh
                program.add(model.foreseen(model.start.gains * 1.0))
        return None

    def _divide(
        self, model: Formulation, branch: Branch, relaxed: _Relaxed, gap: int
    ) -> list[Branch]:
        """Branches that hold every solution within `gap` of the ceiling, the likeliest last."""
        free, reach = branch.lower != branch.upper, (gap + 1) * (1 + 2**-40)
        lower = branch.lower | free & (relaxed.reduced > reach)
        upper = branch.upper & ~(free & (relaxed.reduced < -reach))
        unit, branch = branch.unit, replace(branch, lower=lower, upper=upper)
        if gap < unit:
            return [self._program.magnified(branch, relaxed.prices, gap)]
        doubt = np.where(lower != upper, 0.5 - np.abs(relaxed.solution - 0.5), -1)
        doubt[model.deciders] += doubt[model.deciders] > _WHOLE
        column = int(doubt.argmax())
        if doubt[column] < 0:
            return [branch] if free.any() else []
        likely = bool(relaxed.solution[column] >= 0.5)
        return [branch.fixing(column, not likely), branch.fixing(column, likely)]
