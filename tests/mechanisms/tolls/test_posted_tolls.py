from dataclasses import replace
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from markets import CONTINUOUS, market_of, random_market, with_costs

from tollway import PostedTolls, mechanism


@pytest.mark.parametrize("kind", ["sites", "pairs"])
@pytest.mark.parametrize("per_trip", [False, True])
def test_prices_routes_and_flows_agree_with_networkx(kind, per_trip):
    for seed in range(20):
        random = np.random.default_rng(seed)
        market = with_costs(random_market(seed, kind, CONTINUOUS, 9, 14, 9), seed)
        market = replace(market, trips=random.integers(1, 9, len(market.firms)) / 2)
        network, roads = market.network, len(market.network.roads)
        tolls = random.choice([0, 0.1, 0.3], roads) * ~market.existing
        rule = PostedTolls(market, random.random(roads) < 0.8, tolls, per_trip=per_trip)
        graph = nx.empty_graph(network.sites)
        for road in np.flatnonzero(rule.built):
            graph.add_edge(*network.road_ends(road), weight=tolls[road], road=road)

        shares, flows = random.random(len(market.firms)), np.zeros(roads)
        for firm, place in enumerate(market.places):
            ends = [network.sites[k] for k in (place if kind == "pairs" else (place, market.root))]
            route = rule.route(firm)
            if not nx.has_path(graph, *ends):
                assert (route, rule.prices[firm]) == ([], np.inf)
                continue
            fare = nx.dijkstra_path_length(graph, *ends)
            assert [route[0], route[-1]] == ends
            assert nx.path_weight(graph, route, "weight") == pytest.approx(fare)
            fewest = nx.dijkstra_path(graph, *ends, lambda u, v, road: road["weight"] + 1e-6)
            assert len(route) == len(fewest)
            assert rule.prices[firm] == pytest.approx(fare * market.trips[firm] ** per_trip)
            for step in pairwise(route):
                flows[graph.edges[step]["road"]] += shares[firm] * market.trips[firm]
        np.testing.assert_allclose(rule.flows(shares), flows)


def test_a_firm_does_not_wander_over_free_roads():
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(6, 6))
    market = market_of(list(graph.edges))
    rule = mechanism("toll-iid", market)
    for firm, place in enumerate(market.places):
        site = int(market.network.sites[place])
        assert len(rule.route(firm)) - 1 == site // 6 + site % 6


def test_an_existing_road_is_open_and_free_whatever_is_asked():
    market = market_of([(0, 1), (1, 2), (2, 3)])
    existing, costs = np.array([True, True, False]), np.array([1, 1, 0.1])
    market = replace(market, network=replace(market.network, costs=costs, existing=existing))
    with pytest.warns(UserWarning, match="existing road takes no toll.* 1-2"):
        rule = PostedTolls(market, np.array([False, True, True]), np.full(3, 0.5))
    assert rule.built.all()
    assert rule.prices.tolist() == [0, 0, 0.5]
    assert rule.expected_profit() == pytest.approx(0.25 - 0.1)
