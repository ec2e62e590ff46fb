"""`moulin` against published shares, and against its definition worked in exact fractions."""

from dataclasses import replace
from fractions import Fraction
from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest
from enumerator import served_by
from markets import CONTINUOUS, DISCRETE, UNIFORM, draw, random_market, with_costs

import tollway
from tollway.mechanisms.market import Market
from tollway.mechanisms.memo import using
from tollway.mechanisms.network import Network
from tollway.mechanisms.registry import mechanism
from tollway.mechanisms.service import KINDS
from tollway.mechanisms.sharing import route_search


def costly(edges, costs, at, priors=UNIFORM, **more):
    network = Network.from_edges(edges, costs=np.array(costs, dtype=float))
    return Market.create(network, "sites", priors, root=0, at=at, **more)


def clear(rule, bids):
    bids = np.array(bids, dtype=float, ndmin=2)
    return rule.clear(bids, np.zeros(len(bids)))


def small_rules(kind, seeds, most_firms):
    for seed in seeds:
        market = random_market(seed, kind, (*CONTINUOUS, *DISCRETE), most_firms=most_firms)
        trips = np.random.default_rng(seed).choice([1, 2, 3, 0.5], len(market.firms))
        market = replace(with_costs(market, seed), trips=trips)
        yield mechanism("moulin", market, per=("trip", "firm")[seed % 2])


def test_birminghams_runway_is_shared_by_the_shapley_value():
    costs = [65899, 76725, 95200, 97200, 97436, 98142, 102496, 104849, 113322, 115440, 117676]
    trips = [42, 9555, 288, 303, 151, 1315, 505, 1128, 151, 112, 22]
    market = costly(nx.path_graph(12).edges, np.diff([0, *costs]), range(1, 12), trips=trips)
    paid = clear(mechanism("moulin", market), np.full(11, 1e6)).payments[0]
    published = [4.86, 5.66, 10.30, 10.85, 10.92, 11.13, 13.40, 15.07, 44.80, 60.61, 162.24]
    assert (paid / trips).round(2).tolist() == published
    equally = clear(mechanism("moulin", market, per="firm"), np.full(11, 1e6)).payments[0]
    assert equally == pytest.approx(np.cumsum(np.diff([0, *costs]) / np.arange(11, 0, -1)))


def test_two_firms_that_share_a_road_of_cost_1_gain_an_eighth():
    middles = (np.arange(100) + 0.5) / 100  # the midpoint rule is exact here
    values = np.array(list(product(middles, middles)))
    outcome = clear(mechanism("moulin", costly([(0, 1)], [1], [1, 1])), values)
    assert (values * outcome.served).sum(1).mean() - outcome.built.mean() == pytest.approx(1 / 8)


def test_a_bid_is_taken_as_it_is_and_covers_a_share_that_equals_it_in_decimals():
    assert 2.1 / 3 > 0.7
    coarse = tollway.prior("discrete", values=[0.5, 5], probabilities=[0.5, 0.5])
    rule = mechanism("moulin", costly([(0, 1)], [2.1], [1, 1, 1], coarse))
    paid = clear(rule, [[0.7, 0.7, 0.7], [0.69, 1.05, 9], [0, 0, 2.1]]).payments
    assert paid.tolist() == [[0.7, 0.7, 0.7], [0, 1.05, 1.05], [0, 0, 2.1]]


def by_definition(rule, bids):
    """The largest set of firms that all bid their shares, and those shares."""
    market, units = rule.market, list(map(Fraction, rule.sharing.units))
    routes = [set(rule.sharing.route(firm)) for firm in range(len(bids))]
    for size in range(len(bids), -1, -1):
        for group in combinations(np.flatnonzero(market.reachable), size):
            shares = {
                firm: sum(
                    Fraction(market.costs[road])
                    * units[firm]
                    / sum(units[other] for other in group if road in routes[other])
                    for road in routes[firm]
                )
                for firm in group
            }
            if all(bids[firm] >= share - 1e-14 for firm, share in shares.items()):
                return shares


@pytest.mark.parametrize("kind", KINDS)
def test_it_serves_the_largest_set_that_will_pay_and_recovers_just_the_cost(kind):
    for rule in small_rules(kind, range(30), 6):
        market, firms = rule.market, range(len(rule.market.firms))
        for firm in firms:
            own = np.isin(np.arange(len(market.costs)), rule.sharing.route(firm))
            assert served_by(market, own)[firm] == market.reachable[firm]
            if served_by(market, market.existing)[firm]:
                assert not (own & ~market.existing).any()
        values, coins = draw(market, 8)
        outcome = rule.clear(values, coins)
        assert outcome.payments.sum(1) == pytest.approx(outcome.built @ market.costs, rel=1e-14)
        assert (rule.sharing.shares(outcome.served) == outcome.payments).all()
        for bids, served, paid in zip(values, outcome.served, outcome.payments, strict=True):
            shares = by_definition(rule, bids)
            assert np.flatnonzero(served).tolist() == list(shares)
            assert paid == pytest.approx([float(shares.get(firm, 0)) for firm in firms], rel=1e-14)


@pytest.mark.parametrize("kind", KINDS)
def test_a_critical_bid_wins_and_the_float_below_it_loses(kind):
    for rule in small_rules(kind, range(12), 6):
        values, coins = draw(rule.market, 6)
        critical = rule.thresholds(values, coins)
        assert (np.isfinite(critical) == rule.market.reachable).all()
        for row, firm in np.argwhere(np.isfinite(critical)):
            bids, at = values[[row, row]], critical[row, firm]
            bids[:, firm] = at, np.nextafter(at, 0)
            outcome = clear(rule, bids)
            assert outcome.served[:, firm].tolist() == [True, at == 0]
            assert outcome.payments[0, firm] == at


@pytest.mark.parametrize("kind", KINDS)
def test_no_group_can_lie_to_its_gain(kind):
    """Every profile against every other. Among the bids are shares, which leave no gain."""
    changed = 0
    for rule in small_rules(kind, range(12), 4):
        firms = len(rule.market.firms)
        shares = rule.sharing.shares(np.array(list(product([False, True], repeat=firms))))
        grids = [[*np.unique(own[np.isfinite(own)])[-3:], 0, 9] for own in shares.T]
        profiles = np.array(list(product(*grids)))
        outcome = clear(rule, profiles)
        for values, served, paid in zip(profiles, outcome.served, outcome.payments, strict=True):
            gains = values * outcome.served - outcome.payments - (values * served - paid)
            no_liar_loses = ((gains >= 0) | (profiles == values)).all(axis=1)
            assert not (gains[no_liar_loses] > 0).any()
            changed += (gains > 0).any()
    assert changed > 100  # lies do help others, at the liars' expense


def test_the_routes_are_the_best_of_all_trees_on_a_small_network():
    edges = [(0, 1), (0, 2), (0, 3), (1, 2), (2, 3), (3, 4), (1, 4)]
    costs = np.array([0.7, 0.8, 0.75, 0.1, 0.15, 0.2, 0.6])
    values, _ = draw(costly(edges, costs, [1, 2, 3, 4]), 40_000, seed=5)

    def welfare(roads):
        market = costly([edges[road] for road in roads], costs[list(roads)], [1, 2, 3, 4])
        outcome = clear(mechanism("moulin", market), values)
        return (values * outcome.served - outcome.payments).sum(axis=1).mean()

    graphs = {r: nx.Graph([edges[road] for road in r]) for r in combinations(range(7), 4)}
    trees = [roads for roads, graph in graphs.items() if nx.is_tree(graph)]
    assert welfare(range(7)) == pytest.approx(max(map(welfare, trees)), rel=1e-12)


def test_the_search_is_cached(monkeypatch):
    class Cache(dict):
        put = dict.__setitem__

    market = costly([(0, 1), (1, 2), (0, 2)], [0.5, 0.1, 0.55], [1, 2])
    with using(Cache()):
        first = mechanism("moulin", market)
        monkeypatch.setattr(route_search, "_Search", None)
        assert mechanism("moulin", market).sharing.route(1) == first.sharing.route(1)
        with pytest.raises(TypeError):  # other priors need another search
            mechanism("moulin", replace(market, priors=CONTINUOUS[1:]))


def test_net_welfare_on_sioux_falls(shared):
    market = tollway.load(shared / "scenarios" / "sioux-falls-costs.toml").market
    values, coins = draw(market, 400_000)
    outcome = mechanism("moulin", market).clear(values, coins)
    welfare = (values * outcome.served).sum(axis=1) - outcome.built @ market.costs
    assert welfare.mean() > 7.76 - 3 * welfare.std() / len(welfare) ** 0.5
