"""Savings as step functions of firms' own bids, which is how both auctions and tolls give them."""

from typing import NamedTuple

from ..arrays import Floats, Ints
from ..compiled import kernel


class Steps(NamedTuple):
    """From a bid of `bids` up, a firm saves at least `savings`, and pays `prices` more.

    Each has an item for each step. A firm's steps are together, the lowest first.

    Attributes:
        cells: Whose step it is: a place in a flat (markets, firms) array.
    """

    cells: Ints
    bids: Floats
    savings: Floats
    prices: Floats

    def climb(self, bids: Floats, savings: Floats, payments: Floats) -> None:
        """Take the steps that `bids` reach, from these `savings` and `payments`, which change.

        All three are (cells, alternatives).
        """
        _climb(self, bids, savings, payments)


@kernel
def _climb(steps: Steps, bids: Floats, savings: Floats, payments: Floats) -> None:
    for at, cell in enumerate(steps.cells):
        for other in range(bids.shape[1]):
            if bids[cell, other] >= steps.bids[at]:
                savings[cell, other] = steps.savings[at]
                payments[cell, other] += steps.prices[at]
