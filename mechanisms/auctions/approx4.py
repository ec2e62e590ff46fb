"""The paper's auction for road firms (Lemma 4)."""

from dataclasses import replace
from typing import Annotated

from pydantic import Field

from ..market import Market
from ..mechanism import Description
from ..optimisers.exact import TIME_LIMIT
from ..optimisers.rooted import Rooted
from ..options import Count, Positive
from ..ranges.candidates import NUMBERS, Candidates
from .approximation import Approximation

_FASTER = "use 'approx-3' (a better guarantee, and no MIP), or 'bounded-width'"


class Approx4(Approximation):
    """A fair coin picks one of four candidates.

    S1 is the roads in a cut of one or two roads, and S2 the rest. Candidates 1 to 3 build S1, one
    of three spanning trees of G/S1, and every other road of positive weight. Candidate 4 uses
    only the bids on S1, solves G/S2 exactly, and joins its choice up with roads of S2. Each is
    maximal-in-range. With any independent priors the four earn, on average, at least 1/4 of the
    optimal expected revenue (Lemma 4).

    Preparation is one tree packing, quadratic at worst, and one circuit. A market takes linear time
    if G/S2 is narrow. The paper assumes that it always is; where it is not, a MIP solves it.

    Args:
        candidate: Always use this one, from 1 to 4. For study: no single one has a guarantee.
        time_limit: Seconds allowed to the MIP, if one is needed.
    """

    kinds = ("roads",)
    guarantee = "Truthful. Earns 1/4 of the optimal revenue, with any independent priors."

    def __init__(
        self,
        market: Market,
        candidate: Annotated[Count, Field(le=4)] | None = None,
        time_limit: Positive = TIME_LIMIT,
    ) -> None:
        self._fixed = candidate
        self._candidates = Candidates(Rooted.of(market, free=True), time_limit, _FASTER)
        numbers = NUMBERS if candidate is None else [candidate]
        super().__init__(market, [self._candidates.range(number) for number in numbers])

    def describe(self) -> Description:
        fixed = () if self._fixed is None else (f"only candidate {self._fixed} is ever used",)
        return replace(self._candidates.describe(), share=1 / 4, caveats=fixed + self._caveats())
