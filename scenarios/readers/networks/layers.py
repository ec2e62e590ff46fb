"""Layers of lines from GIS programs: Shapefile, GeoPackage and GeoParquet.

GDAL can follow a file to other files and addresses, and pyogrio cannot limit its drivers. So it is
shown only a private copy, under a name of ours, of bytes that begin as the format we name does.
"""

import json
import re
import sqlite3
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ....mechanisms.errors import InputError, warn
from ..tables.binary import gis_library, kind_of
from ..tables.fields import Fields
from ..tables.options import NetworkFile
from ..tables.packed import File, choose_layer, damaged, reading_as
from ..tables.parquet import read_parquet
from ..tables.text import Text
from .edge_lists import GEOMETRY, read_edge_list
from .lines import Lines, join_lines
from .links import Links

_BATCH = 100_000  # features in one call, which Ctrl-C cannot interrupt
_LINE, _COLLECTIONS = 1, (5, 7)  # shapely's numbers for the types of geometry


def read_shapefile(spec: NetworkFile, file: File) -> Links:
    if file.path.suffix == ".shx":
        raise InputError(f"{file.name}: this is the index of a Shapefile. Give its .shp.")
    others = {end: file.beside(file.path.stem + end) for end in (".shx", ".dbf", ".prj", ".cpg")}
    parts = {".shp": file} | {end: other for end, other in others.items() if other}
    for end, part in parts.items():
        _check_whole(part, end)
    if ".shx" not in parts:
        raise InputError(
            f"{file.name}: its .shx is missing. Keep a Shapefile's .shp, .shx, .dbf and .prj "
            "together, in one folder or zip."
        )
    if ".dbf" not in parts:
        warn(f"{file.name}: its .dbf is missing, so it has no attributes. Put that beside it.")
    elif _number(parts[".dbf"], 4, 8) != (len(parts[".shx"].data) - 100) // 8:
        raise damaged(file.name, "a Shapefile", "its .dbf and its .shx count different features")
    encoding = spec.encoding or _unstated_encoding(parts)
    # A .prj is read here, since pyogrio fails on one that is not UTF-8.
    crs = parts.pop(".prj").data.decode("latin-1") if ".prj" in parts else None
    with _private_copy(file, "a Shapefile", parts) as stem:
        shapes, fields, _ = _read_layer(
            file.name, f"{stem}.shp", "ESRI Shapefile", encoding=encoding
        )
    links = _from_wkb(spec, shapes, fields, crs)
    if encoding == "cp1252" and not spec.encoding:
        guessed = frozenset(bytes(range(128, 256)).decode(encoding, "replace"))
        Text("", guessed).vouch(links.points, lambda _: file.name)
    return links


def read_geopackage(spec: NetworkFile, file: File) -> Links:
    log = file.beside(f"{file.path.name}-wal")  # edits that an open program has not yet merged
    parts = {".gpkg": file} | ({".gpkg-wal": log} if log else {})
    if kind_of(file.data) != "geopackage":
        raise damaged(file.name, "a GeoPackage", "it does not begin as one")
    with _private_copy(file, "a GeoPackage", parts) as stem:
        kinds = _feature_tables(file, f"{stem}.gpkg")
        lines = [name for name, kind in kinds.items() if "LINE" in kind or "CURVE" in kind]
        mixed = [name for name, kind in kinds.items() if kind.startswith("GEOM")]
        layer = choose_layer(file, list(kinds), lines or mixed, "layer of lines")
        name = file.name if len(kinds) == 1 else f"{file.name}, layer {layer!r}"
        shapes, fields, crs = _read_layer(name, f"{stem}.gpkg", "GPKG", layer=layer)
    return _from_wkb(spec, shapes, fields, crs)


def read_geoparquet(spec: NetworkFile, file: File) -> Links:
    """A Parquet file with no geometry is a plain table."""
    table = read_parquet(file)
    names = table.column_names
    if b"geo" in (table.schema.metadata or {}):
        with reading_as(file.name, "GeoParquet", ValueError, KeyError, TypeError):
            about = json.loads(table.schema.metadata[b"geo"])
            column = about["columns"][about["primary_column"]]
            shapes, encoding = table[about["primary_column"]], column["encoding"]
            crs = column.get("crs", "CRS84")
    elif bare := [f.name for f in table.schema if f.name in GEOMETRY and "binary" in str(f.type)]:
        shapes, encoding, crs = table[names.index(bare[0])], "WKB", None
    else:
        return read_edge_list(spec, file)
    if encoding != "WKB":
        raise InputError(
            f"{file.name}: its geometry is encoded as {encoding!r}. Save it again as WKB, "
            "which is GeoParquet's default."
        )
    fields = Fields(
        file.name, names, lambda i: table[i].to_pylist(), lambda i: f"{file.name}, row {i + 1}"
    )
    return _from_wkb(spec, shapes.to_numpy(), fields, crs)


def _check_whole(part: File, end: str) -> None:
    """GDAL reads what there is of a Shapefile that was cut off, and says nothing."""
    stated = 0
    if end in (".shp", ".shx"):
        if kind_of(part.data) != "shapefile":
            raise damaged(part.name, "a Shapefile", "it does not begin as one")
        stated = max(100, 2 * int.from_bytes(part.data[24:28], "big"))
    elif end == ".dbf":
        stated = max(32, _number(part, 8, 10) + _number(part, 4, 8) * _number(part, 10, 12))
    if len(part.data) < stated:
        raise damaged(part.name, "a Shapefile", f"it has {len(part.data):,} of {stated:,} bytes")


def _unstated_encoding(parts: dict[str, File]) -> str | None:
    """A guess, if neither a .cpg nor the .dbf names a code page. GDAL's own is always Latin-1."""
    dbf = parts.get(".dbf")
    if ".cpg" in parts or dbf is None or dbf.data[29] not in (0, 87):
        return None
    # A full field may end in the middle of a letter, so count the bytes that do not decode.
    text = dbf.data[_number(dbf, 8, 10) :].decode(errors="replace")
    faults = text.count("\ufffd")
    return "cp1252" if faults > len(re.findall(r"[^\0-\x7f\ufffd]", text)) else "utf-8"


def _number(dbf: File, start: int, stop: int) -> int:
    return int.from_bytes(dbf.data[start:stop], "little")


@contextmanager
def _private_copy(file: File, form: str, parts: dict[str, File]) -> Iterator[Path]:
    faults = RuntimeError, ValueError, LookupError, UnboundLocalError, sqlite3.Error
    with TemporaryDirectory() as folder, reading_as(file.name, form, *faults):
        for end, part in parts.items():
            Path(folder, f"roads{end}").write_bytes(part.data)
        yield Path(folder, "roads")


def _feature_tables(file: File, path: str) -> dict[str, str]:
    """Each layer's type of geometry. Views and virtual tables could run code, and are left out."""
    with closing(sqlite3.connect(path)) as database:
        tables = dict(database.execute("SELECT name, rootpage FROM sqlite_master"))
        if "gpkg_contents" not in tables:
            raise InputError(
                f"{file.name}: this is an SQLite database, but not a GeoPackage. "
                "Export its roads as a GeoPackage or as CSV."
            )
        query = "SELECT name FROM sqlite_master WHERE rootpage = 0 AND type != 'trigger'"
        for (name,) in database.execute(f"{query} AND name LIKE 'gpkg%'"):
            raise damaged(file.name, "a GeoPackage", f"{name} is not a plain table")
        if (verdict := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise damaged(file.name, "a GeoPackage", verdict.splitlines()[-1])
        if "gpkg_geometry_columns" not in tables:
            return {}
        query = "SELECT table_name, upper(geometry_type_name) FROM gpkg_geometry_columns"
        return {name: str(kind) for name, kind in database.execute(query) if tables.get(name)}


def _read_layer(name: str, path: str, driver: str, **options: Any) -> tuple[Any, Fields, Any]:
    """The features' geometry as WKB, their attributes, and the reference system."""
    pyogrio = gis_library("pyogrio", name)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of measures and curves, which lose nothing that we use
        about = pyogrio.read_info(path, force_feature_count=True, **options)
        if about["driver"] != driver:
            raise damaged(name, driver, f"it was taken for {about['driver']}")
        batches = [
            pyogrio.raw.read(path, skip_features=at, max_features=_BATCH, force_2d=True, **options)
            for at in range(0, max(about["features"], 1), _BATCH)
        ]

    def cells(field: int) -> list[Any]:
        return [cell for *_, columns in batches for cell in columns[field].tolist()]

    names = batches[0][0]["fields"].tolist()
    fields = Fields(name, names, cells, lambda i: f"{name}, feature {i + 1}")
    return np.concatenate([batch[2] for batch in batches]), fields, about["crs"]


def _from_wkb(spec: NetworkFile, blobs: Any, fields: Fields, crs: Any) -> Links:
    shapely = gis_library("shapely", fields.source)
    with reading_as(fields.source, "geometry", TypeError, ValueError, NotImplementedError):
        shapes = shapely.from_wkb(blobs, on_invalid="ignore")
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
    return join_lines(spec, Lines(points, line, feature, fields), skipped, crs)
