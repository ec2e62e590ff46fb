"""The interface between auctions and optimisers: the range of a maximal-in-range mechanism.

Such a mechanism fixes a family of outcomes before any bid, and picks the best of them exactly. That
makes it monotone, and so truthful with threshold payments, whichever family it fixes.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Ints
from ..mechanism import Description

SURE = 2**62  # the margin of a firm that is served whatever it bids; minus this, never


class Solved(NamedTuple):
    """The best member of a range in each of some markets.

    Attributes:
        margins: (markets, firms): the best total with the firm served less the best without. So a
            firm is served if its margin is positive, and its threshold is its weight less its
            margin. The margin is `SURE` or `-SURE` where its own weight cannot change its fate.
        built: (markets, roads), the existing among them; None to leave it to `Range.build`.
    """

    margins: Ints
    built: Bools | None = None


class Range(ABC):
    """A family of road sets, fixed before any bid, with a way to find its heaviest member.

    Weights and costs are whole numbers whose sizes sum to less than 2**61, so sums are exact.
    """

    #: How many markets a core solves side by side.
    lanes = 8
    #: Roughly what a market takes, from the range's size. This much is for a search or a MIP.
    microseconds = 1e5

    @abstractmethod
    def solve(self, weights: Ints, costs: Ints | None) -> Solved:
        """Find the member with the most weight less cost, in each market.

        `weights` is (markets, firms). `costs` is (roads,) in the same unit, or None if all are 0;
        it is 0 wherever the market that the range was made for has no cost. The unit may change
        from call to call. An approximation's range ignores the costs.

        A range that overrides `solve_all` may give an unserved firm any negative margin here.
        """

    def solve_all(self, weights: Ints, costs: Ints | None) -> Solved:
        """Like `solve`, but the margins of unserved firms are exact too, whatever that takes."""
        return self.solve(weights, costs)

    def build(self, served: Bools) -> Bools:
        """Roads that serve exactly a set that `solve` chose, if `solve` did not give them."""
        raise NotImplementedError

    def relaxation(self, weights: Ints, costs: Ints | None) -> int | None:
        """An upper bound on what building adds in one market; None if `solve` is quick enough."""
        return None

    def check_bound(self) -> None:  # noqa: B027
        """Raise an `InputError` if neither `solve` nor `relaxation` is of use for a bound."""

    def describe(self) -> Description:
        """For an exact range: the route it takes, with a notice if that is a slow one."""
        return Description()


def untied(chosen: Range, weights: Ints, costs: Ints | None, losers: bool = False) -> Solved:
    """Solve, with no zero among the margins. May add a few units to `weights` to get there.

    Offsets too can tie, by a rare accident. The first tied firm then gains a unit, which leaves
    fewer best sets each time. With `losers`, their margins are exact too.
    """
    solve = chosen.solve_all if losers else chosen.solve
    margins, built = solve(weights, costs)
    while not margins.all():
        tied = np.flatnonzero(~margins.all(axis=1))
        weights[tied, (margins[tied] == 0).argmax(axis=1)] += 1
        margins[tied], again = solve(weights[tied], costs)
        if built is not None:
            built[tied] = again
    return Solved(margins, built)
