"""Tolls on projects: what firms choose, what that earns, and how good the search is."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from plans import all_plans, market_of

import tollway
from tollway.mechanisms.break_even import pursue
from tollway.mechanisms.goals import Goal
from tollway.mechanisms.projects.tolls import ProjectTolls

UNIFORM = tollway.prior("uniform", low=0, high=1)
TRIPS = np.array([1.0, 2, 3, 1])


def town(prior, costs, seed):
    rng, plans = np.random.default_rng(seed), all_plans(costs)
    needs = rng.random((4, 3, len(costs))) < 0.5
    usable = (plans[:, None, None] >= needs).all(axis=3) & needs.any(axis=2)
    savings = (usable * rng.integers(1, 6, (4, 3))).max(axis=2)
    priors = [tollway.prior("scaled", prior=prior, factor=trips) for trips in TRIPS]
    return market_of(priors, costs, plans, savings, TRIPS)


def by_brute_force(market, built, tolls, values):
    """Each firm's saving and payment, from trying every set. A tie goes to the greater saving."""
    sets = (market.plans <= built).all(axis=1)
    savings, fares = market.savings[sets], (market.plans[sets] @ tolls)[:, None] * TRIPS
    chosen = ((values[:, None] + 1e-9) * savings - fares).argmax(axis=1)
    return np.take_along_axis(savings, chosen, 0), np.take_along_axis(fares, chosen, 0)


def test_each_firm_takes_its_best_set_and_the_expected_revenue_is_the_mean_of_that():
    grid = (np.arange(4000) + 0.5)[:, None] / 4000 * TRIPS
    for seed in range(8):
        market, rng = town(UNIFORM, [0, 0, 0], seed), np.random.default_rng(seed)
        built, tolls = rng.random(3) < 0.8, 2 * rng.random(3)
        rule = ProjectTolls(market, built, tolls, per_trip=True)
        outcome = rule.clear(grid, np.zeros(len(grid)))
        saved, paid = by_brute_force(market, built, tolls, grid)
        assert outcome.served.tolist() == saved.tolist()
        np.testing.assert_allclose(outcome.payments, paid)
        assert rule.expected_revenue() == pytest.approx(paid.sum(axis=1).mean(), abs=5e-3)
        assert rule.flows(saved[-1]) @ rule.tolls == pytest.approx(paid[-1].sum())


@pytest.mark.parametrize("seed", range(4))
def test_the_search_does_as_well_as_a_grid_of_all_plans_and_tolls(seed):
    prior = tollway.prior("discrete", values=[0.5, 1, 2], probabilities=[1 / 3] * 3)
    market, values = town(prior, [3, 6], seed), np.array([[0.5], [1], [2]]) * TRIPS
    best = max(
        by_brute_force(market, built, np.array(tolls), values)[1].sum() / 3 - built @ market.costs
        for built in market.plans
        for tolls in product(np.arange(21) / 2, repeat=2)
    )
    rule = tollway.mechanism("toll-routes", market)
    paid = rule.clear(values, np.zeros(3)).payments.sum() / 3
    assert rule.expected_revenue() == pytest.approx(paid)
    assert rule.expected_profit() >= best - 1e-9


@pytest.mark.parametrize("welfare", [0, 0.5])
def test_one_project_gets_the_ramsey_toll(welfare):
    market = market_of([UNIFORM], [0.1], all_plans([0.1]), [[0], [4]])
    rule = tollway.mechanism("toll-routes", replace(market, goal=Goal(welfare)))
    assert rule.tolls[0] == pytest.approx(4 * (1 - welfare) / (2 - welfare), rel=1e-4)


def test_a_seller_breaks_even_where_one_more_project_would_take_it_past_that():
    """By weight alone, the second project takes the profit from 0.65 to -0.1."""
    costs = [0.1, 1.5]
    market = market_of([UNIFORM] * 2, costs, all_plans(costs), [[0, 0], [4, 0], [0, 4], [4, 4]])
    even = replace(market, goal=Goal(profit=0))
    rule = pursue(lambda seen: tollway.mechanism("toll-routes", seen), even)
    assert rule.expected_profit() == pytest.approx(0, abs=1e-6)
    assert rule.tolls == pytest.approx([2 - 0.8**0.5] * 2, rel=1e-3)


def test_a_project_that_no_toll_could_pay_for_is_not_built():
    market = market_of([UNIFORM], [1.01], all_plans([1.01]), [[0], [4]])
    assert not tollway.mechanism("toll-routes", market).built.any()
