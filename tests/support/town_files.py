"""One small town, written in each format by that format's own library where it has one."""

import json
import zipfile
from pathlib import Path

import numpy as np
import osmium
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import shapely

from tollway.scenarios.readers.networks.reading import read_network
from tollway.scenarios.readers.tables.options import NetworkFile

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
