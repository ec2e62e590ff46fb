from itertools import combinations, product
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from markets import CONTINUOUS, DISCRETE, IRONED, discrete, draw, market_of, random_market
from tolls import spiky

from tollway import load
from tollway.mechanisms.errors import InputError
from tollway.mechanisms.market import Market
from tollway.mechanisms.priors import prior
from tollway.mechanisms.random_bits import RandomBits
from tollway.mechanisms.registry import mechanism
from tollway.scenarios.generators import town, tree

PRIORS = (*CONTINUOUS, IRONED, *DISCRETE)


def uniforms(highs):
    return [prior("uniform", low=0, high=float(high)) for high in highs]


def best_on_tree(market, roads, grid):
    """Try every price of the grid at every site."""
    steps = list(nx.bfs_edges(nx.Graph(list(roads)), market.root))
    choices = np.array(list(product(grid, repeat=len(steps))))
    prices = {market.root: np.zeros(len(choices))}
    prices |= {site: choices[:, k] for k, (_, site) in enumerate(steps)}
    rising = np.all([prices[u] <= prices[v] for u, v in steps], axis=0)
    firms = zip(market.places.tolist(), market.priors, strict=True)
    return sum(prices[site] * each.survival(prices[site]) for site, each in firms)[rising].max()


def unequal_town(sites, seed=0):
    highs = np.random.default_rng(seed).lognormal(size=sites - 1)
    return Market.create(town(sites, seed=seed).network, "sites", uniforms(highs), root=0)


@pytest.mark.parametrize("seed", range(30))
def test_it_matches_enumeration_over_its_grid_on_trees(seed):
    random = np.random.default_rng(seed)
    priors = [PRIORS[k] for k in random.integers(0, len(PRIORS), 7)]
    at, root = random.integers(0, 6, 7).tolist(), int(random.integers(6))
    market = Market.create(tree(6, seed=seed).network, "sites", priors, root=root, at=at)
    rule = mechanism("toll-tree", market, prices=6)
    best = best_on_tree(market, market.network.roads.tolist(), rule.grid)
    assert rule.expected_revenue() == pytest.approx(best)


def test_on_small_graphs_it_comes_close_to_the_best_of_all_spanning_trees():
    shares = []
    for seed in range(20):
        market = unequal_town(7, seed)
        rule = mechanism("toll-tree", market, prices=4)
        subsets = combinations(market.network.roads.tolist(), 6)
        trees = [
            t for t in subsets if len(nx.Graph(list(t))) == 7 and nx.is_tree(nx.Graph(list(t)))
        ]
        best = max(best_on_tree(market, roads, rule.grid) for roads in trees)
        shares.append(rule.expected_revenue() / best)
    assert 0.99 < min(shares) <= max(shares) < 1 + 1e-12


def test_it_never_earns_less_than_the_best_single_toll():
    priors = (*PRIORS, *map(spiky, range(4)))
    for seed in range(30):
        market = random_market(seed, "sites", priors, most_sites=9, most_roads=16, most_firms=6)
        single = max(
            mechanism(name, market).expected_revenue() for name in ("toll-iid", "toll-mhr")
        )
        for prices in None, 1, 3:
            rule = mechanism("toll-tree", market, prices=prices)
            assert len(rule.grid) <= (prices or np.inf)
            assert rule.expected_revenue() >= single * (1 - 1e-11), (seed, prices)


def test_a_peak_that_is_nobodys_monopoly_price_is_not_missed():
    """One toll of 12 earns 12·(0.7 + 0.4). The nearer firm is better charged 9, which it pays."""
    market = load(Path(__file__).parents[2] / "data/cases/numbers/tolls-mixture.toml").market
    assert mechanism("toll-iid", market).expected_revenue() == pytest.approx(13.2)
    assert mechanism("toll-tree", market).expected_revenue() == pytest.approx(9 + 12 * 0.4)


def test_the_noise_of_the_search_is_pinned():
    assert RandomBits().uniform(2).tolist() == [0.6369616873214543, 0.2697867137638703]


@pytest.mark.parametrize("network", [tree(400).network, town(400).network], ids=["tree", "town"])
def test_prices_that_rise_outward_earn_the_whole_benchmark(network):
    outward = list(nx.dfs_preorder_nodes(network.to_networkx(), "0"))[1:]
    market = Market.create(network, "sites", uniforms(range(1, 400)), root=0, at=outward)
    rule = mechanism("toll-tree", market)
    np.testing.assert_allclose(rule.prices, np.arange(1, 400) / 2)
    assert rule.describe().share == pytest.approx(1)


def test_a_cheap_firm_is_reached_round_a_dear_one():
    roads = [(0, "dear"), ("dear", "cheap"), (0, "a"), ("a", "b"), ("b", "cheap")]
    rule = mechanism("toll-tree", market_of(roads, priors=uniforms([10, 2]), at=["dear", "cheap"]))
    assert rule.route(1) == ["cheap", "b", "a", "0"]
    assert rule.prices.tolist() == [5, 1]


def test_firms_that_must_share_a_price_get_one_between_their_own():
    """p(1 - p/3) + p(1 - p/2) peaks at 1.2, between the monopoly prices 1.5 and 1."""
    rule = mechanism("toll-tree", market_of([(0, 1), (1, 2)], priors=uniforms([3, 2])))
    np.testing.assert_allclose(rule.prices, 1.2, atol=0.003)


def test_the_best_price_may_be_an_atom_that_is_nobodys_monopoly_price():
    priors = [discrete([3, 10], [0.6, 0.4]), discrete([2, 3.1], [0.4, 0.6])]
    rule = mechanism("toll-tree", market_of([(0, 1), (1, 2)], priors=priors))
    assert rule.prices.tolist() == [3, 3.1]


def test_firms_take_their_cheapest_routes_over_a_spanning_tree():
    market = unequal_town(300)
    rule, network = mechanism("toll-tree", market), market.network
    graph = nx.Graph()
    for road in np.flatnonzero(rule.built):
        graph.add_edge(*network.road_ends(road), weight=rule.tolls[road])
    assert nx.is_tree(graph)
    assert len(graph) == 300
    costs, routes = nx.single_source_dijkstra(graph, "0")
    np.testing.assert_allclose(rule.prices, [costs[firm] for firm in market.firms])
    assert [rule.route(k)[::-1] for k in range(299)] == [routes[firm] for firm in market.firms]


def test_its_stated_share_is_what_simulated_firms_pay():
    market = unequal_town(60)
    rule = mechanism("toll-tree", market)
    revenues = rule.clear(*draw(market, 20_000)).payments.sum(axis=1)
    stated = rule.describe().share * market.excludable_revenue
    assert abs(revenues.mean() - stated) < 4 * revenues.std() / len(revenues) ** 0.5


def test_an_empty_grid_is_refused():
    with pytest.raises(InputError, match="0 in 'prices'"):
        mechanism("toll-tree", market_of([(0, 1)]), prices=0)
