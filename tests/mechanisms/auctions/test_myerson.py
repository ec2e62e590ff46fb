"""The optimal auction against brute force, closed forms and published values."""

import csv
from itertools import combinations, product

import enumerator
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markets import (
    CONTINUOUS,
    DISCRETE,
    IRONED,
    UNIFORM,
    discrete,
    draw,
    market_of,
    random_market,
    with_costs,
)

from tollway.mechanisms.auctions.range_auction import RangeAuction
from tollway.mechanisms.errors import InputError, SolveError
from tollway.mechanisms.market import KINDS
from tollway.mechanisms.mechanism import Mechanism
from tollway.mechanisms.optimisers.circuits.compiler import CircuitRange
from tollway.mechanisms.optimisers.mips.ranges import PairsMip, RootedMip
from tollway.mechanisms.optimisers.pairs.enumeration import EnumeratedRange
from tollway.mechanisms.optimisers.rooted import Rooted
from tollway.mechanisms.priors import prior
from tollway.mechanisms.registry import mechanism

seeds = st.integers(0, 10**6)
kinds = st.sampled_from(KINDS)

LEVEL, FLAT_FROM, FLAT_TO = 3 - 5**0.5, (7 - 5**0.5) / 2, (11 - 5**0.5) / 2
CLOSED_FORMS = {  # a prior's ironed virtual value, and the lowest value that reaches a weight
    CONTINUOUS[0]: (lambda v: 2 * v - 1, lambda w: np.maximum((w + 1) / 2, 0)),
    CONTINUOUS[1]: (lambda v: 2 * v - 4, lambda w: np.maximum((w + 4) / 2, 1)),
    CONTINUOUS[2]: (lambda v: v - 2, lambda w: np.maximum(w + 2, 0)),
    IRONED: (
        lambda v: np.select([v < FLAT_FROM, v > FLAT_TO], [2 * v - 4, 2 * v - 8], LEVEL),
        lambda w: np.maximum(np.where(w <= LEVEL, w + 4, w + 8) / 2, 0),
    ),
}


def clear(market, bids):
    bids = np.atleast_2d(np.array(bids, dtype=float))
    return mechanism("myerson", market).clear(bids, np.zeros(len(bids)))


def by_firm(market, which, columns):
    forms = (CLOSED_FORMS[p][which] for p in market.priors)
    return np.array([form(column) for form, column in zip(forms, columns.T, strict=True)]).T


@settings(max_examples=150)
@given(seeds, kinds)
def test_continuous_and_ironed_priors_match_the_enumerator(seed, kind):
    market = random_market(seed, kind, tuple(CLOSED_FORMS))
    values, _ = draw(market, 20, seed)
    outcome = clear(market, values)
    sets, weights = enumerator.feasible_sets(market), by_firm(market, 0, values)
    needed = enumerator.threshold_weights(sets, weights)
    clear_cut = np.abs(weights - needed) > 1e-7
    assert (outcome.served == (weights > needed))[clear_cut].all()
    best = (weights @ sets.T).max(axis=1)
    np.testing.assert_allclose((weights * outcome.served).sum(axis=1), best, atol=1e-7)
    # On a tie at the ironed level either end of the flat stretch may be right.
    ends = [by_firm(market, 1, needed + nudge) for nudge in (-1e-8, 1e-8)]
    error = np.minimum(*(np.abs(outcome.payments - end) for end in ends))
    paying = outcome.served & enumerator.needs_new_roads(market)
    assert error[paying].max(initial=0) < 1e-7
    assert not outcome.payments[~paying].any()


@settings(max_examples=150)
@given(seeds, kinds)
def test_discrete_priors_over_all_profiles(seed, kind):
    market = random_market(seed, kind, DISCRETE)
    values, chances = enumerator.all_profiles(market)
    outcome = clear(market, values)
    assert {*map(tuple, outcome.served)} <= {*map(tuple, enumerator.feasible_sets(market))}
    revenue = chances @ outcome.payments.sum(axis=1)
    assert revenue == pytest.approx(enumerator.optimal_revenue(market), abs=1e-6)

    shape = [len(p.values) for p in market.priors]
    for firm, own in enumerate(market.priors):
        served = np.moveaxis(outcome.served[:, firm].reshape(shape), firm, -1)
        paid = np.moveaxis(outcome.payments[:, firm].reshape(shape), firm, -1)
        for at, value in enumerate(own.values):
            utility = value * served - paid
            assert (utility <= utility[..., [at]]).all()
        lowest = np.array(own.values)[served.argmax(axis=-1)]
        assert (paid == lowest[..., None] * served * enumerator.needs_new_roads(market)[firm]).all()


@settings(max_examples=90)
@given(seeds, kinds, st.sampled_from([DISCRETE, (*CONTINUOUS, IRONED)]))
def test_every_route_gives_the_same_firms_and_payments(seed, kind, priors):
    market = random_market(seed, kind, priors, most_sites=8, most_roads=14, most_firms=10)
    if kind == "pairs":
        routes = [EnumeratedRange(market), PairsMip(market, 60)]
    else:
        routes = [RootedMip(Rooted.of(market), 60)]
    values, coins = draw(market, 4, seed)
    expected = clear(market, values)
    for route in routes:
        outcome = RangeAuction(market, [route]).clear(values, coins)
        assert (outcome.served == expected.served).all()
        assert (market.served_by(outcome.built) == outcome.served).all()
        np.testing.assert_allclose(outcome.payments, expected.payments, atol=1e-8)


@pytest.mark.parametrize("kind", ["sites", "roads"])
@pytest.mark.parametrize("own", [UNIFORM, DISCRETE[0]])
def test_circuit_and_mip_agree_on_a_grid_full_of_ties(kind, own):
    market = market_of(nx.convert_node_labels_to_integers(nx.grid_2d_graph(5, 6)).edges, kind, own)
    values, coins = draw(market, 4)
    by_mip = RangeAuction(market, [RootedMip(Rooted.of(market), 60)]).clear(values, coins)
    by_circuit = clear(market, values)
    assert (by_mip.served == by_circuit.served).all()
    np.testing.assert_allclose(by_mip.payments, by_circuit.payments, atol=1e-8)


def test_all_pairs_on_a_grid_match_enumeration():
    market = market_of(nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 3)).edges, "pairs")
    values, coins = draw(market, 200)
    needed = enumerator.threshold_weights(enumerator.feasible_sets(market), 2 * values - 1)
    served = 2 * values - 1 > needed
    payments = np.where(served, np.maximum((needed + 1) / 2, 0), 0)
    by_mip = RangeAuction(market, [PairsMip(market, 60)]).clear(values[:1], coins[:1])
    for outcome, rows in (clear(market, values), 200), (by_mip, 1):
        assert (outcome.served == served[:rows]).all()
        np.testing.assert_allclose(outcome.payments, payments[:rows], atol=1e-8)


def test_all_pairs_on_a_path_of_six_earn_the_known_value():
    market = market_of(nx.path_graph(6).edges, "pairs")
    revenue = clear(market, draw(market, 400_000)[0]).payments.sum(axis=1)
    assert abs(revenue.mean() - 1.8302) < 4 * np.hypot(revenue.std() / 400_000**0.5, 0.0006)


def test_a_path_of_300_sites_clears_all_its_pairs_at_their_thresholds():
    market = market_of(nx.path_graph(300).edges, "pairs")
    rule, (values, coins) = mechanism("myerson", market), draw(market, 1)
    outcome = rule.clear(values, coins)
    assert len(market.firms) == 44_850
    assert (market.served_by(outcome.built) == outcome.served).all()
    payers = np.flatnonzero(outcome.payments[0] > 0)
    assert len(payers)
    for firm in payers[:5]:
        probes = values.repeat(2, axis=0)
        probes[:, firm] = outcome.payments[0, firm] + np.array([-1e-6, 1e-6])
        assert rule.clear(probes, coins.repeat(2)).served[:, firm].tolist() == [False, True]


def test_a_very_long_path_needs_no_recursion():
    market = market_of(nx.path_graph(20_001).edges)
    values, _ = draw(market, 1, seed=3)
    reach = np.append(0, np.cumsum(2 * values[0] - 1)).argmax()
    assert (clear(market, values).served[0] == (np.arange(20_000) < reach)).all()


def test_the_published_optimum_of_the_mwcs_example(shared):
    def rows(name):
        with (shared / f"data/mwcs/mwcs_example_{name}.csv").open() as file:
            return list(csv.reader(file))[1:]

    weight = {node: float(value) for node, value in rows("nodes")}
    market = market_of([row[:2] for row in rows("edges")], root=36)
    weights = np.array([[weight[firm] for firm in market.firms]])
    offsets = np.random.default_rng(0).integers(1, 2**16, weights.shape)  # many weights are equal
    for route in CircuitRange(Rooted.of(market)), RootedMip(Rooted.of(market), 60):
        served = route.solve((weights * 2**40).astype(np.int64) + offsets, None).margins > 0
        assert weights[served].sum() + weight["36"] == pytest.approx(1178.432, abs=5e-4)


def test_a_firm_served_whatever_it_bids_pays_its_low_end():
    priors = [prior("uniform", low=2, high=5), prior("constant", value=10)]
    assert clear(market_of([(0, 1), (1, 2)], priors=priors), [2.1, 10]).payments.tolist() == [
        [2, 10]
    ]


def test_bids_in_a_gap_or_above_the_top_count_as_the_value_below():
    market = market_of([(0, 1)], priors=discrete([1, 5], [0.5, 0.5]))
    assert clear(market, [[4.9], [5], [1e300]]).payments.ravel().tolist() == [0, 5, 5]


def test_an_enormous_bid_costs_the_others_no_precision():
    market = market_of([(0, 1), (0, 2)], priors=prior("exponential", mean=1))
    np.testing.assert_allclose(clear(market, [1e300, 1.01]).payments, [[1, 1]], atol=1e-9)


def test_rounding_does_not_decide_a_tie():
    """Weights of -0.3, 0.1 and 0.2 sum to 0, or to either side of it, as they are rounded."""
    market = market_of([(0, 1), (1, 2), (2, 3)])
    for scale in np.linspace(0.1, 3, 30):
        assert clear(market, (scale * np.array([-0.3, 0.1, 0.2]) + 1) / 2).served.all()


def test_an_exact_tie_of_offsets_still_gives_one_best_set():
    rule = mechanism("myerson", market_of([(0, 1), (0, 2), (1, 3), (2, 3)]))
    rule.weights.offsets[:] = 5_000
    served = rule.clear(np.array([[0.4, 0.4, 0.9]]), np.zeros(1)).served
    assert served.tolist() == [[True, False, True]]


@pytest.mark.parametrize("bid", [-0.1, np.nan, np.inf])
def test_a_bid_outside_the_prior_is_refused(bid):
    with pytest.raises(InputError, match=r"firm '1' bids .* at least 0"):
        clear(market_of([(0, 1)]), [bid])


def test_a_wide_graph_takes_the_mip_and_a_timeout_names_the_alternatives():
    market = market_of(list(combinations(range(18), 2)))
    described = mechanism("myerson", market).describe()
    assert described.facts["route"] == "MIP"
    assert "bounded-width" in described.notices[0]
    values, coins = draw(market, 2)
    np.testing.assert_allclose(clear(market, values).payments, 0.5 * (values > 0.5), atol=1e-8)
    with pytest.raises(SolveError, match=r"time_limit = 1e-09.*bounded-width"):
        mechanism("myerson", market, time_limit=1e-9).clear(values, coins)


@pytest.mark.parametrize(
    ("giant", "bid"),
    [
        (discrete([0, 3e4, 6e4], [1 / 3] * 3), 6e4),
        (discrete([0, 1e6, 2e6], [1 / 3] * 3), 2e6),
        (prior("lognormal", mu=3, sigma=0.5), 0),
    ],
)
def test_the_mip_settles_small_firms_ties_beside_a_giant(giant, bid):
    edges = [*nx.convert_node_labels_to_integers(nx.grid_2d_graph(2, 3)).edges, (0, 6)]
    market = market_of(edges, priors=[discrete([0, 1, 2], [1 / 3] * 3)] * 5 + [giant])
    bids = np.array([[*small, bid] for small in product([0, 1, 2], repeat=5)], dtype=float)
    by_mip = RangeAuction(market, [RootedMip(Rooted.of(market), 60)]).clear(bids, np.zeros(243))
    assert (by_mip.payments == clear(market, bids).payments).all()
    assert (by_mip.served == clear(market, bids).served).all()


def test_many_small_firms_keep_their_digits_beside_a_giant():
    def star(giant):
        priors = [prior("exponential", mean=giant)] + [prior("exponential", mean=1)] * 2_000
        return clear(market_of(nx.star_graph(2_001).edges, priors=priors), [2] * 2_001).payments[
            0, 1:
        ]

    for giant in 1e4, 1e6:
        np.testing.assert_allclose(star(giant), 1, atol=1e-6)


def test_too_few_coins_are_refused():
    with pytest.raises(InputError, match=r"coins have the shape \(1,\)"):
        mechanism("approx-11", market_of([(0, 1)])).clear(np.ones((3, 1)), np.zeros(1))


@pytest.mark.parametrize("name", ["myerson", "vcg"])
@pytest.mark.parametrize("kind", KINDS)
def test_bidding_exactly_the_critical_bid_wins_and_a_little_less_loses(name, kind):
    priors = *CONTINUOUS, IRONED, *DISCRETE, prior("lognormal", mu=0, sigma=1)
    for seed in range(10):
        market = random_market(seed, kind, priors, most_sites=6, most_roads=9, most_firms=8)
        market = with_costs(market, seed) if seed % 2 else market
        rule, (values, coins) = mechanism(name, market), draw(market, 10, seed)
        critical = rule.thresholds(values, coins)
        at = np.where(np.isinf(critical), 1e3, np.maximum(critical, market.lows))
        probes = np.stack([at, np.maximum(at * (1 - 1e-12) - 1e-12, market.lows)], axis=2)
        served, _ = Mechanism.deviate(rule, values, coins, np.arange(len(market.firms)), probes)
        assert (served[..., 0] == np.isfinite(critical)).all(), seed
        assert not served[..., 1][at > market.lows].any(), seed
