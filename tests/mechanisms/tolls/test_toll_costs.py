"""What the tolls for site firms build, when roads cost money or stand already."""

from dataclasses import replace

import numpy as np
import pytest
from markets import CONTINUOUS, DISCRETE, IRONED, UNIFORM, market_of, random_market, with_costs
from tolls import best_profit, best_single_profit

from tollway import Scenario, mechanism, prior
from tollway.mechanisms.market import Market
from tollway.mechanisms.optimisers.circuits import compiler
from tollway.scenarios.generators import town

PRIORS = (*CONTINUOUS, IRONED, *DISCRETE)


def costly(market, costs, existing=None):
    existing = None if existing is None else np.array(existing, dtype=bool)
    costs = None if costs is None else np.array(costs, dtype=float)
    return replace(market, network=replace(market.network, costs=costs, existing=existing))


def small(seed, priors):
    return with_costs(random_market(seed, "sites", priors, 6, 9, 9), seed)


def test_with_one_prior_the_profit_is_the_most_that_any_roads_bring():
    for seed in range(40):
        shared = PRIORS[seed % len(PRIORS)]
        market = small(seed, [shared])
        best = best_single_profit(market, shared.monopoly_price)
        for name in "toll-iid", "toll-mhr", "toll-tree":
            assert mechanism(name, market).expected_profit() == pytest.approx(best), (name, seed)


def test_with_unequal_priors_the_toll_and_the_roads_are_chosen_together():
    for seed in range(30):
        market = small(seed, PRIORS)
        mhr, iid, tree = (
            mechanism(name, market, **options).expected_profit()
            for name, options in [("toll-mhr", {}), ("toll-iid", {}), ("toll-tree", {"prices": 1})]
        )
        paying = market.reachable & (market.hubs[market.places] != market.hubs[market.root])
        monopoly = np.append(market.monopoly_prices[paying], 0)
        assert mhr == pytest.approx(best_single_profit(market, monopoly))
        assert iid >= best_single_profit(market, np.arange(1001) / 100) - 1e-9
        assert tree >= iid - 1e-9


@pytest.mark.parametrize("prohibitive", [1e15, 1e30, np.finfo(float).max])
def test_a_prohibitive_cost_rules_out_its_road_and_no_other(prohibitive):
    for seed in range(8):
        market = random_market(seed, "sites", [UNIFORM], 6, 9, 9)
        costs = np.random.default_rng(seed).uniform(0, 0.3, len(market.network.roads))
        barred = np.arange(len(costs)) % 4 == 1
        best = best_single_profit(costly(market, np.where(barred, 100, costs)), 0.5)
        market = costly(market, np.where(barred, prohibitive, costs))
        for name in "toll-iid", "toll-mhr", "toll-tree", "toll-routes":
            assert mechanism(name, market).expected_profit() == pytest.approx(best), (name, seed)


def test_the_tree_does_as_well_as_any_whole_tolls_on_any_roads():
    """These priors' values are whole, so the best fares are too."""
    priors = [each for each in DISCRETE if each.high <= 3]
    for seed in range(40):
        market = with_costs(random_market(seed, "sites", priors, 5, 7, 9), seed)
        profit = mechanism("toll-tree", market).expected_profit()
        assert profit == pytest.approx(best_profit(market, range(4))), seed


@pytest.mark.parametrize("name", ["toll-iid", "toll-mhr", "toll-tree"])
def test_the_toll_goes_on_the_first_new_road(name):
    rule = mechanism(name, costly(market_of([(0, 1), (1, 2), (2, 3)]), None, [1, 0, 1]))
    assert rule.tolls.tolist() == [0, 0.5, 0]
    assert rule.prices.tolist() == [0, 0.5, 0.5]
    assert "expected profit" not in rule.describe().facts


@pytest.mark.parametrize(
    ("costs", "existing", "caveat"),
    [([0.1, 0.1], [0, 1], ""), ([0.1, 0.3], None, "not worth"), ([0, 0], [1, 0], "")],
)
def test_a_guarantee_is_withdrawn_just_where_it_fails(costs, existing, caveat):
    market = costly(market_of([(0, 1), (1, 2)]), costs, existing)
    rule = mechanism("toll-iid", market)
    assert [caveat in said for said in rule.describe().caveats] == [True] * bool(caveat)
    assert (rule.expected_revenue() < market.excludable_revenue) == bool(caveat)


@pytest.mark.parametrize("unequal", [False, True])
def test_the_search_for_wide_networks_comes_close_to_the_circuit(unequal, monkeypatch):
    random, network = np.random.default_rng(0), town(60).network
    highs = random.choice([0.5, 1, 3], 59).tolist()
    priors = [prior("uniform", low=0, high=high) for high in highs] if unequal else UNIFORM
    market = Market.create(network, "sites", priors, root=0)
    market = costly(market, random.uniform(0, 0.7, len(network.roads)))
    exact = mechanism("toll-iid", market)

    def too_wide(problem):
        raise compiler.TooWide

    monkeypatch.setattr(compiler, "compile_circuit", too_wide)
    searched = mechanism("toll-iid", market)
    assert "search" in searched.describe().facts["roads"]
    assert "search" not in exact.describe().facts["roads"]
    assert 0.99 < searched.expected_profit() / exact.expected_profit() < 1 + 1e-9
    assert mechanism("toll-tree", market).expected_profit() >= searched.expected_profit() - 1e-9


@pytest.mark.parametrize(
    ("rate", "profit"),
    [
        (0, 5.75),
        (0.01, 5.03),
        (0.02, 4.31),
        (0.03, 3.59),
        (0.04, 2.87),
        (0.05, 2.15),
        (0.06, 1.48),
        (0.08, 0.55),
        (0.1, 0),
    ],
)
def test_sioux_falls_gives_the_known_profits(shared, rate, profit):
    file, cost = shared / "data/tntp/SiouxFalls_net.tntp", {"column": "length", "rate": rate}
    network = {"file": file, "root": "10", "cost": cost}
    market = Scenario(network=network, firms={"prior": UNIFORM.spec()}).market
    assert mechanism("toll-iid", market).expected_profit() == pytest.approx(profit, abs=1e-12)
