"""A local search for the projects to build and their tolls, by the seller's exact objective.

Plans are tried in the order of an upper bound on their worth, and then beside the best so far. A
plan's tolls are found by coordinate ascent, and the best plans' are refined by a pattern search.
"""

from itertools import combinations

import numpy as np

from ..arrays import Floats
from ..service import utility
from ..tolls.price_grid import thinned
from .choices import Choices

_BY_BOUND, _MOST_PLANS, _REFINED = 32, 160, 3  # plans
_GRID, _BREAKS = 24, 48  # tolls tried on one project: evenly spaced, and where a firm would turn
_SWEEPS, _MOVES = 6, 150
_GAIN = 1e-9  # a smaller share of the objective is taken for rounding


class ProjectTollSearch:
    """Tolls are (projects,), and infinite where a project is not built."""

    def __init__(self, choices: Choices) -> None:
        self._choices, self._market = choices, choices.market
        market, weight = self._market, self._market.goal.welfare
        means, likely = np.empty((2, len(market.firms)))
        bases, factors = market.unscaled_priors
        for base, firms in bases.items():
            means[firms] = base.surplus(0.0)
            likely[firms] = max(float(base.quantile(0.95)), 2 * base.monopoly_price)
        # No firm yields more than its monopoly revenue, or enjoys more than its mean value.
        worth = (1 - weight) * market.monopoly_revenues + weight * means * factors
        self._bounds = np.einsum("pf,f->p", market.savings, worth) - market.cost_of(market.plans)
        dearest = (likely * factors / choices.units)[choices.owners] * choices.savings
        self._holds = market.plans[choices.plans]
        self._tops = (self._holds * dearest[:, None]).max(axis=0, initial=0.0)
        turning = [
            np.union1d(thinned(prior.atoms, 8), prior.monopoly_price) for prior in market.priors
        ]
        self._turning = np.array([np.resize(each, max(map(len, turning))) for each in turning])

    def best(self) -> Floats:
        plans = self._market.plans
        tried = {0: (0.0, np.full(plans.shape[1], np.inf))}
        waiting = np.argsort(-self._bounds, kind="stable")[:_BY_BOUND].tolist()
        best = 0
        while waiting and len(tried) <= _MOST_PLANS:
            plan = waiting.pop(0)
            if plan not in tried and self._bounds[plan] > tried[best][0]:
                known = np.where(np.isfinite(tried[best][1]), tried[best][1], self._tops / 4)
                tried[plan] = self._ascend(np.where(plans[plan], known, np.inf))
                best = plan if tried[plan][0] > tried[best][0] else best
            if not waiting:  # those with one project more, one fewer, or one for another
                more, fewer = (plans > plans[best]).sum(axis=1), (plans < plans[best]).sum(axis=1)
                beside = (more <= 1) & (fewer <= 1) & (self._bounds > tried[best][0])
                waiting = [each for each in np.flatnonzero(beside).tolist() if each not in tried]
        leaders = sorted(tried.values(), key=lambda each: -each[0])[:_REFINED]
        found = [tried[0], *(self._refine(*each) for each in leaders)]
        return max(found, key=lambda each: each[0])[1]

    def _pick(self, trials: Floats) -> tuple[float, Floats]:
        """The best row of `trials`, with its worth."""
        weight = self._market.goal.welfare
        revenue, utility = self._choices.expectations(trials, utilities=weight > 0)
        worth = revenue + weight * utility - self._market.cost_of(np.isfinite(trials))
        return float(worth.max()), trials[worth.argmax()]

    def _ascend(self, tolls: Floats) -> tuple[float, Floats]:
        built = np.flatnonzero(np.isfinite(tolls))
        scales = np.linspace(0, 2, _GRID + 1)[:, None]
        trials = np.tile(tolls, (len(scales), 1))
        trials[:, built] *= scales
        worth, tolls = self._pick(trials)
        for _ in range(_SWEEPS):
            before = worth
            for project in built.tolist():
                even = np.linspace(0, 1, _GRID) ** 2 * self._tops[project]
                grid = np.r_[tolls[project], even, self._breaks(tolls, project)]
                trials = np.tile(tolls, (len(grid), 1))
                trials[:, project] = grid
                worth, tolls = self._pick(trials)
            if worth - before <= 1e-3 * abs(worth):
                break
        return worth, tolls

    def _breaks(self, tolls: Floats, project: int) -> Floats:
        """The tolls at which a firm just takes the project, at an atom or its monopoly price."""
        choices, free = self._choices, tolls.copy()
        free[project] = 0
        values = (self._turning / choices.units[:, None])[choices.owners]
        gains = utility(values, choices.savings[:, None], choices.fares(free[None])[0][:, None])
        best = np.zeros((2, *self._turning.shape))  # without the project, and with it
        np.maximum.at(best, (self._holds[:, project].astype(int), choices.owners), gains)
        return thinned(np.unique((best[1] - best[0])[best[1] > best[0]]), _BREAKS)

    def _refine(self, worth: float, tolls: Floats) -> tuple[float, Floats]:
        """Moves of two tolls at once get past ridges, where firms would switch between projects."""
        axes = np.eye(len(tolls))[np.isfinite(tolls)]
        if not len(axes):
            return worth, tolls
        ways = np.array([*axes, *(a + s * b for a, b in combinations(axes, 2) for s in (1, -1))])
        ways = np.vstack([ways, -ways])
        step = finest = float(self._tops[np.isfinite(tolls)].max()) / _GRID
        for _ in range(_MOVES):
            better, moved = self._pick(np.maximum(tolls + step * ways, 0))
            if better > worth + _GAIN * abs(worth):
                worth, tolls = better, moved
            elif (step := step / 3) <= 1e-5 * finest:
                break
        return max((worth, tolls), self._ascend(tolls), key=lambda each: each[0])
