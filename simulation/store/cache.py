"""Compiled circuits and chosen ranges, kept on disk by content."""

import contextlib
import hashlib
import os
from functools import cache
from pathlib import Path

import numpy as np
import platformdirs

from ... import mechanisms
from ...mechanisms.memo import Arrays
from .. import equilibrium
from .atomic import replacing

MOST_BYTES = 4 * 2**30


class DiskCache:
    """Lives in `$TOLLWAY_CACHE`, or else the user's cache folder. It is never needed, only used.

    An entry is a zip file, whose checksums show any damage. The least recently used go first.
    """

    def __init__(self) -> None:
        chosen = os.environ.get("TOLLWAY_CACHE")
        self.folder = Path(chosen) if chosen else platformdirs.user_cache_path("tollway")

    def get(self, key: str) -> Arrays | None:
        path = self._path(key)
        try:
            with path.open("rb") as file, np.load(file) as entry:
                arrays = {name: entry[name] for name in entry["contents"][1:].tolist()}
                if entry["contents"][0] != key:
                    return None
        except Exception:  # damage shows as almost any error, and the cure is the same
            return None
        with contextlib.suppress(OSError):
            path.touch()
        return arrays

    def put(self, key: str, arrays: Arrays) -> None:
        with contextlib.suppress(OSError):
            with replacing(self._path(key)) as file:
                np.savez(file, contents=np.array([key, *arrays]), **arrays)  # type: ignore[arg-type]
            entries = [(path.stat(), path) for path in self.folder.glob("tollway-*.npz")]
            total = 0
            for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
                total += status.st_size
                if total > MOST_BYTES:
                    path.unlink()

    def _path(self, key: str) -> Path:
        return self.folder / f"tollway-{_code_version()}-{key[:40]}.npz"


@cache
def _code_version() -> str:
    """Any change to the mechanisms, or to the equilibrium search, retires every entry."""
    digest = hashlib.sha256()
    for package in mechanisms, equilibrium:
        for path in sorted(Path(str(package.__file__)).parent.rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:12]
