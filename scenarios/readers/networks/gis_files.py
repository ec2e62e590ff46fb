"""Open the layers of GIS programs: Shapefile, GeoPackage and GeoParquet.

GDAL can follow a file to other files and addresses, and pyogrio cannot limit its drivers. So it is
shown only a private copy, under a name of ours, of bytes that begin as the format we name does.
"""

import codecs
import json
import re
import sqlite3
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from ....mechanisms.coordinates import LON_LAT
from ....mechanisms.errors import InputError, warn
from ... import limits
from ..tables.binary import gis_library, kind_of
from ..tables.fields import GEOMETRY, Fields
from ..tables.packed import File, choose_layer, damaged, reading_as
from ..tables.parquet import read_parquet

_BATCH = 100_000  # features in one call, which Ctrl-C cannot interrupt


class Layer(NamedTuple):
    """`shapes` are WKB. The encoding is `guessed` if it was taken for Windows-1252."""

    shapes: Any
    fields: Fields
    crs: str | None
    guessed: bool = False


def open_shapefile(file: File, given: str | None, most: int | None = None) -> Layer:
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
    stated = given or (_code_page(parts.pop(".cpg")) if ".cpg" in parts else None)
    parts.pop(".cpg", None)
    encoding = stated or _unstated_encoding(parts)
    # A .prj is read here, since pyogrio fails on one that is not UTF-8.
    crs = parts.pop(".prj").data.decode("latin-1").strip("ï»¿ \r\n") if ".prj" in parts else None
    with _private_copy(file, "a Shapefile", parts) as stem:
        layer = _read_layer(file.name, f"{stem}.shp", "ESRI Shapefile", most, encoding=encoding)
    return layer._replace(crs=crs, guessed=encoding == "cp1252" and not stated)


def open_geopackage(
    file: File, what: str, types: tuple[str, ...], most: int | None = None
) -> Layer:
    """Its layer of `what`, whose type of geometry has one of the words `types`."""
    log = file.beside(f"{file.path.name}-wal")  # edits that an open program has not yet merged
    parts = {".gpkg": file} | ({".gpkg-wal": log} if log else {})
    if kind_of(file.data) != "geopackage":
        raise damaged(file.name, "a GeoPackage", "it does not begin as one")
    with _private_copy(file, "a GeoPackage", parts) as stem:
        kinds = _feature_tables(file, f"{stem}.gpkg")
        fitting = [name for name, kind in kinds.items() if any(word in kind for word in types)]
        mixed = [name for name, kind in kinds.items() if kind.startswith("GEOM")]
        layer = choose_layer(file, list(kinds), fitting or mixed, f"layer of {what}")
        name = file.name if len(kinds) == 1 else f"{file.name}, layer {layer!r}"
        return _read_layer(name, f"{stem}.gpkg", "GPKG", most, layer=layer)


def open_geoparquet(file: File) -> Layer | None:
    """None if it has no geometry, and so is a plain table."""
    table = read_parquet(file)
    names = table.column_names
    if b"geo" in (table.schema.metadata or {}):
        with reading_as(file.name, "GeoParquet", ValueError, KeyError, TypeError):
            about = json.loads(table.schema.metadata[b"geo"])
            column = about["columns"][about["primary_column"]]
            shapes, encoding = table[about["primary_column"]], column["encoding"]
            crs = column.get("crs", LON_LAT)
            crs = json.dumps(crs) if isinstance(crs, dict) else crs and str(crs)
    elif bare := [f.name for f in table.schema if f.name in GEOMETRY and "binary" in str(f.type)]:
        shapes, encoding, crs = table[names.index(bare[0])], "WKB", None
    else:
        return None
    if encoding != "WKB":
        raise InputError(
            f"{file.name}: its geometry is encoded as {encoding!r}. Save it again as WKB, "
            "which is GeoParquet's default."
        )
    fields = Fields(
        file.name, names, lambda i: table[i].to_pylist(), lambda i: f"{file.name}, row {i + 1}"
    )
    return Layer(shapes.to_numpy(), fields, crs)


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


def _code_page(cpg: File) -> str | None:
    """The encoding that a .cpg names, or None. Esri writes Windows' numbers, or 88592."""
    text = re.sub(
        r"(?i)^(ANSI|OEM|ISO) *(?=\d+$)", "", cpg.data.decode("utf-8-sig", "replace").strip()
    )
    if text.isdecimal():
        iso = re.fullmatch(r"[28]859(\d+)", text)
        text = "utf-8" if text == "65001" else f"ISO-8859-{iso[1]}" if iso else f"cp{text}"
    try:
        return "utf-8" if codecs.lookup(text).name == "utf-8" else text
    except (LookupError, ValueError):
        return None


def _unstated_encoding(parts: dict[str, File]) -> str | None:
    """A guess, if neither a .cpg nor the .dbf names a code page. GDAL's own is always Latin-1."""
    dbf = parts.get(".dbf")
    if dbf is None or dbf.data[29] not in (0, 87):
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


def _read_layer(name: str, path: str, driver: str, most: int | None, **options: Any) -> Layer:
    pyogrio = gis_library("pyogrio", name)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of measures and curves, which lose nothing that we use
        about = pyogrio.read_info(path, force_feature_count=True, **options)
        if about["driver"] != driver:
            raise damaged(name, driver, f"it was taken for {about['driver']}")
        if most is not None:
            limits.check_limit(name, about["features"], most, "features", "List fewer.")
        batches = [
            pyogrio.raw.read(path, skip_features=at, max_features=_BATCH, force_2d=True, **options)
            for at in range(0, max(about["features"], 1), _BATCH)
        ]

    def cells(field: int) -> list[Any]:
        return [cell for *_, columns in batches for cell in columns[field].tolist()]

    names = batches[0][0]["fields"].tolist()
    fields = Fields(name, names, cells, lambda i: f"{name}, feature {i + 1}")
    return Layer(np.concatenate([batch[2] for batch in batches]), fields, about["crs"])


def shapes_in(layer: Layer) -> tuple[Any, Any]:
    """The library shapely, and the features as its objects: None where one is damaged."""
    shapely = gis_library("shapely", layer.fields.source)
    with reading_as(layer.fields.source, "geometry", TypeError, ValueError, NotImplementedError):
        return shapely, shapely.from_wkb(layer.shapes, on_invalid="ignore")
