"""The plain ways of doing the same work, which tollway is timed against."""

import numpy as np
import simpy
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import tollway
from tollway.mechanisms.arrays import Floats


class FlowMip:
    """The optimal auction for U[0,1] site firms: a flow MIP, and one more solve for each winner.

    The root sends a unit of flow to every served site, and flow enters only served sites.
    """

    def __init__(self, market: tollway.Market) -> None:
        roads, self._firms = market.network.roads, len(market.firms)
        tails, heads = np.vstack([roads, roads[:, ::-1]]).T
        enters, leaves = (
            sparse.csr_array(market.places[:, None] == end, dtype=float) for end in (heads, tails)
        )
        served = sparse.eye_array(self._firms)
        self._arcs = len(heads)
        self._rows = [
            LinearConstraint(sparse.hstack([-served, enters - leaves]), 0, 0),
            LinearConstraint(sparse.hstack([-self._firms * served, enters]), -np.inf, 0),
        ]

    def payments(self, values: Floats) -> Floats:
        weights = 2 * values - 1
        best, served = self._solve(weights, None)
        paid = np.zeros(self._firms)
        for firm in np.flatnonzero(served):
            threshold = self._solve(weights, firm)[0] - (best - weights[firm])
            paid[firm] = max((threshold + 1) / 2, 0)
        return paid

    def _solve(self, weights: Floats, without: int | None) -> tuple[float, Floats]:
        is_firm = np.arange(self._firms + self._arcs) < self._firms
        tops = np.where(is_firm, 1.0, self._firms)
        if without is not None:
            tops[without] = 0
        found = milp(
            np.append(-weights, np.zeros(self._arcs)),
            constraints=self._rows,
            integrality=is_firm,
            bounds=Bounds(0, tops),
            options={"mip_rel_gap": 0},
        )
        return -found.fun, found.x[: self._firms] > 0.5


def bare_simpy(processes: int, events: int) -> None:
    """So many processes that do nothing but wait, for so many events in all."""

    def idle(env: simpy.Environment, waits: int):
        for _ in range(waits):
            yield env.timeout(1)

    env = simpy.Environment()
    for _ in range(processes):
        env.process(idle(env, events // processes))
    env.run()
