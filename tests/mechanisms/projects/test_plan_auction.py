"""The auctions over plans, against brute force in exact fractions."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import plans as brute
import pytest
from plans import Atoms, Uniform, all_plans, market_of

import tollway
from tollway.mechanisms.goals import Goal
from tollway.mechanisms.mechanism import Mechanism
from tollway.mechanisms.priors import distribution
from tollway.mechanisms.projects.totals import PlanTable

TENTH = Fraction(1, 10)  # which no float holds, so that ties would be left to rounding
PRIORS = [
    Uniform(0, 1),
    Uniform(1, 3),
    Uniform(3 * TENTH, 4 * TENTH),
    Atoms(0, 1),
    Atoms(1, 2, 3),
    Atoms(TENTH, 2 * TENTH, 9 * TENTH, 1),
    Atoms(1),
]
UNIFORM = tollway.prior("uniform", low=0, high=1)


def instance(seed, harms):
    """Small whole numbers of tenths, so that many plans tie."""
    rng = np.random.default_rng(seed)
    firms, projects = int(rng.integers(1, 5)), int(rng.integers(1, 5))
    priors = [PRIORS[at] for at in rng.integers(len(PRIORS), size=firms)]
    costs = [int(cost) * TENTH for cost in rng.integers(0, 4, projects)]
    plans = all_plans(costs, np.inf if seed % 3 else 3 * TENTH)
    if harms:
        savings = rng.integers(-3, 4, (len(plans), firms)) * plans.any(axis=1)[:, None]
    else:  # a firm takes the better of two routes, each of which needs some projects
        needs = rng.random((firms, 2, projects)) < 0.4
        usable = (plans[:, None, None] >= needs).all(axis=3) & needs.any(axis=2)
        savings = (usable * rng.integers(1, 4, (firms, 2))).max(axis=2)
    savings = [[int(saving) * TENTH for saving in row] for row in savings]
    bids = [
        [
            p.values[rng.integers(len(p.values))]
            if isinstance(p, Atoms)
            else p.low + (p.high - p.low) * Fraction(int(rng.integers(5)), 4)
            for p in priors
        ]
        for _ in range(3)
    ]
    return priors, costs, plans, savings, bids


@pytest.mark.parametrize(
    ("name", "welfare", "harms"),
    [
        ("myerson", 0, True),
        ("myerson", 0, False),
        ("myerson", Fraction(1, 2), True),
        ("vcg", 1, True),
        ("excludable", 0, False),
        ("excludable", Fraction(1, 2), False),
    ],
)
def test_plans_savings_and_payments_are_the_enumerator_s(name, welfare, harms):
    stepped = 0
    for seed in range(24):
        priors, costs, plans, savings, bids = instance(seed, harms)
        market = market_of([distribution(p.spec) for p in priors], costs, plans, savings)
        rule = tollway.mechanism(name, replace(market, goal=Goal(float(welfare))))
        outcome = rule.clear(np.array(bids, dtype=float), np.zeros(len(bids)))
        for row, own in enumerate(bids):
            plan, saved, paid = brute.clear(
                priors, costs, plans, savings, own, Fraction(welfare), name == "excludable"
            )
            assert outcome.built[row].tolist() == plans[plan].tolist(), seed
            assert outcome.served[row].tolist() == list(map(float, saved)), seed
            assert outcome.payments[row] == pytest.approx(list(map(float, paid)), abs=1e-11), seed
            stepped += sum(p != q.low * s for p, q, s in zip(paid, priors, saved, strict=True))
    assert stepped > 10


@pytest.mark.parametrize("name", ["myerson", "vcg", "pay-as-bid", "excludable", "toll-routes"])
def test_other_bids_fare_as_if_the_market_were_cleared_again(name):
    for seed in range(4 if name == "toll-routes" else 20):
        harms = seed % 2 and name not in ("excludable", "toll-routes")
        priors, costs, plans, savings, bids = instance(seed, harms)
        market = market_of([distribution(p.spec) for p in priors], costs, plans, savings)
        rule, bids = tollway.mechanism(name, market), np.array(bids, dtype=float)
        firms = np.arange(len(priors))[::-1][:3]
        others = np.tile(np.c_[bids.T, market.lows, market.highs + 1][firms], (3, 1, 1))
        served, paid = rule.deviate(bids, np.zeros(3), firms, others)
        expected = Mechanism.deviate(rule, bids, np.zeros(3), firms, others)
        assert served.tolist() == expected[0].tolist(), seed
        assert paid == pytest.approx(expected[1], abs=1e-11), seed


def test_the_transform_of_sparse_savings_agrees_with_plain_sums_and_with_bisection():
    rng, costs = np.random.default_rng(1), np.linspace(1, 3, 7)
    plans = all_plans(costs, 9)
    wanted = rng.integers(7, size=(30, 3))
    savings = np.maximum(plans[:, wanted[:, 0]] * 1.3, plans[:, wanted[:, 1:]].all(axis=2) * 2.1)
    market = market_of([tollway.prior("exponential", mean=1)] * 30, costs, plans, savings)
    assert len(PlanTable.of(market.appraisal).additions)

    def allocate(bids, coins):
        totals = (bids - 1) @ savings.T - plans @ costs
        return savings[totals.argmax(axis=1)]

    bids, coins = market.draw(rng.random((20, 30))), np.zeros(20)
    outcome = tollway.mechanism("myerson", market).clear(bids, coins)
    assert outcome.served.tolist() == allocate(bids, coins).tolist()
    paid = tollway.threshold_payments(market, allocate, bids, coins)
    assert outcome.payments == pytest.approx(paid, abs=1e-9)
    assert len(np.unique(paid.round(6))) > 50


def test_a_firm_that_loses_pays_to_stop_a_project_and_is_paid_its_low_end_if_it_cannot():
    priors = [UNIFORM, tollway.prior("uniform", low=0.25, high=1)]
    market = market_of(priors, [0.1], all_plans([0.1]), [[0, 0], [2, -1]])
    outcome = tollway.mechanism("vcg", market).clear(np.array([[0.3, 0.9], [0.9, 0.9]]), [0, 0])
    assert outcome.built.tolist() == [[False], [True]]
    assert outcome.payments == pytest.approx(np.array([[0, 0.5 - 0.25], [2 * 0.5, -0.25]]))


@pytest.mark.parametrize("size", [1e9, 1e18, 1e300])
def test_a_giant_bid_blurs_neither_its_own_payment_nor_a_small_firm_s_project(size):
    priors = [tollway.prior("exponential", mean=1), UNIFORM]
    market = market_of(priors, [3, 0.5], all_plans([3, 0.5]), [[0, 0], [2, 0], [0, 1], [2, 1]])
    bids = np.array([[size, 0.7499], [size, 0.7501]])
    outcome = tollway.mechanism("myerson", market).clear(bids, np.zeros(2))
    assert outcome.built.tolist() == [[True, False], [True, True]]
    assert outcome.payments == pytest.approx(np.array([[5, 0], [5, 0.75]]), abs=1e-9)


def test_a_giant_firm_and_its_project_do_not_blur_a_small_one():
    priors, costs = [tollway.prior("uniform", low=0, high=1e17), UNIFORM], [1e16, 0.5]
    market = market_of(priors, costs, all_plans(costs), [[0, 0], [1, 0], [0, 1], [1, 1]])
    bids = np.array([[9e16, 0.7499], [9e16, 0.7501]])
    outcome = tollway.mechanism("myerson", market).clear(bids, np.zeros(2))
    assert outcome.built.tolist() == [[True, False], [True, True]]
    assert outcome.payments == pytest.approx(np.array([[5.5e16, 0], [5.5e16, 0.75]]), rel=1e-9)


def test_more_projects_than_a_word_has_bits_fit_a_tight_budget():
    plans = np.vstack([np.zeros(70, bool), np.eye(70, dtype=bool)])
    market = market_of([UNIFORM], [1] * 70, plans, np.arange(71.0)[:, None])
    outcome = tollway.mechanism("myerson", market).clear(np.array([[1.0]]), np.zeros(1))
    assert market.served_by(outcome.built).tolist() == outcome.served.tolist() == [[70]]
    assert outcome.payments[0, 0] == pytest.approx(70 * (1 + 1 / 70) / 2)
    with pytest.raises(tollway.InputError, match="over the budget"):
        market.served_by(plans[[1]] | plans[[70]])


def test_the_excludable_revenue_is_given_only_where_one_plan_is_best_for_all():
    def benchmark(savings, budget=np.inf):
        plans = all_plans([1, 1], budget)
        return market_of([UNIFORM] * 2, [1, 1], plans, savings).excludable_revenue

    assert benchmark([[0, 0], [2, 0], [0, 1], [3, 1]]) == (3 + 1) / 4
    assert np.isnan(benchmark([[0, 0], [2, 0], [0, 1]], budget=1))
    assert np.isnan(benchmark([[0, 0], [2, -1], [0, 1], [3, 1]]))


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("approx-11", "the whole network stands"),
        ("moulin", "the whole network stands"),
        ("clock", "a protocol"),
        ("excludable", "with congestion"),
        ("toll-routes", "with congestion"),
    ],
)
def test_a_mechanism_that_cannot_run_is_refused_with_the_reason(name, reason):
    market = market_of([UNIFORM], [1], all_plans([1]), [[0], [-1]])
    with pytest.raises(tollway.InputError, match=f"{reason}.*Choose from .*myerson.*vcg"):
        tollway.mechanism(name, market)


def test_a_plug_in_that_excludes_is_refused_with_congestion_as_the_built_ins_are():
    @tollway.register("gate")
    class Gate(tollway.Mechanism):
        excludes = True

    market = market_of([UNIFORM], [1], all_plans([1]), [[0], [-1]])
    with pytest.raises(tollway.InputError, match="'gate' does not run with congestion"):
        tollway.mechanism("gate", market)
