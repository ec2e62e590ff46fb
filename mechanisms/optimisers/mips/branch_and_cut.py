"""Branch and cut, for one market's best plan and for the best that treats each place otherwise.

HiGHS's own search takes no cuts from us and starts afresh for each place, so it is a last resort.
"""

from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from ...arrays import Floats, Ints
from ..range import SURE
from .formulations import Formulation, Plan
from .linear_program import Branch, Program, Proof

_WHOLE = 1e-6
_LESSONS = 3  # of HiGHS's solutions, whose broken rows are added


class Search:
    """Until HiGHS takes over, totals are proved in whole numbers: ties fall as on other routes.

    Attributes:
        best: The best plan.

    Raises:
        OutOfTime: All that was asked of it has taken more than `seconds`.
    """

    def __init__(self, model: Formulation, seconds: float) -> None:
        self._model, columns = model, len(model.start.gains)
        self._program = Program(columns, seconds)
        self._program.add(model.first_rows())
        first = len(self._program.rows.most)
        self._program.add(model.foreseen())
        nothing = model.rounded(np.zeros(columns))
        assert nothing is not None
        self.best = self._improve(model, nothing, SURE)
        while solved := self._program.solve(model.start):
            if not self._program.add(model.violated(solved[0])):
                break
        assert solved is not None  # building nothing is a solution
        root = self._program.proof(model.start, solved[1])
        self._program.thin(first)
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
                self._program.add(model.foreseen())
                self._note(self._improve(model, known, ceiling))

    def _note(self, plan: Plan | None) -> None:
        if plan is not None:
            other = plan.served != self.best.served
            self._rivals[other] = np.maximum(self._rivals[other], plan.total)

    def _improve(self, model: Formulation, known: Plan, ceiling: int) -> Plan:
        """The best plan, or the `known` one if none beats it."""
        program, branches, tried = self._program, [model.start], 0
        while branches and known.total < ceiling:
            if (tried := tried + 1) == model.patience:
                branches = [model.start]
            branch = branches.pop()
            while solved := program.solve(branch):
                solution, prices = solved
                # Many solutions differ only in arcs, so the best plan often shows before all cuts.
                known = _better(known, model.rounded(solution))
                hopeless = branch.constant + solution @ branch.gains < known.total + branch.unit
                if hopeless and program.proof(branch, prices).ceiling <= known.total:
                    break
                if program.add(model.violated(solution)):
                    continue
                proof = program.proof(branch, prices)
                if (gap := proof.ceiling - known.total) <= 0:
                    break
                if tried < model.patience or gap < branch.unit:
                    branches += self._divide(model, branch, solution, proof, gap)
                else:
                    known, left = self._hand_over(model, branch, known)
                    branches += left
                break
        return known

    def _hand_over(
        self, model: Formulation, branch: Branch, known: Plan
    ) -> tuple[Plan, list[Branch]]:
        """Let HiGHS branch on the rows so far. Return the best plan, and what is left to search."""
        found = self._program.whole(branch, known.total)
        for solution in found:
            known = _better(known, model.rounded(solution))
        if not found:
            return known, []
        if branch.constant + int(branch.gains @ (found[-1] > 0.5)) > known.total:
            for solution in found[-_LESSONS:]:
                self._program.add(model.violated(solution))
            return known, [branch]
        finer = branch.settled(found[-1])
        return known, [finer] if finer else []

    def _divide(
        self, model: Formulation, branch: Branch, solution: Floats, proof: Proof, gap: int
    ) -> list[Branch]:
        """Branches that hold every solution within `gap` of the ceiling, the likeliest last."""
        free, reach = branch.lower != branch.upper, (gap + 1) * (1 + 2**-40)
        lower = branch.lower | free & (proof.reduced > reach)
        upper = branch.upper & ~(free & (proof.reduced < -reach))
        unit, branch = branch.unit, replace(branch, lower=lower, upper=upper)
        if gap < unit:
            return [self._program.magnified(branch, proof.prices, gap)]
        doubt = np.where(lower != upper, 0.5 - np.abs(solution - 0.5), -1)
        doubt[model.deciders] += doubt[model.deciders] > _WHOLE
        column = int(doubt.argmax())
        if doubt[column] < 0:
            return [branch] if free.any() else []
        likely = bool(solution[column] >= 0.5)
        return [branch.fixing(column, not likely), branch.fixing(column, likely)]


def _better(known: Plan, plan: Plan | None) -> Plan:
    return plan if plan is not None and plan.total > known.total else known
