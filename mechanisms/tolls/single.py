"""The paper's posted price (Section 5): one toll on every road at the root, and none elsewhere.

Sites that existing roads join to the root ride free, and the toll goes on the new roads that leave
them. Where roads cost money, those are built that bring the most expected profit.
"""

import math
from typing import Self

import numpy as np

from ..market import Market
from ..mechanism import Description
from ..options import NonNegative
from .chosen import ChosenTolls
from .flat_toll import FlatFareSearch
from .problem import TollProblem


class _SingleToll(ChosenTolls):
    def __init__(self, market: Market, pooled: bool, given: float | None = None) -> None:
        problem = TollProblem.of(market)
        flat = FlatFareSearch(problem)
        if given is not None:
            chosen, toll = flat.fixed(given), given
        else:
            chosen = flat.pooled if pooled else flat.monopoly
            toll = chosen.fare if flat.demand or not pooled else float(market.reserves[0])
        tolls = toll * (problem.edges == problem.root).any(axis=1)
        super().__init__(market, *problem.on_roads(np.where(chosen.plan, tolls, np.inf)))
        self._demand, self._toll, self._facts = flat.demand, toll, flat.facts
        self._is_given = given is not None

    def refit(self, market: Market) -> Self:
        again = super().refit(market)
        again._toll = float(again.tolls.max()) if self.tolls.any() else self._toll
        return again

    def _best_multiple(self, market: Market) -> float:
        return 1.0 if self._is_given else super()._best_multiple(market)

    def _description(self, share: float, caveats: tuple[str, ...]) -> Description:
        facts = {"toll": self._toll, **self._facts}
        if self._is_given or self.market.goal:  # the paper's shares are of tolls set for revenue
            return self._exact_share(facts)
        if (self.market.reachable & np.isinf(self.prices)).any():
            caveats += ("some firms are not worth the cost of their roads",)
        return Description(share, "excludable", caveats, (), facts | self._expectations())


class TollIid(_SingleToll):
    """Every route costs the monopoly price of the firms' shared prior.

    With one prior for all this earns the whole excludable revenue (Section 5). Given unequal
    priors it posts the monopoly price of their pooled prior, and guarantees nothing.

    Args:
        toll: The toll to post in place of that price. The roads are then chosen for it.
    """

    guarantee = (
        "Truthful. Earns the excludable revenue if all firms have one prior, unless given a toll."
    )

    def __init__(self, market: Market, toll: NonNegative | None = None) -> None:
        super().__init__(market, pooled=True, given=None if toll is None else float(toll))

    def describe(self) -> Description:
        unequal = len(self._demand) > 1
        return self._description(1.0, ("the firms' priors are not all equal",) if unequal else ())


class TollMhr(_SingleToll):
    """Every route costs the best single toll among the firms' monopoly prices.

    If every prior has a monotone hazard rate this earns at least 1/(2 + ln n) of the excludable
    revenue from n firms (Section 5). Preparation is quadratic in the number of distinct priors.
    """

    guarantee = "Truthful. Earns 1/(2 + ln n) of the excludable revenue if every prior is MHR."

    def __init__(self, market: Market) -> None:
        super().__init__(market, pooled=False)

    def describe(self) -> Description:
        # The proof needs a sale with chance 1/e. MHR gives that only to a continuous prior.
        unfit = [
            p
            for p in self._demand
            if not p.is_mhr or p.survival(p.monopoly_price) < 0.999999 / math.e
        ]
        caveats = tuple(
            f"{p} sells with a chance below 1/e at its monopoly price"
            if p.is_mhr
            else f"{p} is not MHR"
            for p in unfit[:1]
        )
        return self._description(1 / (2 + math.log(max(sum(self._demand.values()), 1))), caveats)
