"""The keys that say how to read a file. All but `file` are worked out when left out."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, PlainValidator, field_validator

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def _name_or_number(value: object) -> str | int:
    if (isinstance(value, str) and value.strip()) or (type(value) is int and value >= 1):
        return value
    raise ValueError("give a name, or a number counted from 1")


def _header(value: object) -> bool | int:
    if isinstance(value, bool) or (isinstance(value, int) and value >= 1):
        return value
    raise ValueError("give true, false, or the number of the header's line")


NameOrNumber = Annotated[str | int, PlainValidator(_name_or_number)]
Format = Literal["csv", "excel", "tntp", "graphml", "gmns", "geojson"]


class TableFile(BaseModel):
    """A table, in delimited text or an Excel workbook."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    file: Path
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    header: Annotated[bool | int, PlainValidator(_header)] | None = None
    sheet: NameOrNumber | None = None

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


class NetworkFile(TableFile):
    """A road network. `source` and `target` are the columns that hold the ends of a road."""

    format: Format | None = None
    source: NameOrNumber | None = None
    target: NameOrNumber | None = None
    nodes: Path | None = None
    join: Literal["ends", "shared"] = "ends"


class SamplesFile(TableFile):
    """Observed values, in one column of a table."""

    column: NameOrNumber | None = None


class TripsFile(TableFile):
    """Demand between sites: a TNTP trips file, a row for each pair, or a square matrix."""

    origin: NameOrNumber | None = None
    destination: NameOrNumber | None = None
    demand: NameOrNumber | None = None
