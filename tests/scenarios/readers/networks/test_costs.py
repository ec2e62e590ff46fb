import hashlib
import math

import networkx as nx
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import tollway
from tollway.mechanisms.errors import InputError, TollwayWarning
from tollway.scenarios.generators import town, tree

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*To have firms value the time")

UNIFORM = {"family": "uniform", "low": 0, "high": 1}
DEGREE = 111_195.08  # metres, on a sphere of the Earth's mean radius
TNTP = "<NUMBER OF NODES> 3\n<END OF METADATA>\n"


def scenario(**network):
    return tollway.Scenario(network=network, firms={"kind": "pairs", "prior": UNIFORM})


def costs(**network):
    return scenario(**network).market.costs.tolist()


@given(
    st.lists(
        st.tuples(st.integers(0, 4), st.integers(0, 4), st.integers(0, 9), st.booleans()),
        min_size=1,
    ).filter(lambda links: any(u != v and cost for u, v, cost, _ in links))
)
def test_of_parallel_links_an_existing_one_stands_or_else_the_cheapest(links):
    graph = nx.MultiDiGraph()
    graph.add_edges_from((u, v, {"toll": cost, "old": old}) for u, v, cost, old in links)
    network = {"graph": graph, "cost": "toll", "existing": "old"}
    firm = {"at": next([u, v] for u, v, *_ in links if u != v), "prior": UNIFORM}
    market = tollway.Scenario(network=network, firms={"kind": "pairs", "list": [firm]}).market
    for road in range(len(market.costs)):
        ends = set(map(int, market.network.road_ends(road)))
        own = [link for link in links if set(link[:2]) == ends]
        assert market.existing[road] == any(old for *_, old in own)
        assert market.costs[road] == min(0 if old else cost for *_, cost, old in own)


@pytest.mark.parametrize(
    ("text", "cost"),
    [
        ("from,to,km\na,b,0.5\nb,c,2\n", "km"),
        ("from;to;Length (km)\na;b;0,5\nb;c;2\n", "length"),
        ("from;to;length\na;b;0,5km\nb;c;2 km\n", "length"),
        ("from,to,cost\na,b,$0.50\nb,c,$2.00\n", {"rate": 1}),
        ("from,to,build_cost\na,b,5\nb,c,20\n", {"column": "build_cost_eur", "rate": 0.1}),
        ("a,b,0.5\nb,c,2\n", {"column": 3}),
        ("a b {'w': np.float64(0.5)}\nb c {'x': 1, 'w': 2}\n", "w"),
        (TNTP + "1 2 900 0.5 ;\n2 3 900 2 ;\n", "length"),
        (TNTP + "~\tinit node\tterm node\ttoll\t;\n1\t2\t0,5\t;\n2\t3\t2\t;\n", "toll"),
        (
            'from,to,wkt\na,b,"LINESTRING (0 0, 0.5 0)"\nb,c,"LINESTRING(0.5 0,1.5 0,1.5 1)"',
            "length",
        ),
    ],
)
def test_each_form_gives_the_same_costs(write, text, cost):
    assert costs(file=write(text), cost=cost) == [0.5, 2]


@pytest.mark.parametrize(
    ("name", "expected"), [("km", [0.5, 0.3, 1.609344]), ("d_m", [500, 300, 1609.344])]
)
def test_mixed_units_become_the_headers(write, name, expected):
    with pytest.warns(TollwayWarning, match="units.*differ"):
        found = costs(file=write(f"from,to,{name}\n1,2,0.5km\n2,3,300 m\n3,4,1mi\n"), cost=name)
    assert found == pytest.approx(expected)


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("-2", "-2 is negative"),
        ("-2km", "-2 is negative"),
        ("", "missing"),
        ("inf", "not finite"),
        ("n/a", "missing"),
        ("some", "not a number"),
        ("2M", "not a number"),
        ("$2", "cannot be turned into 'km'"),
        ("1e308km", "not finite"),
    ],
)
def test_a_bad_cost_is_refused_with_its_line(write, cell, message):
    with pytest.raises(InputError, match=rf"table\.csv, line 4: .*{message}"):
        costs(file=write(f"from,to,c\n1,2,1km\n\n2,3,{cell}\n"), cost={"column": "c", "rate": 9})


def test_a_tntp_row_that_lacks_a_cell_does_not_shift_the_others(write):
    with pytest.raises(InputError, match=r"line 5.*has 4 cells"):
        costs(file=write(TNTP + "1 2 900 5 7 ;\n2 3 900 5 7 ;\n1 3 5 7 ;\n"), cost="length")


def test_an_existing_road_needs_no_cost(write):
    path = write("from,to,cost,built\n1,2,,Yes\n2,3,4,\n3,4,5,TRUE\n")
    assert costs(file=path, cost="cost", existing="built") == [0, 4, 0]
    assert costs(file=path, cost="cost", existing=[[2, 1]]) == [0, 4, 5]
    with pytest.raises(InputError, match=r"line 3: '4'.*yes or no"):
        costs(file=path, existing="cost")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"existing": [["a", "b"], ["a", "c"]]}, "item 2 of network.existing: no road joins 'a'"),
        ({"existing": ["a", "b"]}, "a list of roads"),
        ({"cost": -1}, "network.cost has -1"),
        ({"cost": math.nan}, "finite"),
        ({"cost": {"rte": 1}}, "no key 'rte'"),
        ({"cost": "length"}, "no coordinates"),
        ({"cost": "length", "coordinates": {"a": [0, 0], "b": [1, 1]}}, "item 2.*no coordinates"),
        ({"edges": [["a", "b", 1], ["b", "c"]]}, "item 2 of network.edges: the cost is missing"),
        ({"edges": [["a", "b", -1]]}, "item 1 of network.edges: the cost -1 is negative"),
        ({"edges": [["a", "b", True]]}, "not a number"),
    ],
)
def test_bad_keys(keys, message):
    with pytest.raises(InputError, match=message):
        scenario(**{"edges": [["a", "b"], ["b", "c"]]} | keys)


def test_an_edges_own_cost_outranks_the_key_and_a_rate_can_scale_it():
    assert costs(edges=[["a", "b", 0.3], ["b", "c"]], cost=2) == [0.3, 2]
    assert costs(edges=[["a", "b", 0.3]], cost={"rate": 2}) == [0.6]
    assert scenario(edges=[["a", "b"]], existing=[["a", "b"]]).market.network.costs is None


@pytest.mark.parametrize("cost", ["length", {"column": "length", "rate": 7}])
def test_the_rate_can_be_swept(cost):
    grid = scenario(generator="grid", rows=2, cost=cost, existing=[[1, 0]])
    assert grid.replace({"network.cost.rate": 3}).market.costs.tolist() == [0, 3, 3, 3]


def test_a_generator_that_makes_its_own_firms_takes_costs_too():
    network = {"generator": "set-cover", "sets": [[1]], "cost": 2}
    assert tollway.Scenario(network=network).market.costs.tolist() == [2, 2]


def test_lengths_are_metres_for_longitude_and_latitude(write):
    links = write("from,to\na,b\n")
    nodes = write("node,lon,lat\na,179.5,0\nb,-179.5,0\n", "nodes.csv")
    assert costs(file=links, nodes=nodes, cost="length") == pytest.approx([DEGREE])
    keys = {"edges": [["a", "b"]], "cost": "length"}
    assert costs(coordinates={"a": [10, 20], "b": [13, 24]}, **keys) == [5]
    keys["coordinates"] = {"a": [4.91, 52.25], "b": [4.91, 53.25]}
    with pytest.warns(TollwayWarning, match="degrees = false"):
        assert costs(**keys) == pytest.approx([DEGREE])
    assert costs(degrees=False, **keys) == [1]


def test_a_graphs_geometry_is_measured_and_runs_from_the_first_site():
    graph = nx.Graph([("a", "b", {"geometry": shapely.LineString([(3, 4), (3, 0), (0, 0)])})])
    nx.set_node_attributes(graph, {"a": (0, 0), "b": (3, 4)}, "pos")
    network = scenario(graph=graph, cost="length").market.network
    assert (network.costs[0], network.lines[0].tolist()) == (7, [[0, 0], [3, 0], [3, 4]])


def test_a_table_of_firms_gives_their_trips(write):
    firms = {"file": write("site,trips\nb,3\nc,\n"), "prior": UNIFORM}
    network = {"edges": [["a", "b"], ["b", "c"]], "root": "a"}
    market = tollway.Scenario(network=network, firms=firms).market
    assert (market.trips.tolist(), market.highs.tolist()) == ([3, 1], [3, 1])


def test_generated_roads_never_change_since_stored_runs_are_extended_with_them():
    roads = [make(60, seed=3).network.roads.tolist() for make in (town, tree)]
    assert hashlib.sha256(repr(roads).encode()).hexdigest()[:16] == "29f662d6a582c207"
