"""Weights and costs of very different sizes, against exact fractions."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import product
from pathlib import Path

import enumerator
import networkx as nx
import numpy as np
import pytest
from markets import UNIFORM, discrete, draw, market_of, random_market, with_costs

import tollway
from tollway.mechanisms.errors import SolveError
from tollway.mechanisms.market import KINDS
from tollway.mechanisms.mechanism import Mechanism
from tollway.mechanisms.priors import prior
from tollway.mechanisms.registry import mechanism

EXPONENTIAL, NORMAL = prior("exponential", mean=1), prior("normal", mean=10, sd=1)
RARELY_LOW = discrete([1, 2], [1e-9, 1 - 1e-9])  # the weight of 1 is about -1e9
exact = np.vectorize(Fraction, otypes=[object])


def priced(market, costs):
    return replace(market, network=replace(market.network, costs=np.array(costs, dtype=float)))


def wild_bids(market, seed):
    """Some bids at the low end, and some of any size at all."""
    random, (values, _) = np.random.default_rng(seed), draw(market, 6, seed)
    lots = random.random(values.shape)
    huge = 10 ** random.uniform(3, random.choice([9, 20, 308]), values.shape)
    return np.select([lots < 0.25, lots < 0.5], [market.lows, huge], values)


@pytest.mark.parametrize("kind", KINDS)
def test_no_size_of_bid_or_cost_changes_an_outcome(kind):
    checked = won = 0
    for seed in range(45):
        market = random_market(seed, kind, [EXPONENTIAL, NORMAL, RARELY_LOW, UNIFORM])
        if seed % 3:
            market = with_costs(market, seed)
            dear = (seed % 3 == 2) & (market.network.costs == 1.5)
            market = priced(market, np.where(dear, 2.0**40, market.network.costs))
        rule, (sets, costs) = mechanism("myerson", market), enumerator.priced_sets(market)
        for bids in wild_bids(market, seed)[:, None]:
            try:
                outcome, critical = rule.clear(bids, [0]), rule.thresholds(bids, [0])[0]
            except SolveError:
                continue
            checked += 1
            weights = exact(market.ironed_virtual_values(bids)[0])
            totals = sets @ weights - exact(costs)
            assert max(totals) - totals[(sets == outcome.served).all(axis=1)][0] < 1e-6
            for firm, (inside, own) in enumerate(zip(sets.T, market.priors, strict=True)):
                if inside.all() or not inside.any():
                    assert critical[firm] == (0 if inside.all() else np.inf)
                    continue
                level = float(max(totals[~inside]) - max(totals[inside]) + weights[firm])
                slack = 1e-6 + 1e-8 * abs(level)
                assert (
                    own.threshold(level - slack) <= critical[firm] <= own.threshold(level + slack)
                )
            due = np.where(outcome.served[0], critical, 0)  # rounded up, so that bidding it wins
            np.testing.assert_allclose(outcome.payments[0], due, rtol=1e-8, atol=1e-6)
            for firm in np.flatnonzero((critical < 1e307) & ~outcome.served[0]):
                again = np.where(np.arange(len(critical)) == firm, critical, bids)
                with suppress(SolveError):  # its bid may bring other giants to a tie
                    assert rule.clear(again, [0]).served[0, firm], seed
                    won += 1
    assert checked > 260
    assert won > 50


def test_a_long_path_is_worth_a_weight_far_below_any_other():
    scenario = tollway.load(Path(__file__).parents[2] / "data/cases/numbers/long-path.toml")
    market = scenario.market
    rule = mechanism("myerson", market)
    assert rule.clear(np.full((1, 12_000), 10.0), [0]).payments[0, 0] == pytest.approx(
        5.3865, abs=1e-4
    )
    values, coins = draw(market, 24)
    weights = market.ironed_virtual_values(values)
    earned = (weights * rule.clear(values, coins).served).sum(axis=1)
    np.testing.assert_allclose(earned, weights.cumsum(axis=1).max(axis=1).clip(0), rtol=1e-9)


def test_an_extreme_market_leaves_the_rest_of_its_batch_alone():
    market = with_costs(market_of(nx.petersen_graph().edges, priors=EXPONENTIAL), 0)
    rule, (values, coins) = mechanism("myerson", market), draw(market, 20)
    before = rule.clear(values, coins)
    values[0, 3] = 1e200
    after = rule.clear(values, coins)
    assert after.served[0, 3]
    assert (after.payments[1:] == before.payments[1:]).all()
    assert (after.built[1:] == before.built[1:]).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("own", "critical"), [(UNIFORM, np.inf), (EXPONENTIAL, 1e30)])
def test_a_prohibitive_cost_takes_no_digits_from_the_payments(own, critical):
    rule = mechanism("myerson", priced(market_of([(0, 1), (0, 2)], priors=own), [0.5, 1e30]))
    bids, due = np.array([[5.0, 5.0]]), float(own.threshold(0.5))
    np.testing.assert_allclose(rule.clear(bids, [0]).payments, [[due, 0]], atol=1e-9)
    np.testing.assert_allclose(rule.thresholds(bids, [0]), [[due, critical]], rtol=1e-9)


def test_a_tie_between_giants_is_too_much_for_the_numbers_and_is_refused():
    market = market_of([(0, 1), (0, 2), (1, 3), (2, 3)], priors=EXPONENTIAL)
    rule = mechanism("myerson", priced(market, [1e20, 1e20, 1, 2]))
    with pytest.raises(SolveError, match="rounding could decide who is served"):
        rule.clear(np.array([[1, 1, 1e21]]), [0])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["myerson", "vcg", "excludable"])
def test_a_giant_changes_nothing_for_the_firms_that_are_not_tied_to_it(name):
    scenario = tollway.load(Path(__file__).parents[2] / "data/cases/claims/giant.toml")
    alone = scenario.replace({"firms.list": [{"at": site} for site in "abc"]}).market
    values, coins = draw(scenario.market, 500)
    together = mechanism(name, scenario.market).clear(values, coins)
    apart = mechanism(name, alone).clear(values[:, :3], coins)
    assert (together.served[:, :3] == apart.served).all()
    np.testing.assert_allclose(together.payments[:, :3], apart.payments, atol=1e-11)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", KINDS)
def test_firms_and_costs_of_every_size_are_served_as_exact_fractions_say(kind):
    for seed in range(40):
        random = np.random.default_rng(seed)
        sizes = 10.0 ** random.choice([-3, 0, 4, 7, 12, 30], 3)
        priors = [prior("uniform", low=0, high=size) for size in sizes]
        market = random_market(seed, kind, [*priors, prior("exponential", mean=sizes[0])])
        roads = len(market.costs)
        market = priced(market, random.choice(sizes, roads) * random.random(roads) * (seed % 4 > 0))
        rule, (sets, costs) = mechanism("myerson", market), _exactly_priced(market)
        values, coins = draw(market, 6, seed)
        outcome, critical = rule.clear(values, coins), rule.thresholds(values, coins)
        best = (exact(market.ironed_virtual_values(values)) @ sets.T - costs).argmax(axis=1)
        assert (outcome.served == sets[best]).all(), seed
        bids = np.where(np.isfinite(critical), critical, values)[..., None]
        served, _ = Mechanism.deviate(rule, values, coins, np.arange(len(market.firms)), bids)
        assert (served[..., 0] == np.isfinite(critical)).all(), seed


def _exactly_priced(market):
    plans = list(product([False, True], repeat=len(market.costs)))
    sets = np.array([enumerator.served_by(market, plan) for plan in plans])
    return sets, np.array(plans) @ exact(market.costs)


def test_a_large_firm_of_weight_0_does_not_outweigh_a_small_one_on_its_way():
    large = discrete([2.0**27, 2.0**28], [0.5, 0.5])
    rule = mechanism("myerson", market_of([(0, 1), (1, 2)], priors=[UNIFORM, large]))
    outcome = rule.clear(np.array([[0.4999, 2.0**27], [0.5001, 2.0**27]]), [0, 0])
    assert outcome.served.tolist() == [[False, False], [True, True]]
