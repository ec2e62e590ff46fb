"""The projects of a town that stands, and the time that every plan of them would save."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Floats, Ints
from ..errors import InputError, some_of


@dataclass(frozen=True, eq=False)
class Appraisal:
    """All of this is public: with no tolls, every trip takes its quickest route.

    Attributes:
        names: The projects' names.
        costs: (projects,), what each would cost to build.
        links: (links, 2), the sites of each new link, by their positions in the market's network.
        project_of: (links,), the project that each link belongs to.
        congestion: Whether a link's time grows with its traffic.
        plans: (plans, projects), every set of projects within the budget, the empty one first.
            Of plans that tie, the first is built.
        savings: (plans, firms), the time that a firm's mean trip saves against the empty plan.
            A firm's value is that of a unit of time on all its trips, so the two multiply.
        total_times: (plans,), the time of all trips together.
        source: A digest of all that the savings were worked out from.
    """

    names: tuple[str, ...]
    costs: Floats
    links: Ints
    project_of: Ints
    congestion: bool
    plans: Bools
    savings: Floats
    total_times: Floats
    source: str = ""

    def plan_of(self, built: Bools) -> Ints:
        """The position among the plans of each row of `built`, (markets, projects)."""
        known, order = self._sorted
        keys = _keys(built)
        found = np.searchsorted(known, keys).clip(max=len(known) - 1)
        if len(strays := np.flatnonzero(known[found] != keys)):
            row = built[strays[0]]
            raise InputError(
                f"building {some_of(self.named(row))} costs {self.costs[row].sum():,.6g}, "
                "which is over the budget. Build one of `market.plans`."
            )
        return np.asarray(order[found])

    def without_each(self) -> list[Ints]:
        """For each project, (n, 2): every plan that has it, and the same plan without it.

        No cost is negative, so the second is within the budget too.
        """
        pairs = []
        for project, holds in enumerate(self.plans.T):
            smaller = self.plans[holds]
            smaller[:, project] = False
            pairs.append(np.column_stack([np.flatnonzero(holds), self.plan_of(smaller)]))
        return pairs

    def named(self, built: Bools) -> list[str]:
        """The projects of one plan."""
        return [self.names[project] for project in np.flatnonzero(built)]

    @cached_property
    def _sorted(self) -> tuple[NDArray[Any], Ints]:
        keys = _keys(self.plans)
        order = np.argsort(keys)
        return keys[order], order


def _keys(plans: Bools) -> NDArray[Any]:
    """Each row as a string of bytes, since a tight budget allows more projects than 64."""
    packed = np.ascontiguousarray(np.packbits(plans, axis=1))
    return packed.view(f"S{packed.shape[1]}")[:, 0]
