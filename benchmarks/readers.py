"""Time and memory to read a network with costs by length, at two sizes ten times apart.

The networks are grids of streets with a bend in each, written here. DATA is not read.
"""

import gzip
import json
import math
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import osmium
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import shapely
from common import apart, arguments, duration, peak_megabytes, table

from tollway.scenarios.readers.networks.reading import read_network
from tollway.scenarios.readers.tables.options import NetworkFile

SMALL = int(os.environ.get("ROADS", 50_000))  # the larger network has ten times as many


class Grid:
    def __init__(self, roads: int) -> None:
        side = math.ceil(math.sqrt(roads / 2)) + 1
        at = np.arange(side * side).reshape(side, side)
        ends = np.c_[at[:, :-1].ravel(), at[:, 1:].ravel()], np.c_[at[:-1].ravel(), at[1:].ravel()]
        self.ends = np.vstack(ends)[:roads]
        self.points = (np.c_[at.ravel() % side, at.ravel() // side] / 1000 + (5, 50)).round(7)
        first, last = self.points[self.ends.T]
        self.bends = ((first + last) / 2 + 1e-4).round(7)
        self.lines = np.stack([first, self.bends, last], axis=1)

    def wkb(self) -> Any:
        return shapely.to_wkb(shapely.linestrings(self.lines))

    def nodes(self, tag: str) -> Iterator[str]:
        return (
            f'<{tag} id="{i}" x="{x}" y="{y}"/>' for i, (x, y) in enumerate(self.points.tolist())
        )


def layer(path: Path, grid: Grid) -> None:
    options: dict[str, Any] = {"geometry_type": "LineString", "crs": "EPSG:4326"}
    pyogrio.raw.write(path, grid.wkb(), list(grid.ends.T.copy()), ["a_node", "b_node"], **options)


def geoparquet(path: Path, grid: Grid) -> None:
    about = {"primary_column": "geometry", "columns": {"geometry": {"encoding": "WKB"}}}
    pq.write_table(pa.table({"geometry": grid.wkb()}, metadata={"geo": json.dumps(about)}), path)


def parquet(path: Path, grid: Grid) -> None:
    u, v = grid.ends.T
    pq.write_table(pa.table({"u": u, "v": v, "length": u / 7}), path)


def packed(path: Path, grid: Grid) -> None:
    rows = "".join(f"{u},{v},{u / 7}\n" for u, v in grid.ends.tolist())
    path.write_bytes(gzip.compress(f"from,to,length\n{rows}".encode(), 1))


def osm_xml(path: Path, grid: Grid) -> None:
    places = enumerate(np.vstack([grid.points, grid.bends]).tolist(), 1)
    nodes = (f'<node id="{i}" lon="{x}" lat="{y}"/>' for i, (x, y) in places)
    ways = (
        f'<way id="{i}"><nd ref="{u}"/><nd ref="{len(grid.points) + i}"/><nd ref="{v}"/>'
        '<tag k="highway" v="residential"/></way>'
        for i, (u, v) in enumerate((grid.ends + 1).tolist(), 1)
    )
    path.write_text("\n".join(['<osm version="0.6">', *nodes, *ways, "</osm>"]))


def osm_pbf(path: Path, grid: Grid) -> None:
    osm_xml(text := path.with_name("first.osm"), grid)
    with osmium.SimpleWriter(path) as writer:
        osmium.apply(text, writer)


def matsim(path: Path, grid: Grid) -> None:
    links = (f'<link from="{u}" to="{v}" length="{u / 7}"/>' for u, v in grid.ends.tolist())
    parts = "<network><nodes>", *grid.nodes("node"), "</nodes><links>", *links, "</links></network>"
    path.write_text("\n".join(parts))


def sumo(path: Path, grid: Grid) -> None:
    edges = (
        f'<edge from="{u}" to="{v}" shape="{x},{y}"><lane length="{u / 7}"/></edge>'
        for (u, v), (x, y) in zip(grid.ends.tolist(), grid.bends.tolist(), strict=True)
    )
    path.write_text("\n".join(["<net>", *edges, *grid.nodes("junction"), "</net>"]))


WRITERS: dict[str, Callable[[Path, Grid], None]] = {
    "shp": layer,
    "gpkg": layer,
    "geoparquet": geoparquet,
    "parquet": parquet,
    "csv.gz": packed,
    "osm": osm_xml,
    "osm.pbf": osm_pbf,
    "matsim.xml": matsim,
    "net.xml": sumo,
}


def measure(tiny: Path, paths: list[Path], sizes: list[int]) -> list[tuple[float, float]]:
    """CPU seconds and megabytes for each file, beyond what the imports and a tiny file take."""
    read_network(NetworkFile(file=tiny, cost="length"))
    before, found = peak_megabytes(), []
    for path, size in zip(paths, sizes, strict=True):
        began = time.process_time()
        roads = len(read_network(NetworkFile(file=path, cost="length")).roads)
        found.append((time.process_time() - began, peak_megabytes() - before))
        assert roads == size
    return found


def row(suffix: str, grids: list[Grid]) -> list[str]:
    with TemporaryDirectory() as folder:
        paths = [Path(folder, f"grid{i}.{suffix}") for i in range(len(grids))]
        for path, grid in zip(paths, grids, strict=True):
            WRITERS[suffix](path, grid)
        sizes = [len(grid.ends) for grid in grids[1:]]
        (quick, little), (slow, much) = apart(measure, paths[0], paths[1:], sizes)
    times = duration(quick), duration(slow), f"{slow / quick:.1f}"
    return [suffix, *times, f"{little:.0f} MB", f"{much:.0f} MB", f"{much / max(little, 1):.1f}"]


if __name__ == "__main__":
    given = arguments(__doc__, list(WRITERS))
    grids = [Grid(roads) for roads in (12, SMALL, 10 * SMALL)]
    columns = f"{SMALL:,} roads", f"{10 * SMALL:,} roads", "ratio"
    headers = [f"{what}, {column}" for what in ("time", "memory") for column in columns]
    table(["format", *headers], (row(suffix, grids) for suffix in given.only))
