"""Plans and savings, against networkx, a general optimiser, and published values."""

import signal
import threading
from dataclasses import replace
from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import minimize

import tollway
from tollway.mechanisms import activity, compiled
from tollway.mechanisms.errors import SolveError
from tollway.mechanisms.traffic import congested, equilibrium, free_flow
from tollway.mechanisms.traffic.arcs import Arcs
from tollway.mechanisms.traffic.plans import plans_within
from tollway.mechanisms.traffic.quickest import Trips
from tollway.mechanisms.traffic.savings import TripShares, savings_of
from tollway.mechanisms.traffic.town import Town

UNIFORM = {"family": "uniform", "low": 0, "high": 1}


def random_town(seed, sites=7, projects=4, congestion=False):
    """A two-way ring, with zones hung on it, chords, parallel links, ties and a new site."""
    random = np.random.default_rng(seed)
    ring, zones = sites - 2, [sites - 2, sites - 1]
    ends = [(i, (i + 1) % ring) for i in range(ring)]
    ends += [(zone, other) for zone in zones for other in random.choice(ring, 2)]
    ends += [pair[::-1] for pair in ends] + [random.choice(sites, 2, False) for _ in range(2)]

    def arcs(ends, longest):
        count = len(ends)
        times = random.integers(0, longest, count) / 10
        b = random.choice([0, 0.15, 1, 3], count) * congestion
        power = random.choice([0, 0.5, 1, 2.5, 4], count)
        return Arcs(*np.array(ends).T.copy(), times, random.uniform(2, 9, count), b, power)

    standing = arcs(ends, 20)
    new = arcs([random.choice(sites + 1, 2, False) for _ in range(2 * projects)], 6)
    pairs = [(o, d) for o in range(sites) for d in range(sites) if o != d]
    pairs = sorted(pairs[at] for at in random.choice(len(pairs), 4 if congestion else 20, False))
    trips = Trips(*np.array(pairs).T.copy(), random.uniform(1, 9, len(pairs)))
    passable = ~np.isin(np.arange(sites + 1), zones)
    return Town(standing, new, np.arange(2 * projects) % projects, passable, trips)


def worked_out(town, budget=np.inf):
    """Each pair is a firm, and each project costs 1."""
    count = len(town.trips.demand)
    plans = plans_within(np.ones(town.project_of.max() + 1), budget, count)
    shares = TripShares(np.arange(count), np.arange(count), np.ones(count))
    return plans.built, *savings_of(town, plans, shares, count)


def graph_for(town, plan, origin):
    graph = nx.MultiDiGraph()
    is_open = [True] * len(town.standing.tail) + [plan[project] for project in town.project_of]
    for arc, (tail, head, time, *_) in enumerate(zip(*town.arcs, strict=True)):
        if is_open[arc] and (town.passable[tail] or tail == origin):
            graph.add_edge(tail, head, key=arc, weight=time)
    return graph


@pytest.mark.parametrize("seed", range(25))
def test_free_flow_agrees_with_networkx(seed):
    town = random_town(seed)
    plans, savings, totals = worked_out(town)
    times = np.array(
        [
            [
                nx.dijkstra_path_length(graph_for(town, plan, o), o, d)
                for o, d, _ in zip(*town.trips, strict=True)
            ]
            for plan in plans
        ]
    )
    assert savings == pytest.approx(times[0] - times, abs=1e-12)
    assert ((savings != 0) == (times[0] - times > 1e-9)).all()
    assert totals == pytest.approx(times @ town.trips.demand)


def test_all_trips_to_one_site_take_one_search_and_have_the_same_times(monkeypatch):
    monkeypatch.setattr("tollway.mechanisms.traffic.town._MOST_STEPS", 1)
    town = replace(random_town(4), trips=Trips(np.arange(1, 7), np.zeros(6, int), np.ones(6)))
    assert set(town.from_fewer_ends()[0].trips.origin) == {0}
    plans, savings, _ = worked_out(town)
    before, after = (
        np.array([nx.dijkstra_path_length(graph_for(town, plan, o), o, 0) for o in range(1, 7)])
        for plan in plans[[0, -1]]
    )
    assert savings[-1] == pytest.approx(before - after)
    assert savings.any()


def beckmann(town, plan):
    """Each pair's time at the least of Beckmann's integral, over every simple route."""
    _, _, time, capacity, b, power = town.arcs
    routes = [
        (pair, [arc for *_, arc in route])
        for pair, (o, d, _) in enumerate(zip(*town.trips, strict=True))
        for route in nx.all_simple_edge_paths(graph_for(town, plan, o), o, d)
    ]
    uses = np.array([np.isin(np.arange(len(time)), arcs) for _, arcs in routes], float)
    owns = np.array([pair for pair, _ in routes]) == np.arange(len(town.trips.demand))[:, None]

    def integral(flows):
        flow = flows.clip(0) @ uses
        rise = b * (flow / capacity) ** power
        return (time * flow) @ (1 + rise / (power + 1)), uses @ (time * (1 + rise))

    all_go = {
        "type": "eq",
        "fun": lambda x: owns @ x - town.trips.demand,
        "jac": lambda _: 1.0 * owns,
    }
    found = minimize(
        integral,
        (town.trips.demand / owns.sum(axis=1)) @ owns,
        jac=True,
        method="SLSQP",
        bounds=[(0, None)] * len(routes),
        constraints=all_go,
        options={"ftol": 1e-14, "maxiter": 2000},
    )
    return owns @ (found.x * integral(found.x)[1]) / town.trips.demand


@pytest.mark.parametrize("seed", range(8))
def test_congestion_agrees_with_the_least_of_beckmanns_integral(seed):
    town = random_town(seed, sites=6, projects=2, congestion=True)
    plans, savings, totals = worked_out(town)
    times = np.array([beckmann(town, plan) for plan in plans])
    assert savings == pytest.approx(times[0] - times, abs=2e-5)
    assert totals == pytest.approx(times @ town.trips.demand, rel=1e-5)


@pytest.mark.parametrize("congestion", [False, True])
def test_a_plans_result_does_not_depend_on_threads_blocks_or_other_plans(congestion, monkeypatch):
    town = random_town(3, sites=12, projects=6, congestion=congestion)
    with compiled.single_threaded():
        plans, savings, totals = worked_out(town)
    monkeypatch.setattr(free_flow, "_BLOCK", 70)
    monkeypatch.setattr(compiled, "_cores", lambda: 3)
    for budget in np.inf, 2:
        few, own, own_totals = worked_out(town, budget)
        assert (few == plans[: len(few)]).all()
        assert (own == savings[: len(few)]).all()
        assert (own_totals == totals[: len(few)]).all()
    assert len(np.unique(totals)) > 4


@pytest.mark.parametrize("seed", range(10))
def test_plans_are_the_sets_within_the_budget_smallest_first(seed):
    random = np.random.default_rng(seed)
    tenths, budget = random.integers(0, 6, 7), random.integers(0, 15)
    every = [own for size in range(8) for own in combinations(range(7), size)]
    plans = plans_within(tenths / 10, budget / 10, firms=3)
    found = [tuple(np.flatnonzero(plan)) for plan in plans.built]
    assert found == [own for own in every if tenths[list(own)].sum() <= budget]
    assert [found[at] for at in plans.parent[1:]] == [own[:-1] for own in found[1:]]


def test_an_equilibrium_that_is_not_reached_is_an_error(monkeypatch):
    monkeypatch.setattr(equilibrium, "MOST_ROUNDS", 1)
    with pytest.raises(SolveError, match="did not reach its equilibrium"):
        worked_out(random_town(3, sites=12, projects=6, congestion=True))


def two_roads(times, capacity, b, power, trips):
    """Two links side by side, of which the second is the project."""
    links = [
        {"from": "a", "to": "z", "time": time, "capacity": capacity, "b": b, "power": power}
        for time in times
    ]
    return tollway.Scenario(
        network={"edges": links[:1], "congestion": True},
        projects={"list": [{"name": "wider", "cost": 1, "links": links[1:]}]},
        firms={"kind": "pairs", "prior": UNIFORM, "list": [{"at": ["a", "z"], "trips": trips}]},
    ).market


@pytest.mark.filterwarnings("ignore:no plan of projects saves")
@pytest.mark.parametrize("power", [0, 0.1, 0.5, 1, 2.5, 4, 12])
def test_a_road_beside_its_like_takes_half_the_trips(power):
    market = two_roads([3, 3], capacity=10, b=0.5, power=power, trips=40)
    before, after = (3 * (1 + 0.5 * ratio**power) for ratio in (4, 2))
    assert market.savings[:, 0] == pytest.approx([0, before - after], rel=1e-7)


def test_a_time_that_overflows_is_an_error():
    with pytest.raises(SolveError, match="too large"):
        two_roads([3, 3], capacity=1e-9, b=1, power=40, trips=1e9)


def test_a_small_pair_is_balanced_beside_a_huge_one():
    link = {"time": 1, "capacity": 1, "b": 1, "power": 4}
    market = tollway.Scenario(
        network={"edges": [["a", "b", link], ["c", "d", {"time": 9, "b": 0}]], "congestion": True},
        projects={"list": [{"name": "x", "cost": 1, "links": [{"from": "a", "to": "b", **link}]}]},
        firms={
            "kind": "pairs",
            "prior": UNIFORM,
            "list": [{"at": ["a", "b"], "trips": 2}, {"at": ["c", "d"], "trips": 1e15}],
        },
    ).market
    assert market.savings[1] == pytest.approx([17 - 2, 0], rel=1e-6)


def test_progress_is_shown_and_ctrl_c_stops_every_thread(monkeypatch):
    solve, seen = congested.equilibrium, []

    def watched(*given, **keys):
        seen.append(activity.current())
        if len(seen) > 5 and threading.current_thread() is threading.main_thread():
            signal.raise_signal(signal.SIGINT)
        return solve(*given, **keys)

    monkeypatch.setattr(congested, "equilibrium", watched)
    with pytest.raises(KeyboardInterrupt):
        worked_out(random_town(3, sites=12, projects=12, congestion=True))
    assert len(seen) < 2000
    assert "of 4,096 plans, about " in seen[-1]
    assert activity.current() == ""


def real(shared, name, projects, **network):
    data = shared / "data/tntp"
    return tollway.Scenario(
        network={"file": data / f"{name}_net.tntp", "congestion": True, **network},
        projects=projects,
        firms={"kind": "pairs", "prior": UNIFORM, "trips": data / f"{name}_trips.tntp"},
    ).market


@pytest.mark.filterwarnings("ignore:projects.budget allows no project")
@pytest.mark.parametrize(
    ("name", "total"),
    [("SiouxFalls", 7_480_225.34), ("Anaheim", 1_419_913.85), ("Winnipeg", 925_828.07)],
)
def test_total_times_are_those_of_the_best_known_flows(shared, name, total):
    link = {"from": 1, "to": 2, "time": 1, "capacity": 1}
    market = real(shared, name, {"list": [{"name": "x", "cost": 1, "links": [link]}], "budget": 0})
    assert market.total_times[0] == pytest.approx(total, rel=1e-7)


@pytest.mark.filterwarnings("ignore:no plan of projects saves")
def test_braess_paradox():
    steep = {"time": 1e-8, "b": 1e9, "power": 1, "capacity": 1, "oneway": True}
    long = steep | {"time": 50, "b": 0.02}
    cut = steep | {"from": 3, "to": 4, "time": 10, "b": 0.1}
    edges = [[1, 3, steep], [1, 4, long], [3, 2, long], [4, 2, steep]]
    market = tollway.Scenario(
        network={"edges": edges, "congestion": True},
        projects={"list": [{"name": "cut", "cost": 0, "links": [cut]}]},
        firms={"kind": "pairs", "prior": UNIFORM, "list": [{"at": [1, 2], "trips": 6}]},
    ).market
    assert market.total_times / 6 == pytest.approx([83, 92])
    assert market.savings[:, 0] == pytest.approx([0, -9])


@pytest.mark.parametrize(
    ("name", "optima"),
    [("one-way-1", [6227.9, 5678.1, 5294.0]), ("one-way-3", [6227.9, 5448.4, 5072.8])],
)
def test_reys_instances_have_their_known_optima(shared, name, optima):
    """The largest budget goes first, and the others are then read from the cache."""
    file = shared / f"data/projects/{name}.csv"
    whole = np.loadtxt(file, delimiter=",", skiprows=1, usecols=5).sum()
    for share, least in zip([0.75, 0.5, 0.25], optima[::-1], strict=True):
        market = real(shared, "SiouxFalls", {"file": file, "budget": share * whole})
        assert market.total_times.min() / 1000 == pytest.approx(least, abs=0.05)


def test_24_firms_of_sioux_falls_lose_by_all_five_projects(shared):
    market = real(shared, "SiouxFalls", {"file": shared / "data/projects/five.csv"})
    assert market.savings.shape == (32, 264)
    assert (market.savings[-1] < 0).sum() == 24
    saved = market.total_times[0] - market.total_times
    assert market.savings @ market.trips == pytest.approx(saved, rel=1e-6)


def test_a_project_elsewhere_leaves_savings_of_exactly_nothing():
    """Two grids share no road, but the solver's rounds for the one also stir the other."""
    grid, random = nx.grid_2d_graph(4, 4), np.random.default_rng(1)
    edges = [
        [f"{side}{u}", f"{side}{v}", {"time": random.uniform(1, 2), "capacity": 5}]
        for side in "LR"
        for u, v in grid.edges
    ]
    corners = (0, 0), (3, 3), (0, 3), (3, 0), (1, 1)
    firms = [
        {"at": [f"{side}{u}", f"{side}{v}"], "trips": 20}
        for side in "LR"
        for u, v in pairwise(corners)
    ]
    link = {"from": "L(0, 0)", "to": "L(2, 2)", "time": 1, "capacity": 5}
    market = tollway.Scenario(
        network={"edges": edges, "congestion": True},
        projects={"list": [{"name": "x", "cost": 1, "links": [link]}]},
        firms={"kind": "pairs", "prior": UNIFORM, "list": firms},
    ).market
    assert market.savings[1, :4].all()
    assert not market.savings[1, 4:].any()
