"""Times, directions and capacities, from each format that has them."""

import json
from pathlib import Path

import networkx as nx
import pytest

from tollway.mechanisms.errors import InputError, TollwayWarning
from tollway.scenarios.networks import build_network


def read(files=None, **network):
    for name, text in (files or {}).items():
        Path(name).write_text(text)
        network.setdefault("file", name)
    return build_network(network, Path(), stands=True)


def arcs(made, *columns):
    found, sites = made.standing.links.on(made.network), made.network.sites
    rows = zip(
        found.tail, found.head, *(getattr(found, c) for c in columns or ["time"]), strict=True
    )
    return sorted((sites[u], sites[v], *(round(x, 6) for x in rest)) for u, v, *rest in rows)


TNTP = """<NUMBER OF NODES> 3\n<FIRST THRU NODE> 2\n<END OF METADATA>
1 2 100 7 3 0.5 2 0 0 1 ;\n1 2 200 8 4 0 0 0 0 1 ;\n3 1 50 9 5 0.15 4 0 0 1 ;\n"""


def test_tntp_keeps_directions_parallel_links_and_zones():
    made = read({"a_net.tntp": TNTP}, congestion=True)
    assert arcs(made, "time", "b", "power") == [
        ("1", "2", 3, 0.5, 2),
        ("1", "2", 4, 0, 0),
        ("3", "1", 5, 0.15, 4),
    ]
    assert made.standing.zones == {"1"}
    assert read(file="a_net.tntp", zones="through").standing.zones == set()
    assert [time for *_, time in arcs(read(file="a_net.tntp", time="length"))] == [7, 8, 9]


def test_a_table_runs_both_ways_unless_oneway_says_otherwise():
    rows = "A,B,minutes,capacity,oneway\n1,2,1,9,yes\n2,3,2,9,\n3,4,3,9,-1\n4,4,,,\n"
    assert arcs(read({"roads.csv": rows}, congestion=True), "time", "b") == [
        ("1", "2", 1, 0.15),
        ("2", "3", 2, 0.15),
        ("3", "2", 2, 0.15),
        ("4", "3", 3, 0.15),
    ]
    with pytest.raises(InputError, match="line 2: 'maybe' in 'oneway'"):
        read({"roads.csv": rows.replace("yes", "maybe")})


def test_length_over_speed_is_in_minutes_if_both_units_are_known():
    rows = "from,to,length (km),speed (mph),oneway\na,b,1.609344,30,yes\nb,c,500 m,60 km/h,yes\n"
    assert arcs(read({"roads.csv": rows})) == [("a", "b", 2), ("b", "c", 0.5)]
    with pytest.warns(TollwayWarning, match="units are not both known"):
        assert arcs(read({"roads.csv": "from,to,length,speed\na,b,6,3\n"}))[0] == ("a", "b", 2)


def test_gmns_has_units_in_its_config_and_a_capacity_for_each_lane():
    links = "link_id,from_node_id,to_node_id,directed,length,free_speed,capacity,lanes\n"
    links += "1,1,2,,2,60,900,2\n2,2,3,false,1,20,500,1\n"
    config = "dataset_name,long_length,speed\nx,mile,mph\n"
    made = read({"link.csv": links, "config.csv": config}, congestion=True)
    assert arcs(made, "time", "capacity") == [
        ("1", "2", 2, 1800),
        ("2", "3", 3, 500),
        ("3", "2", 3, 500),
    ]


def test_matsim_is_in_seconds_with_capacities_for_an_hour():
    text = """<network><nodes><node id="a" x="0" y="0"/><node id="b" x="9" y="0"/></nodes>
    <links capperiod="12:00:00"><link id="1" from="a" to="b" length="100" freespeed="5"
    capacity="2400" permlanes="2" oneway="1"/></links></network>"""
    assert arcs(read({"n.xml": text}, congestion=True), "time", "capacity") == [("a", "b", 20, 200)]


def test_sumo_takes_its_fastest_lane():
    text = """<net><edge id="e" from="a" to="b"><lane speed="1" length="100" allow="pedestrian"/>
    <lane speed="10" length="100"/></edge><junction id="a" x="0" y="0"/>
    <junction id="b" x="100" y="0"/></net>"""
    assert arcs(read({"n.net.xml": text})) == [("a", "b", 10)]


def test_openstreetmap_has_oneway_and_maxspeed_and_says_what_is_assumed():
    pytest.importorskip("osmium")
    tags = [
        {"highway": "primary", "maxspeed": "30 mph", "oneway": "-1"},
        {"highway": "residential", "maxspeed": "DE:urban", "junction": "roundabout"},
        {"highway": "motorway", "maxspeed": "120;60"},
        {"highway": "motorway", "maxspeed": "120", "oneway": "no", "speed": "3", "distance": "9"},
    ]
    text = "".join(f'<node id="{i}" lat="0" lon="{i / 100}"/>' for i in range(1, 6))
    for i, own in enumerate(tags, 1):
        text += f'<way id="{i}"><nd ref="{i}"/><nd ref="{i + 1}"/>'
        text += "".join(f'<tag k="{k}" v="{v}"/>' for k, v in own.items()) + "</way>"
    with pytest.warns(TollwayWarning, match="1 of 4 links have no maxspeed.*residential 30"):
        made = read({"map.osm": f'<osm version="0.6">{text}</osm>'})
    speeds = [(u, v, round(1.111951 / time * 60, 1)) for u, v, time in arcs(made)]
    assert speeds == [
        ("2", "1", 48.3),
        ("2", "3", 30),
        ("3", "4", 60),
        ("4", "5", 120),
        ("5", "4", 120),
    ]
    assert any("assumed" in note for note in made.network.notes)


def layer(*features):
    return json.dumps(
        [
            {"properties": own, "geometry": {"type": "LineString", "coordinates": line}}
            for own, line in features
        ]
    )


def test_a_one_way_line_runs_as_its_ends_are_named_and_shares_its_time_when_cut():
    features = [
        ({"u": "a", "v": "b", "time": 8, "oneway": 1}, [[0.04, 0], [0.01, 0], [0, 0]]),
        ({"u": "b", "v": "c", "time": 1, "oneway": 1}, [[0.04, 0], [0.04, 0.01]]),
        ({"u": "d", "v": "m", "time": 1, "oneway": 1}, [[0.01, 0.01], [0.01, 0]]),
    ]
    made = read({"roads.geojson": layer(*features)}, join="shared")
    assert arcs(made) == [("a", "m", 2), ("b", "c", 1), ("d", "m", 1), ("m", "b", 6)]


@pytest.mark.parametrize("saved", [False, True])
def test_a_directed_graphs_edges_run_one_way_whatever_oneway_says(saved):
    graph = nx.MultiDiGraph([("a", "b", {"time": t, "oneway": False}) for t in (1, 2)])
    nx.write_graphml(graph, "g.graphml")
    made = read(file="g.graphml") if saved else read(graph=graph)
    assert arcs(made) == [("a", "b", 1), ("a", "b", 2)]


def test_an_undirected_graph_needs_from_and_to_for_a_one_way_edge():
    graph = nx.Graph([("a", "b", {"time": 1})])
    assert arcs(read(graph=graph)) == [("a", "b", 1), ("b", "a", 1)]
    graph["a"]["b"]["oneway"] = True
    with pytest.raises(InputError, match="undirected graph does not keep"):
        read(graph=graph)
    graph["a"]["b"].update({"from": "b", "to": "a"})
    assert arcs(read(graph=graph)) == [("b", "a", 1)]


def test_edges_and_generators():
    edges = [["a", "b", 2], {"from": "b", "to": "c", "time": 3, "oneway": True}]
    assert arcs(read(edges=edges)) == [("a", "b", 2), ("b", "a", 2), ("b", "c", 3)]
    assert arcs(read(generator="path", sites=2)) == [("0", "1", 1), ("1", "0", 1)]
    with pytest.raises(InputError, match="Did you mean 'time'"):
        read(edges=[["a", "b", {"tme": 1}]])


def test_anaheims_layer_has_the_times_of_its_tntp_file(shared):
    with pytest.warns(TollwayWarning, match="add a column oneway"):
        drawn = read(file=shared / "data/geojson/anaheim.geojson")
    assert set(arcs(drawn)) > set(arcs(read(file=shared / "data/tntp/Anaheim_net.tntp")))
