"""Networks from layers of lines: Shapefile, GeoPackage and GeoParquet."""

from collections import Counter

import numpy as np

from ....mechanisms.errors import InputError, warn
from ..tables.options import NetworkFile
from ..tables.packed import File
from ..tables.text import Text
from .edge_lists import read_edge_list
from .gis_files import Layer, open_geopackage, open_geoparquet, open_shapefile, shapes_in
from .lines import Lines, join_lines
from .links import Links
from .oversize import count_parquet

_LINE, _COLLECTIONS = 1, (5, 7)  # shapely's numbers for the types of geometry


def read_shapefile(spec: NetworkFile, file: File) -> Links:
    links = _links(spec, layer := open_shapefile(file, spec.encoding))
    if layer.guessed:
        guessed = frozenset(bytes(range(128, 256)).decode("cp1252", "replace"))
        Text("", guessed).vouch(links.points, lambda _: file.name)
    return links


def read_geopackage(spec: NetworkFile, file: File) -> Links:
    return _links(spec, open_geopackage(file, "lines", ("LINE", "CURVE")))


def read_geoparquet(spec: NetworkFile, file: File) -> Links:
    count_parquet(spec, file)
    layer = open_geoparquet(file)
    return read_edge_list(spec, file) if layer is None else _links(spec, layer)


def _links(spec: NetworkFile, layer: Layer) -> Links:
    (shapely, shapes), fields = shapes_in(layer), layer.fields
    skipped = Counter("without a geometry" for _ in np.flatnonzero(shapely.is_missing(shapes)))
    if skipped:
        warn(
            f"{fields.where(int(shapely.is_missing(shapes).argmax()))}: the geometry is missing or "
            f"damaged. Features that have none: {skipped.total():,}."
        )
    feature = np.arange(len(shapes))
    while np.isin(shapely.get_type_id(shapes), _COLLECTIONS).any():
        shapes, owner = shapely.get_parts(shapes, return_index=True)
        feature = feature[owner]
    is_line = shapely.get_type_id(shapes) == _LINE
    skipped.update(shape.geom_type for shape in shapes[~is_line] if shape is not None)
    points, line = shapely.get_coordinates(shapes[is_line], return_index=True)
    feature = feature[is_line][line]
    for bad in feature[~np.isfinite(points).all(axis=1)][:1]:
        raise InputError(f"{fields.where(bad)}: a point of its line is not finite. Draw it again.")
    return join_lines(spec, Lines(points, line, feature, fields), skipped, layer.crs)
