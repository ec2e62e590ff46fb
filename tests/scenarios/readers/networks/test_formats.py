import json

import networkx as nx
import numpy as np
import pytest

from tollway.mechanisms.errors import InputError, TollwayWarning
from tollway.scenarios.readers.networks.reading import read_network
from tollway.scenarios.readers.tables.options import NetworkFile

pytestmark = pytest.mark.filterwarnings("error")

TNTP = """<NUMBER OF ZONES> 2
<NUMBER OF NODES>\t\t4\t
<NUMBER OF LINKS> 3
<SCENARIO> "Other"
<END OF METADATA>

~\tinit_node\tterm_node\tcapacity\tb\t;
\t1\t2\t900\t0.15\t;
~ closed 7 8
 2  1  900  0.15 ;
\t2\t3\tinf\t0.15;
"""
GRAPHML = """<?xml version="1.0" encoding="{}"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="d0" for="node" attr.name="x" attr.type="double"/><key id="d1" for="node" attr.name="y"/>
<key id="d2" for="edge" attr.name="lanes" attr.type="int"/>
<graph edgedefault="directed">
<node id="007"><data key="d0">1.5</data><data key="d1">2</data></node>
<node id="Łódź"><data key="d0">nan</data></node><node id="lone"/>
<edge id="0" source="007" target="Łódź"><data key="d2">['1', '2']</data></edge>
<edge id="0" source="Łódź" target="007"><data key="d2">nan</data></edge>
<edge id="0" source="007" target="007"/>
</graph></graphml>"""


def read(path, **keys):
    return read_network(NetworkFile(file=path, **keys))


def roads(network):
    return [network.road_ends(road) for road in range(len(network.roads))]


def lines(*geometries, properties=()):
    features = [
        {
            "type": "Feature",
            "properties": properties[i] if properties else None,
            "geometry": {"type": "LineString", "coordinates": g} if isinstance(g, list) else g,
        }
        for i, g in enumerate(geometries)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


@pytest.mark.parametrize("name", ["x_net.tntp", "x.txt"])
def test_tntp(write, name):
    network = read(write(TNTP, name))
    assert (roads(network), network.unused) == ([("1", "2"), ("2", "3")], ("4",))


@pytest.mark.parametrize("header", ["Node \tX \tY \t;\n", "~ node x y\n", ""])
def test_tntp_finds_its_node_file(write, header):
    write(header + "2\t3.5 \t \t4\t;\n1 1 2;\n3\t\t\t;\n", "X_Node.tntp")
    points = read(write(TNTP, "x_net.tntp")).coordinates
    np.testing.assert_array_equal(points, [[1, 2], [3.5, 4], [np.nan, np.nan]])


def test_a_tntp_file_that_was_cut_short_warns(write):
    with pytest.warns(TollwayWarning, match="declares 3 links, but has 2"):
        read(write(TNTP[: TNTP.rindex("\t2\t3")], "x.tntp"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<NUMBER OF ZONES> 2\n<END OF METADATA>\nOrigin 1\n 2 : 5.0;\n", "trips file"),
        ("Node X Y ;\n1 5 6 ;\n", "node file"),
        (TNTP + "the end\n", "line 12: 'the end' is not a link"),
        (TNTP.replace("\t4\t", "4000000000"), "4,000,000,000 nodes declared"),
    ],
)
def test_bad_tntp(write, text, message):
    with pytest.raises(InputError, match=message):
        read(write(text, "x.tntp"))


def test_nodes_may_be_any_table(write, workbook):
    links = write("from,to\nKöln,b\n")
    table = write("id;name;Lat;Lon\n1;b;50,5;7\n2;Köln;51;6,25\n3;c;;\n", "places.csv")
    book = workbook(Nodes=[["site", "x", "y"], ["Köln", 6.25, 51], ["b", 7, 50.5], ["c"]])
    for nodes in (table, book):
        network = read(links, nodes=nodes)
        assert (network.coordinates.tolist(), network.unused) == ([[6.25, 51], [7, 50.5]], ("c",))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("node,x,y\n8,0,0\n", "none of its nodes"),
        ("node,weight\n1,5\n", "no coordinates"),
        ("node,x,y\n1,5°W,3°N\n", "two numbers"),
        ("node,x,y\n1,0,0\n1,0,1\n", "line 3"),
    ],
)
def test_a_bad_node_file_stops_the_work_only_if_it_was_asked_for(write, text, message):
    links, nodes = write("A,B\n1,2\n", "x_net.csv"), write(text, "x_node.csv")
    network = read(links)
    assert network.coordinates is None
    assert message in network.notes[0]
    with pytest.raises(InputError, match=message):
        read(links, nodes=nodes)


def test_gmns_by_its_folder_or_its_link_table(write):
    write("node_id,name,x_coord,y_coord\n1,,0,5\n2,,1,6\n9,,2,2\n", "town/node.csv")
    links = write(
        "link_id,from_node_id,to_node_id,directed,geometry\n"
        '1 2,1,2,,"LINESTRING(0 5,1 6)"\n1 2,2,1,1,\n',
        "town/link.csv",
    )
    for network in (read(links), read(links.parent)):
        assert (roads(network), network.unused) == ([("1", "2")], ("9",))
        assert network.coordinates.tolist() == [[0, 5], [1, 6]]
    with pytest.raises(InputError, match=r"no link\.csv"):
        read(links.parent.parent)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "windows-1250"])
def test_graphml_ignores_every_attribute_but_coordinates(write, encoding):
    network = read(write(GRAPHML.format(encoding), "x.graphml", encoding))
    assert (roads(network), network.unused) == ([("007", "Łódź")], ("lone",))
    np.testing.assert_array_equal(network.coordinates, [[1.5, 2], [np.nan, np.nan]])


def test_graphml_agrees_with_networkx(tmp_path):
    graph = nx.random_geometric_graph(40, 0.3, seed=1)
    for _, data in graph.nodes(data=True):
        data["x"], data["y"] = data.pop("pos")
    nx.write_graphml(graph, tmp_path / "x.xml")
    found = read(tmp_path / "x.xml").to_networkx()
    expected = nx.relabel_nodes(graph, str)
    assert nx.utils.edges_equal(found.edges, expected.edges)
    assert dict(found.nodes(data=True)) == dict(expected.nodes(data=True))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE graphml [<!ENTITY e "a">]><graphml>&e;</graphml>', "never expanded"),
        ("<graphml>" + "<a>" * 5000, "101 nested tags"),
        ("<graphml>\n<graph>\n<edge source=", "line 3: not valid XML"),
        ('<graphml><graph><edge source="a"/></graph></graphml>', "line 1: <edge> has no target"),
        ("<graphml><graph/><graph/></graphml>", "several graphs"),
        ('<?xml version="1.0"?><kml/>', "<kml>, which is not read. Export it"),
    ],
)
def test_bad_graphml(write, text, message):
    with pytest.raises(InputError, match=message):
        read(write(text, "x.graphml"))


def test_geojson_lines_join_at_their_ends(write):
    multi = {"type": "MultiLineString", "coordinates": [[[2, 0, 9], [3, 0]], [[5, 5], [6, 6]]]}
    point = {"type": "Point", "coordinates": [0, 0]}
    text = lines([[0, 0], [1, 1], [2.0000000000000004, 0]], multi, [[3, 0], [3, 0]], point, None)
    network = read(write(text, "x.geojson"))
    assert roads(network) == [("1", "2"), ("2", "3"), ("4", "5")]
    assert network.coordinates.tolist() == [[0, 0], [2, 0], [3, 0], [5, 5], [6, 6]]
    assert "1 Point, 1 without a geometry" in network.notes[0]
    assert "Loops dropped: 1." in network.notes


def test_geojson_lines_join_at_shared_points_on_request(write):
    street = [[0, 0], [1, 0], [2, 0], [3, 0], [4, 0]]
    text = lines(street, street[::-1], [[2, -1], [2, 0], [2, 1]], [[3, 0], [3, 1]])
    ends, shared = (read(write(text, "x.json"), join=join) for join in ("ends", "shared"))
    assert (len(ends.roads), len(set(ends.component))) == (3, 3)
    assert 'not joined: 2. Set join = "shared"' in ends.notes[0]
    assert (len(shared.sites), len(shared.roads), len(set(shared.component))) == (7, 6, 1)


def test_geojson_with_a_feature_on_each_line(write):
    features = json.loads(lines([[0, 0], [1, 0]], [[1, 0], [2, 0]]))["features"]
    assert len(read(write("\n".join(map(json.dumps, features)), "x.geojsonl")).roads) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[" * 5000, "5,000 nested brackets"),
        ('{"type":\n"Feature",', "line 2: not valid JSON"),
        (lines({"type": "Polygon"}), "only 1 Polygon"),
        (lines([[0, 0], [1, 1]], [[0, 0], [1, None]]), r"feature 2: \[1, null\]"),
    ],
)
def test_bad_geojson(write, text, message):
    with pytest.raises(InputError, match=message):
        read(write(text, "x.geojson"))


def test_a_key_of_another_format_warns(write):
    with pytest.warns(TollwayWarning, match="join has no effect"):
        read(write(TNTP, "x.tntp"), join="shared")
