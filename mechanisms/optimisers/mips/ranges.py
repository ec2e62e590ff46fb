"""Exact optimisation by integer programming, where no circuit fits."""

from abc import abstractmethod

import numpy as np

from ...activity import doing
from ...arrays import Bools, Ints
from ...errors import InputError, SolveError
from ...market import Market
from ...mechanism import Description
from ..pairs.problem import Paired
from ..range import SURE, Range, Solved
from ..rooted import ALWAYS, Rooted
from .arborescence import Arborescence
from .branch_and_bound import OutOfTime
from .branch_and_cut import BranchAndCut
from .formulations import Formulation, JoinedPairs
from .relaxation import relaxed

_MOST_RELAXED = 200  # pairs: beyond this the relaxation is slow, and too loose to be of use


class MipRange(Range):
    """The full range, by one solve for the optimum and at most one more for each served place.

    A merely good solution would break truthfulness, so a market that is not proved optimal within
    `time_limit` seconds is a `SolveError`.

    Attributes:
        places: Each firm's place in the formulation, or `NEVER` or `ALWAYS`.
    """

    alternatives: str

    def __init__(self, places: Ints, edges: int, time_limit: float) -> None:
        self.places, self._edges, self.time_limit = places, edges, time_limit

    def solve(self, weights: Ints, costs: Ints | None) -> Solved:
        return self._solve(weights, costs, losers=False)

    def solve_all(self, weights: Ints, costs: Ints | None) -> Solved:
        return self._solve(weights, costs, losers=True)

    def relaxation(self, weights: Ints, costs: Ints | None) -> int:
        return relaxed(self.formulate(weights, costs))

    def describe(self) -> Description:
        notice = (
            "this network is too wide for a circuit, so it will be slow: each market takes a MIP "
            f"solve for every served firm. To go faster, {self.alternatives}."
        )
        return Description(notices=(notice,), facts={"route": "MIP"})

    @abstractmethod
    def formulate(self, weights: Ints, costs: Ints | None) -> Formulation:
        """One market's program. It leaves out the firms that are `NEVER` or `ALWAYS` served."""

    @abstractmethod
    def _roads(self, served: Bools, chosen: Bools) -> Bools | None:
        """The market's roads, from the `chosen` edges, (markets, edges), of the best road sets."""

    def _at_places(self, weights: Ints, count: int) -> Ints:
        totals, placed = np.zeros(count, dtype=np.int64), self.places >= 0
        np.add.at(totals, self.places[placed], weights[placed])
        return totals

    def _solve(self, weights: Ints, costs: Ints | None, losers: bool) -> Solved:
        placed = self.places >= 0
        margins = np.tile(np.where(self.places == ALWAYS, SURE, -SURE), (len(weights), 1))
        chosen = np.zeros((len(weights), self._edges), dtype=bool)
        try:
            with doing("solving a market exactly"):
                for market in range(len(weights) * placed.any()):
                    search = BranchAndCut(self.formulate(weights[market], costs), self.time_limit)
                    margins[market, placed] = self._margins(search, losers)
                    chosen[market] = search.best.built
        except OutOfTime:
            raise SolveError(
                f"a market was not proved optimal within time_limit = {self.time_limit:g} seconds, "
                "and a merely good solution would not be truthful. Raise time_limit, or "
                f"{self.alternatives}."
            ) from None
        except SolveError as error:
            raise SolveError(f"{error}: {self.alternatives}.") from None
        return Solved(margins, self._roads(margins > 0, chosen))

    def _margins(self, search: BranchAndCut, losers: bool) -> Ints:
        places, which = np.unique(self.places[self.places >= 0], return_inverse=True)
        margins, served = np.full(len(places), -1), search.best.served[places]
        margins[served] = search.margins(places[served].tolist())
        if losers or not margins.all():  # the rule for an exact tie asks who else is in it
            margins[~served] = search.margins(places[~served].tolist())
        return margins[which]


class RootedMip(MipRange):
    def __init__(self, problem: Rooted, time_limit: float, alternatives: str = "") -> None:
        """`alternatives` replaces the usual advice on how to go faster."""
        self._problem, self._small = problem, (small := problem.reduced())
        places = small.places.copy()
        if small.kind == "roads":
            place = small.sites + np.arange(len(small.edges))
            if small.standing is not None:  # such a road is served exactly when its site is reached
                site = small.edges[small.standing, 0]
                place[small.standing] = np.where(site == 0, ALWAYS, site)
            places[places >= 0] = place[places[places >= 0]]
        super().__init__(places, len(small.edges), time_limit)
        others = "'approx-11' or a toll" if problem.kind == "sites" else "'approx-3'"
        usual = f"use 'bounded-width' (truthful, and near the optimum), or {others}"
        self.alternatives = alternatives or usual

    def formulate(self, weights: Ints, costs: Ints | None) -> Formulation:
        small = self._small
        sites, roads = np.split(self._at_places(weights, small.sites + self._edges), [small.sites])
        if costs is not None and small.costs is not None:
            roads -= costs[small.roads]
        return Arborescence.of(small.edges, sites, roads)

    def build(self, served: Bools) -> Bools:
        return self._problem.build(served)

    def _roads(self, served: Bools, chosen: Bools) -> Bools | None:
        if self._problem.costs is None:
            return None
        paid = np.zeros((len(served), len(self._problem.edges)), dtype=bool)
        paid[:, self._small.roads] = chosen
        return self._problem.build(served, paid)


class PairsMip(MipRange):
    alternatives = "use 'corridors' (truthful, on any network), or list fewer pair firms"

    def __init__(self, market: Market, time_limit: float) -> None:
        self.problem = Paired.of(market)
        super().__init__(self.problem.places, len(self.problem.edges), time_limit)

    def check_bound(self) -> None:
        if (pairs := len(self.problem.pairs)) > _MOST_RELAXED:
            raise InputError(
                f"no tight bound is at hand for {pairs:,} pairs on this network: it has no quick "
                f"exact route, and the LP takes at most {_MOST_RELAXED} pairs. Leave out certify; "
                "the excludable revenue still bounds the optimum."
            )

    def formulate(self, weights: Ints, costs: Ints | None) -> Formulation:
        problem = self.problem
        own = np.zeros(self._edges, dtype=np.int64) if costs is None else costs[problem.roads]
        return JoinedPairs.of(problem, self._at_places(weights, len(problem.pairs)), own)

    def _roads(self, served: Bools, chosen: Bools) -> Bools:
        free = np.flatnonzero((self.problem.costs == 0) & chosen.any(axis=0))
        return self.problem.built(self.problem.pruned(chosen, free))
