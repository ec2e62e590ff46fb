"""A run road by road, and firm by firm."""

import json
import math
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..mechanisms.arrays import Floats
from ..mechanisms.coordinates import LON_LAT, transformed
from ..mechanisms.errors import warn
from ..mechanisms.network import OSM_CREDIT, Network
from ..mechanisms.service import utility
from ..simulation.engines.tally import FIRM_TOTALS
from ..simulation.store.atomic import write_atomically
from ..simulation.store.folders import writing
from ..simulation.store.parts import read_part
from ..simulation.store.runs import StoredRun
from .own_columns import firm_table, road_table

_MEANS = "served", "payment", "utility", "free_rider"


def _built(run: StoredRun) -> tuple[Floats, int]:
    """How often each road or project is built, (mechanisms, each), and in how many markets.

    A folder of the first release holds the roads of market 0 alone.
    """
    market, labels = run.market, run.labels
    built, markets = np.zeros((len(labels), len(market.costs))), 0
    for path in filter(Path.exists, run.files("road-totals")):
        totals = read_part(path, ["built", "markets"], built.shape)
        built, markets = built + totals["built"], markets + int(totals["markets"][0, 0])
    if not markets:
        for at, label in enumerate(labels):
            built[at, run.first_market["mechanisms"][label]["built"]] = markets = 1
    return built / markets, markets


def _by_mechanism(run: StoredRun, rows: pd.DataFrame) -> pd.DataFrame:
    """The `rows`, once for each mechanism."""
    table = pd.concat([rows] * len(run.labels), ignore_index=True)
    table.insert(0, "mechanism", np.array(run.labels, dtype=object).repeat(len(rows)))
    return table


def _tolls(run: StoredRun, built: Floats) -> Floats:
    """Those posted in the first market. NaN in an auction, and for what is never built."""
    tolls = np.full(built.shape, np.nan)
    for at, label in enumerate(run.labels):
        if posted := run.first_market["mechanisms"][label].get("tolls"):
            tolls[at] = np.where(built[at] > 0, posted, np.nan)
    return tolls


def roads(run: StoredRun) -> pd.DataFrame:
    """Under projects, the rows are the new links, each with its `project` in place of a cost."""
    market, (built, markets) = run.market, _built(run)
    tolls, existing, own = _tolls(run, built), market.existing, dict[str, Any](cost=market.costs)
    if appraisal := market.appraisal:
        of = appraisal.project_of
        built, tolls, existing = built[:, of], tolls[:, of], existing[of]
        own = {"project": [appraisal.names[project] for project in of]}
    own |= dict.fromkeys(["built", "markets", "existing", "toll"])
    table = _by_mechanism(run, road_table(market, own | {"existing": existing}, ("mechanism",)))
    return table.assign(built=built.ravel(), markets=markets, toll=tolls.ravel())


def projects(run: StoredRun) -> pd.DataFrame:
    if "projects" not in run.market_record:
        return pd.DataFrame(columns=["mechanism", "project", "cost", "built", "toll"])
    market, built = run.market, _built(run)[0]
    table = _by_mechanism(run, pd.DataFrame({"project": market.projects, "cost": market.costs}))
    return table.assign(built=built.ravel(), toll=_tolls(run, built).ravel())


def by_firm(run: StoredRun) -> pd.DataFrame:
    firms, labels = run.market.firms, run.labels
    shape = len(labels), len(firms)
    sums, rests, markets = np.zeros((4, *shape)), np.zeros((4, *shape)), 0
    kept = run.files("firms") if run.manifest["identity"]["keep_firms"] else {}
    for (path, count), rows in zip(
        run.files("firm-totals").items(), run.files("firms"), strict=True
    ):
        if path.exists():
            totals = read_part(path, FIRM_TOTALS, shape)
            amounts = np.array([totals[name] for name in _MEANS])
            rests[1:3] += totals["payment_rest"], totals["utility_rest"]
        elif kept:
            own = read_part(rows, ["value", "bid", "served", "payment"], (-1, *shape))
            amounts = _totals(run, own["value"], own["bid"], own["served"], own["payment"])
        else:
            continue
        before, sums, markets = sums, sums + amounts, markets + count
        rests += (before - (sums - (added := sums - before))) + (amounts - added)
    if markets < run.count:
        warn(
            f"{run.count - markets:,} of these markets were stored by a release that kept nothing "
            "for each firm, so the table by firm leaves them out."
        )
    means = ((sums + rests) / (markets or math.nan)).reshape(4, -1)
    rows = firm_table(run.market, dict.fromkeys(_MEANS), ("mechanism",))
    return _by_mechanism(run, rows).assign(**dict(zip(_MEANS, means, strict=True)))


def _totals(run: StoredRun, values: Floats, bids: Floats, served: Floats, paid: Floats) -> Floats:
    parts = served, paid, utility(values, served, paid), run.market.free_riders(bids, served)
    return np.array([part.sum(axis=0) for part in parts])


def has_firm_totals(run: StoredRun) -> bool:
    return run.manifest["identity"]["keep_firms"] or all(map(Path.exists, run.files("firm-totals")))


_NO_SYSTEM = 'LOCAL_CS["unknown",UNIT["unknown",1]]'
_NOT_DEGREES = "Coordinates are the network's own. For longitude and latitude, set network.crs."


def lines_of(network: Network) -> list[Floats]:
    """The points along each road."""
    assert network.coordinates is not None
    drawn = zip(network.coordinates[network.roads], network.lines or cycle([None]), strict=False)
    return [ends if line is None else line for ends, line in drawn]


def write_geojson(table: pd.DataFrame, network: Network, path: Path) -> None:
    """A line for each row of `roads`, in longitude and latitude if the network's system is known.

    Otherwise the file says that it has the network's own coordinates, in the way that GDAL reads.
    """
    lines = lines_of(network)
    moved = transformed(np.concatenate(lines), network.crs, LON_LAT)
    if moved is not None:
        moved[:, 0] -= 360 * (moved[:, 0] > 180)
        lines = np.split(moved, np.cumsum([len(line) for line in lines[:-1]], dtype=int))
    shapes = [
        json.dumps({"type": "LineString", "coordinates": line.tolist()})
        if np.isfinite(line).all()
        else "null"
        for line in lines
    ]
    system = {"type": "name", "properties": {"name": network.crs or _NO_SYSTEM}}
    said = "" if moved is not None else f'"note": "{_NOT_DEGREES}", "crs": {json.dumps(system)}, '
    said += f'"attribution": {json.dumps(OSM_CREDIT)}, ' * network.from_osm
    rows = table.astype(object).where(table.notna(), None).to_dict("records")  # JSON has no NaN
    features = ",\n".join(
        f'{{"type": "Feature", "properties": {json.dumps(row)}, "geometry": {shape}}}'
        for row, shape in zip(rows, cycle(shapes))
    )
    with writing(path.parent):
        write_atomically(
            path, f'{{"type": "FeatureCollection", {said}"features": [\n{features}\n]}}\n'
        )
