"""Choosing the fastest exact optimiser. Ties and payments come out the same with all of them."""

from contextlib import suppress

import numpy as np

from ..errors import SolveError
from ..market import Market
from .circuits.compiler import CircuitRange
from .circuits.elimination import TooWide
from .everything import Everything
from .mips.ranges import PairsMip, RootedMip
from .pairs.enumeration import EnumeratedRange
from .pairs.groups import GroupRange
from .pairs.path import PathRange
from .pairs.problem import Paired
from .range import Range
from .rooted import Rooted

TIME_LIMIT = 300.0  # seconds a market, for a MIP or a search of groups
_MOST_PAIRS = 100  # on real towns the MIP is out of its depth by 50; the rest is for easy layouts


def exact_range(problem: Rooted, time_limit: float, alternatives: str = "") -> Range:
    """The full range for site or road firms: a circuit if one fits, else a MIP."""
    try:
        return CircuitRange(problem)
    except TooWide:
        return RootedMip(problem, time_limit, alternatives)


def full_range(market: Market, time_limit: float = TIME_LIMIT) -> Range:
    """The full range, by the first route that fits. They are tried from the quickest a market.

    Raises:
        SolveError: No route could finish a market, and `time_limit` does not insist.
    """
    if market.goal.welfare == 1 and not market.costs.any():
        return Everything(market)
    if market.kind != "pairs":
        return exact_range(Rooted.of(market), time_limit)
    problem = Paired.of(market)
    if PathRange.fits(problem):
        return PathRange(market)
    with suppress(TooWide):
        return EnumeratedRange(market)
    with suppress(TooWide):
        return GroupRange(market, time_limit)
    # A pair that can only add to the total gives the MIP nothing to decide.
    doubtful = (market.reserves > market.lows) | market.costs.any()
    pairs = len(np.unique(problem.places[doubtful & (problem.places >= 0)]))
    if pairs > _MOST_PAIRS and time_limit <= TIME_LIMIT:
        raise SolveError(
            f"the exact auction cannot finish here: {problem.sites:,} sites form too many "
            f"connected groups to search, and {pairs:,} pairs are too many for a MIP. Use "
            "'corridors', which is truthful on any network, or list only a few pairs. "
            f"To try the MIP all the same, set time_limit above {TIME_LIMIT:g} seconds."
        )
    return PairsMip(market, time_limit)
