"""Roads that cost money, and roads that exist, against an enumerator over sets of roads."""

from dataclasses import replace

import enumerator
import networkx as nx
import numpy as np
import pytest
from markets import CONTINUOUS, DISCRETE, UNIFORM, draw, market_of, random_market, with_costs

from tollway.mechanisms.market import KINDS
from tollway.mechanisms.memo import using
from tollway.mechanisms.optimisers.circuits import compiler
from tollway.mechanisms.optimisers.circuits.elimination import TooWide
from tollway.mechanisms.optimisers.rooted import Rooted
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


@pytest.mark.parametrize("kind", KINDS)
def test_vcg_has_the_greatest_welfare_and_charges_the_lowest_winning_value(kind):
    for market in priced_markets(kind, (*CONTINUOUS, *DISCRETE), 30):
        values, coins = draw(market, 11)
        outcome = mechanism("vcg", market).clear(values, coins)
        sets, costs = enumerator.priced_sets(market)
        assert_builds_the_cheapest_roads(market, outcome, sets, costs)
        welfare = (values * outcome.served).sum(axis=1) - market.cost_of(outcome.built)
        np.testing.assert_allclose(welfare, (values @ sets.T - costs).max(axis=1), atol=1e-8)
        needed = enumerator.threshold_weights(sets, values, costs)
        for firm, own in enumerate(market.priors):
            paid, served = outcome.payments[:, firm], outcome.served[:, firm]
            # A tie may fall either way, so at an atom the next one up may be due.
            errors = [abs(paid - own.ceiling(needed[:, firm] + nudge)) for nudge in (-1e-8, 1e-8)]
            error = np.minimum(*errors) if enumerator.needs_new_roads(market)[firm] else paid
            assert (error[served] < 1e-7).all()


@pytest.mark.parametrize("kind", ROOTED)
@pytest.mark.parametrize("width", [1, 2])
def test_a_narrow_subgraph_builds_what_it_serves_and_never_beats_the_optimum(kind, width):
    for seed in range(5):
        free = market_of(nx.gnm_random_graph(16, 30 + 8 * width, seed).edges, kind, CONTINUOUS[1])
        market = with_costs(free, seed, existing=0.08)
        rule, (values, coins) = mechanism("bounded-width", market, width=width), draw(market, 20)
        assert rule.describe().facts["roads dropped"]
        ours, best = rule.clear(values, coins), mechanism("myerson", market).clear(values, coins)
        assert [enumerator.served_by(market, row) for row in ours.built] == [
            *map(tuple, ours.served)
        ]
        earned, most = (
            ((2 * values - 4) * each.served).sum(axis=1) - market.cost_of(each.built)
            for each in (ours, best)
        )
        assert (earned <= most + 1e-7).all()
        assert earned.sum() > 0.5 * most.sum()


def test_a_narrow_subgraph_keeps_the_cheap_roads():
    """A snake through a grid is nearly free, and every other road is dear."""
    market = market_of(nx.convert_node_labels_to_integers(nx.grid_2d_graph(5, 5)).edges)
    snake = np.arange(25).reshape(5, 5)
    snake[1::2] = snake[1::2, ::-1].copy()
    place = np.argsort(snake.ravel())[np.array(market.network.sites, dtype=int)]
    cheap = np.ptp(place[market.network.roads], axis=1) == 1
    market = replace(market, network=replace(market.network, costs=np.where(cheap, 0.01, 50.0)))
    outcome = mechanism("bounded-width", market, width=1).clear(np.ones((1, 24)), np.zeros(1))
    assert (outcome.built[0] == cheap).all()


@pytest.mark.parametrize(
    ("name", "kind"), [("approx-3", "roads"), ("approx-4", "roads"), ("approx-11", "sites")]
)
def test_an_approximation_chooses_as_if_roads_were_free_and_says_so(name, kind):
    free = market_of(nx.petersen_graph().edges, kind)
    priced, (values, coins) = with_costs(free, 0, existing=0), draw(free, 30)
    rules = [mechanism(name, market) for market in (free, priced)]
    first, second = (rule.clear(values, coins) for rule in rules)
    assert (first.payments == second.payments).all()
    assert (first.built == second.built).all()
    assert not rules[0].describe().caveats
    assert "roads cost money" in rules[1].describe().caveats[0]


@pytest.mark.parametrize(
    ("name", "kind"), [("approx-3", "roads"), ("approx-4", "roads"), ("approx-11", "sites")]
)
def test_a_firm_that_an_existing_road_serves_with_others_voids_the_guarantee(name, kind):
    def caveats(existing):
        market = market_of([(0, 1), (1, 2), (2, 3)], kind)
        network = replace(market.network, existing=np.array(existing))
        return mechanism(name, replace(market, network=network)).describe().caveats

    assert not caveats([True, False, False])
    assert "existing road" in caveats([False, True, False])[0]


@pytest.mark.parametrize("name", ["myerson", "bounded-width", "approx-11", "vcg", "pay-as-bid"])
def test_a_refitted_auction_is_the_auction_of_its_new_priors(name, monkeypatch):
    old = with_costs(market_of(nx.petersen_graph().edges, priors=UNIFORM), 0)
    new = replace(old, priors=(CONTINUOUS[1],) * len(old.firms))
    rule, (values, coins) = mechanism(name, old), draw(new, 20)
    before, expected = rule.clear(values, coins), mechanism(name, new).clear(values, coins)
    monkeypatch.delattr(compiler, "compile_circuit")
    assert (rule.refit(new).clear(values, coins).payments == expected.payments).all()
    assert (rule.clear(values, coins).payments == before.payments).all()
    assert (before.payments != expected.payments).any()


def test_a_circuit_that_is_too_wide_is_tried_only_once(monkeypatch):
    class Shelf(dict):
        put = dict.__setitem__

    problem = Rooted.of(market_of(nx.complete_graph(18).edges))
    with using(Shelf()):
        with pytest.raises(TooWide):
            compiler.CircuitRange(problem)
        monkeypatch.delattr(compiler, "compile_circuit")
        with pytest.raises(TooWide):
            compiler.CircuitRange(problem)
