"""The search for a toll on each road. An unbuilt road has an infinite toll.

Revenue is not concave in the tolls, so noisy gradient steps along the cheapest routes do most of
the work. Kicks try other roads and other peaks, and a last search along each toll lands on the
kinks. Effort is counted in surveys of the traffic, never in seconds.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats
from .chance import Chance
from .pooled import CLEARLY
from .price_grid import thinned
from .revenue_tables import Traffic, revenues, survey

_WORK = 60_000_000  # sites, edges and firms visited in one stage: about two seconds
_OVERHEAD = 1_000  # of a survey, in the same unit
_FEWEST_SURVEYS = 40
_SHORT, _LONG = 30, 1_500  # steps in a climb
_NOISE, _RATE = 0.6, 0.2  # as shares of a toll, at the start of a climb
_FEW_EDGES, _HOPS = 24, 1_500  # the most edges on which to hop, and the surveys spent on it
_NEAR = np.array([0.0, 0.5, 0.8, 0.95, 0.99, 0.998, 1.002, 1.01, 1.05, 1.25, 2.0])


class Tried(NamedTuple):
    tolls: Floats
    profit: float


class TollSearch:
    """`scale` is a typical toll."""

    def __init__(self, traffic: Traffic, costs: Floats, scale: float) -> None:
        self._traffic, self._costs, self._scale, self._chance = traffic, costs, scale, Chance()
        goals, firms, edges = len(np.unique(traffic.goals)), len(traffic.goals), len(costs)
        work = goals * (len(traffic.firsts) + edges) + 3 * firms + _OVERHEAD
        self._stage = max(min(_WORK // work, 200 + 8 * edges**2), _FEWEST_SURVEYS)
        self._surveys = 0

    def best(self, starts: Sequence[Floats], enough: float) -> Floats:
        """Tolls with at least the profit of each of the `starts`, as the tables reckon it."""
        tried = [self._try(start) for start in starts]
        climbed = [self._climb(start, min(self._stage // 8, _LONG), 1.0) for start in starts]
        best = self._polished(max(tried + climbed, key=_profit))
        if best.profit >= enough:
            return best.tolls

        best = self._replanned(best) if self._costs.any() else best
        stop, steps = self._surveys + self._stage, min(self._stage // 3, _LONG)
        while self._surveys + steps < stop:
            best = max(best, self._climb(best.tolls, steps, 1.0), key=_profit)
        if len(self._costs) <= _FEW_EDGES:
            best = self._hopped(self._polished(best))
        settled = self._climb(best.tolls, min(self._stage // 4, _LONG), 0.02)
        return max(best, self._polished(settled), key=_profit).tolls

    def _survey(self, tolls: Floats, blur: float = 0.0) -> tuple[Floats, float, Floats]:
        self._surveys += 1
        return survey(self._traffic, tolls, blur)

    def _try(self, tolls: Floats) -> Tried:
        """A road that costs money is built only if it brings some in."""
        _, revenue, loads = self._survey(tolls)
        idle = (loads == 0) & (self._costs > 0)
        return Tried(np.where(idle, np.inf, tolls), revenue - float(self._costs[~idle].sum()))

    def _climb(self, tolls: Floats, steps: int, heat: float) -> Tried:
        """Steps scaled as in Adam. The steps, the noise and the blur all die away together."""
        built = np.isfinite(tolls)
        tolls, posted = tolls[built], tolls.copy()
        drift, power = np.zeros(len(tolls)), np.zeros(len(tolls))
        for turn in range(steps):
            left = heat * (1 - turn / steps)
            posted[built] = tolls * (1 + _NOISE * left * (self._chance(len(tolls)) - 0.5))
            slopes = self._survey(posted, 0.3 * left * left + 0.002 * heat)[2][built]
            drift += 0.2 * (slopes - drift)
            power += max(0.02, 1 / (turn + 1)) * (slopes * slopes - power)
            push = (self._scale + tolls) * drift / (np.sqrt(power) + 1e-300)
            # A toll that all avoid has no slope, so it sinks until the road is tried again.
            tolls = np.maximum(tolls + _RATE * left * (push - 0.1 * tolls * (slopes == 0)), 0.0)
        posted[built] = tolls
        return self._try(posted)

    def _replanned(self, best: Tried) -> Tried:
        """Each kick is judged after a short climb, against tolls that have had the same."""
        stop, now = self._surveys + 3 * self._stage, self._climb(best.tolls, _SHORT, 0.3)
        while self._surveys < stop:
            now = max(now, self._climb(self._kick(now.tolls), _SHORT, 0.3), key=_profit)
        return max(best, now, key=_profit)

    def _hopped(self, best: Tried) -> Tried:
        """From peak to peak, which is of use where priors have atoms and roads are few."""
        stop, now = self._surveys + _HOPS, best
        while self._surveys < stop:
            steps = _SHORT * int(self._chance(1)[0] < 0.3)
            other = self._polished(self._climb(self._kick(self._kick(now.tolls)), steps, 0.6))
            now = other if other.profit >= 0.95 * best.profit else now
            best = max(best, other, key=_profit)
        return best

    def _kick(self, tolls: Floats) -> Floats:
        """Close or free a road, or make a route for a firm at one of its peak fares, or both."""
        traffic, costs, tolls = self._traffic, self._costs, tolls.copy()
        move, road, firm, peak, whom = self._chance(5)
        built = np.isfinite(tolls)
        lengths = np.where(built, 0.1, 1.0) * (costs + 0.01 * costs.mean() + 1e-300)
        if move < 0.6 and built.any():
            shut = np.flatnonzero(built)[int(road * built.sum())]
            tolls[shut] = lengths[shut] = np.inf
            if move < 0.25:
                tolls[shut] = 0.0 if move < 0.12 else np.inf
                return tolls
        stranded = np.isinf(self._survey(tolls)[0])
        firms = np.flatnonzero(stranded | (not stranded.any() or whom < 0.2))
        chosen = firms[int(firm * len(firms))]
        route = self._route(chosen, lengths * (0.1 + self._chance(len(costs))))
        if route.any():
            shares = np.where(np.isfinite(tolls), tolls, 0.0)[route] + 0.01 * self._scale
            peaks = traffic.peaks[chosen]
            tolls[route] = shares * peaks[int(peak * len(peaks))] / shares.sum()
        return tolls

    def _route(self, firm: int, lengths: Floats) -> Bools:
        """The firm's shortest route, shown by its load when the lengths are tolls it can pay."""
        usable, one = np.isfinite(lengths), slice(firm, firm + 1)
        own = "starts", "goals", "units", "spans", "scales", "peaks"
        alone = self._traffic._replace(**{key: getattr(self._traffic, key)[one] for key in own})
        tolls = lengths / (2 * lengths[usable].sum() or 1.0) * alone.peaks[0, 0]
        return survey(alone, tolls, 0.0)[2] > 0

    def _polished(self, best: Tried) -> Tried:
        """Change one toll at a time, round the roads, until no change gains."""
        stop, edges = self._surveys + self._stage, len(self._costs)
        urgency = self._chance(edges) * (np.isfinite(best.tolls) + 0.2)  # if not all get a turn
        order, turn, gained = np.argsort(-urgency, kind="stable"), 0, 0
        while self._surveys < stop and turn - gained < edges:
            other = self._retolled(best.tolls, order[turn % edges])
            turn += 1
            if other.profit > best.profit + (CLEARLY - 1) * abs(best.profit):
                best, gained = other, turn
        return best

    def _retolled(self, tolls: Floats, edge: int) -> Tried:
        """The better of closing this road, and the best toll for it."""
        traffic, tolls = self._traffic, tolls.copy()
        old, tolls[edge] = min(tolls[edge], 4 * self._scale), np.inf
        closed, around = self._try(tolls), self._survey(tolls)[0]
        tolls[edge] = 0.0
        by = self._survey(tolls)[0]
        firms = np.flatnonzero(by < around)
        if not len(firms):
            return closed
        aims = np.unique(np.minimum(traffic.peaks[firms], around[firms, None]) - by[firms, None])
        options = np.append(thinned(aims[aims > 0], 32), old * _NEAR)
        tolls[edge] = options[revenues(traffic, firms, by, around, options).argmax()]
        return max(self._try(tolls), closed, key=_profit)


def _profit(tried: Tried) -> float:
    return tried.profit
