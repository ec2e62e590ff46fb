"""Roads that cost money, and roads that exist, against an enumerator over sets of roads."""

import enumerator
import numpy as np
import pytest
from markets import DISCRETE, draw, random_market, with_costs

from tollway.mechanisms.priors import prior
from tollway.mechanisms.registry import mechanism

ROOTED = ("sites", "roads")


def priced_markets(kind, priors, count):
    for seed in range(count):
        market = random_market(seed, kind, priors, most_sites=7, most_roads=12, most_firms=9)
        yield with_costs(market, seed, existing=0.25 * (seed % 3))


def assert_builds_the_cheapest_roads(market, outcome, sets, costs):
    least = dict(zip(map(tuple, sets), costs, strict=True))
    assert outcome.built[:, market.existing].all()
    assert [enumerator.served_by(market, row) for row in outcome.built] == [
        tuple(row) for row in outcome.served
    ]
    np.testing.assert_allclose(
        market.cost_of(outcome.built), [least[tuple(row)] for row in outcome.served], atol=1e-9
    )


@pytest.mark.parametrize("kind", ROOTED)
def test_served_firms_cost_and_payments_match_the_enumerator(kind):
    for market in priced_markets(kind, [prior("uniform", low=0, high=2)], 120):
        values, coins = draw(market, 11)
        outcome = mechanism("myerson", market).clear(values, coins)
        sets, costs = enumerator.priced_sets(market)
        needed = enumerator.threshold_weights(sets, 2 * values - 2, costs)
        assert (outcome.served == (2 * values - 2 > needed)).all()
        payments = np.where(outcome.served, np.maximum(needed / 2 + 1, 0), 0)
        np.testing.assert_allclose(outcome.payments, payments, atol=1e-8)
        assert_builds_the_cheapest_roads(market, outcome, sets, costs)


@pytest.mark.parametrize("kind", ROOTED)
def test_ties_go_to_serving_and_lose_no_profit(kind):
    for market in priced_markets(kind, DISCRETE, 120):
        values, coins = draw(market, 11)
        outcome = mechanism("myerson", market).clear(values, coins)
        sets, costs = enumerator.priced_sets(market)
        assert_builds_the_cheapest_roads(market, outcome, sets, costs)
        weights = enumerator.discrete_weights(market, values)
        totals = weights @ sets.T - costs
        earned = (weights * outcome.served).sum(axis=1) - market.cost_of(outcome.built)
        np.testing.assert_allclose(earned, totals.max(axis=1), atol=1e-8)
        for served, row in zip(outcome.served, totals, strict=True):
            best = sets[row > row.max() - 1e-9]
            assert not ((best >= served).all(axis=1) & (best > served).any(axis=1)).any()
