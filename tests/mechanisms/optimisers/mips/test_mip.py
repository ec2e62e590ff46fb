"""The MIP route and the bound from its relaxation, against brute force and the circuit."""

import signal
import threading
import time
from contextlib import contextmanager
from dataclasses import replace
from itertools import combinations

import enumerator
import highspy
import networkx as nx
import numpy as np
import pytest
from markets import CONTINUOUS, DISCRETE, IRONED, draw, market_of, random_market, with_costs

from tollway.mechanisms.auctions.range_auction import RangeAuction
from tollway.mechanisms.errors import InputError, SolveError
from tollway.mechanisms.market import KINDS, Market
from tollway.mechanisms.network import Network
from tollway.mechanisms.optimisers.bounds import Bound
from tollway.mechanisms.optimisers.circuits.compiler import CircuitRange
from tollway.mechanisms.optimisers.mips.branch_and_bound import OutOfTime, whole_solutions
from tollway.mechanisms.optimisers.mips.formulations import JoinedPairs
from tollway.mechanisms.optimisers.mips.linear_program import LinearProgram
from tollway.mechanisms.optimisers.mips.ranges import PairsMip, RootedMip
from tollway.mechanisms.optimisers.pairs.groups import GroupRange
from tollway.mechanisms.optimisers.range import SURE
from tollway.mechanisms.optimisers.rooted import Rooted
from tollway.mechanisms.priors import prior
from tollway.mechanisms.registry import mechanism


def mip(market, seconds=600):
    if market.kind == "pairs":
        return PairsMip(market, seconds)
    return RootedMip(Rooted.of(market), seconds)


def small_market(seed, kind, priors=CONTINUOUS):
    market = random_market(seed, kind, priors, most_sites=7, most_roads=11, most_firms=9)
    return with_costs(market, seed) if seed % 3 else market


def grid(rows, columns, kind):
    return market_of(
        nx.convert_node_labels_to_integers(nx.grid_2d_graph(rows, columns)).edges, kind
    )


def near_ties(random, shape, bits):
    """Whole numbers too long for a double, whose sums differ in their last places, if at all."""
    return (random.integers(-4, 5, shape) << bits) + random.integers(0, 4, shape)


@pytest.mark.parametrize("kind", KINDS)
def test_every_margin_is_exact_to_the_unit(kind):
    for seed in range(40):
        market = small_market(seed, kind)
        sets, prices = enumerator.priced_sets(market)
        prices = np.rint(prices * 20).astype(np.int64) << 50
        costs = np.rint(market.costs * 20).astype(np.int64) << 50 if market.costs.any() else None
        weights = near_ties(np.random.default_rng(seed), (2, len(market.firms)), 52)
        totals = (weights @ sets.T - prices)[:, :, None]
        served, unserved = (np.where(side, totals, -SURE).max(axis=1) for side in (sets, ~sets))
        expected = np.select(
            [sets.all(axis=0), ~sets.any(axis=0)], [SURE, -SURE], served - unserved
        )
        assert (mip(market).solve_all(weights, costs).margins == expected).all(), seed


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "priors", [DISCRETE, (*CONTINUOUS, IRONED)], ids=["discrete", "continuous"]
)
def test_firms_cost_and_payments_match_the_enumerator(kind, priors):
    for seed in range(30):
        market = small_market(seed, kind, priors)
        rule, (values, coins) = RangeAuction(market, [mip(market)]), draw(market, 3, seed)
        outcome, (sets, prices) = rule.clear(values, coins), enumerator.priced_sets(market)
        offsets = rule.weights.offsets * rule.weights.unit
        weights = market.ironed_virtual_values(values) + offsets
        best = (weights @ sets.T - prices).argmax(axis=1)
        assert (outcome.served == sets[best]).all(), seed
        assert [enumerator.served_by(market, row) for row in outcome.built] == [
            tuple(row) for row in sets[best]
        ]
        assert outcome.built[:, market.existing].all()
        np.testing.assert_allclose(outcome.built @ market.costs, prices[best], atol=1e-12)
        needed = enumerator.threshold_weights(sets, weights, prices) - offsets
        payments = np.where(
            outcome.served & enumerator.needs_new_roads(market), market.tables.invert(needed), 0
        )
        np.testing.assert_allclose(outcome.payments, payments, atol=1e-8, err_msg=str(seed))


@pytest.mark.parametrize("kind", ["sites", "roads"])
def test_margins_match_the_circuit_where_the_search_must_branch(kind):
    for seed in range(4):
        edges = nx.random_regular_graph(3 + seed % 2, 20, seed).edges
        market = market_of(edges, kind)
        market = with_costs(market, seed, existing=0.1) if seed > 1 else market
        costs = np.rint(market.costs * 20).astype(np.int64) << 46 if seed > 1 else None
        weights = near_ties(np.random.default_rng(seed), (2, len(market.firms)), 50) - (1 << 50)
        expected = CircuitRange(Rooted.of(market)).solve(weights, costs).margins
        assert (mip(market).solve_all(weights, costs).margins == expected).all(), seed


@pytest.mark.parametrize("kind", KINDS)
def test_the_bound_is_never_below_the_optimum(kind):
    tight = []
    for seed in range(40):
        market, random = small_market(seed, kind), np.random.default_rng(seed)
        virtual = random.normal(size=(4, len(market.firms))) * 10.0 ** random.integers(-1, 2)
        virtual[1] = virtual[1].round()
        virtual[2, 0], virtual[3, -1] = -np.inf, -1e300
        sets, prices = enumerator.priced_sets(market)
        sets &= enumerator.needs_new_roads(market)
        best = (np.where(sets, virtual[:, None], 0).sum(axis=2) - prices).max(axis=1)
        np.testing.assert_allclose(Bound(market).surplus(virtual), best, atol=1e-9, rtol=1e-12)
        relaxed = Bound(market, mip(market))
        bounds = relaxed.surplus(virtual)
        assert (bounds >= best - 1e-13).all(), seed  # the enumerator's own rounding
        assert relaxed.surplus(virtual[3:]) == bounds[3]
        tight += np.isclose(bounds, best).tolist()
    assert np.mean(tight) > 0.9


@pytest.mark.parametrize("kind", ["sites", "roads"])
def test_the_bound_is_tight_on_a_grid(kind):
    market = grid(5, 12, kind)
    market = replace(market, network=replace(market.network, costs=np.full(103, 0.1)))
    virtual = market.ironed_virtual_values(draw(market, 10)[0])
    best, bounds = Bound(market).surplus(virtual), Bound(market, mip(market)).surplus(virtual)
    assert (bounds >= best - 1e-9).all()
    assert best.sum() > 0.99 * bounds.sum()


def test_many_pairs_on_a_wide_network_have_no_bound():
    market = grid(8, 8, "pairs")
    with pytest.raises(InputError, match=r"no tight bound .* 2,016 pairs"):
        Bound(market, mip(market))


def test_the_ascent_alone_is_a_bound_too(monkeypatch):
    monkeypatch.setattr("tollway.mechanisms.optimisers.mips.relaxation._MOST_ENTRIES", 0)
    for market in grid(5, 12, "sites"), with_costs(grid(5, 12, "sites"), 1), grid(5, 12, "roads"):
        virtual = market.ironed_virtual_values(draw(market, 10)[0])
        best, bounds = Bound(market).surplus(virtual), Bound(market, mip(market)).surplus(virtual)
        assert (bounds >= best - 1e-9).all()
        assert best.sum() > 0.95 * bounds.sum()


@contextmanager
def ended_by_ctrl_c():
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        timer.start()
        with pytest.raises(KeyboardInterrupt):
            yield
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)


@pytest.mark.parametrize(("rows", "kind"), [(8, "pairs"), (60, "sites")])
def test_a_long_solve_keeps_its_time_limit_and_hears_ctrl_c(rows, kind):
    """Without either, a market on these grids would take hours."""
    market = grid(rows, rows, kind)
    rule, (values, coins) = RangeAuction(market, [mip(market, 0.3)]), draw(market, 1)
    with pytest.raises(SolveError, match=r"time_limit = 0\.3 seconds"):
        rule.clear(values, coins)
    rule.ranges[0].time_limit = 60
    with ended_by_ctrl_c():
        rule.clear(values, coins)


def test_so_does_the_search_of_highs():
    """Halving six random sums at once defeats branch and bound."""
    highs, shares = highspy.Highs(), np.random.default_rng(0).integers(0, 100, (6, 50))
    highs.addVars(50, np.zeros(50), np.ones(50))
    for row in shares:
        highs.addRow(row.sum() // 2, row.sum() // 2, 50, np.arange(50), row)
    with pytest.raises(OutOfTime):
        whole_solutions(highs.getLp(), np.inf, 0.3)
    began = time.monotonic()
    with ended_by_ctrl_c():
        whole_solutions(highs.getLp(), np.inf, 120)
    assert time.monotonic() - began < 100  # or it was heard only at the time limit


@pytest.mark.parametrize("costs", [False, True])
def test_pairs_that_highs_takes_over_match_the_search_of_groups(monkeypatch, costs):
    handed, whole = [], LinearProgram.whole
    monkeypatch.setattr(LinearProgram, "whole", lambda *given: handed.append(1) or whole(*given))
    monkeypatch.setattr(JoinedPairs, "patience", 1)
    for seed in range(6):
        random, network = np.random.default_rng(seed), grid(3, 3, "pairs").network
        network = replace(network, costs=random.integers(0, 3, 12) / 4 if costs else None)
        pairs = random.permutation(list(combinations(network.sites, 2)))[:10].tolist()
        sizes = random.choice([1, 1, 1, 1e4], 10)  # giants hide the offsets that settle small ties
        priors = [prior("discrete", values=[s, 3 * s], probabilities=[0.5, 0.5]) for s in sizes]
        market = Market.create(network, "pairs", priors, at=pairs)
        ours, theirs = (
            RangeAuction(market, [route]).clear(*draw(market, 3, seed))
            for route in (mip(market), GroupRange(market, 600))
        )
        assert (ours.served == theirs.served).all(), seed
        assert (ours.payments == theirs.payments).all(), seed
        assert (market.cost_of(ours.built) == market.cost_of(theirs.built)).all(), seed
    assert handed


def test_the_published_optimum_of_cologne(shared):
    lines = [line.split() for line in (shared / "data/steiner/i101M2.stp").read_text().splitlines()]
    edges = [line[1:] for line in lines if line[:1] == ["E"]]
    prizes = {line[1]: float(line[2]) for line in lines if line[:1] == ["TP"]}
    network = Network.from_edges(
        [e[:2] for e in edges], costs=np.array([float(e[2]) for e in edges])
    )
    priors = [prior("constant", value=prize) for prize in prizes.values()]
    market = Market.create(network, "sites", priors, root="1", at=list(prizes))
    outcome = mechanism("myerson", market).clear(np.array([[*prizes.values()]]), np.zeros(1))
    profit = outcome.payments.sum() - market.cost_of(outcome.built)[0]
    assert sum(prizes.values()) - profit == pytest.approx(315_925.310428, abs=1e-5)
