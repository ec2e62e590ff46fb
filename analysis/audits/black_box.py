"""The mechanism under test, seen through `clear` alone, and the worst that it has done so far."""

from dataclasses import dataclass

import numpy as np

from ...mechanisms.arrays import Bools, Floats, Ints
from ...mechanisms.market import Market
from ...mechanisms.mechanism import Mechanism, Tolls, batch_rows
from ...mechanisms.tolls.posted import journeys

TOLERANCE = 1e-6  # of a firm's value scale
_ROADS_EVERY = 8  # working out the roads can cost more than clearing, so not every batch has it


@dataclass(frozen=True, eq=False)
class Case:
    """A breach: `firm` has the value `values[firm]`, and `bid` is the other bid that shows it."""

    severity: float
    firm: int
    values: Floats
    coin: float
    bid: float
    story: str


class Bench:
    """Every bid of an audit passes through here.

    Attributes:
        market: With the true priors, which under a mistaken seller are not the rule's.
        prices: At a toll, what each firm's cheapest route costs.
        scales: Each firm's value scale: the larger of its median and its monopoly price.
        worst: For each check, the largest breach seen, tolerated or not.
        cases: For each check that has failed, its worst case.
    """

    def __init__(self, rule: Mechanism, market: Market) -> None:
        self.rule, self.market = rule, market
        self.prices = _route_prices(rule.posted) if rule.posted else None
        self.scales = self.market.monopoly_prices.copy()
        for prior, firms in self.market.by_prior.items():
            self.scales[firms] = max(prior.monopoly_price, float(prior.quantile(0.5)))
        self.scales[self.scales == 0] = self.scales.max() or 1.0
        self.worst: dict[str, float] = {}
        self.cases: dict[str, Case] = {}
        self.tried = self._batches = 0

    def clear(self, bids: Floats, coins: Floats) -> tuple[Bools, Floats, Floats]:
        """Who is served, the payments and the cost. Checks everything that one outcome can show."""
        step = batch_rows(self.market)
        starts = range(0, len(bids), step)
        parts = [self._batch(bids[at : at + step], coins[at : at + step], True) for at in starts]
        served, payments, costs = map(np.concatenate, zip(*parts, strict=True))
        return served, payments, costs

    def misreport(
        self, values: Floats, coins: Floats, rows: Ints, firm: int, bids: Floats
    ) -> tuple[Bools, Floats]:
        """The firm's fate in each of `rows` of `values`, when it alone bids `bids` there."""
        served, payments = np.empty(len(rows), dtype=bool), np.empty(len(rows))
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

    def count(self, check: str, breaches: int, case: Case) -> None:
        """Note breaches of a yes-or-no check."""
        self.worst[check] = self.worst.get(check, 0.0) + breaches
        if check not in self.cases or case.severity > self.cases[check].severity:
            self.cases[check] = case

    def _batch(self, bids: Floats, coins: Floats, with_roads: bool) -> tuple[Bools, Floats, Floats]:
        outcome = self.rule.clear(bids, coins)
        served, payments = outcome.served, outcome.payments
        losses = payments - bids * served
        if losses.max() > 0:
            row, firm = map(int, np.unravel_index((losses / self.scales).argmax(), bids.shape))
            if severity := self.is_worst("rational", losses[row, firm], firm):
                fate = "is served" if served[row, firm] else "is not served"
                story = f"{fate} and pays {payments[row, firm]:.6g}, so it loses money"
                self.cases["rational"] = _at(severity, bids, coins, row, firm, story)
        costs = np.zeros(len(bids))
        if with_roads:
            self._check_roads(bids, coins, served, built := outcome.built)
            if self.market.has_costs:
                costs = self.market.cost_of(built)
        return served, payments, costs

    def _check_roads(self, bids: Floats, coins: Floats, served: Bools, built: Bools) -> None:
        market = self.market
        if (lost := market.existing & ~built).any():
            row, road = map(int, np.argwhere(lost)[0])
            story = (
                "is in a market that leaves the existing road from {!r} to {!r} out of those built"
            )
            case = _at(2, bids, coins, row, 0, story.format(*market.network.road_ends(road)))
            self.count("feasible", int(lost.sum()), case)
        due = market.served_by(built)
        if self.prices is not None:  # within rounding of the price, either answer stands
            due &= bids >= self.prices * np.where(served, 1 - 1e-11, 1 + 1e-11)
        if (wrong := due != served).any():
            row, firm = map(int, np.argwhere(wrong)[0])
            story = "is marked as served, though the roads built do not serve it"
            if due[row, firm]:
                story = "is marked as not served, though the roads built serve it"
            self.count("feasible", int(wrong.sum()), _at(1, bids, coins, row, firm, story))


def _route_prices(tolls: Tolls) -> Floats:
    """What each firm pays on its cheapest route, worked out afresh from the posted tolls."""
    import networkx as nx

    market = tolls.market
    graph = nx.empty_graph(len(market.network.sites))
    ends = market.network.roads[tolls.built].T.tolist()
    graph.add_weighted_edges_from(zip(*ends, tolls.tolls[tolls.built].tolist(), strict=True))
    fares = np.empty(len(market.firms))
    starts, goals = journeys(market)
    for goal in np.unique(goals).tolist():
        cost = nx.single_source_dijkstra_path_length(graph, goal)
        fares[goals == goal] = [cost.get(site, np.inf) for site in starts[goals == goal].tolist()]
    return tolls.units * fares


def _at(severity: float, bids: Floats, coins: Floats, row: int, firm: int, story: str) -> Case:
    return Case(severity, firm, bids[row].copy(), float(coins[row]), float(bids[row, firm]), story)
