"""Local search for the Stackelberg pricing of `toll-routes`. An unbuilt road's toll is infinite.

Revenue is not concave in the tolls, so noisy gradient ascent does most of the work. Random
perturbations try other roads and other peaks, and coordinate ascent finishes on the kinks. Effort
is counted in evaluations of the revenue, never in seconds, so that results can be reproduced.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats
from ..random_bits import RandomBits
from .pooled import LEAST_GAIN, by_profit
from .price_grid import thinned
from .revenue_tables import RevenueTables, evaluate, revenues

_WORK = 60_000_000  # sites, edges and firms visited in one stage: about two seconds
_OVERHEAD = 1_000  # of an evaluation, in the same unit
_FEWEST_EVALUATIONS = 40
_SHORT, _LONG = 30, 1_500  # steps in an ascent
_NOISE, _RATE = 0.6, 0.2  # as shares of a toll, at the start of an ascent
_FEW_EDGES, _HOPS = 24, 1_500  # the most edges on which to hop, and the evaluations spent
_NEAR = np.array([0.0, 0.5, 0.8, 0.95, 0.99, 0.998, 1.002, 1.01, 1.05, 1.25, 2.0])


class ScoredTolls(NamedTuple):
    tolls: Floats
    profit: float


class TollSearch:
    """One search for the most profitable tolls. `scale` is the size of a typical toll."""

    def __init__(self, tables: RevenueTables, costs: Floats, scale: float) -> None:
        self._tables, self._costs, self._scale, self._rng = tables, costs, scale, RandomBits()
        goals, firms, edges = len(np.unique(tables.goals)), len(tables.goals), len(costs)
        work = goals * (len(tables.firsts) + edges) + 3 * firms + _OVERHEAD
        self._stage = max(min(_WORK // work, 200 + 8 * edges**2), _FEWEST_EVALUATIONS)
        self._evaluations = 0

    def best(self, starts: Sequence[Floats], enough: float) -> Floats:
        """Tolls with at least the profit of each of the `starts`, as the tables reckon it."""
        scored = [self._score(start) for start in starts]
        ascended = [self._ascend(start, min(self._stage // 8, _LONG), 1.0) for start in starts]
        best = self._polish(max(scored + ascended, key=by_profit))
        if best.profit >= enough:
            return best.tolls

        best = self._change_roads(best) if self._costs.any() else best
        stop, steps = self._evaluations + self._stage, min(self._stage // 3, _LONG)
        while self._evaluations + steps < stop:
            best = max(best, self._ascend(best.tolls, steps, 1.0), key=by_profit)
        if len(self._costs) <= _FEW_EDGES:
            best = self._basin_hop(self._polish(best))
        settled = self._ascend(best.tolls, min(self._stage // 4, _LONG), 0.02)
        return max(best, self._polish(settled), key=by_profit).tolls

    def _evaluate(self, tolls: Floats, smoothing: float = 0.0) -> tuple[Floats, float, Floats]:
        self._evaluations += 1
        return evaluate(self._tables, tolls, smoothing)

    def _score(self, tolls: Floats) -> ScoredTolls:
        """The profit of `tolls`, leaving unbuilt the roads that cost money and earn nothing."""
        _, revenue, loads = self._evaluate(tolls)
        idle = (loads == 0) & (self._costs > 0)
        return ScoredTolls(np.where(idle, np.inf, tolls), revenue - float(self._costs[~idle].sum()))

    def _ascend(self, tolls: Floats, steps: int, temperature: float) -> ScoredTolls:
        """Gradient ascent as in Adam. The steps, the noise and the smoothing shrink together."""
        built = np.isfinite(tolls)
        tolls, posted = tolls[built], tolls.copy()
        momentum, power = np.zeros(len(tolls)), np.zeros(len(tolls))
        for turn in range(steps):
            left = temperature * (1 - turn / steps)
            posted[built] = tolls * (1 + _NOISE * left * (self._rng.uniform(len(tolls)) - 0.5))
            slopes = self._evaluate(posted, 0.3 * left * left + 0.002 * temperature)[2][built]
            momentum += 0.2 * (slopes - momentum)
            power += max(0.02, 1 / (turn + 1)) * (slopes * slopes - power)
            push = (self._scale + tolls) * momentum / (np.sqrt(power) + 1e-300)
            # A toll that all avoid has no slope, so it sinks until the road is tried again.
            tolls = np.maximum(tolls + _RATE * left * (push - 0.1 * tolls * (slopes == 0)), 0.0)
        posted[built] = tolls
        return self._score(posted)

    def _change_roads(self, best: ScoredTolls) -> ScoredTolls:
        """Iterated local search: keep each perturbation that is better after a short ascent."""
        stop, now = self._evaluations + 3 * self._stage, self._ascend(best.tolls, _SHORT, 0.3)
        while self._evaluations < stop:
            now = max(now, self._ascend(self._perturb(now.tolls), _SHORT, 0.3), key=by_profit)
        return max(best, now, key=by_profit)

    def _basin_hop(self, best: ScoredTolls) -> ScoredTolls:
        """Basin hopping between local optima, for when priors have atoms and roads are few."""
        stop, now = self._evaluations + _HOPS, best
        while self._evaluations < stop:
            steps = _SHORT * int(self._rng.uniform(1)[0] < 0.3)
            other = self._polish(self._ascend(self._perturb(self._perturb(now.tolls)), steps, 0.6))
            now = other if other.profit >= 0.95 * best.profit else now
            best = max(best, other, key=by_profit)
        return best

    def _perturb(self, tolls: Floats) -> Floats:
        """Close or free a road, or make a route for a firm at one of its peak fares, or both."""
        tables, costs, tolls = self._tables, self._costs, tolls.copy()
        move, road, firm, peak, whom = self._rng.uniform(5)
        built = np.isfinite(tolls)
        lengths = np.where(built, 0.1, 1.0) * (costs + 0.01 * costs.mean() + 1e-300)
        if move < 0.6 and built.any():
            shut = np.flatnonzero(built)[int(road * built.sum())]
            tolls[shut] = lengths[shut] = np.inf
            if move < 0.25:
                tolls[shut] = 0.0 if move < 0.12 else np.inf
                return tolls
        stranded = np.isinf(self._evaluate(tolls)[0])
        firms = np.flatnonzero(stranded | (not stranded.any() or whom < 0.2))
        chosen = firms[int(firm * len(firms))]
        route = self._route(chosen, lengths * (0.1 + self._rng.uniform(len(costs))))
        if route.any():
            shares = np.where(np.isfinite(tolls), tolls, 0.0)[route] + 0.01 * self._scale
            peaks = tables.peaks[chosen]
            tolls[route] = shares * peaks[int(peak * len(peaks))] / shares.sum()
        return tolls

    def _route(self, firm: int, lengths: Floats) -> Bools:
        """The firm's shortest route: the edges that it loads when `lengths` are the tolls."""
        usable, one = np.isfinite(lengths), slice(firm, firm + 1)
        own = "starts", "goals", "units", "spans", "scales", "peaks"
        alone = self._tables._replace(**{key: getattr(self._tables, key)[one] for key in own})
        tolls = lengths / (2 * lengths[usable].sum() or 1.0) * alone.peaks[0, 0]
        return evaluate(alone, tolls, 0.0)[2] > 0

    def _polish(self, best: ScoredTolls) -> ScoredTolls:
        """Coordinate ascent: change one toll at a time, until no change gains."""
        stop, edges = self._evaluations + self._stage, len(self._costs)
        # Built roads tend to go first, in case not all get a turn.
        urgency = self._rng.uniform(edges) * (np.isfinite(best.tolls) + 0.2)
        order, turn, gained = np.argsort(-urgency, kind="stable"), 0, 0
        while self._evaluations < stop and turn - gained < edges:
            other = self._line_search(best.tolls, order[turn % edges])
            turn += 1
            if other.profit > best.profit + (LEAST_GAIN - 1) * abs(best.profit):
                best, gained = other, turn
        return best

    def _line_search(self, tolls: Floats, edge: int) -> ScoredTolls:
        """The better of closing this road, and the best toll for it."""
        tables, tolls = self._tables, tolls.copy()
        old, tolls[edge] = min(tolls[edge], 4 * self._scale), np.inf
        closed, around = self._score(tolls), self._evaluate(tolls)[0]
        tolls[edge] = 0.0
        by = self._evaluate(tolls)[0]
        firms = np.flatnonzero(by < around)
        if not len(firms):
            return closed
        aims = np.unique(np.minimum(tables.peaks[firms], around[firms, None]) - by[firms, None])
        options = np.append(thinned(aims[aims > 0], 32), old * _NEAR)
        tolls[edge] = options[revenues(tables, firms, by, around, options).argmax()]
        return max(self._score(tolls), closed, key=by_profit)
