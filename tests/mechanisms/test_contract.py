"""What every built-in mechanism must satisfy, on every kind of firm that it takes."""

from dataclasses import replace

import numpy as np
import pytest
from enumerator import needs_new_roads, served_by
from markets import CONTINUOUS, DISCRETE, IRONED, draw, random_market, with_costs

from tollway.mechanisms.mechanism import Mechanism
from tollway.mechanisms.registry import MECHANISMS, mechanism
from tollway.mechanisms.tolls.posted import PostedTolls

PRIORS = (*CONTINUOUS, IRONED, *DISCRETE)
SEEDS = range(36)
# A protocol takes a thousand times as long a market, and is checked against one of these instead.
SEALED = [name for name in MECHANISMS.built_in if not MECHANISMS.find(name).takes_time]


def small_market(seed, kind):
    market = random_market(seed, kind, PRIORS, most_sites=7, most_roads=13, most_firms=9)
    if seed < 18:
        return market
    market = with_costs(market, seed, existing=0.25 * (seed % 3 > 0))
    return replace(market, network=replace(market.network, costs=None)) if seed % 3 == 2 else market


@pytest.fixture(scope="module", params=SEALED)
def cases(request):
    """The mechanism on many small markets, with values and coins.

    The last of each kind have costs, or existing roads, or both.
    """
    markets = [
        small_market(seed, kind) for kind in MECHANISMS.find(request.param).kinds for seed in SEEDS
    ]
    return [(mechanism(request.param, market), *draw(market, 12)) for market in markets]


def alternatives(market, markets):
    """Ascending bids for each firm, (markets, firms, 21), from the low end to beyond the top."""
    chances = np.linspace(0, 0.999, 20)
    grid = np.array([[*p.quantile(chances), 2 * p.quantile(0.999) + 1] for p in market.priors])
    return np.arange(len(market.firms)), np.tile(grid, (markets, 1, 1))


def test_served_firms_are_those_that_the_roads_serve(cases):
    for rule, values, coins in cases:
        outcome = rule.clear(values, coins)
        expected = np.array([served_by(rule.market, built) for built in outcome.built])
        if isinstance(rule, PostedTolls):
            expected &= values >= rule.prices - 1e-9
        elif rule.excludes:
            expected &= outcome.served | ~needs_new_roads(rule.market)
        assert (outcome.served == expected).all()
        assert outcome.built[:, rule.market.existing].all()


def test_only_served_firms_pay_and_never_above_their_bids(cases):
    for rule, values, coins in cases:
        outcome = rule.clear(values, coins)
        assert (outcome.payments >= 0).all()
        assert (outcome.payments <= values * outcome.served).all()


def test_a_higher_bid_never_loses_service(cases):
    for rule, values, coins in cases:
        served, _ = Mechanism.deviate(rule, values, coins, *alternatives(rule.market, len(values)))
        assert (np.diff(served.astype(int), axis=2) >= 0).all()


def test_payments_are_thresholds_unless_bids_are_charged(cases):
    for rule, values, coins in cases:
        market, outcome = rule.market, rule.clear(values, coins)
        paying = outcome.served & needs_new_roads(market)
        assert not outcome.payments[~paying].any()
        if isinstance(rule, MECHANISMS.find("pay-as-bid")):
            assert (outcome.payments == values * paying).all()
            continue
        paid = np.maximum(outcome.payments, market.lows)
        if isinstance(rule, PostedTolls):  # a toll may lie in a gap of the support
            paid = np.array([lowest_from(p, paid[:, k]) for k, p in enumerate(market.priors)]).T
        elif rule.rounds_bids:
            assert (paid == outcome.payments)[paying].all()
        probes = np.stack([paid + 1e-7, np.maximum(paid - 1e-7, market.lows)], axis=2)
        served, _ = Mechanism.deviate(rule, values, coins, np.arange(len(market.firms)), probes)
        assert served[..., 0][outcome.served].all()
        assert not served[..., 1][outcome.served & (paid > market.lows + 1e-7)].any()


def lowest_from(prior, prices):
    if not prior.is_finite:
        return prices
    return prior.atoms[np.searchsorted(prior.atoms, prices - 1e-9).clip(max=len(prior.atoms) - 1)]


def test_a_market_does_not_depend_on_its_batch(cases):
    for rule, values, coins in cases:
        together = rule.clear(values, coins)
        alone = rule.clear(values[5:6].copy(), coins[5:6])
        assert (alone.served[0] == together.served[5]).all()
        assert (alone.payments[0] == together.payments[5]).all()
        assert (alone.built[0] == together.built[5]).all()


def test_the_shortcut_for_deviations_agrees_with_clearing_again(cases):
    for rule, values, coins in cases:
        firms, others = alternatives(rule.market, len(values))
        quick = rule.deviate(values, coins, firms, others)
        plain = Mechanism.deviate(rule, values, coins, firms, others)
        assert (quick[0] == plain[0]).all()
        np.testing.assert_allclose(quick[1], plain[1], atol=1e-9)


def test_a_firm_is_served_just_above_its_critical_bid_and_not_below(cases):
    for rule, values, coins in cases:
        market, critical = rule.market, rule.thresholds(values, coins)
        never = np.isinf(critical)
        at = np.where(never, 1e4, np.maximum(critical, market.lows))
        assert not critical[:, ~needs_new_roads(market)].any()
        probes = np.stack([at + 1e-7, np.maximum(at - 1e-7, market.lows)], axis=2)
        served, _ = Mechanism.deviate(rule, values, coins, np.arange(len(market.firms)), probes)
        assert (served[..., 0] == ~never).all()
        assert not served[..., 1][at > market.lows + 1e-7].any()
