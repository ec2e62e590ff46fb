"""Planners' formats of network: the same town from each, and what each refuses."""

import sqlite3
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pytest
from town_files import DEGREE, LINES, WRITERS, layer, read, roads, saved, sumo, wkb

from tollway.mechanisms.errors import InputError, TollwayWarning
from tollway.scenarios.readers.tables.files import recording

pytestmark = pytest.mark.filterwarnings("error")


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


def test_a_parquet_table_keeps_long_ids_exact():
    pq.write_table(pa.table({"u": [2**60 + 1], "v": [2.0], "km": [1.234]}), "x.parquet")
    network = read("x.parquet", cost="km")
    assert (roads(network), network.costs[0]) == ([(str(2**60 + 1), "2")], 1.234)


def test_sumo_lanes_admit_uses():
    path = sumo("x.net.xml")
    assert roads(read(path, uses="bus")) == [("1", "2")]
    assert roads(read(path, uses="passenger")) == [("2", "3")]
