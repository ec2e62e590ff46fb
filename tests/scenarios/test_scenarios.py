from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from commands import TRIANGLE, call, write

import tollway
from tollway import InputError, Scenario, TollwayWarning
from tollway.scenarios.generators import town
from tollway.scenarios.scenario import experiment_of

UNIFORM = {"family": "uniform", "low": 0, "high": 1}
PRIOR = 'prior = { family = "uniform", low = 0, high = 1 }'


def made(firms=None, **network):
    return Scenario(network=network, firms={"prior": UNIFORM} | (firms or {})).market


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("markets =", "marktes =", ["unknown key 'marktes'", "200", "Did you mean 'markets'"]),
        ("markets = 200", "markets = 0", ["markets has 0", "greater than or equal to 1"]),
        ("markets = 200", "seed = true", ["seed has True"]),
        ("root =", "roots =", ["network.roots", "Did you mean 'root'"]),
        ("edges =", "egdes =", ["network.egdes", "Did you mean 'edges'"]),
        ('root = "depot"', 'root = "Depot"', ["network.root", "'Depot'", "Did you mean 'depot'"]),
        ('root = "depot"', "", ["'network.root' is missing"]),
        ('root = "depot"', 'root = "a"\nfile = "x.csv"', ["both 'edges' and 'file'"]),
        ('root = "depot"', "root = { x = 1, y = 2 }", ["needs coordinates"]),
        ('["b", "c"]', '["b"]', ["item 4 of network.edges"]),
        ('"myerson"', '"myersen"', ["unknown mechanism 'myersen'", "Did you mean 'myerson'"]),
        ('"myerson"', '"approx-4"', ["runs on roads", "'approx-11'", "'toll-mhr'"]),
        ('"myerson"', '{ name = "myerson", timelimit = 1 }', ["Did you mean 'time_limit'"]),
        ('"myerson"', '{ name = "vcg", label = "toll-iid" }', ["two entries have the label"]),
        ("low = 0", "low = -2", ["firms.prior", "low = -2", "at least 0"]),
        (PRIOR, "", ["'firms.prior' is missing"]),
        (PRIOR, PRIOR + '\nkind = "site"', ["firms.kind has 'site'", "'sites'"]),
        (PRIOR, PRIOR + '\nstrategy = "shady"', ["firms.strategy", "Did you mean 'shade'"]),
        (PRIOR, PRIOR + '\nstrategy = { name = "shade", share = 30 }', ["30 in 'share'"]),
        (PRIOR, PRIOR + '\nlist = [{ id = "x", at = "z" }]', ["firm 'x'", "'z' is not a site"]),
        (PRIOR, PRIOR + '\nlist = [{ id = "x", at = ["a", "b"] }]', ["Give one site"]),
        (
            PRIOR,
            PRIOR + '\nlist = [{ id = 1, at = "a" }, { id = "1", at = "b" }]',
            ["2 firms have the id '1'"],
        ),
        (PRIOR, PRIOR + '\nlist = [{ at = "a", priors = 1 }]', ["item 1", "Did you mean 'prior'"]),
        (PRIOR, PRIOR + "\nlist = []", ["no firms"]),
        (
            PRIOR,
            PRIOR + '\nkind = "roads"\nlist = [{ at = ["a", "c"] }]',
            ["no road joins 'a' and 'c'"],
        ),
        (PRIOR, PRIOR + "\n[timing]\nperiod = 1\ndeadline = 2", ["timing.deadline = 2"]),
        (PRIOR, PRIOR + '\nfile = "firms.csv"', ["firms.csv", "no such file"]),
        ("markets =", "markets\u00a0=", ["line 3", "no-break space"]),
        ('"Triangle"', "“Triangle”", ["line 2", "curly quotes"]),
        ("200", "[" * 150 + "]" * 150, ["nests deeper"]),
        ("200", "[" * 5000 + "]" * 5000, ["nests deeper"]),
    ],
)
def test_bad_input_gets_exit_2_and_one_message(tmp_path, old, new, words):
    assert old in TRIANGLE
    answer = call("run", write(tmp_path / "bad.toml", TRIANGLE.replace(old, new)).name, "--json")
    assert (answer.code, answer.out, answer.err.count("Error:")) == (2, "", 1)
    for word in ["bad.toml", *words]:
        assert word in answer.err
    assert not (tmp_path / "runs").exists()


@pytest.mark.filterwarnings("ignore::tollway.TollwayWarning")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_in_another_encoding(tmp_path, encoding):
    text = TRIANGLE.replace("depot", "São João").replace("\n", "\r\n")
    (tmp_path / "s.toml").write_bytes(text.encode(encoding))
    assert tollway.load("s.toml").market.network.sites[0] == "São João"


def test_default_firms_of_each_kind():
    edges = [[1, 2], ["2", 1], [2, 3.0], [3, 3]]
    assert made(edges=edges, root=2).firms == ("1", "3")
    assert made({"kind": "roads"}, edges=edges, root="1").firms == ("1-2", "2-3")
    assert made({"kind": "pairs"}, edges=edges).firms == ("1-2", "1-3", "2-3")


def test_a_firm_out_of_reach_is_never_served_with_one_warning(tmp_path):
    text = TRIANGLE.replace('["b", "c"]', '["x", "y"], ["z", "z"]')
    path = write(tmp_path / "s.toml", text + 'list = [{ at = "a" }, { at = "x" }, { at = "z" }]')
    answer = call("run", path, "--json", "--no-report", "--keep-firms", "--seed", 4)
    assert answer.err.count("Warning") == 1
    assert "'x', 'z'" in answer.err
    assert answer.json["excludable_revenue"] == 0.25
    strays = tollway.open_run(answer.json["folder"]).firms.query("firm != 'a'")
    assert not strays.served.any()
    assert not strays.payment.any()


@pytest.mark.parametrize("graph_class", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_a_networkx_graph_of_any_class(graph_class):
    graph = graph_class([((0, 0), (0, 1)), ((0, 1), (0, 0)), ((0, 1), "x"), ("x", "x")])
    graph.add_node("alone", pos=(1, 2))
    scenario = Scenario.from_graph(
        graph, root=(0, 0), prior=tollway.prior("uniform", low=0, high=1), markets=5
    )
    assert scenario.market.firms == ("(0, 1)", "x")
    assert tollway.run(scenario).manifest["scenario"]["network"]["root"] == "(0, 0)"


def test_roots_by_centre_and_by_coordinates():
    def root(wanted):
        market = made(generator="grid", rows=3, columns=5, root=wanted)
        return market.network.sites[market.root]

    assert [root(w) for w in ("@center", {"x": 3.9, "y": -0.8}, [0.1, -2])] == ["7", "9", "10"]
    with pytest.raises(InputError, match="far outside"):
        root({"x": 500, "y": 0})


def test_a_degree_of_longitude_is_short_in_the_north():
    points = {"east": [11.5, 60], "north": [10, 61], "far": [14, 63]}
    edges = [["east", "north"], ["north", "far"]]
    assert made(edges=edges, coordinates=points, root={"lon": 10, "lat": 60}).root == 0
    assert made(edges=edges, coordinates=points, root={"x": 10, "y": 60}).root == 1


@pytest.mark.filterwarnings("ignore:toll-iid")
def test_firms_and_samples_from_tables_beside_the_scenario(tmp_path):
    (home := tmp_path / "home").mkdir()
    write(home / "values.csv", "day,value\n1,2\n2,2\n3,5\n")
    write(
        home / "firms.csv",
        "firm;site;family;mean;strategy;factor\nacme;a;exponential;2,5;shade;0,5\nbrix;c;;;;\n",
    )
    prior = 'prior = { family = "empirical", file = "values.csv", column = "value" }'
    scenario = tollway.load(
        write(home / "s.toml", TRIANGLE.replace(PRIOR, prior + '\nfile = "firms.csv"'))
    )
    assert scenario.market.priors == (
        tollway.prior("exponential", mean=2.5),
        tollway.prior("empirical", samples=[2, 2, 5]),
    )
    assert [(c.name, c.options) for c in experiment_of(scenario).strategies] == [
        ("shade", {"factor": 0.5}),
        ("truthful", {}),
    ]
    assert set(tollway.run(scenario).manifest["inputs"]) == {"s.toml", "firms.csv", "values.csv"}


def test_trips_make_firms_with_priors_scaled_by_demand(tmp_path):
    write(tmp_path / "od.csv", "origin,destination,trips\n0,1,10\n1,0,5\n1,2,40\n2,2,99\n0,2,1\n")
    pairs = made(
        {"kind": "pairs", "trips": {"file": "od.csv", "top": 2}}, generator="path", sites=3
    )
    assert dict(zip(pairs.firms, pairs.highs, strict=True)) == {"1-2": 40, "0-1": 15}
    sites = made({"trips": "od.csv"}, generator="path", sites=3)
    assert dict(zip(sites.firms, sites.highs, strict=True)) == {"1": 55, "2": 41}


def test_all_pairs_of_a_city_are_refused():
    with pytest.raises(InputError, match=r"4,498,500 firms.*limit"):
        made({"kind": "pairs"}, generator="path", sites=3000)


def test_a_flag_keeps_the_options_of_the_entry_that_it_names(tmp_path):
    listed = '{ name = "bounded-width", width = 1, label = "narrow" }, "nonsense"'
    path = write(tmp_path / "s.toml", TRIANGLE.replace('"toll-iid"', listed))
    narrow, vcg = experiment_of(tollway.load(path, mechanisms=["narrow", "vcg"])).mechanisms
    assert (narrow.name, narrow.options, vcg.label) == ("bounded-width", {"width": 1}, "vcg")


def test_a_failed_assumption_is_said_once(tmp_path):
    path = write(
        tmp_path / "s.toml", TRIANGLE + 'list = [{ at = "a" }, { at = "b", prior = { high = 2 } }]'
    )
    with pytest.warns(TollwayWarning, match="toll-iid: its guarantee does not apply") as said:
        tollway.run(path, markets=5_000)
    assert len(said) == 1


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"generator": "path", "sites": 5}, nx.path_graph(5)),
        ({"generator": "star", "sites": 5}, nx.star_graph(4)),
        ({"generator": "tree", "sites": 13, "branching": 3}, nx.balanced_tree(3, 2)),
        ({"generator": "grid", "rows": 2, "columns": 4}, nx.grid_2d_graph(2, 4)),
    ],
)
def test_generators(keys, expected):
    network = made(**keys).network
    assert nx.is_isomorphic(network.to_networkx(), expected)
    assert len(np.unique(network.coordinates, axis=0)) == len(network.sites)


def test_a_town_is_connected_planar_and_seeded():
    graph = town(300, seed=5).network.to_networkx()
    assert (len(graph), nx.is_connected(graph), nx.is_planar(graph)) == (300, True, True)
    assert (
        graph.edges
        == town(300, seed=5).network.to_networkx().edges
        != town(300).network.to_networkx().edges
    )
    assert nx.is_tree(town(50, density=0).network.to_networkx())


@pytest.mark.parametrize("seed", range(5))
def test_the_hard_star_finds_a_largest_independent_set(seed):
    graph = nx.Graph(nx.gnm_random_graph(8, 13, seed=seed).edges)
    scenario = Scenario(network={"generator": "independent-set", "graph": list(graph.edges)})
    market = scenario.market
    (cleared,) = tollway.clear(scenario, dict(zip(market.firms, market.lows, strict=True)))
    assert len(cleared.served) == max(map(len, nx.find_cliques(nx.complement(graph))))


def test_set_cover_earns_its_optimum_in_the_limit():
    sets, alpha = [[1, 2, 3], [3, 4], [4, 5, 6], [1, 6]], 0.6
    scenario = Scenario(
        network={"generator": "set-cover", "sets": sets, "alpha": alpha, "rarity": 1e5}
    )
    choices = (chosen for size in range(5) for chosen in combinations(sets, size))
    best = max(alpha * len(set().union(*chosen)) + 4 - len(chosen) for chosen in choices)
    assert tollway.audit(scenario)["myerson"].revenue.revenue == pytest.approx(best, abs=1e-3)
