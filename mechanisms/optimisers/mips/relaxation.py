"""An upper bound on a MIP's optimum, by its LP relaxation and a few rounds of cutting planes."""

from .formulations import Formulation
from .linear_program import LinearProgram

_MOST_ROUNDS = 30
_MOST_ENTRIES = 100_000  # a round on a larger program takes seconds, and gains some 0.02%
_STALLED = 1e-4  # the share of the bound that three rounds must gain


def relaxed(model: Formulation) -> int:
    """The dual ascent proves a ceiling, and so does every round of cuts after it."""
    start, program = model.start, LinearProgram(len(model.start.gains))
    program.add(model.first_rows())
    program.add(model.foreseen())
    ceilings = [program.ceiling(start, program.rows.price)]
    for _ in range(_MOST_ROUNDS):
        if len(program.rows.row) > _MOST_ENTRIES and (model.well_priced or len(ceilings) > 1):
            break
        solved = program.solve(start)
        assert solved is not None  # building nothing is a solution
        ceilings.append(program.ceiling(start, solved[1]))
        stalled = len(ceilings) > 4 and ceilings[-4] - ceilings[-1] < _STALLED * ceilings[-1]
        if stalled or not program.add(model.violated(solved[0])):
            break
    return min(ceilings)
