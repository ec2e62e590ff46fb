"""What a file declares outranks a guess: systems, units, missing values, defaults and access."""

import json
import shutil
import sys
from pathlib import Path

import h5py
import numpy as np
import pyogrio
import pyproj
import pytest
import shapely

import tollway
from tollway.mechanisms import coordinates
from tollway.mechanisms.errors import InputError, TollwayWarning
from tollway.redrawing import redraw
from tollway.scenarios.readers.firms.trips import read_trips
from tollway.scenarios.readers.networks.reading import read_network
from tollway.scenarios.readers.tables.options import NetworkFile, TripsFile

pytestmark = pytest.mark.filterwarnings("error")

CASES = Path(__file__).parents[3] / "data/cases/formats"
UNIFORM = {"family": "uniform", "low": 0, "high": 1}
SPHERE = pyproj.Geod(a=6_371_008.8, f=0)


def read(path, **keys):
    return read_network(NetworkFile(file=CASES / path, **keys))


def layer(path, line, crs, **columns):
    shapes = shapely.to_wkb([shapely.LineString(line)])
    values = [np.array([value], dtype=object) for value in columns.values()]
    pyogrio.raw.write(path, shapes, values, list(columns), geometry_type="LineString", crs=crs)
    return Path(path).absolute()


def geojson_of(tmp_path, markets=20, **network):
    scenario = tollway.Scenario(network=network, firms={"prior": UNIFORM}, markets=markets)
    tollway.run(scenario, out=tmp_path / "run", report=False)
    return tmp_path / "run/roads.geojson"


@pytest.fixture
def no_pyproj(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyproj", None)
    coordinates._definition.cache_clear()
    yield
    coordinates._definition.cache_clear()


@pytest.mark.parametrize(
    ("name", "use", "roads"),
    [
        *(("sumo.net.xml", use, [("a", "b")]) for use in ("auto", "car", "Passenger")),
        *(("matsim.xml", use, [("1", "2")]) for use in ("bike", "bicycle")),
        ("matsim.xml", "auto", [("2", "3")]),
        ("gmns-nan", "auto", [("1", "2"), ("2", "3")]),
        ("gmns-nan", "hov3+", [("2", "3"), ("3", "4")]),
    ],
)
def test_uses(name, use, roads):
    network = read(name, uses=use)
    assert [network.road_ends(road) for road in range(len(network.roads))] == roads


def test_a_gmns_group_stands_for_its_uses(write):
    write('use_group,uses\nslow,"walk, wheels"\nwheels,"bike, skate"\n', "use_group.csv")
    links = "link_id,from_node_id,to_node_id,allowed_uses\n1,a,b,slow\n2,b,c,bus\n"
    assert read(write(links, "link.csv"), uses="bike").sites == ("a", "b")


@pytest.mark.parametrize(
    ("name", "highways", "parts"),
    [
        ("access.osm", None, 2),
        ("access.osm", "all", 1),
        ("area.osm", None, 2),
        ("area.osm", "all", 2),
        ("proposed.osm", "all", 2),
        ("proposed.osm", ["residential", "proposed"], 1),
    ],
)
def test_ways_that_are_no_roads(name, highways, parts):
    network = read(name, highways=highways)
    assert network.component.max() + 1 == parts
    assert network.from_osm


@pytest.mark.parametrize(
    ("tags", "roads"),
    [
        ({"access": "no", "motorcar": "yes"}, 3),
        ({"vehicle": "private"}, 2),
        ({"foot": "no"}, 3),
        ({"motor_vehicle": "agricultural;forestry"}, 2),
        ({"access": "destination"}, 3),
    ],
)
def test_the_narrowest_tag_of_access_decides(write, tags, roads):
    old = '<tag k="access" v="no"/><tag k="motor_vehicle" v="no"/>'
    new = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
    text = (CASES / "access.osm").read_text().replace(old, new)
    assert len(read(write(text, "x.osm")).roads) == roads


def test_lengths():
    assert read("gmns-crs", cost="length").costs[0] == pytest.approx(533_306, abs=0.5)
    assert read("gmns-geometry", cost="length").costs.tolist() == [5000, 1000]
    network = read("multi.csv", cost="length")
    assert network.costs.tolist() == [200, 100]
    assert network.coordinates[:, 0].tolist() == [1000, 1200, 1300]
    assert network.lines[0][:, 0].tolist() == [1000, 1100, 1100, 1200]
    lines = shapely.from_wkb(pyogrio.raw.read(CASES / "nad2011.gpkg")[2])
    metres = [SPHERE.geometry_length(line) for line in lines]
    assert read("nad2011.gpkg", cost="length").costs == pytest.approx(metres)


def test_nan_is_missing_in_gmns(tmp_path):
    links = shutil.copytree(CASES / "gmns-nan", tmp_path / "net") / "link.csv"
    text = links.read_text()
    links.write_text(text.replace(",1,1,a", ",1,NaN,a").replace(",1,1,N", ",1,NaN,N"))
    with pytest.raises(InputError, match="line 2: the cost is missing"):
        read(links, cost="length")
    links.write_text(links.read_text().replace(',1,1,"', ',1,NaN,"'))
    assert read(links, cost="length").costs.tolist() == [1000] * 3


def test_a_table_may_declare_its_system_as_postgis_does(write):
    path = write('u,v,geom\na,b,"SRID=4326;LINESTRING(0 0,1 0)"\n')
    assert read(path, cost="length").costs == pytest.approx([SPHERE.inv(0, 0, 1, 0)[2]])


def test_omx(tmp_path):
    assert sum(read_trips(TripsFile(file=CASES / "na.omx"), None, ()).values()) == 11
    trips = read_trips(TripsFile(file=CASES / "dim.omx"), None, ())
    assert trips == {("1", "3"): 10, ("2", "1"): 20}
    with h5py.File(tmp_path / "x.omx", "w") as store:
        store["data/trips"], store["lookup/zone"] = np.float32([[0, -0.1], [4, 0]]), [7, 8]
        store["data/trips"].attrs["NA"] = -0.1
    assert read_trips(TripsFile(file=tmp_path / "x.omx"), None, ()) == {("8", "7"): 4}


@pytest.mark.parametrize(
    ("cpg", "codec"),
    [("65001", "utf-8"), ("UTF8\r\n", "utf-8"), ("ANSI 1250", "cp1250"), ("88592", "iso8859-2")],
)
def test_code_pages(cpg, codec):
    name = "Łódź".encode(codec)
    path = layer("x.shp", [(0, 0), (1, 1)], "EPSG:4326", a_node="q" * len(name), b_node="b")
    Path("x.dbf").write_bytes(Path("x.dbf").read_bytes().replace(b"q" * len(name), name))
    Path("x.cpg").write_text(cpg)
    assert read(path).sites == ("Łódź", "b")


@pytest.mark.parametrize("crs", ["EPSG:3395", "EPSG:3857", "EPSG:4087"])
def test_any_projection_that_stretches_is_named(crs):
    start = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(5, 60)
    path = layer("x.gpkg", [start, np.add(start, 100)], crs)
    with pytest.warns(
        TollwayWarning, match=r"stretches lengths here by a factor of up to (2|1.99)"
    ):
        read(path, cost="length")


def test_simulators_declare_their_systems():
    assert read("matsim.xml").crs == "EPSG:25832"
    network = read("sumo.net.xml")
    assert network.coordinates[1].tolist() == [100, 0]
    assert coordinates.name_of(network.crs) == "Transverse Mercator"
    true = pyproj.Proj("EPSG:32633")(390_100, 5_819_000, inverse=True)
    found = coordinates.transformed(network.coordinates, network.crs, coordinates.LON_LAT)
    assert found[1] == pytest.approx(true, abs=1e-9)


def test_nodes_are_brought_into_the_system_of_the_lines(write):
    path = layer("x.gpkg", [(5e5, 0), (5e5, 900)], "EPSG:32631", a_node="a", b_node="b")
    network = read(path, nodes=write("node,lon,lat\na,3,0\nb,3,0.008\n"), cost="length")
    assert network.costs.tolist() == [900]
    assert network.coordinates[0] == pytest.approx([5e5, 0])


def test_the_key_crs(write):
    path = write('u,v,wkt\na,b,"LINESTRING(0 0,1 0)"\n')
    assert read(path).crs is None
    assert read(path, crs=4269, cost="length").costs == pytest.approx([111_195.08])
    with pytest.warns(TollwayWarning, match="by its own account"):
        assert read("ft.shp", crs="EPSG:32618").crs == "EPSG:32618"
    with pytest.raises(InputError, match="too large for longitude"):
        read("ft.shp", crs="EPSG:4326")
    for unknown in "foo", "EPSG:999999", "+init=./grids:1":
        with pytest.raises(InputError, match="no such system"):
            tollway.inspect(path, crs=unknown)


def test_geojson_is_in_longitude_and_latitude(tmp_path):
    path = geojson_of(tmp_path, file=CASES / "ft.shp", root="1")
    assert pyogrio.read_info(path)["total_bounds"][:2] == pytest.approx((-73.94, 40.72), abs=0.01)
    before = path.read_text()
    path.unlink()
    redraw(tmp_path / "run")
    assert path.read_text() == before


def test_geojson_says_where_it_is_not_and_a_run_may_gain_a_system(tmp_path):
    network = {"edges": [[1, 2]], "root": 1, "coordinates": {1: [5e5, 0], 2: [5e5, 9]}}
    path = geojson_of(tmp_path, **network)
    assert "network's own" in json.loads(path.read_text())["note"]
    assert not pyproj.CRS(pyogrio.read_info(path)["crs"]).is_geographic
    path = geojson_of(tmp_path, 30, **network, crs="EPSG:32631")
    assert pyogrio.read_info(path)["total_bounds"][:2] == pytest.approx((3, 0))


def test_without_pyproj(no_pyproj, write):
    assert read("gmns-crs", cost="length").costs[0] == pytest.approx(533_306, abs=0.5)
    assert read("sumo.net.xml").crs is None
    with pytest.warns(TollwayWarning, match="needs the extra 'gis'"):
        read(write('u,v,geom\na,b,"SRID=4269;LINESTRING(0 0,1 0)"\n'), cost="length")
