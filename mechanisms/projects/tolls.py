"""Tolls on projects: each firm takes the built projects that are worth their tolls to it."""

from copy import copy
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from ..activity import doing
from ..arrays import Bools, Floats, Ints
from ..market import Market
from ..mechanism import Description, Mechanism, Outcome
from ..memo import remember
from ..tolls.posted import PostedTolls
from .choices import Choices
from .steps import Steps
from .toll_search import ProjectTollSearch


class ProjectTolls(PostedTolls):
    """Build some projects and post a toll on each. The roads that stand stay free.

    Attributes:
        built, tolls: (projects,).
        units: (firms,), how many times each firm pays the tolls of the projects that it takes.
        cutoffs, prices: (firms,), the lowest bid at which each firm takes any project, and what it
            then pays. Both are infinite if no built project saves it time.
    """

    kinds = ("sites", "pairs")
    truthful = excludes = True

    def __init__(
        self, market: Market, built: Bools, tolls: Floats, *, per_trip: bool = False
    ) -> None:
        Mechanism.__init__(self, market)  # there are no routes to find
        self.posted, self.built, self.tolls = self, built, np.where(built, tolls, 0.0)
        self._choices, asked = Choices(market, per_trip), np.where(built, tolls, np.inf)[None]
        self.units, (steps, self._sets) = self._choices.units, self._choices.steps(asked)
        self._asked = asked
        bids = steps.bids.copy()
        for prior, firms in market.by_prior.items():
            own = np.isin(steps.cells, firms)
            bids[own] = prior.ceiling(bids[own])
        self._stairs = steps._replace(bids=bids)
        self.cutoffs, self.prices = np.full((2, len(market.firms)), np.inf)
        takers, first = np.unique(steps.cells, return_index=True)
        self.cutoffs[takers], self.prices[takers] = bids[first], steps.prices[first]

    def clear(self, bids: Floats, coins: Floats) -> Outcome:
        served, payments = self._respond(self.market.check_bids(bids).T, np.arange(len(self.units)))
        return Outcome(
            lambda: np.tile(self.built, (len(bids), 1)), served.T.copy(), payments.T.copy()
        )

    def deviate(
        self, bids: Floats, coins: Floats, firms: Ints, others: Floats
    ) -> tuple[Floats, Floats]:
        by_firm = others.swapaxes(0, 1)
        found = self._respond(by_firm.reshape(len(firms), -1), firms)
        served, payments = (each.reshape(by_firm.shape).swapaxes(0, 1) for each in found)
        return served, payments

    def taken(self, savings: ArrayLike) -> Bools:
        """The projects that each firm takes, (firms, projects), given what it saves."""
        steps, taken = self._stairs, np.zeros((len(self.units), len(self.built)), dtype=bool)
        reached = steps.savings == np.asarray(savings)[steps.cells]
        taken[steps.cells[reached]] = self.market.plans[self._choices.plans[self._sets[reached]]]
        return taken

    def route(self, firm: int) -> list[str]:
        """None is fixed, as a firm's route depends on its bid. `taken` has its projects."""
        return []

    def flows(self, served: ArrayLike) -> Floats:
        """The trips of the firms that take each project."""
        return np.asarray(self.market.trips @ self.taken(served))

    def expected_gain(self, welfare: float) -> float:
        revenue, utility = self._choices.expectations(self._asked, utilities=welfare > 0)
        return float(revenue[0] + welfare * utility[0])

    def _respond(self, bids: Floats, firms: Ints) -> tuple[Floats, Floats]:
        """The savings and payments of `firms`, whose `bids` are (len(firms), alternatives)."""
        starts, stops = (np.searchsorted(self._stairs.cells, firms, s) for s in ("left", "right"))
        cells = np.repeat(np.arange(len(firms)), stops - starts)
        own = np.arange(len(cells)) + (stops - np.cumsum(stops - starts))[cells]
        _, cutoffs, savings, prices = self._stairs
        steps = Steps(cells, cutoffs[own], savings[own], prices[own])
        served, payments = np.zeros((2, *bids.shape))
        steps.climb(np.ascontiguousarray(bids, dtype=float), served, payments)
        return served, payments


class BestProjectTolls(ProjectTolls):
    """Choose the projects, and a toll on each, for the seller's goal.

    It is a local search, judged by exact expectations, and never does worse than building nothing.

    Args:
        per: Whether a firm pays its tolls for each `"trip"`, or once for the `"firm"`.
    """

    takes_goal = True
    guarantee = "Truthful. Never expects less profit than building nothing, for any priors."

    def __init__(self, market: Market, per: Literal["trip", "firm"] = "trip") -> None:
        choices = Choices(market, per == "trip")
        priors = [item for p, firms in market.by_prior.items() for item in (p.spec(), firms)]
        with doing("choosing the tolls"):
            tolls = remember(
                lambda: {"tolls": ProjectTollSearch(choices).best()},
                *("project tolls", market.goal.welfare, market.costs, market.plans),
                *(market.savings, choices.units, *priors),
            )["tolls"]
        super().__init__(market, np.isfinite(tolls), tolls, per_trip=per == "trip")
        self._per = per

    def refit(self, market: Market) -> Self:
        """The same projects, with all tolls multiplied by what suits the goal of `market` best."""
        again, per_trip = copy(self), self._per == "trip"
        multiple = Choices(market, per_trip).best_multiple(self._asked[0])
        ProjectTolls.__init__(again, market, self.built, self.tolls * multiple, per_trip=per_trip)
        return again

    def describe(self) -> Description:
        tolled = int((self.tolls > 0).sum())
        return Description(
            facts={"per": self._per, "projects tolled": tolled, **self._expectations()}
        )
