"""A plan's roads and firms as the layers of a GeoPackage, in the network's own system."""

import warnings
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from ..mechanisms.arrays import Floats
from ..mechanisms.coordinates import definition_of
from ..mechanisms.market import Market
from ..mechanisms.network import OSM_CREDIT
from ..scenarios.readers.tables.fields import as_text
from .plan import StoredPlan
from .totals import lines_of


def has_gis() -> bool:
    try:
        return all(map(import_module, ("pyogrio", "pyproj", "shapely")))
    except ImportError:
        return False


def geopackage(plan: StoredPlan) -> bytes:
    """A row whose place is not known has no geometry."""
    from pyogrio.raw import write

    network, shapes = plan.market.network, _shapes(plan.market)
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")  # we say so ourselves
        path = Path(folder, "plan.gpkg")
        for layer, (kind, geometry) in shapes.items():
            table = plan.tables[layer]
            taken = set(map(str.casefold, table.columns))
            write(
                str(path),
                geometry,
                [_field(table[name]) for name in table],
                list(table.columns),
                field_mask=[table[name].isna().to_numpy() for name in table],
                layer=layer,
                driver="GPKG",
                geometry_type=kind,
                crs=definition_of(network.crs),
                layer_metadata={"DESCRIPTION": OSM_CREDIT} if network.from_osm else None,
                dataset_options={"VERSION": "1.2"},  # older programs warn of a newer one
                layer_options={"FID": _free("fid", taken), "GEOMETRY_NAME": _free("geom", taken)},
            )
        return path.read_bytes()


def _shapes(market: Market) -> dict[str, tuple[str, Any]]:
    """Each layer's type and WKB. A firm is its site, its road, or a line between its two sites."""
    import shapely

    network = market.network
    if (points := network.coordinates) is None:
        points = np.full((len(network.sites), 2), np.nan)
    roads = list(points[network.roads]) if network.coordinates is None else lines_of(network)
    roads += list(points[market.appraisal.links]) if market.appraisal else []

    def encoded(parts: list[Floats]) -> tuple[str, Any]:
        owners = np.arange(len(parts)).repeat([len(part) for part in parts])
        flat = np.concatenate(parts)
        unknown, flat = owners[~np.isfinite(flat).all(axis=1)], np.nan_to_num(flat)
        is_point = len(flat) == len(parts)
        made = shapely.points(flat) if is_point else shapely.linestrings(flat, indices=owners)
        made[unknown] = None
        return "Point" if is_point else "LineString", shapely.to_wkb(made)

    if market.service.on_roads:
        firms = [roads[road] for road in market.places]
    else:
        firms = list(points[market.service.sites])
    return {"roads": encoded(roads), "firms": encoded(firms)}


def _field(column: pd.Series) -> Any:
    """A field has one type: that of all its cells, or else text. Blanks are masked."""
    if column.dtype.kind in "biuf":
        return column.to_numpy()
    known = column.dropna().tolist()
    kinds = set(map(type, known))
    fits = kinds <= {int, float} and all(abs(cell) < 2**53 for cell in known if type(cell) is int)
    if kinds == {bool} or (kinds and fits):
        filled = column.where(column.notna(), known[0]).tolist()
        return np.array(filled, dtype=float if float in kinds else kinds.pop())
    return np.array([as_text(cell) or None for cell in column], dtype=object)


def _free(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    return name
