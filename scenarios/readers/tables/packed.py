"""A file's content, unpacked if it is under gzip, bzip2, xz or zip, and the files beside it."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import IO, Any

from ....mechanisms.errors import InputError, command_line, some_of, suggest
from ... import limits
from .files import files_in, folded, read_bytes

_PACKERS: dict[bytes, tuple[str, Callable[[IO[bytes]], Any]]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh[1-9](1AY&SY|\x17rE8P)": ("bzip2", bz2.open),
    rb"\xfd7zXZ": ("xz", lzma.open),
}
_PACKED = re.compile(r"\.(gz|gzip|bz2|xz)$", re.IGNORECASE)
_NOT_DATA = re.compile(
    r"(^|/)(__MACOSX/|\.|readme|licen[cs]e|copying)|/$"
    r"|\.(shx|dbf|prj|cpg|sbn|sbx|qix|qmd|qpj|qml|shp\.xml|md|pdf|html?|png|jpe?g)$"
    r"|\.(log|ya?ml|toml|ini|cfg|py|r|ipynb|qg[sz]|docx?|rst)$",
    re.IGNORECASE,
)
GEODATABASE = "an Esri geodatabase. Export its layer of roads as a GeoPackage"
_OTHER_ARCHIVES = {
    r"^mimetype$|^xl/workbook\.bin$": "a spreadsheet that is not .xlsx. Save it as .xlsx or CSV",
    r"^(word|ppt)/": "a Word or PowerPoint file. Copy its table to .xlsx or CSV",
    r"\.iwa$": "a spreadsheet of Apple's Numbers. Export it as .xlsx or CSV",
    r"\.gdbtable$": GEODATABASE,
}


@dataclass(frozen=True)
class File:
    """The bytes of a file, or of a member of an archive.

    Attributes:
        name: For messages, such as "town.zip/link.csv".
        beside: Finds a file in the same folder by its name in lower case.
        layer: The key `layer`, unless it was spent on choosing this member.
    """

    name: str
    data: bytes
    beside: Callable[[str], "File | None"]
    layer: str | None = None

    @property
    def path(self) -> PurePosixPath:
        """Its own name in lower case, as it would be once unpacked."""
        return PurePosixPath(folded(_PACKED.sub("", self.name.rpartition("/")[2])))

    @property
    def is_workbook(self) -> bool:
        return self.data.startswith(b"PK\x03\x04")  # any other zip has been opened


def open_file(path: Path, layer: str | None = None, likely: str = ".") -> File:
    """Of several files in a zip, take `layer`, or else the only one that matches `likely`."""

    def beside(name: str) -> File | None:
        files = files_in(path.parent)
        found = (files.get(name + packed) for packed in ("", ".gz", ".bz2", ".xz"))
        return next(map(open_file, filter(None, found)), None)

    file = _unpacked(File(path.name, read_bytes(path), beside, layer))
    return _from_zip(file, likely) if file.data.startswith((b"PK\x03\x04", b"PK\x05\x06")) else file


def choose_layer(file: File, names: Sequence[str], fitting: Sequence[str], what: str) -> str:
    """The one of `names` that the key `layer` gives, or else the only one that fits."""
    if file.layer is not None:
        wanted = folded(file.layer)
        for spell in str, lambda n: PurePosixPath(n).name, lambda n: PurePosixPath(n).stem:
            if found := [name for name in names if folded(spell(name)) == wanted]:
                fitting = [name for name in found if name in fitting] or found
                break
        else:
            raise InputError(f"{file.name}: no layer {file.layer!r}. {suggest(file.layer, names)}")
    if not fitting:
        others = f", only {some_of(names)}" if names else ""
        raise InputError(f"{file.name}: it holds no {what}{others}. Export it again.")
    if len(fitting) > 1:
        raise InputError(
            f"{file.name}: the {what} could be any of {some_of(fitting)}. "
            f'Set layer = "{fitting[0]}", or another.'
        )
    return fitting[0]


@contextmanager
def reading_as(name: str, form: str, *faults: type[Exception]) -> Iterator[None]:
    """Turn a library's complaint about a damaged file into one message."""
    try:
        yield
    except InputError:
        raise
    except faults as error:
        reason = re.sub(r"'?(\w+:)?[/\\]\S*[/\\]", "", str(error).partition("\n")[0])[:100]
        raise damaged(name, form, reason) from None


def damaged(name: str, form: str, reason: str) -> InputError:
    return InputError(
        f"{name}: cannot be read as {form}, so it may be cut off or damaged "
        f"({reason.strip(' .')}). Download or export it again."
    )


def _unpacked(file: File) -> File:
    for start, (form, unpacker) in _PACKERS.items():
        if re.match(start, file.data):
            with reading_as(file.name, form, OSError, EOFError, zlib.error, lzma.LZMAError):
                return replace(file, data=_within_limit(file.name, unpacker(io.BytesIO(file.data))))
    return file


def _within_limit(name: str, stream: IO[bytes]) -> bytes:
    """A header may understate the size, so count the bytes as they come."""
    data = io.BytesIO()
    with stream:
        while chunk := stream.read(1 << 22):
            data.write(chunk)
            limits.check_unpacked(name, data.tell())
    return data.getvalue()


def _from_zip(file: File, likely: str) -> File:
    faults = zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError
    with reading_as(file.name, "a zip archive", *faults):
        archive = zipfile.ZipFile(io.BytesIO(file.data))
    names = archive.namelist()
    if any(re.fullmatch(r"xl/workbook\d*\.xml", name) for name in names):
        return file
    for pattern, what in _OTHER_ARCHIVES.items():
        if any(re.search(pattern, name) for name in names):
            raise InputError(f"{file.name}: this is {what}.")

    def member(name: str) -> File:
        def beside(other: str) -> File | None:
            wanted = "".join(folded(name).rpartition("/")[:2]) + other
            return next((member(own) for own in names if folded(own) == wanted), None)

        label = f"{file.name}/{name}"
        if archive.getinfo(name).flag_bits & 1:
            raise InputError(f"{label}: this file has a password. Unpack it first.")
        limits.check_unpacked(label, archive.getinfo(name).file_size)
        with reading_as(file.name, "a zip archive", *faults, lzma.LZMAError):
            return _unpacked(File(label, _within_limit(label, archive.open(name)), beside))

    data = [name for name in names if not _NOT_DATA.search(name)]
    if len(data) == 1 and data[0].lower().endswith((".gpkg", ".omx")):  # it has layers of its own
        return replace(member(data[0]), layer=file.layer)
    fitting = [name for name in data if re.search(likely, _PACKED.sub("", name.lower()))]
    with reading_as(file.name, "a zip archive", *faults, lzma.LZMAError):
        fitting = [name for name in fitting if not _is_other_shape(archive, name)]
    if not fitting and file.layer is None:
        for name in [name for name in data if name.lower().endswith((".sqlite", ".db"))][:1]:
            raise InputError(
                f"{file.name}: it holds the database {name!r}, which is not read. Unpack it. "
                "Export its table of links as a GeoPackage or as CSV, with QGIS or with: "
                + command_line("ogr2ogr", "links.gpkg", name)
            )
        if len(data) > 1:  # nothing speaks for any of them, so none is offered
            raise InputError(
                f"{file.name}: the file of data could be any of {some_of(data)}. "
                "Set layer to the one that you mean."
            )
    return member(choose_layer(file, data, fitting or data, "file of data"))


def _is_other_shape(archive: zipfile.ZipFile, name: str) -> bool:
    """Whether this is a Shapefile of points or areas, and not of lines."""
    if not name.lower().endswith(".shp"):
        return False
    with archive.open(name) as stream:
        return stream.read(33)[32:] not in (b"\x03", b"\x0d", b"\x17")
