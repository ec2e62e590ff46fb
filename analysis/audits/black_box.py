"""The mechanism under test, seen through `clear` alone, and the worst that it has done so far."""

from dataclasses import dataclass

import numpy as np

from ...mechanisms.arrays import Bools, Floats, Ints
from ...mechanisms.market import Market
from ...mechanisms.mechanism import Mechanism, Tolls, batch_rows
from ...mechanisms.service import Served, outside_option, utility
from ..wording import amount

TOLERANCE = 1e-6  # of a firm's value scale
_ROADS_EVERY = 8  # working out the roads can cost more than clearing, so not every batch has it


@dataclass(frozen=True, eq=False)
class Breach:
    """A breach: `firm` has the value `values[firm]`, and `bid` is the other bid that shows it."""

    severity: float
    firm: int
    values: Floats
    coin: float
    bid: float
    story: str


class BlackBox:
    """Every bid of an audit passes through here.

    Attributes:
        market: With the true priors, which under a mistaken seller are not the rule's.
        prices: At a toll on roads, what each firm's cheapest route costs.
        value_scales: For each firm, the larger of its median and its monopoly price.
        scales: The same in money: times the most service that a firm can get.
        worst: For each check, the largest breach seen, tolerated or not.
        cases: For each check that has failed, its worst case.
    """

    def __init__(self, rule: Mechanism, market: Market) -> None:
        self.rule, self.market = rule, market
        self.prices = _route_prices(rule.posted) if rule.posted and not market.projects else None
        self.scales = self.market.monopoly_prices.copy()
        for prior, firms in self.market.by_prior.items():
            self.scales[firms] = max(prior.monopoly_price, float(prior.quantile(0.5)))
        self.scales[self.scales == 0] = self.scales.max() or 1.0
        self.value_scales, self.scales = self.scales, self.scales * market.service.largest
        self.worst: dict[str, float] = {}
        self.cases: dict[str, Breach] = {}
        self.tried = self._batches = 0

    def clear(self, bids: Floats, coins: Floats) -> tuple[Served, Floats, Floats]:
        """Who is served, the payments and the cost. Checks everything that one outcome can show."""
        step = batch_rows(self.market)
        starts = range(0, len(bids), step)
        parts = [self._batch(bids[at : at + step], coins[at : at + step], True) for at in starts]
        served, payments, costs = map(np.concatenate, zip(*parts, strict=True))
        return served, payments, costs

    def misreport(
        self, values: Floats, coins: Floats, rows: Ints, firm: int, bids: Floats
    ) -> tuple[Served, Floats]:
        """The firm's fate in each of `rows` of `values`, when it alone bids `bids` there."""
        served: Served = np.empty(len(rows), self.market.service.dtype)
        payments = np.empty(len(rows))
        step = batch_rows(self.market)
        for at in range(0, len(rows), step):
            some = slice(at, at + step)
            changed = values[rows[some]]
            changed[:, firm] = bids[some]
            self._batches += 1
            result = self._batch(changed, coins[rows[some]], self._batches % _ROADS_EVERY == 0)
            served[some], payments[some] = result[0][:, firm], result[1][:, firm]
        self.tried += len(rows)
        return served, payments

    def is_worst(self, check: str, amount: float, firm: int) -> float:
        """Note a breach. Return its severity if it is the check's worst failure yet, else 0."""
        self.worst[check] = max(self.worst.get(check, 0.0), float(amount))
        severity = float(amount / self.scales[firm])
        known = self.cases[check].severity if check in self.cases else TOLERANCE
        return severity if severity > known else 0.0

    def count(self, check: str, breaches: int, case: Breach) -> None:
        """Note breaches of a yes-or-no check."""
        self.worst[check] = self.worst.get(check, 0.0) + breaches
        if check not in self.cases or case.severity > self.cases[check].severity:
            self.cases[check] = case

    def _batch(
        self, bids: Floats, coins: Floats, with_roads: bool
    ) -> tuple[Served, Floats, Floats]:
        outcome = self.rule.clear(bids, coins)
        served, payments = outcome.served, outcome.payments
        # What silence would bring is known only along a firm's line, so here it is the worst.
        losses = -utility(bids, served, payments)
        if (least := self.market.service.extremes[0]).min() < 0:
            losses += outside_option(bids, least)
        if losses.max() > 0:
            row, firm = map(int, np.unravel_index((losses / self.scales).argmax(), bids.shape))
            if severity := self.is_worst("rational", losses[row, firm], firm):
                fate = "is served" if served[row, firm] else "is not served"
                fate = fate if served.dtype == bool else f"gets {amount(served[row, firm])}"
                story = f"{fate} and pays {amount(payments[row, firm])}, so it loses money"
                self.cases["rational"] = _at(severity, bids, coins, row, firm, story)
        costs = np.zeros(len(bids))
        if with_roads:
            self._check_roads(bids, coins, served, built := outcome.built)
            if self.rule.posted and self.market.projects:
                self._check_choices(self.rule.posted, bids, coins, served, payments)
            if self.market.has_costs:
                costs = self.market.cost_of(built)
        return served, payments, costs

    def _check_choices(
        self, tolls: Tolls, bids: Floats, coins: Floats, served: Served, payments: Floats
    ) -> None:
        """At tolls on projects, a firm does as well as the best set of those built would let it.

        Every set is tried afresh, so only some markets of a batch are looked at.
        """
        market = self.market
        sets = (market.plans <= tolls.built).all(axis=1)
        savings, fares = market.savings[sets], (market.plans[sets] @ tolls.tolls)[:, None]
        for row in range(0, len(bids), max(len(savings) // 4, len(bids) // 64, 1)):
            best = utility(bids[row], savings, fares * tolls.units).max(axis=0)
            got = utility(bids[row], served[row], payments[row])
            slack = TOLERANCE * self.scales + 1e-11 * np.abs(best)
            if len(wrong := np.flatnonzero(np.abs(got - best) > slack)):
                firm = int(wrong[0])
                story = (
                    f"is left with {amount(got[firm])}, though its best choice at these tolls "
                    f"leaves it {amount(best[firm])}"
                )
                self.count("feasible", len(wrong), _at(1, bids, coins, row, firm, story))

    def _check_roads(self, bids: Floats, coins: Floats, served: Served, built: Bools) -> None:
        market = self.market
        excludes = self.rule.excludes or bool(self.rule.posted and market.projects)
        admitted: Bools | bool = True
        if self.prices is not None:  # within rounding of the price, either answer stands
            admitted = bids >= self.prices * np.where(served, 1 - 1e-11, 1 + 1e-11)
        if self.rule.takes_time:  # the floor has served all that were there while the roads stood
            admitted = served
        lost, overserved, shut_out = market.service.infeasible(built, served, excludes, admitted)
        if lost.any():
            row, road = map(int, np.argwhere(lost)[0])
            story = (
                "is in a market that leaves the existing road from {!r} to {!r} out of those built"
            )
            case = _at(2, bids, coins, row, 0, story.format(*market.network.road_ends(road)))
            self.count("feasible", int(lost.sum()), case)
        if (wrong := overserved | shut_out).any():
            row, firm = map(int, np.argwhere(wrong)[0])
            story = "is marked as served, though the roads built do not serve it"
            if shut_out[row, firm]:
                story = "is marked as not served, though the roads built serve it"
            if served.dtype != bool:
                more = "less" if shut_out[row, firm] else "more"
                story = (
                    f"is marked as getting {amount(served[row, firm])}, "
                    f"{more} than was built for it"
                )
            self.count("feasible", int(wrong.sum()), _at(1, bids, coins, row, firm, story))


def _route_prices(tolls: Tolls) -> Floats:
    """What each firm pays on its cheapest route, worked out afresh from the posted tolls."""
    import networkx as nx

    market = tolls.market
    graph = nx.empty_graph(len(market.network.sites))
    ends = market.network.roads[tolls.built].T.tolist()
    graph.add_weighted_edges_from(zip(*ends, tolls.tolls[tolls.built].tolist(), strict=True))
    fares = np.empty(len(market.firms))
    starts, goals = market.service.journeys
    for goal in np.unique(goals).tolist():
        cost = nx.multi_source_dijkstra_path_length(graph, market.service.targets(goal))
        fares[goals == goal] = [cost.get(site, np.inf) for site in starts[goals == goal].tolist()]
    return tolls.units * fares


def _at(severity: float, bids: Floats, coins: Floats, row: int, firm: int, story: str) -> Breach:
    return Breach(
        severity, firm, bids[row].copy(), float(coins[row]), float(bids[row, firm]), story
    )
