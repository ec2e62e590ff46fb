from dataclasses import replace

import numpy as np
import pytest
from markets import CONTINUOUS, DISCRETE, IRONED, UNIFORM, market_of, random_market, with_costs
from tolls import best_flat_profit, best_profit

import tollway
from tollway import mechanism

WHOLE = [each for each in DISCRETE if each.high <= 3]


def with_trips(market, seed):
    trips = np.random.default_rng([seed, 3]).integers(1, 5, len(market.firms)).astype(float)
    priors = [
        tollway.prior("scaled", prior=each.spec(), factor=count)
        for each, count in zip(market.priors, trips.tolist(), strict=True)
    ]
    return replace(market, trips=trips, priors=tuple(priors))


@pytest.mark.parametrize("kind", ["sites", "pairs"])
@pytest.mark.parametrize("per", ["trip", "firm"])
def test_it_never_earns_less_than_the_best_flat_toll_or_than_nothing(kind, per):
    for seed in range(12):
        market = random_market(seed, kind, (*CONTINUOUS, IRONED, *DISCRETE), 7, 11, 8)
        market = with_trips(with_costs(market, seed) if seed % 2 else market, seed)
        flat = best_flat_profit(market, market.trips if per == "trip" else 1.0)
        profit = mechanism("toll-routes", market, per=per).expected_profit()
        assert profit >= max(flat, 0) - 1e-9, seed


@pytest.mark.parametrize("kind", ["sites", "pairs"])
def test_it_comes_close_to_the_best_of_all_whole_tolls(kind):
    found = best = 0.0
    for seed in range(16):
        market = random_market(seed, kind, WHOLE, 5, 6, 8)
        market = with_costs(market, seed) if seed % 2 else market
        found += mechanism("toll-routes", market).expected_profit()
        best += best_profit(market, range(4))
    assert found >= 0.99 * best > 0


def test_two_roads_in_a_row_earn_what_calculus_gives():
    """With t on each, the three firms pay 2t(1 - t) + 2t(1 - 2t), which peaks at t = 1/3."""
    market = market_of([(0, 1), (1, 2)], "pairs", UNIFORM, at=[(0, 1), (1, 2), (0, 2)])
    rule = mechanism("toll-routes", market)
    assert rule.tolls == pytest.approx([1 / 3, 1 / 3], abs=0.01)
    assert rule.expected_revenue() == pytest.approx(2 / 3, abs=1e-4)


def test_its_exact_revenue_is_what_both_engines_collect():
    scenario = tollway.load("commuters", mechanisms=["toll-routes"])
    expected = mechanism("toll-routes", scenario.market).expected_revenue()
    long = tollway.run(scenario, markets=20_000)
    (row,) = long.summary.itertuples()
    assert row.revenue == pytest.approx(expected, abs=4 * row.revenue_stderr)
    events = tollway.run(scenario, markets=20, engine="events")
    assert events.markets["revenue"].tolist() == long.markets["revenue"][:20].tolist()


def test_on_sioux_falls_it_earns_the_known_share(shared):
    market = tollway.load(shared / "scenarios/sioux-falls-pairs.toml").market
    assert mechanism("toll-routes", market).expected_revenue() >= 0.87 * market.excludable_revenue
