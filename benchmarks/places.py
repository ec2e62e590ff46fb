"""Placing firms by their coordinates, against reading the network. Times are CPU seconds."""

import time
import warnings
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from common import arguments, duration, table
from readers import WRITERS, Grid

from tollway.mechanisms.coordinates import LON_LAT
from tollway.scenarios.firms import build_firms
from tollway.scenarios.networks import build_network
from tollway.scenarios.places import place_firms
from tollway.scenarios.readers.firms.places import Places

ROADS, FIRMS = 100_000, (10_000, 100_000)
PRIOR = {"family": "uniform", "low": 0, "high": 1}


def seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def row(suffix: str, grid: Grid, folder: Path) -> list[str]:
    WRITERS[suffix](path := folder / f"grid.{suffix}", grid)
    section = {"file": path, "root": [5, 50], "cost": "length"}
    made = build_network(section, folder)
    reading = seconds(lambda: build_network(section, folder))

    def times(count: int) -> tuple[float, float]:
        """To place the firms; and to read their table, place them and make the market."""
        rng = np.random.default_rng(1)
        points = rng.uniform(grid.points.min(axis=0), grid.points.max(axis=0), (count, 2)).round(7)
        ids = [f"m{firm}" for firm in range(count)]
        rows = (f"{firm},{x},{y}\n" for firm, (x, y) in zip(ids, points.tolist(), strict=True))
        (folder / "firms.csv").write_text("firm,lon,lat\n" + "".join(rows))
        return (
            seconds(lambda: place_firms(made, Places("firms", points, LON_LAT, str), ids)),
            seconds(lambda: build_firms({"file": "firms.csv", "prior": PRIOR}, made, folder)),
        )

    cells = [suffix, duration(reading)]
    for few, many in zip(*map(times, FIRMS), strict=True):
        cells += [duration(many), f"{many / reading:.2f}", f"{many / few:.1f}"]
    return cells


if __name__ == "__main__":
    given = arguments(__doc__, ["gpkg", "osm.pbf"])
    warnings.filterwarnings("ignore", "no road can join")  # the grid's last row is cut off
    ratios = "over reading", f"over {FIRMS[0]:,} firms"
    headers = [f"reading {ROADS:,} roads", f"placing {FIRMS[1]:,} firms", *ratios]
    with TemporaryDirectory() as folder:
        rows = (row(suffix, Grid(ROADS), Path(folder)) for suffix in given.only)
        table(["format", *headers, "with their table and the market", *ratios], rows)
