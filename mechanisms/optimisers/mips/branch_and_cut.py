"""Branch and cut: one market's optimum, and the optimum with each place forced in or out.

HiGHS's own search takes no cuts from us and starts afresh for each place, so it is a last resort.
"""

from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from ...arrays import Floats, Ints
from ..range import SURE
from .formulations import Formulation, IntegerSolution
from .linear_program import LinearProgram, Proof, Subproblem

_WHOLE = 1e-6
_SEPARATED = 3  # how many of HiGHS's last solutions are searched for violated cuts


class BranchAndCut:
    """The search for one market. It finds the optimum when made, and margins on request.

    Until HiGHS takes over, totals are proved in whole numbers, so ties fall as on other routes.

    Attributes:
        best: The best road set.

    Raises:
        OutOfTime: All that was asked of it has taken more than `seconds`.
    """

    def __init__(self, model: Formulation, seconds: float) -> None:
        self._model, columns = model, len(model.start.gains)
        self._program = LinearProgram(columns, seconds)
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
        # For each variable, the most that a road set totals with it at 0.
        losses = (root.reduced.clip(0, SURE) * (1 - 2**-40)).astype(np.int64)
        self._without: Ints = np.where(model.start.lower, -SURE, root.ceiling + 1 - losses)
        self._flipped = np.full(len(self.best.served), -SURE)  # by place, the best total seen

    def margins(self, places: Iterable[int]) -> list[int]:
        """The best total with each place served, less the best without."""
        best, holders = self.best, {place: self._model.holder(place) for place in places}
        # The margin of a group's heaviest place often settles the margins of the others.
        for place in sorted(holders, key=lambda place: -(holders[place] or (0, 0))[1]):
            holder = holders[place] if best.served[place] else None
            ceiling = best.total
            if holder:
                ceiling = min(ceiling, max(ceiling - holder[1], int(self._without[holder[0]])))
            self._solve_flipped(place, ceiling)
            if holder:
                self._without[holder[0]] = min(self._without[holder[0]], self._flipped[place])
        losses = {place: best.total - int(self._flipped[place]) for place in holders}
        return [loss if best.served[place] else -loss for place, loss in losses.items()]

    def _solve_flipped(self, place: int, ceiling: int) -> None:
        """Find the best solution that flips whether a place is served. None exceeds `ceiling`."""
        model = self._model.forcing(place, not self.best.served[place])
        self._note(model.rounded(self.best.solution))
        if self._flipped[place] < ceiling:
            known = self.best._replace(total=int(self._flipped[place]))
            with nullcontext() if model.lasting_rows else self._program.aside():
                self._program.add(model.foreseen())
                self._note(self._improve(model, known, ceiling))

    def _note(self, found: IntegerSolution | None) -> None:
        if found is not None:
            other = found.served != self.best.served
            self._flipped[other] = np.maximum(self._flipped[other], found.total)

    def _improve(self, model: Formulation, known: IntegerSolution, ceiling: int) -> IntegerSolution:
        """The best road set, or the `known` one if none beats it."""
        program, branches, tried = self._program, [model.start], 0
        while branches and known.total < ceiling:
            if (tried := tried + 1) == model.patience:
                branches = [model.start]
            branch = branches.pop()
            while solved := program.solve(branch):
                solution, prices = solved
                # Many solutions differ only in arcs, so the optimum often shows before all cuts.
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
        self, model: Formulation, branch: Subproblem, known: IntegerSolution
    ) -> tuple[IntegerSolution, list[Subproblem]]:
        """Let HiGHS branch on the rows so far. Return the best found, and what is left open."""
        found = self._program.whole(branch, known.total)
        for solution in found:
            known = _better(known, model.rounded(solution))
        if not found:
            return known, []
        if branch.constant + int(branch.gains @ (found[-1] > 0.5)) > known.total:
            for solution in found[-_SEPARATED:]:
                self._program.add(model.violated(solution))
            return known, [branch]
        finer = branch.settled(found[-1])
        return known, [finer] if finer else []

    def _divide(
        self, model: Formulation, branch: Subproblem, solution: Floats, proof: Proof, gap: int
    ) -> list[Subproblem]:
        """Branches that hold every solution within `gap` of the ceiling, the likeliest last."""
        free, reach = branch.lower != branch.upper, (gap + 1) * (1 + 2**-40)
        lower = branch.lower | free & (proof.reduced > reach)
        upper = branch.upper & ~(free & (proof.reduced < -reach))
        unit, branch = branch.unit, replace(branch, lower=lower, upper=upper)
        if gap < unit:
            return [self._program.magnified(branch, proof.prices, gap)]
        fraction = np.where(lower != upper, 0.5 - np.abs(solution - 0.5), -1)
        fraction[model.deciders] += fraction[model.deciders] > _WHOLE
        column = int(fraction.argmax())
        if fraction[column] < 0:
            return [branch] if free.any() else []
        likely = bool(solution[column] >= 0.5)
        return [branch.fixing(column, not likely), branch.fixing(column, likely)]


def _better(known: IntegerSolution, found: IntegerSolution | None) -> IntegerSolution:
    return found if found is not None and found.total > known.total else known
