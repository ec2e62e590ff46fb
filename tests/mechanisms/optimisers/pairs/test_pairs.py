"""The exact routes for pair firms, against brute force and against each other."""

import threading
from dataclasses import replace
from itertools import combinations

import enumerator
import networkx as nx
import numpy as np
import pytest
from markets import CONTINUOUS, DISCRETE, UNIFORM, draw, market_of, random_market, with_costs

import tollway
from tollway.mechanisms import compiled
from tollway.mechanisms.auctions.range_auction import RangeAuction
from tollway.mechanisms.errors import SolveError, TollwayWarning
from tollway.mechanisms.market import Market
from tollway.mechanisms.memo import using
from tollway.mechanisms.network import Network
from tollway.mechanisms.optimisers.circuits.elimination import TooWide
from tollway.mechanisms.optimisers.mips.ranges import PairsMip
from tollway.mechanisms.optimisers.pairs import (
    column_generation,
    enumeration,
    groups,
    set_partitioning,
)
from tollway.mechanisms.optimisers.pairs.connected_sets import connected_sets
from tollway.mechanisms.optimisers.pairs.enumeration import EnumeratedRange
from tollway.mechanisms.optimisers.pairs.groups import GroupRange
from tollway.mechanisms.optimisers.pairs.path import PathRange
from tollway.mechanisms.optimisers.pairs.problem import Paired
from tollway.mechanisms.optimisers.range import SURE, untied
from tollway.mechanisms.optimisers.rooted import ALWAYS, NEVER
from tollway.mechanisms.registry import mechanism
from tollway.simulation.store.cache import DiskCache

ROUTES = {
    "path": PathRange,
    "enumeration": EnumeratedRange,
    "groups": lambda market: GroupRange(market, 60),
}


def grid(rows, columns, priors=UNIFORM):
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(rows, columns))
    return market_of(graph.edges, "pairs", priors)


def small_market(route, seed, priors):
    """One in four has no costs. For the path, a shuffled one with gaps and firmless sites."""
    if route == "path":
        random = np.random.default_rng(seed)
        sites = random.permutation(8).tolist()
        edges = [sites[k : k + 2] for k in range(7) if k == 0 or random.random() < 0.85]
        at = [random.choice(sites, 2, replace=False).tolist() for _ in range(5)]
        own = [priors[k] for k in random.integers(0, len(priors), 5)]
        market = Market.create(Network.from_edges(edges, nodes=range(8)), "pairs", own, at=at)
    else:
        market = random_market(seed, "pairs", priors, most_sites=7, most_roads=10, most_firms=9)
    return with_costs(market, seed) if seed % 4 else market


def assert_roads_are_right(market, built, served):
    """They serve just these firms, at the least cost, and none is built for nothing."""
    sets, prices = enumerator.priced_sets(market)
    for roads, firms in zip(built, served, strict=True):
        assert enumerator.served_by(market, roads) == tuple(firms)
        assert market.costs @ roads == pytest.approx(prices[(sets == firms).all(axis=1)][0])
        assert roads[market.existing].all()
        for road in np.flatnonzero(roads & ~market.existing):
            fewer = roads & (np.arange(len(roads)) != road)
            assert enumerator.served_by(market, fewer) != tuple(firms)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("unit", [1, 2**52 + 1])
def test_margins_are_exact_to_the_last_unit_however_they_tie(route, unit):
    for seed in range(40):
        market, random = small_market(route, seed, [UNIFORM]), np.random.default_rng(seed)
        sets, prices = enumerator.priced_sets(market)
        weights = random.integers(-3, 5, (4, len(market.firms))) * 5 * unit
        weights += random.integers(0, 2, weights.shape)
        costs = np.rint(20 * market.costs).astype(np.int64) * unit
        totals = weights @ sets.T - np.rint(20 * prices).astype(np.int64) * unit
        chosen = ROUTES[route](market)
        margins = chosen.solve(weights, costs if costs.any() else None).margins
        for firm, inside in enumerate(sets.T):
            if inside.all() or not inside.any():
                assert (margins[:, firm] == (SURE if inside.all() else -SURE)).all()
            else:
                due = totals[:, inside].max(axis=1) - totals[:, ~inside].max(axis=1)
                assert (margins[:, firm] == due).all(), seed
        margins, built = untied(chosen, weights, costs if costs.any() else None)
        built = chosen.build(margins > 0) if built is None else built
        assert_roads_are_right(market, built, margins > 0)


@pytest.mark.parametrize("route", ROUTES)
def test_discrete_ties_are_settled_and_priced_as_brute_force_says(route):
    for seed in range(40):
        market = small_market(route, seed, DISCRETE)
        rule, (values, coins) = RangeAuction(market, [ROUTES[route](market)]), draw(market, 4, seed)
        outcome, (sets, prices) = rule.clear(values, coins), enumerator.priced_sets(market)
        lots = rule.weights.offsets * rule.weights.unit

        def winners(bids):
            totals = (enumerator.discrete_weights(market, bids) + lots) @ sets.T - prices  # noqa: B023
            return sets[totals.argmax(axis=1)]  # noqa: B023

        assert (outcome.served == winners(values)).all(), seed
        assert_roads_are_right(market, outcome.built, outcome.served)
        for firm, own in enumerate(market.priors):
            due, bids = np.zeros(len(values)), values.copy()
            for value in own.values[::-1]:
                bids[:, firm] = value
                due[winners(bids)[:, firm]] = value
            due *= enumerator.needs_new_roads(market)[firm]
            assert (outcome.payments[:, firm] == due * outcome.served[:, firm]).all(), seed


def test_existing_roads_merge_sites_and_the_cheapest_parallel_road_stands():
    network = Network.from_edges([(0, 1), (0, 2), (1, 2), (2, 3), (4, 5)], nodes=range(6))
    network = replace(network, costs=np.array([9.0, 2, 1, 3, 4]), existing=np.arange(5) == 0)
    at = [(0, 1), (2, 0), (1, 2), (3, 4)]
    problem = Paired.of(Market.create(network, "pairs", UNIFORM, at=at))
    assert (problem.sites, problem.roads.tolist()) == (5, [2, 3, 4])
    assert (problem.pairs.tolist(), problem.places.tolist()) == ([[0, 1]], [ALWAYS, 0, 0, NEVER])
    assert (problem.trimmed().sites, problem.trimmed().roads.tolist()) == (2, [2])


@pytest.mark.parametrize("seed", range(5))
def test_each_connected_set_is_listed_once(seed):
    graph = nx.gnm_random_graph(8, 6 + 3 * seed, seed)
    subsets = (each for size in range(1, 9) for each in combinations(graph, size))
    due = [sum(1 << v for v in each) for each in subsets if nx.is_connected(graph.subgraph(each))]
    assert sorted(connected_sets(8, np.array(graph.edges)).masks[1:]) == sorted(due)


@pytest.mark.parametrize("priors", [DISCRETE, CONTINUOUS])
@pytest.mark.parametrize(
    ("other", "sites", "firms"),
    [(EnumeratedRange, 13, 40), (lambda market: PairsMip(market, 60), 8, 8)],
    ids=["enumeration", "MIP"],
)
def test_groups_give_the_same_firms_and_payments_as(other, sites, firms, priors):
    for seed in range(10):
        market = random_market(seed, "pairs", priors, sites, 2 * sites, firms)
        market = with_costs(market, seed) if seed % 2 else market
        routes, drawn = (GroupRange(market, 60), other(market)), draw(market, 3, seed)
        ours, theirs = (RangeAuction(market, [route]).clear(*drawn) for route in routes)
        assert (ours.served == theirs.served).all()
        np.testing.assert_allclose(ours.payments, theirs.payments, atol=1e-8)
        np.testing.assert_allclose(market.cost_of(ours.built), market.cost_of(theirs.built))


def test_the_last_of_63_sites_is_as_good_as_any():
    at = [(k, (7 * k + 1) % 63) for k in range(63)]
    market = with_costs(market_of(nx.path_graph(63).edges, "pairs", at=at), 0, existing=0)
    costs = np.rint(20 * market.costs).astype(np.int64)
    weights = np.random.default_rng(0).integers(-50, 80, (3, 63))
    ours, theirs = (ROUTES[route](market).solve(weights, costs) for route in ("groups", "path"))
    assert (ours.margins == theirs.margins).all()


@pytest.mark.parametrize("error", [1e-4, 0.5, 1])
def test_an_lp_that_errs_changes_nothing(error, monkeypatch):
    market, exact = grid(3, 4), column_generation._RestrictedMaster.shares
    weights = np.random.default_rng(0).integers(-9, 10, (3, 66)) << 50
    due = GroupRange(market, 60).solve(weights, None)
    monkeypatch.setattr(
        column_generation._RestrictedMaster,
        "shares",
        lambda *given: (exact(*given) * (1 - error)).astype(np.int64),
    )
    found = GroupRange(market, 60).solve(weights, None)
    assert (found.margins == due.margins).all()
    assert (found.margins == EnumeratedRange(market).solve(weights, None).margins).all()
    assert (found.built == due.built).all()


def test_a_search_that_pauses_at_every_step_and_shares_the_cores_finds_the_same(monkeypatch):
    market = grid(3, 3)
    weights = np.random.default_rng(0).integers(-1000, 1000, (4, 36))
    monkeypatch.setattr(set_partitioning, "_FUEL", 1)
    monkeypatch.setattr(groups, "_WORTH_A_THREAD", 0)
    monkeypatch.setattr(compiled, "threads", lambda: 2)
    assert (
        GroupRange(market, 60).solve(weights, None).margins
        == EnumeratedRange(market).solve(weights, None).margins
    ).all()


def test_ctrl_c_stops_the_other_threads_too(monkeypatch):
    begun, ended = threading.Event(), threading.Event()

    def endless(*given):
        if threading.current_thread() is threading.main_thread():
            begun.wait(10)
            raise KeyboardInterrupt
        try:
            begun.set()
            while not ended.wait(0.01):
                given[-1]()
        finally:
            ended.set()

    monkeypatch.setattr(groups, "losses_of", endless)
    monkeypatch.setattr(groups, "_WORTH_A_THREAD", 0)
    monkeypatch.setattr(compiled, "threads", lambda: 2)
    with pytest.raises(KeyboardInterrupt):
        GroupRange(grid(2, 2), 20).solve(np.ones((9, 6), dtype=np.int64), None)
    assert ended.wait(10)


def test_the_search_keeps_to_its_time_limit():
    with pytest.raises(SolveError, match=r"time_limit = 1e-09.*'corridors'"):
        GroupRange(grid(2, 2), 1e-9).solve(np.ones((1, 6), dtype=np.int64), None)


def test_a_hopeless_enumeration_ends_early_and_is_not_tried_again(monkeypatch):
    states, settle = [], enumeration._settle
    monkeypatch.setattr(
        enumeration, "_settle", lambda *given: states.append(len(given[0])) or settle(*given)
    )
    with using(DiskCache()):
        with pytest.raises(TooWide):
            EnumeratedRange(grid(7, 7))
        assert 0 < max(states) < enumeration.MOST_STATES / 100
        states.clear()
        with pytest.raises(TooWide):
            EnumeratedRange(grid(7, 7))
    assert not states


def route_taken(market, **options):
    return mechanism("myerson", market, **options).describe().facts["route"]


def test_the_quickest_route_that_fits_is_chosen():
    ring = market_of(nx.cycle_graph(5).edges, "pairs")
    triangle = market_of([(0, 1), (1, 2), (2, 0), (2, 3)], "pairs")
    merged = replace(triangle, network=replace(triangle.network, existing=np.arange(4) == 0))
    few = market_of(nx.grid_2d_graph(20, 20).edges, "pairs", root=None, at=[((0, 0), (9, 9))])
    assert [route_taken(each) for each in (merged, ring, few)] == ["path", "enumeration", "MIP"]
    described = mechanism("myerson", market_of(combinations(range(17), 2), "pairs")).describe()
    assert described.facts == {"route": "groups", "groups": 2**17 - 1}
    assert "'corridors'" in described.notices[0]


def test_what_cannot_finish_is_refused_unless_the_user_insists():
    market = market_of(combinations(range(24), 2), "pairs")
    with pytest.raises(SolveError, match=r"276 pairs.*'corridors'.*time_limit above 300"):
        mechanism("myerson", market)
    assert route_taken(market, time_limit=301) == "MIP"
    welcome = replace(market, priors=(DISCRETE[-1],) * 276)  # no weight is negative: an easy MIP
    assert route_taken(welcome) == "MIP"
    assert mechanism("vcg", market).clear(*draw(market, 1)).served.all()


def test_inspect_reports_a_refusal_as_advice():
    network = {"edges": [list(edge) for edge in combinations(range(24), 2)]}
    firms = {"kind": "pairs", "prior": {"family": "uniform", "low": 0, "high": 1}}
    with pytest.warns(TollwayWarning, match="'corridors'"):
        found = tollway.inspect(tollway.Scenario(network=network, firms=firms))["myerson"]
    assert found["route"] == "none"
    assert "'corridors'" in found["advice"][0]


def test_sioux_falls_has_the_known_groups_and_its_firms_pay_their_critical_bids(shared):
    folder = shared / "data/tntp"
    prior = {"family": "uniform", "low": 0, "high": 1}
    market = tollway.Scenario(
        network={"file": folder / "SiouxFalls_net.tntp"},
        firms={"kind": "pairs", "prior": prior, "trips": folder / "SiouxFalls_trips.tntp"},
    ).market
    chosen = GroupRange(market, 60)
    assert chosen.count == 1_265_581
    rule, (values, coins) = RangeAuction(market, [chosen]), draw(market, 1)
    outcome = rule.clear(values, coins)
    assert (market.served_by(outcome.built) == outcome.served).all()
    firm, probes = outcome.payments.argmax(), values.repeat(2, axis=0)
    probes[:, firm] = outcome.payments.max() + np.array([-1e-4, 1e-4])
    assert rule.clear(probes, coins.repeat(2)).served[:, firm].tolist() == [False, True]
