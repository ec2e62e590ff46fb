"""The one interface between auctions and optimisers."""

from abc import ABC, abstractmethod

from ..arrays import Bools, Ints

SURE = 2**62  # the margin of a firm that is served whatever it bids; minus this, never


class Range(ABC):
    """A family of road sets, fixed before any bid, with a way to find its heaviest member.

    Weights are whole numbers whose sizes sum to less than 2**61, so that sums are exact.
    """

    #: Whether the margins of unserved firms are exact too, and not merely negative.
    exact_for_losers = True
    #: How many markets a core solves side by side.
    lanes = 8

    @abstractmethod
    def margins(self, weights: Ints) -> Ints:
        """For each market and firm, the best total with the firm served less the best without.

        So a firm is served if its margin is positive, and its threshold is its weight less its
        margin. The margin is `SURE` or `-SURE` where the firm's own weight cannot change its fate.
        """

    @abstractmethod
    def build(self, served: Bools) -> Bools:
        """Roads, (markets, roads), that serve exactly these firms, a set that `margins` chose."""
