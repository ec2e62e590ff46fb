"""Paths in a scenario are relative to its file."""

from collections.abc import Mapping
from pathlib import Path, PurePath
from typing import Any, TypeVar

from .readers.tables.options import TableFile
from .schema import validate

File = TypeVar("File", bound=TableFile)


def located(
    model: type[File],
    keys: Mapping[str, Any],
    folder: Path,
    section: str,
    also: tuple[str, ...] = (),
) -> File:
    """Check the keys that describe a file, and anchor its paths at `folder`."""
    anchored = {
        key: _anchor(value, folder) if key in ("file", "nodes") else value
        for key, value in keys.items()
    }
    return validate(model, anchored, section, also)


def _anchor(path: Any, folder: Path) -> Any:
    if not isinstance(path, str | PurePath):
        return path
    # A scenario written on Windows should run anywhere.
    return folder / Path(str(path).replace("\\", "/")).expanduser()
