"""One small town, written in each format by that format's own library where it has one."""

import bz2
import gzip
import io
import json
import lzma
import sqlite3
import sys
import zipfile
from pathlib import Path

import numpy as np
import osmium
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pytest
import shapely

from tollway.mechanisms.errors import InputError, TollwayWarning
from tollway.scenarios import limits
from tollway.scenarios.readers import NetworkFile, read_network, recording

pytestmark = pytest.mark.filterwarnings("error")

DEGREE = 111_195.08
POINTS = {1: (0, 0), 2: (0.01, 0), 3: (0.02, 0.01), 9: (0.02, 0)}
WAYS = [[1, 2], [2, 9, 3]]
LINES = [[POINTS[node] for node in way] for way in WAYS]
COLUMNS = {"A_NODE": [1, 2], "B_NODE": [2, 3], "price": [4.5, 6.0], "old": ["yes", "no"]}


def read(path, **keys):
    return read_network(NetworkFile(file=path, **keys))


def roads(network):
    return [network.road_ends(road) for road in range(len(network.roads))]


def wkb(lines):
    return shapely.to_wkb([shapely.LineString(line) for line in lines])


def layer(name, lines=LINES, crs="EPSG:4326", **options):
    cells = [np.array(c, dtype=object if isinstance(c[0], str) else None) for c in COLUMNS.values()]
    options |= {"geometry_type": "LineString", "crs": crs}
    pyogrio.raw.write(name, wkb(lines), cells, list(COLUMNS), **options)
    return Path(name)


def zipped(name, *paths):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in paths:
            archive.write(path, f"town/{path.name}")
    return Path(name)


def saved(name, text):
    Path(name).write_text(text)
    return Path(name)


def zipped_shapefile(name):
    points = shapely.to_wkb(shapely.points([[0, 0]]))
    pyogrio.raw.write("inside-nodes.shp", points, [], [], geometry_type="Point", crs="EPSG:4326")
    return zipped(name, *Path().glob(layer("inside.shp").stem + "*"))


def geoparquet(name):
    about = {"primary_column": "shape", "columns": {"shape": {"encoding": "WKB"}}}
    table = pa.table(COLUMNS | {"shape": wkb(LINES)}, metadata={"geo": json.dumps(about)})
    pq.write_table(table, name)
    return Path(name)


def geojson(name, lines=LINES, columns=COLUMNS):
    features = [
        {
            "properties": {key: cells[i] for key, cells in columns.items()},
            "geometry": {
                "type": "MultiLineString" if np.ndim(line[0]) == 2 else "LineString",
                "coordinates": line,
            },
        }
        for i, line in enumerate(lines)
    ]
    return saved(name, json.dumps({"type": "FeatureCollection", "features": features}))


def osm(name):
    with osmium.SimpleWriter(name) as writer:
        for node, place in POINTS.items():
            writer.add_node(osmium.osm.mutable.Node(id=node, location=place))
        for i, way in enumerate(WAYS):
            tags = {"highway": "primary", "length": "7"}
            tags |= {key: str(COLUMNS[key][i]) for key in ("price", "old")}
            writer.add_way(osmium.osm.mutable.Way(id=i + 1, nodes=way, tags=tags))
    return Path(name)


def osm_text(*ways, nodes=range(1, 7)):
    """The nodes come last, as from Overpass."""
    lines = [
        f'<way id="{i}" {extra}>{"".join(f"<nd ref={str(n)!r}/>" for n in way)}'
        f'<tag k="highway" v="{tag}"/></way>'
        for i, (tag, way, extra) in enumerate(ways, 1)
    ]
    lines += [f'<node id="{n}" lon="{abs(n) / 100}" lat="0"/>' for n in nodes]
    return saved("x.osm", '<osm version="0.6">' + "\n".join(lines) + "</osm>")


def matsim(name):
    return saved(
        name,
        """<?xml version="1.0"?><!DOCTYPE network SYSTEM "network_v2.dtd"><network><nodes>
<node id="1" x="0" y="0"/><node id="2" x="1112" y="0"/><node id="3" x="2224" y="1112"/></nodes>
<links><link id="a" from="1" to="2" length="1112" price="4.5">
<attributes><attribute name="old" class="java.lang.Boolean">true</attribute></attributes></link>
<link id="b" from="2" to="3" length="2224" price="6"/></links></network>""",
    )


def sumo(name):
    return saved(
        name,
        """<net><edge id=":2_0" function="internal"><lane length="3"/></edge>
<edge id="a" from="1" to="2"><lane length="1112" allow="bus"/>
<param key="price" value="4.5"/><param key="old" value="1"/></edge>
<edge id="b" from="2" to="3" shape="2224,0"><lane length="2224" disallow="bus"/>
<param key="price" value="6"/></edge>
<junction id="1" x="0" y="0"/><junction id="2" x="1112" y="0"/><junction id="3" x="2224" y="1112"/>
<junction id=":2_0_0" type="internal" x="1" y="1"/></net>""",
    )


WRITERS = {
    "x.shp": layer,
    "x.zip": zipped_shapefile,
    "x.gpkg": layer,
    "x.parquet": geoparquet,
    "x.geojson": geojson,
    "x.osm": osm,
    "x.osm.bz2": osm,
    "x.osm.pbf": osm,
    "network.xml": matsim,
    "x.net.xml": sumo,
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_same_town(name):
    path = WRITERS[name](name)
    network = read(path, cost="length")
    assert (roads(network), network.unused) == ([("1", "2"), ("2", "3")], ())
    assert network.costs == pytest.approx([DEGREE / 100, DEGREE / 50], rel=1e-4)
    if name != "network.xml":
        straight, bent = network.lines
        assert (straight, len(bent)) == (None, 3)
        assert bent[[0, -1]].tolist() == network.coordinates[1:].tolist()
    priced = read(path, cost="price", existing="old")
    assert (priced.costs.tolist(), priced.existing.tolist()) == ([4.5, 6], [True, False])


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("kept", [0.02, 0.5, 0.9])
def test_a_file_that_was_cut_off_gets_one_message(name, kept, capfd):
    path = WRITERS[name](name)
    data = path.read_bytes()
    path.write_bytes(data[: max(int(len(data) * kept), 12)])
    with pytest.raises(InputError, match=rf"^{name}.*(cut off|whole|valid JSON)"):
        read(path)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("part", [".dbf", ".shx"])
def test_every_part_of_a_shapefile_is_recorded_and_must_be_whole(part):
    path = layer("x.shp")
    with recording() as hashes:
        read(path)
    other = path.with_suffix(part)
    assert other.absolute() in hashes
    other.write_bytes(other.read_bytes()[:-5])
    with pytest.raises(InputError, match=rf"x\{part}.*cut off"):
        read(path)


@pytest.mark.parametrize("name", ["y.shp", "y.gpkg", "y.vrt"])
def test_a_file_that_points_at_another_is_not_followed(name):
    source = f"<SrcDataSource>{layer('x.shp').absolute()}</SrcDataSource>"
    text = f'<OGRVRTDataSource><OGRVRTLayer name="x">{source}</OGRVRTLayer></OGRVRTDataSource>'
    for keys in {}, {"format": "shapefile"}, {"format": "geopackage"}:
        with pytest.raises(InputError, match=name):
            read(saved(name, text), **keys)


def test_a_geopackages_view_is_not_read():
    path = layer("x.gpkg")
    database = sqlite3.connect(path)
    database.executescript(
        "PRAGMA legacy_alter_table = ON; ALTER TABLE x RENAME TO y;CREATE VIEW x AS SELECT * FROM y"
    )
    database.close()
    with pytest.raises(InputError, match="no layer of lines"):
        read(path)


def test_a_projection_is_measured_in_its_own_unit():
    assert read(layer("x.shp", crs="EPSG:32631"), cost="length").costs.tolist() == [0.01, 0.02]
    with pytest.warns(TollwayWarning, match="Web Mercator stretches"):
        read(layer("x.gpkg", crs="EPSG:3857"), cost="length")


def test_layers():
    layer("x.gpkg", layer="old")
    path = layer("x.gpkg", [np.multiply(line, 2) for line in LINES], layer="new")
    with pytest.raises(InputError, match='Set layer = "old"'):
        read(path)
    assert read(path, layer="new").coordinates[1].tolist() == [0.02, 0]
    with pytest.raises(InputError, match="Did you mean 'new'"):
        read(path, layer="neww")


def test_a_database_that_is_no_geopackage_is_named():
    database = sqlite3.connect("x.sqlite")
    database.execute("CREATE TABLE links (a, b)")
    database.close()
    with pytest.raises(InputError, match="SQLite database, but not a GeoPackage"):
        read("x.sqlite")


@pytest.mark.parametrize(
    ("name", "library"),
    [("x.gpkg", "pyogrio"), ("x.shp", "pyogrio"), ("x.parquet", "shapely"), ("x.osm", "osmium")],
)
def test_without_the_extra_the_message_names_it(monkeypatch, name, library):
    path = WRITERS[name](name)
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=r"tollway\[gis\]"):
        read(path)


def named(name, encoding="utf-8", **columns):
    cells = [np.array(column, dtype=object) for column in columns.values()]
    options = {"geometry_type": "LineString", "crs": "EPSG:4326", "encoding": encoding}
    pyogrio.raw.write(name, wkb(LINES), cells, list(columns), **options)
    return Path(name)


def test_a_shapefile_that_does_not_state_its_encoding():
    towns = {"u": ["Kraków", "Brno"], "v": ["Brno", "Åre"]}
    for name, encoding in ("x.shp", "utf-8"), ("y.shp", "cp1252"):
        named(name, encoding, **towns).with_suffix(".cpg").unlink()
    assert read("x.shp").sites == ("Kraków", "Brno", "Åre")
    with pytest.warns(TollwayWarning, match="read as Windows-1252"):
        assert read("y.shp").sites == ("Kraków", "Brno", "Åre")


def test_a_projection_with_an_accent_in_its_name():
    prj = layer("x.shp").with_suffix(".prj")
    prj.write_bytes(prj.read_bytes().replace(b"GCS_WGS_1984", "Réseau".encode("cp1252")))
    assert read("x.shp", cost="length").costs[0] == pytest.approx(DEGREE / 100)


def test_two_names_cut_to_the_same_ten_letters():
    path = named("x.shp", cost_per_k=["1", "2"], cost_per_1=["3", "4"])
    with pytest.raises(InputError, match="cut to ten letters"):
        read(path, cost="cost_per_kg")
    assert read(path, cost="cost_per_1").costs.tolist() == [3, 4]


def test_parquet_with_bare_wkb_or_the_index_of_a_matrix():
    pq.write_table(pa.table({"geometry": wkb(LINES)}), "x.parquet")
    assert read("x.parquet", cost="length", degrees=False).costs.tolist() == [0.01, 0.02]
    pd.DataFrame([[0, 1], [1, 0]], ["a", "b"], ["a", "b"]).to_parquet("y.parquet")
    assert roads(read("y.parquet")) == [("a", "b")]


def test_a_length_of_0_on_every_road_warns():
    with pytest.warns(TollwayWarning, match="every length is 0"):
        read(geojson("x.json", LINES, {"length": [0, 0]}), cost="length")


def test_a_feature_with_named_ends_needs_no_line():
    path = geojson("x.json", LINES, {"u": [1, 2], "v": [2, 3], "price": [4, 5]})
    document = json.loads(path.read_text())
    document["features"].insert(0, {"properties": {"u": 3, "v": 1, "price": 6}, "geometry": None})
    path.write_text(json.dumps(document))
    assert roads(read(path)) == [("1", "2"), ("2", "3"), ("3", "1")]
    assert read(path, cost="price").costs.tolist() == [4, 5, 6]
    assert read(path, cost="length").costs[2] == pytest.approx(5**0.5 * DEGREE / 100)


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_osm_as_an_editor_saves_it(encoding):
    text = osm_text(("primary", [1, 2], 'user="Zoë"')).read_text().replace(' version="0.6"', "")
    Path("x.osm").write_text(f'\n<?xml version="1.0" encoding="UTF-8"?>{text}', encoding)
    assert roads(read("x.osm")) == [("1", "2")]


def test_osm_that_is_not_one_whole_map_is_refused():
    text = osm_text(
        ("primary", [1, 2], 'version="1"'), ("primary", [1, 3], 'version="2"')
    ).read_text()
    with pytest.raises(InputError, match="several versions of way 1"):
        read(saved("x.osm", text.replace('way id="2"', 'way id="1"')))
    remark = "<remark> runtime error: Query timed out. </remark></osm>"
    with pytest.raises(InputError, match=r"cut off.*timed out"):
        read(saved("x.osm", text.replace("</osm>", remark)))


def test_a_parquet_table_keeps_long_ids_exact():
    pq.write_table(pa.table({"u": [2**60 + 1], "v": [2.0], "km": [1.234]}), "x.parquet")
    network = read("x.parquet", cost="km")
    assert (roads(network), network.costs[0]) == ([(str(2**60 + 1), "2")], 1.234)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_packed_text_is_read_within_the_limit(write, monkeypatch, pack):
    path = write(pack(b"from,to\n" + b"1,2\n" * 100), "x.csv.gz")
    assert roads(read(path)) == [("1", "2")]
    with pytest.raises(InputError, match="cut off"):
        read(write(path.read_bytes()[:-9], "y.csv.gz"))
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 400)
    with pytest.raises(InputError, match="bytes when unpacked"):
        read(path)


def test_a_zip_gives_its_links_and_the_nodes_beside_them(monkeypatch):
    links = saved("link.csv", "from_node_id,to_node_id\n" + "1,2\n" * 500)
    nodes = saved("node.csv", "node_id,x_coord,y_coord\n1,0,0\n2,3,4\n")
    path = zipped("x.zip", links, nodes, saved("README.txt", "A town"))
    assert read(path, cost="length").costs.tolist() == [5]
    both = zipped("y.zip", saved("a.csv", "from,to\n1,2\n"), saved("b.csv", "from,to\n3,4\n"))
    with pytest.raises(InputError, match=r'Set layer = "town/a\.csv"'):
        read(both)
    assert read(both, layer="b").sites == ("3", "4")
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1000)
    with pytest.raises(InputError, match="bytes when unpacked"):
        read(path)


def test_binary_files_that_are_not_read_are_named(write):
    array = io.BytesIO()
    np.save(array, np.eye(3))
    for data, what in [
        (array.getvalue(), "a NumPy array"),
        (b"7z\xbc\xaf\x27\x1c", "7z"),
        (layer("x.shp").with_suffix(".dbf").read_bytes(), "Give the .shp"),
        (bytes(range(256)) * 4, "nor a binary format that is read"),
    ]:
        with pytest.raises(InputError, match=what):
            read(write(data, "roads.dat"))


def test_osm_sites_are_where_kept_ways_end_or_meet():
    path = osm_text(
        ("residential", [1, 2, 3, 4], ""),
        ("primary_link", [3, -5], ""),
        ("footway", [2, 6], ""),
        ("primary", [1, 6], "action='delete'"),
        nodes=[1, 2, 3, 4, -5, 6],
    )
    assert roads(read(path)) == [("1", "3"), ("3", "4"), ("3", "-5")]
    assert len(read(path, highways="all").roads) == 5
    assert roads(read(path, highways=["footway"])) == [("2", "6")]
    with pytest.raises(InputError, match="'residential'"):
        read(path, highways=["trunk"])


def test_an_osm_way_is_cut_where_a_node_is_lacking():
    network = read(osm_text(("primary", [1, 2, 77, 3, 78, 4, 5, 6], "")), cost="length")
    assert roads(network) == [("1", "2"), ("4", "6")]
    assert network.costs == pytest.approx([DEGREE / 100, DEGREE / 50])


def test_sumo_lanes_admit_uses():
    path = sumo("x.net.xml")
    assert roads(read(path, uses="bus")) == [("1", "2")]
    assert roads(read(path, uses="passenger")) == [("2", "3")]


def test_lines_that_meet_inside_warn_and_a_cut_line_shares_its_cost():
    path = geojson("x.json", [[[0, 0], [1, 0], [4, 0]], [[1, 0], [1, 1]]], {"price": [8, 1]})
    with pytest.warns(TollwayWarning, match='2 separate parts. Set join = "shared"'):
        read(path)
    assert read(path, join="shared", cost="price").costs == pytest.approx([2, 6, 1])


def test_lines_cross_the_antimeridian():
    halves = [[[179, 0], [180, 0]], [[-180, 0], [-179, 0]]]
    one = read(geojson("x.json", [halves], {}), cost="length")
    two = read(geojson("x.json", halves, {}), cost="length")
    assert one.costs == pytest.approx([2 * DEGREE])
    beyond = read(geojson("x.json", [[[179, 0], [180.1, 0]], [[-179.9, 0], [-179, 0]]], {}))
    assert roads(two) == roads(beyond) == [("1", "2"), ("2", "3")]


def test_named_ends_outrank_the_direction_and_the_parts_of_a_line():
    lines = [[[1, 0], [0, 0]], [[[1, 0], [2, 0]], [[3, 0], [4, 0]]]]
    network = read(geojson("x.json", lines, {"u": ["007", 20.0], "v": [20, "x"]}), cost="length")
    assert roads(network) == [("20", "007"), ("20", "x")]
    assert network.coordinates[:, 0].tolist() == [1, 0, 4]
    assert network.costs == pytest.approx([DEGREE, 2 * DEGREE])


@pytest.mark.parametrize(
    ("columns", "message", "sites"),
    [
        ({"u": [1, 21], "v": [20, 3]}, "kept apart", ("1", "20", "21", "3")),
        ({"u": [7, None], "v": [8, 9]}, "no name", ("7", "8", "9")),
        ({"start": [2001, 2005], "end": [2030, 2040]}, "do not match", ("1", "2", "3")),
    ],
)
def test_names_that_disagree_with_the_lines_warn(columns, message, sites):
    with pytest.warns(TollwayWarning, match=message):
        assert read(geojson("x.json", LINES, columns)).sites == sites
