from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from enumerator import feasible_sets, served_by, threshold_weights
from markets import CONTINUOUS, DISCRETE, IRONED, UNIFORM, discrete, draw, market_of

from tollway.mechanisms import memo
from tollway.mechanisms.compiled import single_threaded
from tollway.mechanisms.errors import InputError
from tollway.mechanisms.market import Market
from tollway.mechanisms.mechanism import Mechanism
from tollway.mechanisms.network import Network
from tollway.mechanisms.optimisers.rooted import Rooted
from tollway.mechanisms.priors import prior
from tollway.mechanisms.ranges import bags, road_values, subgraph_search
from tollway.mechanisms.ranges.annealing import sweep
from tollway.mechanisms.registry import mechanism
from tollway.scenarios.generators import grid, town

KINDS = ("sites", "roads")


@pytest.fixture(autouse=True)
def _one_search(monkeypatch):
    monkeypatch.setattr(subgraph_search, "_MOST_RESTARTS", 1)


def dense_market(seed, kind, priors=CONTINUOUS):
    """Eleven roads on six sites, with a firm at every place."""
    random = np.random.default_rng(seed)
    roads = random.permutation(list(combinations(range(6), 2)))[:11].tolist()
    chosen = [priors[k] for k in random.integers(0, len(priors), 5 if kind == "sites" else 11)]
    return market_of(roads, kind, chosen, root=roads[0][0])


def untidy_market(seed, kind):
    """Firmless and shared places, a firm at the root, and a part that the root cannot reach."""
    random = np.random.default_rng(seed)
    roads = [*nx.gnm_random_graph(10, 24, seed).edges, (20, 21), (21, 22), (22, 20)]
    places = roads if kind == "roads" else sorted({site for road in roads for site in road})
    at = [places[k] for k in random.integers(0, len(places), 3 * len(places))]
    priors = (*CONTINUOUS, IRONED, *DISCRETE)
    chosen = [priors[k] for k in random.integers(0, len(priors), len(at))]
    return market_of(roads, kind, chosen, root=roads[0][0], at=at)


def chosen_subgraph(market, width):
    """The market on the subgraph that the search picks, numbered as the reduced problem is."""
    small = Rooted.of(market).reduced()
    found = subgraph_search.choose_subgraph(
        small, road_values.weight_quantiles(market), width, 10**6
    )
    part = subgraph_search.subgraph(small, found.kept)
    network = Network(tuple(map(str, range(part.sites))), part.edges)
    return replace(market, network=network, root=0, places=part.places)


def surplus(rule, values):
    served = rule.clear(values, np.zeros(len(values))).served
    return (rule.market.ironed_virtual_values(values) * served).sum(axis=1)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(6))
def test_a_narrow_range_is_optimised_and_priced_as_enumeration_says(kind, seed):
    market = dense_market(seed, kind)
    rule = mechanism("bounded-width", market, width=1)
    assert rule.describe().facts["roads dropped"] > 0
    assert rule.describe().share is None
    sets = feasible_sets(chosen_subgraph(market, 1))
    assert set(map(tuple, sets)) <= set(map(tuple, feasible_sets(market)))

    values, coins = draw(market, 100, seed)
    weights, outcome = market.ironed_virtual_values(values), rule.clear(values, coins)
    assert (outcome.served == sets[(weights @ sets.T).argmax(axis=1)]).all()
    levels = threshold_weights(sets, weights)
    prices = np.array([each.threshold(levels[:, k]) for k, each in enumerate(market.priors)]).T
    np.testing.assert_allclose(outcome.payments, np.where(outcome.served, prices, 0), atol=1e-7)


@pytest.mark.parametrize("kind", KINDS)
def test_a_narrow_range_is_feasible_and_monotone_on_untidy_markets(kind):
    narrowed = 0
    for seed in range(8):
        market = untidy_market(seed, kind)
        rule = mechanism("bounded-width", market, width=1 + seed % 2)
        narrowed += rule.describe().facts["exact"] == "no"
        values, coins = draw(market, 6, seed)
        outcome = rule.clear(values, coins)
        assert (outcome.served == [served_by(market, built) for built in outcome.built]).all()

        ladder = np.array([each.quantile(np.linspace(0, 0.99, 6)) for each in market.priors])
        cases = values, coins, np.arange(len(ladder)), np.tile(ladder, (6, 1, 1))
        served, payments = Mechanism.deviate(rule, *cases)
        assert (np.diff(served.astype(int), axis=2) >= 0).all()
        np.testing.assert_allclose(payments, rule.deviate(*cases)[1], atol=1e-9)
    assert narrowed >= 6


def test_the_firm_on_a_dropped_road_can_still_be_served():
    market = market_of(combinations(range(6), 2), "roads")
    rule = mechanism("bounded-width", market, width=1)
    assert rule.describe().facts["roads dropped"] == 6
    assert rule.clear(np.ones((1, 15)), np.zeros(1)).served.all()


@pytest.mark.parametrize("kind", KINDS)
def test_a_network_that_fits_gets_myerson(kind):
    market = Market.create(town(60).network, kind, IRONED, root=0)
    rule, cases = mechanism("bounded-width", market), draw(market, 50)
    assert (
        rule.clear(*cases).payments == mechanism("myerson", market).clear(*cases).payments
    ).all()
    assert rule.describe().share == 1
    assert rule.describe().facts["roads kept"] == len(market.network.roads)


@pytest.mark.parametrize("kind", KINDS)
def test_more_budget_buys_more_revenue_and_is_never_overspent(kind):
    market = Market.create(grid(12).network, kind, UNIFORM, root=0)
    values, earned = draw(market, 200)[0], []
    for budget in 3, 10, 100:
        rule = mechanism("bounded-width", market, budget=budget)
        assert rule.describe().facts["gates"] <= 1000 * budget
        earned.append(surplus(rule, values).mean())
    assert earned == sorted(set(earned))


def test_a_budget_too_small_for_a_tree_gets_a_tree_and_a_notice():
    market = Market.create(town(500).network, "sites", UNIFORM, root=0)
    described = mechanism("bounded-width", market, budget=1).describe()
    assert described.facts["width"] == 1
    assert "allows 1,000 gates" in described.notices[0]


@pytest.mark.parametrize("width", [1, 2])
def test_the_subgraph_spans_and_is_no_wider_than_asked(width):
    """The least-degree heuristic is exact up to treewidth 2."""
    market = Market.create(grid(7).network, "sites", UNIFORM, root=24)
    graph = nx.Graph(chosen_subgraph(market, width).network.roads.tolist())
    graph.remove_edges_from([(0, 0)])  # what became of the dropped roads
    assert len(graph) == 49
    assert nx.is_connected(graph)
    assert graph.degree[0] == 4
    graph.remove_node(0)
    assert nx.approximation.treewidth_min_degree(graph)[0] == width


def test_a_few_dropped_roads_cost_little_of_the_optimum():
    market = Market.create(town(150).network, "sites", UNIFORM, root=0)
    values = draw(market, 300)[0]
    within = surplus(mechanism("bounded-width", market, width=4), values)
    best = surplus(mechanism("myerson", market), values)
    assert (within <= best + 1e-9).all()
    assert 0.97 < within.sum() / best.sum() < 1


def test_roads_are_kept_where_the_money_is():
    """Two grids meet at the root, and the firms of one are a hundred times richer."""
    roads = grid(9).network.roads
    network = Network.from_edges([*roads.tolist(), *(-roads).tolist()])
    rich = prior("uniform", low=0, high=100)
    market = Market.create(network, "sites", [rich] * 80 + [UNIFORM] * 80, root=0)
    kept = subgraph_search.choose_subgraph(
        Rooted.of(market), road_values.weight_quantiles(market), 13, 5_000
    ).kept
    rich_dropped, poor_dropped = (~kept).reshape(2, -1).sum(axis=1)
    assert 2 * rich_dropped < poor_dropped


@pytest.mark.parametrize("kind", KINDS)
def test_bags_kept_up_to_date_are_those_of_eliminating_afresh(kind):
    graph = nx.gnm_random_graph(60, 110, seed=1)
    graph.add_edges_from((60, site) for site in range(1, 60))  # a busy site
    graph.add_edge(0, 1)
    problem = Rooted.of(market_of(graph.edges, kind)).reduced()
    state = bags.bags_of(problem, *subgraph_search._initial_tree(problem), 5)
    start, rng = state.kept.copy(), np.array([1])
    for _ in range(30):
        estimate = sweep(state, np.ones(len(start)), 500.0, 20_000.0, 1.0, rng)
        order = bags.order_of(state)
        filled = nx.Graph(problem.edges[state.kept].tolist())
        assert nx.is_connected(filled)
        for site in order.tolist():
            row = state.rows[site]
            assert set(row[bags.BAG : bags.BAG + row[bags.SIZE]]) == set(filled[site])
            filled.add_edges_from(combinations(list(filled[site]), 2))
            filled.remove_node(site)
        assert estimate == bags.bags_of(problem, state.kept, order, 5).rows[1:, bags.COST].sum()
        bags.space_out(state.rows, order)
    assert (state.kept & ~start).any()
    assert (start & ~state.kept).any()


@pytest.mark.parametrize("each", [*CONTINUOUS, IRONED, discrete([1, 5000], [0.999, 0.001])])
def test_typical_weights_keep_the_whole_monopoly_revenue(each):
    quantiles = road_values.weight_quantiles(market_of([(0, 1)], priors=each))
    assert quantiles.clip(min=0).mean() == pytest.approx(1024, abs=1)


class Shelf(dict):
    put = dict.__setitem__


def test_preparation_is_remembered_by_all_that_determines_it(monkeypatch):
    market, shelf = dense_market(0, "sites"), Shelf()
    cases = draw(market, 20)
    with memo.using(shelf):
        first = mechanism("bounded-width", market, width=1)
        mechanism("bounded-width", market, width=2)
        mechanism("bounded-width", market, width=1, budget=5)
        mechanism("bounded-width", dense_market(0, "sites", DISCRETE), width=1)
        mechanism("bounded-width", dense_market(1, "sites"), width=1)
        assert len(shelf) == 5
        monkeypatch.setattr("tollway.mechanisms.auctions.bounded_width.choose_subgraph", None)
        again = mechanism("bounded-width", market, width=1)
    assert again.describe() == first.describe()
    assert (again.clear(*cases).payments == first.clear(*cases).payments).all()


def test_the_best_of_several_searches_does_not_depend_on_threads(monkeypatch):
    market = Market.create(grid(9).network, "sites", UNIFORM, root=0)
    values, single = draw(market, 400)[0], mechanism("bounded-width", market, width=3)
    monkeypatch.setattr(subgraph_search, "_MOST_RESTARTS", 3)
    best = surplus(mechanism("bounded-width", market, width=3), values)
    with single_threaded():
        assert (surplus(mechanism("bounded-width", market, width=3), values) == best).all()
    gain = best - surplus(single, values)
    assert gain.mean() >= -3 * gain.std() / len(gain) ** 0.5


@pytest.mark.parametrize("option", ["width", "budget"])
def test_an_option_of_zero_is_refused(option):
    with pytest.raises(InputError, match=f"0 in '{option}'"):
        mechanism("bounded-width", market_of([(0, 1)]), **{option: 0})


def test_anaheim_earns_most_of_the_excludable_revenue(shared):
    lines = (shared / "data/tntp/Anaheim_net.tntp").read_text().splitlines()
    market = market_of([line.split()[:2] for line in lines if line.strip()[:1].isdigit()], root=330)
    values = draw(market, 200)[0]
    loss = market.ironed_virtual_values(values).clip(min=0).sum(axis=1)
    loss -= surplus(mechanism("bounded-width", market), values)
    assert 1 - (loss.mean() + 3 * loss.std() / 200**0.5) / market.excludable_revenue > 0.83
