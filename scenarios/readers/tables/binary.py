"""Files that are not text: what each is, and the libraries that some of them need."""

import re
from importlib import import_module
from typing import Any

from ....mechanisms.errors import InputError

_AS_NETWORK = "It can be the file of a [network]"
_UNPACK = "Unpack it, and give the file inside"
_SAVE = "Export its table as CSV"
_EXPORT = "Export its roads as a GeoPackage or as GeoJSON"

# How each kind of file begins, its name, and the advice where it is of no use.
_KINDS = {
    "shapefile": (rb"\0\0\x27\x0a", "part of a Shapefile", f"{_AS_NETWORK}, by its .shp"),
    "geopackage": (rb"SQLite format 3\0", "a GeoPackage or an SQLite database", _AS_NETWORK),
    "osm": (rb"\0\0\0.\n\tOSMHeader", "an OpenStreetMap extract", _AS_NETWORK),
    "parquet": (rb"PAR1[\0-\x1f]", "a Parquet file", "It can be read wherever a table can"),
    "omx": (rb"\x89HDF", "an OMX matrix or other HDF5 file", "An OMX matrix can be firms.trips"),
    "zip": (rb"PK\x03\x04", "a workbook or a zip archive", "Save it as text, or unpack it"),
    "gzip": (rb"\x1f\x8b", "compressed with gzip", _UNPACK),
    "archive": (rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]", "a 7z, RAR or tar archive", _UNPACK),
    "zstd": (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", _UNPACK),
    "xls": (
        rb"\xd0\xcf\x11\xe0",
        "an old or password-protected Excel file",
        "Save it as plain .xlsx or CSV",
    ),
    "dbf": (
        rb"[\x03\x30\x83].[\x01-\x0c][\x01-\x1f].{3}\0",
        "a dBase table, as beside a Shapefile",
        "Give the .shp, or save this as CSV",
    ),
    "access": (rb".{4}Standard (Jet|ACE)", "an Access database", "Export its table as CSV"),
    "arrow": (rb"ARROW1\0|FEA1", "a Feather file", "Save it as Parquet or CSV"),
    "numpy": (rb"\x93NUMPY", "a NumPy array", "Save it as CSV, with numpy.savetxt"),
    "pickle": (rb"\x80[\x02-\x05]", "a Python pickle", "Save its data as GraphML or CSV"),
    "spss": (rb"\$FL[23]", "an SPSS file", _SAVE),
    "stata": (rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\0", "a Stata file", _SAVE),
    "sas": (rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB", "a SAS file", _SAVE),
    "r": (rb"RD[AXB][23]\n|X\n\0\0\0[\x02\x03]", "an R data file", _SAVE),
    "matlab": (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", _SAVE),
    "netcdf": (rb"CDF[\x01\x02\x05]", "a NetCDF file", _SAVE),
    "avro": (rb"Obj\x01|ORC[\0-\x08\x11]", "an Avro or ORC file", _SAVE),
    "duckdb": (rb".{8}DUCK.\0", "a DuckDB database", "Export its table as Parquet or CSV"),
    "lz4": (rb"\x04\x22\x4d\x18", "compressed with LZ4", _UNPACK),
    "fgb": (rb"fgb\x03", "a FlatGeobuf file", _EXPORT),
    "dwg": (rb"AC10\d\d\0", "an AutoCAD drawing", _EXPORT),
    "o5m": (rb"\xff\xe0\x04o5", "an o5m extract", "Convert it: osmium cat FILE -o roads.osm.pbf"),
    "pdf": (rb"%PDF-", "a PDF", "Use the file that it was made from"),
    "picture": (
        rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*",
        "a picture",
        "Use the file that it was made from",
    ),
}


def kind_of(data: bytes) -> str | None:
    return next((k for k, (start, *_) in _KINDS.items() if re.match(start, data, re.DOTALL)), None)


def refuse_binary(name: str, data: bytes) -> None:
    if kind := kind_of(data):
        raise InputError(f"{name}: this is not text, but {_KINDS[kind][1]}. {_KINDS[kind][2]}.")


def gis_library(module: str, name: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{name}: reading this file needs {module}, from the extra 'gis'. "
            "Install tollway[gis] from its checkout: pip install '.[gis]'"
        ) from None
