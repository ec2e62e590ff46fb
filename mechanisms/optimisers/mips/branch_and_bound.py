"""HiGHS's own branch and bound, run so that Ctrl-C can interrupt it."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import highspy
import numpy as np

from ...arrays import Floats
from ...errors import SolveError

_STATUS = highspy.HighsModelStatus
_OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "parallel": "off",
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    "mip_improving_solution_save": True,
    # These three solve smaller MIPs, which are deaf to interrupts.
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class OutOfTime(Exception):
    """The deadline has passed."""


def whole_solutions(lp: highspy.HighsLp, cutoff: float, seconds: float) -> list[Floats]:
    """Whole solutions, of which the last is the cheapest if any costs less than `cutoff`."""
    highs = highspy.Highs()
    for option, value in (_OPTIONS | {"objective_bound": cutoff, "time_limit": seconds}).items():
        highs.setOptionValue(option, value)
    lp.integrality_ = [highspy.HighsVarType.kInteger] * lp.num_col_
    highs.passModel(lp)
    with _ctrl_c_noted() as heard:
        highs.cbMipInterrupt.subscribe(
            lambda event: setattr(event.data_in, "user_interrupt", bool(heard))
        )
        highs.run()
    status = highs.getModelStatus()
    if status == _STATUS.kTimeLimit:
        raise OutOfTime
    if status in (_STATUS.kInfeasible, _STATUS.kObjectiveBound):
        return []
    if status != _STATUS.kOptimal:
        name = highs.modelStatusToString(status)
        raise SolveError(f"HiGHS stopped with {name!r}, not an optimum")
    found = *highs.getSavedMipSolutions(), highs.getSolution()
    return [np.rint(each.col_value) for each in found]


@contextmanager
def _ctrl_c_noted() -> Iterator[list[int]]:
    """Put off a Ctrl-C until the end, so that no exception passes through HiGHS."""
    heard: list[int] = []
    before = signal.getsignal(signal.SIGINT)
    if not callable(before) or threading.current_thread() is not threading.main_thread():
        yield heard
        return
    signal.signal(signal.SIGINT, lambda number, _: heard.append(number))
    try:
        yield heard
    finally:
        signal.signal(signal.SIGINT, before)
        if heard:
            before(signal.SIGINT, None)
