"""A layer of points as a table, for nodes and for firms."""

from typing import Any

import numpy as np

from ....mechanisms.coordinates import is_degrees
from ....mechanisms.errors import InputError
from ..tables.binary import kind_of
from ..tables.cells import key
from ..tables.fields import Fields, as_text
from ..tables.options import TableFile
from ..tables.packed import File
from ..tables.table import Table, table_of
from ..tables.text import Text, decode
from .geojson import is_json, points_in
from .gis_files import Layer, open_geopackage, open_geoparquet, open_shapefile, shapes_in

AXIS_NAMES = (
    *(("x", "y"), ("xcoord", "ycoord"), ("xcoordinate", "ycoordinate"), ("easting", "northing")),
    *(("lon", "lat"), ("longitude", "latitude"), ("lng", "lat"), ("long", "lat")),
    ("xkoord", "ykoord"),
)
_OUTRANKED = {"geometry", *(name for pair in AXIS_NAMES for name in pair)}  # by the points


def read_points(
    spec: TableFile, file: File, most: int | None = None
) -> tuple[Table, str | None] | None:
    """The points' attributes and coordinates, and their system; None if the file is no layer.

    A layer that declares more than `most` points is refused before they are read.
    """
    text = Text("")
    if is_json(file):
        text = decode(file.data, file.name, spec.encoding)
        points, fields, crs = points_in(file.name, text.text)
    elif layer := _open(spec, file, most):
        points, fields, crs = _points(layer), layer.fields, layer.crs
    else:
        return None
    if not any(points):
        raise InputError(f"{file.name}: it holds no points. Give a layer of points.")
    if is_degrees(crs) and (np.abs([*filter(None, points)]) > 360).any():
        crs = None  # as in GeoJSON that was saved in a projection
    kept = [i for i, name in enumerate(fields.names) if key(name) not in _OUTRANKED]
    names = [*(fields.names[i] for i in kept), *(("lon", "lat") if is_degrees(crs) else "xy")]
    axes = zip(*(point or (None, None) for point in points), strict=True)
    rows = [list(map(as_text, row)) for row in zip(*map(fields.cells, kept), *axes, strict=True)]
    spec = spec.model_copy(update={"header": 0})
    return table_of(spec, fields.source, list(enumerate([names, *rows])), None, text), crs


def _open(spec: TableFile, file: File, most: int | None) -> Layer | None:
    kind = kind_of(file.data)
    if kind == "shapefile":
        return open_shapefile(file, spec.encoding, most)
    if kind == "geopackage":
        return open_geopackage(file, "points", ("POINT",), most)
    return open_geoparquet(file) if kind == "parquet" else None


def _points(layer: Layer) -> list[Any]:
    shapely, shapes = shapes_in(layer)
    flat = shapely.get_dimensions(shapes) <= 0
    _refuse_others(layer.fields, ~flat | (shapely.get_num_coordinates(shapes) > 1))
    found, owners = shapely.get_coordinates(shapes, return_index=True)
    at = dict(zip(owners.tolist(), found.tolist(), strict=True))
    return [at.get(feature) for feature in range(len(shapes))]


def _refuse_others(fields: Fields, others: Any) -> None:
    for i in np.flatnonzero(others)[:1].tolist():
        raise InputError(f"{fields.where(i)}: this is not a point. Give a layer of points.")
