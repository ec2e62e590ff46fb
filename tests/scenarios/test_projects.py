"""The `[projects]` section: its firms, its cache, and what it refuses."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import tollway
from tollway.mechanisms.errors import InputError, TollwayWarning
from tollway.mechanisms.traffic import savings
from tollway.scenarios.scenario import read_for

UNIFORM = {"family": "uniform", "low": 0, "high": 1}
HEADER = "project,from,to,time,cost\n"
ROADS = "from,to,time,capacity\nmill,quay,4,10\nquay,town,6,10\n"
TRIPS = "from,to,trips\nmill,town,30\ntown,mill,10\nmill,quay,20\nquay,quay,5\n"


def town(projects=HEADER + "bridge,mill,town,3,5\n", roads=ROADS, trips=TRIPS, **changes):
    for name, text in ("projects", projects), ("roads", roads), ("trips", trips):
        Path(f"{name}.csv").write_text(text)
    sections = {
        "network": {"file": "roads.csv"},
        "projects": {"file": "projects.csv"},
        "firms": {"kind": "pairs", "prior": UNIFORM, "trips": "trips.csv"},
    }
    for key, value in changes.items():
        section, name = key.split("_")
        sections[section][name] = value
    return tollway.Scenario(
        **{k: {n: v for n, v in s.items() if v is not None} for k, s in sections.items()}
    )


def saved(market):
    return dict(zip(market.firms, market.savings[-1].tolist(), strict=True))


ONE_WAY = "project,from,to,time,cost,oneway\nbridge,mill,town,2,5,yes\n"


def test_a_pair_makes_the_trips_of_both_directions():
    market = town(ONE_WAY).market
    assert saved(market) == {"mill-town": 8 * 30 / 40, "mill-quay": 0}
    assert market.total_times.tolist() == [480, 240]


def test_a_site_makes_the_trips_that_start_there():
    market = town(ONE_WAY, firms_kind="sites").market
    assert saved(market) == pytest.approx({"mill": 8 * 30 / 50, "town": 0})
    assert market.trips.tolist() == [50, 10]


def test_a_listed_pair_goes_from_its_first_site_to_its_second():
    firms = [{"at": ["mill", "town"], "trips": 2}, {"at": ["town", "mill"]}]
    market = town(ONE_WAY, firms_trips=None, firms_list=firms).market
    assert saved(market) == {"mill-town": 8, "town-mill": 0}
    assert market.total_times.tolist() == [30, 14]


def test_without_trips_pairs_go_both_ways_and_sites_to_the_root():
    assert saved(town(ONE_WAY, firms_trips=None).market)["mill-town"] == 4
    sites = town(ONE_WAY, firms_trips=None, firms_kind="sites", network_root="town").market
    assert saved(sites) == {"mill": 8, "quay": 0}


def test_trips_without_a_firm_load_the_network_too():
    wider = "project,from,to,time,cost,capacity\nwider,mill,quay,4,1,10\n"
    market = town(
        wider, network_congestion=True, firms_trips={"file": "trips.csv", "top": 1}
    ).market
    there, back = (4 * 0.15 * (ratio**4 - (ratio / 2) ** 4) for ratio in (5, 1))
    assert saved(market) == pytest.approx({"mill-town": (30 * there + 10 * back) / 40})


def test_rows_of_one_name_are_one_project_and_may_meet_at_a_new_site():
    rows = "ring,mill,J1,1,2\nlane,mill,quay,3,1\nring,J1,town,1,3\n"
    scenario = town(HEADER + rows, projects_rate=2, projects_budget=11, firms_trips=None)
    market = scenario.market
    assert (market.projects, market.costs.tolist()) == (("ring", "lane"), [10, 2])
    assert market.plans.tolist() == [[False, False], [True, False], [False, True]]
    assert market.firms == ("mill-quay", "mill-town", "quay-town")
    assert market.savings.tolist() == [[0, 0, 0], [0, 8, 0], [1, 1, 0]]
    (line,) = [line for line in read_for(scenario) if "projects.csv" in line]
    assert all(fact in line for fact in ("3 rows", "6 in all", "1 to 3", "2 projects"))


def test_a_projects_time_is_turned_into_the_networks_unit():
    market = town(HEADER + "bridge,mill,town,90 s,5\n", ROADS.replace("time", "minutes")).market
    assert saved(market)["mill-town"] == 8.5


def test_only_a_change_to_the_traffic_or_more_plans_are_worked_out_again(monkeypatch, tmp_path):
    monkeypatch.setenv("TOLLWAY_CACHE", str(tmp_path / "cache"))
    work, calls = savings._work_out, []
    monkeypatch.setattr(savings, "_work_out", lambda *given: calls.append(1) or work(*given))
    rows = HEADER + "bridge,mill,town,3,5\nlane,mill,quay,3,1\n"
    scenario = town(rows, projects_budget=5)
    assert len(scenario.replace({"firms.prior.high": 3}).market.plans) == 3
    dearer = scenario.replace({"projects.rate": 2}).market
    assert (dearer.savings.tolist(), len(calls)) == ([[0, 0], [1, 1]], 1)
    assert (len(scenario.replace({"projects.budget": 6}).market.plans), len(calls)) == (4, 2)
    assert (saved(town(rows.replace("town,3", "town,2")).market)["mill-town"], len(calls)) == (8, 3)


def test_a_mechanism_that_cannot_run_is_refused_before_any_savings(monkeypatch):
    scenario = town()
    monkeypatch.setattr("tollway.scenarios.projects.savings_of", None)
    with pytest.raises(InputError, match="'approx-3' does not run on projects"):
        scenario.replace({"mechanisms": ["approx-3"], "projects.rate": 2})


@pytest.mark.parametrize(("zone_of_e", "time"), [("", 9), ("a", 2)])
def test_a_junction_that_merely_lies_alone_in_its_zone_can_be_passed(zone_of_e, time):
    Path("node.csv").write_text(f"node_id,zone_id\na,a\nb,7\nc,\ne,{zone_of_e}\n")
    links = "1,a,b,1\n2,b,c,1\n3,a,c,9\n4,c,e,1\n"
    Path("link.csv").write_text("link_id,from_node_id,to_node_id,time\n" + links)
    market = town(
        HEADER + "x,a,c,1,1",
        network_file="link.csv",
        firms_trips=None,
        firms_list=[{"at": ["a", "c"]}],
    ).market
    assert market.total_times.tolist() == [time, 1]


def test_a_graph_takes_projects():
    link = {"from": "a", "to": "b", "time": 4, "capacity": 1}
    market = tollway.Scenario.from_graph(
        nx.DiGraph([("a", "b", {"mins": 4, "capacity": 1})]),
        kind="pairs",
        prior=UNIFORM,
        firms=[{"at": ["a", "b"], "trips": 2}],
        time="mins",
        congestion=True,
        projects={"list": [{"name": "x", "cost": 1, "links": [link]}]},
    ).market
    assert saved(market) == pytest.approx({"a-b": 4 * 0.15 * (16 - 1)})


def test_a_sweep_may_vary_a_listed_projects_cost():
    link = {"from": "mill", "to": "town", "time": 1}
    scenario = town(projects_file=None, projects_list=[{"name": "x", "cost": 1, "links": [link]}])
    assert scenario.replace({"projects.list.x.cost": 4}).market.costs.tolist() == [4]


MANY = HEADER + "".join(f"p{i},mill,town,3,1\n" for i in range(40))
CAPACITY = "project,from,to,time,cost,capacity\nx,mill,town,1,1,"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"projects": HEADER + "x,mill,twon,1,1"}, "line 2: 'twon' is not a site.*mean 'town'"),
        ({"projects": HEADER + "x,mill,99,1,1"}, "'99' is not a site"),
        ({"projects": HEADER + "x,mill,mill,1,1"}, "from 'mill' to itself"),
        ({"projects": HEADER + "x,mill,town,1,1\ny,mill,quay,,1"}, "line 3: .* has no time"),
        ({"projects": HEADER + "x,mill,town,,1"}, "line 2: .* has no time.*Fill it in"),
        ({"network_congestion": True, "projects": CAPACITY}, "line 2: .* has no capacity"),
        ({"projects": HEADER + "x,mill,town,-1,1"}, "time -1 is negative"),
        ({"projects": HEADER + "x,mill,town,1,"}, "'x' has no cost"),
        ({"projects": "project,from,to,time\nx,mill,town,1"}, "no column cost"),
        (
            {"projects": "project,from,to,cost\nx,mill,town,1"},
            "projects.csv: the links have no time",
        ),
        ({"roads": "from,to\nmill,quay\nquay,town"}, "roads.csv: the links have no time"),
        ({"network_congestion": True}, "projects.csv: the links have no capacity"),
        ({"network_congestion": True, "projects": CAPACITY + "0"}, "line 2: .* a capacity of 0"),
        ({"network_congestion": True, "roads": ROADS[:-3]}, "line 3: .* has no capacity"),
        ({"projects": MANY}, "40 projects make 1,099,511,627,776 plans.*budget"),
        ({"projects": MANY, "projects_budget": 9}, "more than 1,250,000 plans"),
        (
            {"roads": "from,to,time,oneway\nmill,quay,1,yes\nquay,town,1,no"},
            "'town' to 'mill'.*way",
        ),
        (
            {"roads": ROADS + "far,off,1,1", "trips": TRIPS + "far,mill,1"},
            "'far' to 'mill' have no",
        ),
        (
            {"trips": TRIPS + "mil,quay,1", "firms_trips": {"file": "trips.csv", "top": 1}},
            "'mil' is not a site.*mean 'mill'",
        ),
        ({"firms_kind": "roads"}, "road firms make no trips"),
        ({"firms_kind": "sites", "firms_trips": None}, "need somewhere to go"),
        ({"projects_file": None}, "names no project"),
        ({"projects_budgit": 3}, "Did you mean 'budget'"),
    ],
)
def test_bad_input_is_refused_before_any_savings(keys, message, monkeypatch):
    monkeypatch.setattr("tollway.scenarios.projects.savings_of", None)
    with pytest.raises(InputError, match=message):
        town(**keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"projects": HEADER + "x,mill,town,1,1\ny,mill,airfield,1,1"}, "leads nowhere"),
        ({"projects": HEADER + "x,mill,Quay,1,1\nx,Quay,town,1,1"}, "new one. Did you mean 'quay'"),
        ({"projects": HEADER + "x,mill,town,1,1\nX.,mill,quay,1,1"}, "two projects"),
        ({"projects": HEADER + "x,mill,town,60,1"}, "saves any firm any time"),
        ({"projects_budget": 1}, "allows no project"),
        ({"network_cost": 3}, "whole network stands"),
        ({"roads": ROADS + "quay,mill,4,10\ntown,quay,6,10"}, "add a column oneway"),
    ],
)
def test_what_is_probably_not_meant_is_warned_of(keys, message):
    with pytest.warns(TollwayWarning, match=message):
        town(**keys)


def plain(edges, existing, **network):
    network |= {"edges": edges, "existing": existing, "root": "a"}
    return tollway.Scenario(network=network, firms={"prior": UNIFORM})


def test_without_projects_a_town_that_stands_is_pointed_to_them():
    with pytest.warns(TollwayWarning, match=r"already serve every firm.*\[projects\]"):
        plain([["a", "b"], ["b", "c"], ["a", "c"]], [["a", "b"], ["b", "c"]])
    with pytest.raises(InputError, match=r"network.congestion has no effect without a \[projects"):
        plain([["a", "b"]], None, congestion=True)


def test_without_projects_a_new_road_beside_an_old_one_is_pointed_to_them():
    Path("roads.csv").write_text("from,to,old\na,b,yes\nb,a,no\nb,c,no\n")
    network = {"file": "roads.csv", "existing": "old", "root": "a"}
    with pytest.warns(TollwayWarning, match=r"line 3: .*beside an existing.*\[projects\]"):
        market = tollway.Scenario(network=network, firms={"prior": UNIFORM}).market
    assert np.array_equal(market.existing, [True, False])


def test_a_misspelt_column_is_refused_as_in_a_table_of_firms():
    with pytest.raises(InputError, match=r"'onway'. Did you mean 'oneway'"):
        town(projects=ONE_WAY.replace("oneway", "onway"))


def test_a_first_project_whose_cost_is_words_is_not_skipped():
    with pytest.raises(InputError, match="line 2: the cost 'tbd'"):
        town(projects=HEADER + "x,mill,town,1,tbd\ny,quay,J1,1,1")
