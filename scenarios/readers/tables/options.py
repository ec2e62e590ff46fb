"""The keys that say how to read a file. All but `file` are worked out when left out."""

import math
from collections.abc import Mapping
from importlib.util import find_spec
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, PlainValidator, field_validator

from ....mechanisms.coordinates import is_degrees
from ....mechanisms.network import as_id
from ...schema import Section
from .files import as_stored

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def _name_or_number(value: object) -> str | int:
    if (isinstance(value, str) and value.strip()) or (type(value) is int and value >= 1):
        return value
    raise ValueError("give a name, or a number counted from 1")


def _header(value: object) -> bool | int:
    if isinstance(value, bool) or (isinstance(value, int) and value >= 1):
        return value
    raise ValueError("give true, false, or the number of the header's line")


def _highways(value: object) -> str | tuple[str, ...]:
    if value in ("drive", "all"):
        return str(value)
    if isinstance(value, list | tuple) and value and all(isinstance(tag, str) for tag in value):
        return tuple(value)
    raise ValueError('give "drive", "all", or a list of tags such as ["primary", "secondary"]')


def _column_or_false(value: object) -> str | int:
    return False if value is False else _name_or_number(value)


def _crs(value: object) -> str:
    text = f"EPSG:{value}" if str(value).isdecimal() else str(value).strip()
    if is_degrees(text) is not None:
        return text
    if find_spec("pyproj") is None:
        raise ValueError("any system but EPSG:4326 needs pyproj, from the extra 'gis'")
    raise ValueError('no such system is known. Give a code such as "EPSG:27700", or WKT')


Crs = Annotated[str, PlainValidator(_crs)]
StoredPath = Annotated[Path, AfterValidator(as_stored)]
NameOrNumber = Annotated[str | int, PlainValidator(_name_or_number)]
ColumnOrFalse = Annotated[str | int, PlainValidator(_column_or_false)]
Name = Annotated[str, PlainValidator(lambda value: str(_name_or_number(value)))]
Format = Literal[
    "csv", "excel", "parquet", "matrix", "tntp", "gmns", "graphml", "matsim", "sumo",
    "geojson", "shapefile", "geopackage", "osm",
]  # fmt: skip


class Cost(NamedTuple):
    """A column times a rate. With no column named it is `cost`, or failing that `length`."""

    column: str | int | None
    rate: float


def _amount(value: Any, what: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise ValueError(f"{what} should be a finite number, at least 0")
    return float(value) + 0.0


def _cost(value: Any) -> Cost | float:
    if isinstance(value, str):
        return Cost(_name_or_number(value), 1.0)
    if not isinstance(value, Mapping):
        return _amount(value, "a cost")
    for name in value.keys() - {"column", "rate", "name"}:
        raise ValueError(f"it has no key {name!r}. Its keys are 'column' and 'rate'")
    # A sweep over the rate turns cost = "length" into a table with a name.
    column = value.get("column", value.get("name"))
    rate = _amount(value.get("rate", 1), "the rate")
    return Cost(None if column is None else _name_or_number(column), rate)


def _existing(value: Any) -> str | tuple[tuple[str, str], ...]:
    if isinstance(value, str):
        return value
    try:
        if not isinstance(value, Mapping) and not any(isinstance(p, str | Mapping) for p in value):
            return tuple((as_id(first), as_id(second)) for first, second in value)
    except (TypeError, ValueError):
        pass
    raise ValueError('it should be a column\'s name, or a list of roads such as [["a", "b"]]')


class CostKeys(Section):
    """What roads cost, and which stand already. Any kind of network takes these."""

    cost: Annotated[Cost | float, PlainValidator(_cost)] | None = None
    existing: Annotated[str | tuple[tuple[str, str], ...], PlainValidator(_existing)] | None = None
    degrees: bool | None = None
    crs: Crs | None = None


class TableFile(Section):
    """A table, in delimited text, an Excel workbook or Parquet."""

    file: StoredPath
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    header: Annotated[bool | int, PlainValidator(_header)] | None = None
    sheet: NameOrNumber | None = None
    layer: Name | None = None

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is not None:
            try:
                b"a".decode(name, "replace")
            except (LookupError, ValueError):
                raise ValueError('give an encoding, such as "utf-8" or "cp1252"') from None
        return name

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, text: str | None) -> str | None:
        if text is None:
            return None
        character = _DELIMITER_NAMES.get(text.casefold(), text)
        if len(character) != 1 or character in '"\r\n\0':
            raise ValueError('give one character, such as "," or ";", or "tab" or "space"')
        return character


class NetworkFile(CostKeys, TableFile):
    """A road network. `source` and `target` are the columns that hold the ends of a road."""

    format: Format | None = None
    source: NameOrNumber | None = None
    target: NameOrNumber | None = None
    nodes: StoredPath | None = None
    join: Literal["ends", "shared"] | None = None
    highways: Annotated[str | tuple[str, ...], PlainValidator(_highways)] | None = None
    zones: Literal["through", "ends"] | None = None
    uses: Name | None = None
    names: Name | None = None


class FirmsFile(TableFile):
    """A row for each firm, or a layer of points. `crs` is the system of their places."""

    crs: Crs | None = None


def _answer(value: object) -> tuple[str | int, ...]:
    if not isinstance(value, list | tuple):
        return () if value is False else (_name_or_number(value),)
    if len(value) != 2:
        raise ValueError('give one column, or two of counts such as ["yes", "no"]')
    return tuple(map(_name_or_number, value))


def _marks(value: object) -> tuple[str | float, ...]:
    marks = tuple(value) if isinstance(value, list | tuple) else (value,)
    if any(isinstance(mark, bool) or not isinstance(mark, str | Real) for mark in marks):
        raise ValueError('give numbers or words, such as [999, "refused"]')
    return marks


class SamplesFile(TableFile):
    """Observed values, in one column of a table; or the offers and answers of a survey."""

    column: NameOrNumber | None = None
    weights: ColumnOrFalse | None = None
    offer: NameOrNumber | None = None
    answer: Annotated[tuple[str | int, ...], PlainValidator(_answer)] | None = None
    missing: Annotated[tuple[str | float, ...], PlainValidator(_marks)] | None = None


class TripsFile(TableFile):
    """Demand between sites: a TNTP trips file, a row for each pair, or a matrix."""

    origin: NameOrNumber | None = None
    destination: NameOrNumber | None = None
    demand: ColumnOrFalse | None = None
