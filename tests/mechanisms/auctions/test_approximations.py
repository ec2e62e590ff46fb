"""approx-4, approx-11 and approx-3, by exact expectation against the enumerator."""

import random
from functools import cache
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from enumerator import all_profiles, discrete_weights, feasible_sets, threshold_weights
from markets import DISCRETE, UNIFORM, discrete, draw, market_of, random_market

from tollway.mechanisms import memo
from tollway.mechanisms.auctions import approx11
from tollway.mechanisms.errors import InputError, SolveError
from tollway.mechanisms.graphs.cactus import cactus_of, feet
from tollway.mechanisms.graphs.packing import three_trees
from tollway.mechanisms.market import Market
from tollway.mechanisms.network import Network
from tollway.mechanisms.optimisers.circuits import compiler
from tollway.mechanisms.optimisers.circuits.elimination import TooWide
from tollway.mechanisms.optimisers.mips import ranges
from tollway.mechanisms.optimisers.rooted import Rooted
from tollway.mechanisms.registry import mechanism
from tollway.scenarios.readers.networks.reading import read_network
from tollway.scenarios.readers.tables.options import NetworkFile

# The kind of firm, the factor, and the equally likely faces of the coin.
AUCTIONS = {
    "approx-4": ("roads", 4, 4),
    "approx-11": ("sites", 11, 11),
    "approx-3": ("roads", 3, 1),
}
TWO_POINT = [
    *(discrete([0, 1], [1 - chance, chance]) for chance in (0.01, 0.5, 0.97)),
    discrete([1, 40], [0.9, 0.1]),
]


def clique(sites):
    return list(combinations(sites, 2))


def subdivided(edges):
    return [(end, f"{u}|{v}") for u, v in edges for end in (u, v)]


def random_graph(seed):
    rng = random.Random(seed)
    sites = rng.randint(4, 8)
    tree = [(rng.randrange(site), site) for site in range(1, sites)]
    return tree + rng.sample(clique(range(sites)), rng.randint(1, min(6, 11 - sites)))


K4 = clique(range(4))
GRAPHS = {
    "subdivided K4": subdivided(K4),
    "chain of squares": [(at + end, at + k) for at in (0, 3, 6) for end in (0, 3) for k in (1, 2)],
    "theta": [(0, 2), (2, 1), (0, 3), (3, 1), (0, 4), (4, 5), (5, 1)],
    "theta from a side": [(2, 0), (0, 1), (2, 3), (3, 1), (2, 4), (4, 5), (5, 1)],
    "cycle": [(site, (site + 1) % 7) for site in range(7)],
    "cycle off the root": [(0, 1), (1, 2), (2, 3), (3, 4), (4, 1)],
    "tree": [(0, 1), (0, 2), (1, 3), (1, 4), (2, 5), (5, 6)],
    "root of degree 1": [(0, 1), *clique(range(1, 5))],
    "root of degree 2": [(0, 1), (0, 2), *clique(range(1, 5))],
    "disconnected": [*K4, (3, 4), (5, 6), (6, 7), (7, 5)],
    "K5": clique(range(5)),
    **{f"random {seed}": random_graph(seed) for seed in range(15)},
}


def coins(faces, markets):
    return [np.full(markets, (face + 0.5) / faces) for face in range(faces)]


def expected_share(name, market, sets):
    """The exact share of the optimum. On the way, revenue must equal virtual surplus."""
    rule, (values, chances) = mechanism(name, market), all_profiles(market)
    weights, earned = discrete_weights(market, values), []
    for face in coins(AUCTIONS[name][2], len(values)):
        outcome = rule.clear(values, face)
        earned.append(chances @ outcome.payments.sum(axis=1))
        assert earned[-1] == pytest.approx(chances @ (weights * outcome.served).sum(axis=1))
    optimum = chances @ (weights @ sets.T).max(axis=1)
    assert max(earned) <= optimum + 1e-9
    return np.mean(earned) / optimum if optimum > 1e-12 else 1.0


@cache
def sets_of(graph, kind):
    return feasible_sets(market_of(GRAPHS[graph], kind))


@pytest.mark.parametrize("graph", GRAPHS)
@pytest.mark.parametrize("name", AUCTIONS)
def test_the_guarantee_holds_by_exact_expectation(name, graph):
    kind, factor, _ = AUCTIONS[name]
    sets = sets_of(graph, kind)
    unequal = [random.Random(seed).choices(TWO_POINT, k=sets.shape[1]) for seed in range(2)]
    for priors in TWO_POINT + (unequal if kind == "roads" else []):
        assert (
            expected_share(name, market_of(GRAPHS[graph], kind, priors), sets) > 1 / factor - 1e-9
        )


@pytest.mark.parametrize("name", ["approx-4", "approx-3"])
def test_road_guarantees_survive_firmless_roads_shared_places_and_ironing(name):
    for seed in range(60):
        market = random_market(seed, "roads", [*TWO_POINT, *DISCRETE], 5, 11, 7)
        assert expected_share(name, market, feasible_sets(market)) > 1 / AUCTIONS[name][1] - 1e-9


@pytest.mark.parametrize("graph", GRAPHS)
@pytest.mark.parametrize("name", AUCTIONS)
def test_each_candidate_is_monotone_and_builds_what_it_serves(name, graph):
    kind, _, faces = AUCTIONS[name]
    market = market_of(GRAPHS[graph], kind, TWO_POINT[1])
    rule, (values, _) = mechanism(name, market), all_profiles(market)
    feasible = set(map(bytes, sets_of(graph, kind)))
    for face in coins(faces, len(values))[:5]:
        outcome = rule.clear(values, face)
        assert set(map(bytes, outcome.served)) <= feasible
        assert (market.served_by(outcome.built) == outcome.served).all()
        for firm in range(len(market.firms)):
            low = values[:, firm] == 0
            assert (outcome.served[low, firm] <= outcome.served[~low, firm]).all()


def test_the_factor_4_is_tight_on_a_tree_and_approx_3_is_exact_there():
    market, sets = market_of(GRAPHS["tree"], "roads", TWO_POINT[1]), sets_of("tree", "roads")
    assert expected_share("approx-4", market, sets) == pytest.approx(1 / 4)
    assert expected_share("approx-3", market, sets) == pytest.approx(1)


def test_approx_3_is_myerson_on_a_cactus():
    market = market_of([*GRAPHS["cycle"], (3, 7), (7, 8), (8, 3), (7, 9), (9, 10)], "roads")
    values, flips = draw(market, 300)
    weights = 2 * values - 1
    thresholds = threshold_weights(feasible_sets(market), weights)
    outcome = mechanism("approx-3", market).clear(values, flips)
    assert (outcome.served == (weights > thresholds)).all()
    expected = np.maximum((thresholds + 1) / 2, 0) * outcome.served
    np.testing.assert_allclose(outcome.payments, expected, atol=1e-8)


def three_ranges(market, sets):
    """The ranges of approx-3, from their definition: a reached class has all of its tree built."""
    roads, sites = market.network.roads, len(market.network.sites)
    cactus = cactus_of(sites, roads, market.root)
    ends = cactus.classes[roads]
    own = np.flatnonzero(ends[:, 0] == ends[:, 1])
    cycles = [branch for branch in cactus.branches if branch.is_cycle]
    links = np.vstack([roads[own], feet(cactus, roads, cycles)])
    meanings = [[road] for road in own] + [cycle.edges for cycle in cycles]
    for tree in three_trees(sites, links):
        allowed = np.ones(len(sets), dtype=bool)
        for link in np.flatnonzero(tree):
            home = cactus.classes[links[link, 0]]
            reached = sets[:, (ends == home).any(axis=1)].any(axis=1)
            reached |= home == cactus.classes[market.root]
            allowed &= ~reached | sets[:, meanings[link]].all(axis=1)
        yield sets[allowed]


@pytest.mark.parametrize("graph", [name for name in GRAPHS if name != "disconnected"])
def test_approx_3_takes_the_best_of_three_ranges_whose_mean_earns_a_third(graph):
    market, sets = market_of(GRAPHS[graph], "roads"), sets_of(graph, "roads")
    ranges = list(three_ranges(market, sets))
    values, flips = draw(market, 100)
    thresholds = threshold_weights(np.vstack(ranges), 2 * values - 1)
    outcome = mechanism("approx-3", market).clear(values, flips)
    served = 2 * values - 1 > thresholds
    assert (outcome.served == served).all()
    expected = np.where(served, np.maximum((thresholds + 1) / 2, 0), 0)
    np.testing.assert_allclose(outcome.payments, expected, atol=1e-8)

    skewed = market_of(GRAPHS[graph], "roads", TWO_POINT[0])
    values, chances = all_profiles(skewed)
    weights = discrete_weights(skewed, values)
    optimum, *each = (chances @ (weights @ part.T).max(axis=1) for part in [sets, *ranges])
    assert sum(each) >= optimum - 1e-12


def test_every_road_of_s2_is_sold_at_its_monopoly_price_by_some_candidate():
    market = market_of(GRAPHS["root of degree 2"], "roads")
    ones, flip = np.ones((1, 8)), np.zeros(1)
    paid = [
        mechanism("approx-4", market, candidate=n).clear(ones, flip).payments for n in (1, 2, 3)
    ]
    np.testing.assert_allclose(np.max(paid, axis=0)[0], [0, 0, *[0.5] * 6], atol=1e-8)


def test_the_coin_picks_each_candidate_a_quarter_of_the_time():
    market = market_of(GRAPHS["root of degree 2"], "roads")
    (values, flips), rule = draw(market, 400), mechanism("approx-4", market)
    for number in (1, 2, 3, 4):
        fixed = mechanism("approx-4", market, candidate=number).clear(values, flips)
        same = (rule.clear(values, flips).payments == fixed.payments).all(axis=1)
        assert same[(4 * flips).astype(int) == number - 1].all()
        assert not same.all()


def test_approx_11_uses_the_leafy_tree_seven_times_in_eleven():
    market = market_of([(0, 1), (0, 2), (0, 3)])
    outcome = mechanism("approx-11", market).clear(np.ones((1100, 3)), np.arange(0.5, 1100) / 1100)
    assert outcome.served.all(axis=1).sum() == 700
    assert outcome.payments.sum() == pytest.approx(700 * 1.5)


@pytest.mark.parametrize("graph", GRAPHS)
def test_sites_of_degree_2_keep_their_optimum_as_roads(graph):
    problem = Rooted.of(market_of(GRAPHS[graph]))
    passing = np.bincount(problem.edges.ravel()) == 2
    passing[problem.root] = False
    sets = sets_of(graph, "sites")[:, passing[problem.places]]
    weights = np.random.default_rng(0).integers(-(10**9), 10**9, (100, sets.shape[1]))
    margins = (
        compiler.CircuitRange(approx11._as_roads(problem, passing)).solve(weights, None).margins
    )
    assert ((margins > 0) == sets[(weights @ sets.T).argmax(axis=1)]).all()


@pytest.mark.parametrize(
    ("name", "edges", "coin", "deaf"),
    [
        ("approx-4", [*GRAPHS["root of degree 2"], (4, 5)], 3.5 / 4, [2, 3, 4, 5, 6, 7]),
        ("approx-11", GRAPHS["theta"], 3.5 / 11, [1]),
    ],
)
def test_a_firm_that_is_not_heard_changes_nothing_and_pays_its_low_end(name, edges, coin, deaf):
    market = market_of(edges, AUCTIONS[name][0], discrete([1, 2, 9], [0.4, 0.3, 0.3]))
    rule, flips, values = mechanism(name, market), np.full(200, coin), draw(market, 200)[0]
    changed = values.copy()
    changed[:, deaf] = draw(market, 200, seed=1)[0][:, deaf]
    before, after = rule.clear(values, flips), rule.clear(changed, flips)
    assert (before.built == after.built).all()
    assert (before.payments == after.payments).all()
    assert before.served[:, deaf].any()
    assert (before.payments == before.served)[:, deaf].all()


def test_a_wide_g_s2_goes_to_the_mip_with_the_same_outcome(monkeypatch):
    market = market_of([*subdivided(K4), *clique([3, 4, 5, 6]), (6, 7)], "roads")
    values, flips = draw(market, 5)
    expected = mechanism("approx-4", market, candidate=4).clear(values, flips)

    def refuse(*_):
        raise TooWide

    monkeypatch.setattr(compiler, "compile_circuit", refuse)
    rule = mechanism("approx-4", market, candidate=4)
    outcome = rule.clear(values, flips)
    assert "slow" in rule.describe().notices[0]
    assert (outcome.served == expected.served).all()
    np.testing.assert_allclose(outcome.payments, expected.payments, atol=1e-9)


def test_approx_3_needs_no_mip_on_subdivided_k30_where_approx_4_does(monkeypatch):
    market = market_of(subdivided(clique(range(30))), "roads")
    assert mechanism("approx-4", market).describe().facts["route"] == "MIP"
    monkeypatch.delattr(ranges.MipRange, "__init__")
    outcome = mechanism("approx-3", market).clear(*draw(market, 20))
    assert (market.served_by(outcome.built) == outcome.served).all()
    assert outcome.payments.sum(axis=1).mean() > market.excludable_revenue / 3


def test_a_mip_that_runs_out_of_time_names_mechanisms_that_fit_the_firms():
    # A chain of sites of degree 2 becomes roads in series, so G/S2 is wide.
    edges = subdivided(clique(range(16)))
    for name, graph, coin in [("approx-4", edges, 0.9), ("approx-11", subdivided(edges), 0.3)]:
        market = market_of(graph, AUCTIONS[name][0])
        rule = mechanism(name, market, time_limit=1e-9)
        with pytest.raises(SolveError, match="'bounded-width'") as failure:
            rule.clear(draw(market, 1)[0], np.array([coin]))
        assert ("'approx-3'" in str(failure.value)) == (name == "approx-4")


@pytest.mark.parametrize(("city", "root"), [("ChicagoSketch", 584), ("Philadelphia", 5000)])
@pytest.mark.parametrize("name", AUCTIONS)
def test_cities(shared, name, city, root):
    kind, factor, _ = AUCTIONS[name]
    network = read_network(NetworkFile(file=shared / "data" / "tntp" / f"{city}_net.tntp"))
    market = Market.create(network, kind, UNIFORM, root=root)
    rule = mechanism(name, market)
    outcome = rule.clear(draw(market, 44)[0], np.arange(0.5, 44) / 44)
    assert not rule.describe().notices
    assert (market.served_by(outcome.built) == outcome.served).all()
    assert outcome.payments.sum(axis=1).mean() > market.excludable_revenue / factor


class Shelf(dict):
    put = dict.__setitem__


@pytest.mark.parametrize("name", AUCTIONS)
def test_a_second_preparation_comes_from_the_shelf_and_agrees(name):
    graphs = [nx.gnm_random_graph(20, 32, seed=seed).edges for seed in range(2)]
    markets, shelf = [market_of(edges, AUCTIONS[name][0]) for edges in graphs], Shelf()
    with memo.using(shelf):
        for market in markets:
            mechanism(name, market)
        shelf.put = None
        kept = [mechanism(name, market) for market in markets]
    assert len(shelf) >= 2
    for rule in kept:
        bids = draw(rule.market, 50)
        fresh = mechanism(name, rule.market).clear(*bids)
        assert (rule.clear(*bids).payments == fresh.payments).all()


def test_descriptions_give_the_share_and_name_each_failed_assumption():
    for name, (kind, factor, _) in AUCTIONS.items():
        said = mechanism(name, market_of(K4, kind)).describe()
        assert (said.share, said.of, said.caveats) == (1 / factor, "optimum", ())
    fixed = mechanism("approx-4", market_of(K4, "roads"), candidate=2)
    assert fixed.describe().caveats == ("only candidate 2 is ever used",)

    def caveats(at, priors=UNIFORM):
        market = market_of([*K4, (4, 5)], priors=priors, at=at)
        return mechanism("approx-11", market).describe().caveats

    assert caveats([1, 2]) == ("site '3' has 0 firms instead of one",)
    assert caveats([1, 2, 2, 3]) == ("site '2' has 2 firms instead of one",)
    assert caveats([1, 2, 3], TWO_POINT[:3]) == ("the firms' priors are not all equal",)
    assert caveats([1, 2, 3, 0, 5], [UNIFORM] * 3 + TWO_POINT[:2]) == ()


def test_a_lone_root_serves_only_its_own_firm():
    network = Network.from_edges([(1, 2), (2, 3)], nodes=[0])
    for name, (kind, _, _) in AUCTIONS.items():
        at = [0, 1, 2] if kind == "sites" else None
        market = Market.create(network, kind, UNIFORM, root=0, at=at)
        outcome = mechanism(name, market).clear(*draw(market, 60))
        assert (outcome.served == [firm == "0" for firm in market.firms]).all()
        assert not outcome.built.any()


@pytest.mark.parametrize("candidate", [0, 5, 1.5, True, "first"])
def test_a_candidate_that_does_not_exist_is_refused(candidate):
    with pytest.raises(InputError, match="'candidate'"):
        mechanism("approx-4", market_of(K4, "roads"), candidate=candidate)
