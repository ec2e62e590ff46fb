"""The measure of a run: what its mechanisms are compared by."""

from enum import StrEnum

import numpy as np

from .arrays import Bools, Floats
from .service import Served

DEFICITS = "deficit_share"  # the column of a summary that has the share of markets in deficit
_ROUNDING = 1e-7  # of a cost. The offsets that break ties can leave payments short by 1e-10 or so.


def net_welfare(values: Floats, served: Served, served_anyway: Bools, cost: Floats) -> Floats:
    """In each market, the value that the new roads add, less their cost."""
    return np.asarray((values * served)[:, ~served_anyway].sum(axis=1) - cost)


def in_deficit(revenue: Floats, cost: Floats) -> Bools:
    """The markets whose payments do not cover their roads."""
    return revenue < cost * (1 - _ROUNDING)


class Measure(StrEnum):
    """Each is the name of a column. A run's own measure is revenue or profit.

    Net welfare stands beside either: the value that the new roads add, less their cost.
    """

    REVENUE = "revenue"
    PROFIT = "profit"
    NET_WELFARE = "net_welfare"

    @classmethod
    def of(cls, has_costs: bool) -> "Measure":
        """Revenue, until roads are given costs."""
        return cls.PROFIT if has_costs else cls.REVENUE

    @property
    def words(self) -> str:
        return self.replace("_", " ")

    @property
    def estimated(self) -> tuple[str, ...]:
        """The columns of money that have intervals, this one first."""
        return ("revenue",) if self is Measure.REVENUE else ("profit", "revenue")

    @property
    def accounts(self) -> tuple[str, ...]:
        """This column, and then those that it is made of."""
        return ("revenue",) if self is Measure.REVENUE else ("profit", "revenue", "cost")

    @property
    def difference(self) -> str:
        """Its column among the paired differences."""
        return "difference" if self is Measure.REVENUE else f"{self}_difference"

    @property
    def optimum(self) -> str:
        """The most of it that any truthful mechanism expects, in words."""
        return "the optimum" if self is Measure.REVENUE else f"the optimal {self}"
