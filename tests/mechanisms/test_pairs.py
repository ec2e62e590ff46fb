"""The exact routes for pair firms, against brute force and against each other."""

import enumerator
import networkx as nx
import numpy as np
import pytest
from markets import DISCRETE, UNIFORM, draw, market_of, random_market, with_costs

from tollway.mechanisms.auctions.range_auction import RangeAuction
from tollway.mechanisms.market import Market
from tollway.mechanisms.network import Network
from tollway.mechanisms.optimisers.enumeration import EnumeratedRange
from tollway.mechanisms.optimisers.groups import GroupRange
from tollway.mechanisms.optimisers.path import PathRange
from tollway.mechanisms.optimisers.range import SURE, untied

ROUTES = {
    "path": PathRange,
    "enumeration": EnumeratedRange,
    "groups": lambda market: GroupRange(market, 60),
}


def grid(rows, columns, priors=UNIFORM):
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(rows, columns))
    return market_of(graph.edges, "pairs", priors)


def small_market(route, seed, priors):
    """One in four has no costs. For the path, a shuffled one with gaps and firmless sites."""
    if route == "path":
        random = np.random.default_rng(seed)
        sites = random.permutation(8).tolist()
        edges = [sites[k : k + 2] for k in range(7) if k == 0 or random.random() < 0.85]
        at = [random.choice(sites, 2, replace=False).tolist() for _ in range(5)]
        own = [priors[k] for k in random.integers(0, len(priors), 5)]
        market = Market.create(Network.from_edges(edges, nodes=range(8)), "pairs", own, at=at)
    else:
        market = random_market(seed, "pairs", priors, most_sites=7, most_roads=10, most_firms=9)
    return with_costs(market, seed) if seed % 4 else market


def assert_roads_are_right(market, built, served):
    """They serve just these firms, at the least cost, and none is built for nothing."""
    sets, prices = enumerator.priced_sets(market)
    for roads, firms in zip(built, served, strict=True):
        assert enumerator.served_by(market, roads) == tuple(firms)
        assert market.costs @ roads == pytest.approx(prices[(sets == firms).all(axis=1)][0])
        assert roads[market.existing].all()
        for road in np.flatnonzero(roads & ~market.existing):
            fewer = roads & (np.arange(len(roads)) != road)
            assert enumerator.served_by(market, fewer) != tuple(firms)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("unit", [1, 2**52 + 1])
def test_margins_are_exact_to_the_last_unit_however_they_tie(route, unit):
    for seed in range(40):
        market, random = small_market(route, seed, [UNIFORM]), np.random.default_rng(seed)
        sets, prices = enumerator.priced_sets(market)
        weights = random.integers(-3, 5, (4, len(market.firms))) * 5 * unit
        weights += random.integers(0, 2, weights.shape)
        costs = np.rint(20 * market.costs).astype(np.int64) * unit
        totals = weights @ sets.T - np.rint(20 * prices).astype(np.int64) * unit
        chosen = ROUTES[route](market)
        margins = chosen.solve(weights, costs if costs.any() else None).margins
        for firm, inside in enumerate(sets.T):
            if inside.all() or not inside.any():
                assert (margins[:, firm] == (SURE if inside.all() else -SURE)).all()
            else:
                due = totals[:, inside].max(axis=1) - totals[:, ~inside].max(axis=1)
                assert (margins[:, firm] == due).all(), seed
        margins, built = untied(chosen, weights, costs if costs.any() else None)
        built = chosen.build(margins > 0) if built is None else built
        assert_roads_are_right(market, built, margins > 0)


@pytest.mark.parametrize("route", ROUTES)
def test_discrete_ties_are_settled_and_priced_as_brute_force_says(route):
    for seed in range(40):
        market = small_market(route, seed, DISCRETE)
        rule, (values, coins) = RangeAuction(market, [ROUTES[route](market)]), draw(market, 4, seed)
        outcome, (sets, prices) = rule.clear(values, coins), enumerator.priced_sets(market)
        lots = rule.weights.offsets * rule.weights.unit

        def winners(bids):
            totals = (enumerator.discrete_weights(market, bids) + lots) @ sets.T - prices  # noqa: B023
            return sets[totals.argmax(axis=1)]  # noqa: B023

        assert (outcome.served == winners(values)).all(), seed
        assert_roads_are_right(market, outcome.built, outcome.served)
        for firm, own in enumerate(market.priors):
            due, bids = np.zeros(len(values)), values.copy()
            for value in own.values[::-1]:
                bids[:, firm] = value
                due[winners(bids)[:, firm]] = value
            assert (outcome.payments[:, firm] == due * outcome.served[:, firm]).all(), seed
