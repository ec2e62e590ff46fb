"""Tolls for a seller with a goal, and a toll that is given."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from goals import expected_accounts, seeking, star
from markets import CONTINUOUS, DISCRETE, IRONED, market_of, random_market, with_costs

from tollway.mechanisms.registry import mechanism
from tollway.mechanisms.tolls.posted import PostedTolls

TOLLS = "toll-iid", "toll-mhr", "toll-tree", "toll-routes"


def objective(rule, welfare):
    return (1 - welfare) * rule.expected_profit() + welfare * rule.expected_net_welfare()


@pytest.mark.parametrize("name", TOLLS)
def test_the_toll_that_just_pays_for_one_road(name):
    rule = seeking(name, star([0.16], [1]), profit=0.0)
    assert (rule.tolls[0], rule.expected_net_welfare()) == pytest.approx((0.2, 0.32), abs=1e-5)
    assert rule.market.goal.welfare == pytest.approx(0.75, abs=1e-5)
    assert rule.expected_profit() >= -1e-12


@pytest.mark.parametrize("name", TOLLS)
def test_expectations_are_those_of_every_profile(name):
    for seed in range(4):
        market = with_costs(random_market(seed, "sites", DISCRETE, most_firms=4), seed)
        rule = seeking(name, market, (0.3, 0.8, 1.0)[seed % 3])
        expected = rule.expected_profit(), rule.expected_net_welfare()
        assert expected == pytest.approx(expected_accounts(rule), abs=1e-12)


@pytest.mark.parametrize("welfare", [0.3, 0.8, 1.0])
def test_no_single_toll_on_any_roads_does_better(welfare):
    market = star([0.3, 1.1, 0.55], [1, 2, 3, 3], [*CONTINUOUS, IRONED])
    best = max(
        objective(PostedTolls(market, np.array(built), np.full(3, toll)), welfare)
        for built in product([False, True], repeat=3)
        for toll in np.linspace(0, 3, 61)
    )
    single = objective(seeking("toll-iid", market, welfare), welfare)
    assert best - 1e-9 <= single <= best + 0.01
    for name in "toll-tree", "toll-routes":
        assert objective(seeking(name, market, welfare), welfare) >= single - 1e-9


@pytest.mark.parametrize("welfare", [0.5, 0.9, 1.0])
def test_pairs_get_their_ramsey_tolls(welfare):
    market = market_of([(0, 1), (1, 2), (2, 3)], "pairs", at=[(0, 1), (1, 2), (0, 2), (2, 3)])
    market = replace(market, network=replace(market.network, costs=np.array([0.1, 0.1, 0.6])))
    built = np.array([True, True, False])
    best = max(
        objective(PostedTolls(market, built, np.full(3, toll)), welfare)
        for toll in np.linspace(0, 0.5, 101)
    )
    assert objective(seeking("toll-routes", market, welfare), welfare) >= best - 1e-4


@pytest.mark.parametrize("costs", [(0.05, 0.4), (0.1, 0.45), (0.02, 0.47)])
def test_where_one_more_road_would_lose_money_the_toll_still_falls_to_the_target(costs):
    market = star(costs, [1, 2])
    rule = seeking("toll-iid", market, profit=0.0)
    rivals = [
        PostedTolls(market, np.array(built), np.full(2, toll))
        for built in ([True, False], [True, True])
        for toll in np.linspace(0, 0.5, 101)
    ]
    best = max(each.expected_net_welfare() for each in rivals if each.expected_profit() >= 0)
    assert -1e-12 <= rule.expected_profit() < 1e-4
    assert rule.expected_net_welfare() >= best - 1e-6
    assert rule.describe().facts["toll"] == rule.prices[0]


def test_a_given_toll_is_posted_on_the_roads_that_it_pays_for():
    market = star([0.2, 0.22, 0.5], [1, 2, 3])
    rule = mechanism("toll-iid", market, toll=0.3)
    assert rule.prices.tolist() == [0.3, np.inf, np.inf]
    assert rule.describe().facts["expected profit"] == pytest.approx(0.01)
    assert seeking("toll-iid", market, 1.0, toll=0.3).prices.tolist() == [0.3, 0.3, np.inf]
    assert seeking("toll-iid", market, profit=0.005, toll=0.3).prices[:2].tolist() == [0.3, np.inf]
    assert not mechanism("toll-iid", market, toll=0).built.any()
