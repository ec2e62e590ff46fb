"""`corridors`, against an enumeration of its own range and against the optimum."""

from dataclasses import replace
from itertools import combinations, pairwise, product

import networkx as nx
import numpy as np
import pytest
from enumerator import priced_sets, served_by
from markets import CONTINUOUS, DISCRETE, draw, market_of, random_market, with_costs

from tollway.mechanisms import memo
from tollway.mechanisms.auctions import corridors
from tollway.mechanisms.auctions.corridors import Corridors
from tollway.mechanisms.errors import InputError
from tollway.mechanisms.optimisers.range import SURE
from tollway.mechanisms.ranges.corridors import divisions
from tollway.mechanisms.ranges.corridors.orders import DEPTH, ENTRY, NONE, OWNER


def small(seed, priors=CONTINUOUS):
    market = random_market(seed, "pairs", priors, most_sites=8, most_roads=13, most_firms=10)
    return with_costs(market, seed, existing=0.1) if seed % 2 else market


def zoned(side=4, zones=6, seed=0):
    """A grid with no firm on it, and zones that hang off it."""
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
    names = [f"z{k}" for k in range(zones)]
    gates = np.random.default_rng(seed).choice(len(grid), zones, replace=False).tolist()
    edges = [*grid.edges, *zip(names, gates, strict=True)]
    return market_of(edges, "pairs", at=list(combinations(names, 2)))


def edges_of(run, graph, territory):
    """The edges that join a run, or None. Each stop takes its shortest ways to those before it."""
    ends = graph.edges.tolist()

    def way(edge):
        found = {edge}
        for site in ends[edge]:
            while territory[ENTRY, site] != NONE:
                found.add(territory[ENTRY, site])
                site = sum(ends[territory[ENTRY, site]]) - site
        return found

    built, parts = set(), nx.utils.UnionFind(run)
    by_length = np.argsort(territory[DEPTH, graph.edges].sum(axis=1) + graph.lengths, kind="stable")
    for at, stop in enumerate(run):
        for edge in by_length.tolist():
            u, v = territory[OWNER, ends[edge]].tolist()
            if stop in (u, v) and u + v - stop in run[:at] and parts[u] != parts[v]:
                parts.union(u, v)
                built |= way(edge)
    return built if len(list(parts.to_sets())) == 1 else None


def members(rule):
    """Every member of the range: its roads, and the firms that they really serve."""
    chosen, found = rule.ranges[0], set()
    for sequence, territory in zip(chosen.sequences.tolist(), chosen.territories, strict=True):
        stops = len(sequence)
        runs = {
            (i, j): edges_of(sequence[i:j], chosen.graph, territory)
            for i, j in combinations(range(stops + 1), 2)
        }
        for cuts in product([False, True], repeat=max(stops - 1, 0)):
            bounds = sorted({0, stops, *(k + 1 for k, cut in enumerate(cuts) if cut)})
            groups = [runs[run] for run in pairwise(bounds)]
            if None not in groups:
                found.add(frozenset().union(*groups))
    built = np.tile(rule.market.existing, (len(found), 1))
    for row, edges in zip(built, found, strict=True):
        row[chosen.problem.roads[list(edges)]] = True
    return built, np.array([served_by(rule.market, row) for row in built])


@pytest.fixture(scope="module")
def rules():
    markets = [*map(small, range(40)), zoned(), with_costs(zoned(seed=1), 1, existing=0.05)]
    return [Corridors(market, orders=6) for market in markets]


@pytest.mark.parametrize("largest", [3, 2**54], ids=["ties", "huge"])
def test_margins_are_those_of_an_enumeration_of_the_range(rules, largest):
    random = np.random.default_rng(0)
    for rule in rules:
        market, (built, sets) = rule.market, members(rule)
        weights = random.integers(-largest, largest + 1, (19, len(market.firms)))
        costs = random.integers(0, largest, len(market.costs)) * (market.costs > 0)
        totals = weights @ sets.T - built @ costs
        margins = rule.ranges[0].solve(weights, costs if costs.any() else None).margins
        for firm, inside in enumerate(sets.T):
            if inside.all() or not inside.any():
                expected = SURE if inside.all() else -SURE
            else:
                expected = totals[:, inside].max(axis=1) - totals[:, ~inside].max(axis=1)
            assert (margins[:, firm] == expected).all()


def test_the_roads_serve_exactly_the_served_and_none_is_spare():
    markets = [small(seed, DISCRETE) for seed in range(30)]
    for market in [*markets, zoned(), with_costs(zoned(), 0)]:
        rule, (values, coins) = Corridors(market, orders=6), draw(market, 10)
        outcome, weights = rule.clear(values, coins), market.ironed_virtual_values(values)
        built, sets = members(rule)
        best = (weights @ sets.T - built @ market.costs).max(axis=1)
        earned = (weights * outcome.served).sum(axis=1) - outcome.built @ market.costs
        assert (earned >= best - 1e-8).all()
        for roads, served in zip(outcome.built, map(tuple, outcome.served), strict=True):
            assert served_by(market, roads) == served
            assert roads[market.existing].all()
            for road in np.flatnonzero(roads & ~market.existing):
                assert served_by(market, roads & (np.arange(len(roads)) != road)) != served


def surplus_and_optimum(market, markets=200, **options):
    values, coins = draw(market, markets)
    outcome = Corridors(market, **options).clear(values, coins)
    weights, (sets, costs) = market.ironed_virtual_values(values), priced_sets(market)
    surplus = (weights * outcome.served).sum(axis=1) - outcome.built @ market.costs
    return surplus, (weights @ sets.T - costs).max(axis=1)


def test_on_small_graphs_it_is_nearly_optimal_and_never_more():
    for seed in range(30):
        market = random_market(seed, "pairs", CONTINUOUS, most_roads=9, most_firms=10)
        surplus, optimum = surplus_and_optimum(with_costs(market, seed) if seed % 2 else market)
        assert (surplus <= optimum + 1e-8).all()
        assert (optimum - surplus).mean() <= 0.02 * market.excludable_revenue + 1e-8


@pytest.mark.parametrize("costly", [False, True])
def test_on_a_path_one_order_is_optimal(costly):
    market = market_of(pairwise([3, 0, 6, 1, 5, 2, 4]), "pairs")
    market = with_costs(market, 0) if costly else market
    np.testing.assert_allclose(*surplus_and_optimum(market, orders=1), atol=1e-8)


def test_zones_around_one_junction_are_joined_in_any_set():
    market = market_of([(0, z) for z in "abcd"], "pairs", at=list(combinations("abcd", 2)))
    surplus, optimum = surplus_and_optimum(market)
    assert surplus.mean() >= 0.99 * optimum.mean()


def test_more_orders_only_add_to_the_range():
    few, many = (Corridors(zoned(5, 8), orders=orders) for orders in (3, 12))
    assert [rule.describe().facts["orders"] for rule in (few, many)] == [3, 12]
    assert (many.ranges[0].sequences[:3] == few.ranges[0].sequences).all()
    assert (many.ranges[0].territories[:3] == few.ranges[0].territories).all()
    values, coins = draw(few.market, 300)
    weights = few.market.ironed_virtual_values(values)
    less, more = ((weights * rule.clear(values, coins).served).sum(axis=1) for rule in (few, many))
    assert (more >= less - 1e-8).all()
    assert more.mean() > 1.05 * less.mean()


def test_the_orders_are_remembered_until_the_market_changes(monkeypatch):
    class Shelf(dict):
        put = dict.__setitem__

    market = zoned()
    other_prior = replace(market, priors=(CONTINUOUS[1], *market.priors[1:]))
    with memo.using(shelf := Shelf()):
        first, *_ = (Corridors(m, 4) for m in (market, other_prior, with_costs(market, 0, 0)))
        Corridors(market, 5)
        assert len(shelf) == 4
        monkeypatch.delattr(corridors, "OrderSearch")
        again = Corridors(market, 4)
    bids = draw(market, 20)
    assert (first.clear(*bids).payments == again.clear(*bids).payments).all()


def test_a_batch_may_be_cut_anywhere(monkeypatch):
    rule = Corridors(with_costs(zoned(), 2), 4)
    bids = draw(rule.market, 45)
    whole = rule.clear(*bids)
    monkeypatch.setattr(divisions, "_CELLS_A_CALL", 1)
    monkeypatch.setattr(divisions, "_WORTH_A_THREAD", 1)
    cut = rule.clear(*bids)
    assert (cut.payments == whole.payments).all()
    assert (cut.built == whole.built).all()


def test_too_many_orders_are_refused_at_once():
    with pytest.raises(InputError, match=r"orders = 1000000000.*Give at most \d+"):
        Corridors(zoned(), orders=10**9)
