"""The one place that opens a file, and the record of what was opened."""

import hashlib
import os
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from ....mechanisms.errors import InputError, suggest
from ... import limits

_records: ContextVar[tuple[dict[Path, str], ...]] = ContextVar("records", default=())


@contextmanager
def recording() -> Iterator[dict[Path, str]]:
    """Collect the absolute path and the SHA-256 of every file that is read inside the block."""
    hashes: dict[Path, str] = {}
    token = _records.set((*_records.get(), hashes))
    try:
        yield hashes
    finally:
        _records.reset(token)


def read_bytes(path: Path) -> bytes:
    most, mend = limits.MAX_FILE_BYTES, "Leave out the columns or the area that you do not need."
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        size = path.stat().st_size
        limits.check_limit(path.name, size, most, "bytes", mend)
        with path.open("rb") as file:
            data = file.read(size or most + 1)  # a pipe has no size until it is read
    except FileNotFoundError:
        near = [other.name for other in files_in(path.parent).values()]
        hint = suggest(path.name, near) if near else ""
        mend = hint if hint.startswith("Did") else "Check the path."
        raise InputError(f"{path}: there is no such file. {mend}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    limits.check_limit(path.name, len(data), most, "bytes or more", mend)
    if records := _records.get():
        digest = hashlib.sha256(data).hexdigest()
        for hashes in records:
            hashes[path.absolute()] = digest
    return data


def as_stored(path: Path) -> Path:
    """The path as the disk spells it. A Mac stores é as e and an accent, and others as one sign."""
    if str(path).isascii() or os.path.exists(path):
        return path
    folder = as_stored(path.parent)
    spellings = (folder / unicodedata.normalize(form, path.name) for form in ("NFC", "NFD"))
    return next(filter(os.path.exists, spellings), folder / path.name)


def folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).lower()


def files_in(folder: Path) -> dict[str, Path]:
    """A folder's files by their names in lower case, as Windows would find them."""
    try:
        return {folded(path.name): path for path in sorted(folder.iterdir()) if path.is_file()}
    except OSError:
        return {}
