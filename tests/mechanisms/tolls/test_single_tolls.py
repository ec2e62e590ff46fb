import math

import numpy as np
import pytest
from markets import CONTINUOUS, DISCRETE, IRONED, UNIFORM, discrete, market_of
from tolls import spiky

from tollway import PostedTolls, mechanism, prior

RING = [(0, 1), (1, 2), (2, 3), (3, 0)]


def test_one_prior_earns_the_benchmark():
    market = market_of([*RING, (8, 9)])
    tolls = mechanism("toll-iid", market)
    assert tolls.prices.tolist() == [0.5, 0.5, 0.5, np.inf, np.inf]
    assert tolls.expected_revenue() == market.excludable_revenue == 0.75
    assert not tolls.describe().caveats


def test_unequal_priors_are_pooled_with_no_guarantee():
    """Pooled, U[0,1] and U[0,2] sell with the chance 1 - 3p/4 below 1, which is best at 2/3."""
    tolls = mechanism(
        "toll-iid", market_of(RING[:2], priors=[UNIFORM, prior("uniform", low=0, high=2)])
    )
    assert tolls.prices == pytest.approx(2 / 3)
    assert tolls.describe().caveats


@pytest.mark.parametrize("seed", range(12))
def test_the_pooled_price_earns_what_the_mixtures_monopoly_price_does(seed):
    choices = (*CONTINUOUS, IRONED, *DISCRETE)
    priors = [
        choices[k] for k in np.random.default_rng(seed).choice(len(choices), 3, replace=False)
    ]
    pooled = prior("mixture", parts=priors, weights=[1 / 3] * 3)
    earned = mechanism("toll-iid", market_of(RING, priors=priors)).expected_revenue()
    assert earned == pytest.approx(3 * pooled.monopoly_revenue, rel=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_the_pooled_price_finds_the_best_of_many_sharp_peaks(seed):
    """Revenue falls across each narrow band, so the best price is the low end of one."""
    priors = [spiky(3 * seed + k) for k in range(3)]
    lows = np.array([part.low for each in priors for part in each.parts])
    best = (lows * sum(each.survival(lows) for each in priors)).max()
    earned = mechanism("toll-iid", market_of(RING, priors=priors)).expected_revenue()
    assert earned == pytest.approx(best, rel=1e-9)


def test_the_pooled_price_may_hide_between_the_landmarks():
    """Each firm has a rare band at 1,000 that earns 0.9, and a monopoly price that earns 1."""

    def with_band(value):
        bands = [(0, 0.01), (value, value * 1.001), (1000, 1001), (1e6, 2e6)]
        weights = [1 - 1 / value, 1 / value - 9e-4 - 1e-8, 9e-4, 1e-8]
        parts = [{"family": "uniform", "low": low, "high": high} for low, high in bands]
        return prior("mixture", parts=parts, weights=weights)

    tolls = mechanism("toll-iid", market_of(RING, priors=[with_band(v) for v in (2, 20, 200)]))
    assert tolls.prices.tolist() == [1000] * 3


def test_the_best_single_toll_among_monopoly_prices():
    means = np.array([1.0, 3.0, 20.0])
    market = market_of(RING, priors=[prior("exponential", mean=mean) for mean in means])
    tolls = mechanism("toll-mhr", market)
    best = max((toll * np.exp(-toll / means)).sum() for toll in means)
    assert tolls.expected_revenue() == pytest.approx(best)
    assert tolls.describe().share == 1 / (2 + math.log(3))
    assert not tolls.describe().caveats


@pytest.mark.parametrize("unfit", [prior("pareto", scale=1, shape=2), discrete([0, 9], [0.9, 0.1])])
def test_the_guarantee_is_withdrawn_where_its_proof_fails(unfit):
    assert mechanism("toll-mhr", market_of(RING, priors=unfit)).describe().caveats


def test_firms_take_the_cheapest_route_not_the_shortest():
    tolls = PostedTolls(market_of(RING), np.ones(4, bool), np.array([0.1, 0.0, 0.2, 0.9]))
    assert tolls.route(2) == ["3", "2", "1", "0"]
    assert tolls.prices == pytest.approx([0.1, 0.1, 0.3])


def test_rounding_in_a_sum_of_tolls_turns_nobody_away():
    market = market_of(RING[:2], priors=prior("constant", value=0.3))
    tolls = PostedTolls(market, np.ones(2, bool), np.array([0.1, 0.2]))
    assert tolls.clear(np.array([[0.3, 0.3]]), np.zeros(1)).payments.tolist() == [[0.1, 0.3]]
