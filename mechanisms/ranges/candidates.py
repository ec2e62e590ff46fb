"""The four candidates of Lemma 4, as ranges for road firms."""

from functools import cached_property

import numpy as np

from ..activity import doing
from ..arrays import Bools
from ..graphs.basics import components
from ..graphs.cuts import in_small_cut
from ..graphs.packing import three_trees
from ..mechanism import Description
from ..optimisers.exact import exact_range
from ..optimisers.range import Range
from ..optimisers.rooted import ALWAYS, Rooted
from .firm_subset import FirmSubsetRange, restricted_to
from .forced import ForcedRange

NUMBERS = (1, 2, 3, 4)


class Candidates:
    """Lemma 1's split of the roads, and the candidates on it, each prepared only if asked for.

    The split is made once the roads without firms are contracted: building those harms nobody.
    """

    def __init__(self, problem: Rooted, time_limit: float, faster: str) -> None:
        """`faster` is the advice to give the user if G/S2 turns out to need a MIP."""
        self._problem, self._time_limit, self._faster = problem, time_limit, faster
        self._small = problem.reduced()
        self._s1 = in_small_cut(self._small.sites, self._small.edges)
        self._exact: Range | None = None

    def range(self, number: int) -> Range:
        if number < 4:
            standing = False if self._small.standing is None else self._small.standing
            forced = self._firms_on(self._s1 | self._trees[number - 1] | standing)
            return ForcedRange(self._problem, np.where(forced, ALWAYS, self._small.places))
        # Leaving out the firms of S2 makes its roads firmless, so the optimiser works on G/S2.
        subset = self._firms_on(self._s1)
        restricted = restricted_to(self._problem, subset)
        self._exact = exact_range(restricted, self._time_limit, self._faster)
        return FirmSubsetRange(self._problem, subset, self._exact)

    def describe(self) -> Description:
        """The size of the split and, if candidate 4 is in use, how G/S2 is solved."""
        route = Description() if self._exact is None else self._exact.describe()
        sizes = {"roads in S1": int(self._s1.sum()), "roads in S2": int((~self._s1).sum())}
        return Description(notices=route.notices, facts={**sizes, **route.facts})

    @cached_property
    def _trees(self) -> Bools:
        """Three spanning trees of G/S1. The roads of S1 are loops there, and so in no tree."""
        small = self._small
        merged = components(small.sites, small.edges[self._s1])
        with doing("packing three spanning trees"):
            return three_trees(int(merged.max()) + 1, merged[small.edges])

    def _firms_on(self, roads: Bools) -> Bools:
        return np.isin(self._small.places, np.flatnonzero(roads))
