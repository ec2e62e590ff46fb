"""A run's projects and their savings, which are kept so as never to be worked out again."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...mechanisms.arrays import Floats
from ...mechanisms.errors import InputError
from ...mechanisms.memo import Arrays
from ...mechanisms.projects.appraisal import Appraisal
from .atomic import replacing

SAVINGS = "savings.npz"
_ARRAYS = "plans", "savings", "total_times"
_stored: ContextVar[Callable[[], dict[str, Path]]] = ContextVar("stored", default=dict)


def digest(*arrays: Any) -> str:
    found = hashlib.sha256()
    for array in map(np.ascontiguousarray, arrays):
        found.update(f"{array.dtype}{array.shape}".encode())
        found.update(array.data)
    return found.hexdigest()


def appraisal_record(appraisal: Appraisal) -> dict[str, Any]:
    """The part that market.json keeps, with a checksum of the rest."""
    small = ("names", "costs", "links", "project_of", "congestion")
    checksum = digest(*(getattr(appraisal, name) for name in _ARRAYS))
    return {name: getattr(appraisal, name) for name in small} | {"checksum": checksum}


def write_savings(folder: Path, appraisal: Appraisal, record: Mapping[str, Any]) -> None:
    """Write them, unless they are there and whole."""
    with suppress(InputError):
        read_appraisal(folder, record)
        return
    arrays = {name: getattr(appraisal, name) for name in _ARRAYS}
    with replacing(folder / SAVINGS) as file:
        # Savings under congestion hardly shrink, and the others are mostly repeats.
        save = np.savez if appraisal.congestion else np.savez_compressed
        save(file, source=np.array(appraisal.source), **arrays)


def read_appraisal(folder: Path, record: Mapping[str, Any]) -> Appraisal:
    arrays = _load(folder)
    if arrays is None or digest(*(arrays[name] for name in _ARRAYS)) != record["checksum"]:
        raise InputError(
            f"{folder}: {SAVINGS} is missing or damaged. Restore it, or run the same command again."
        )
    return Appraisal(
        tuple(record["names"]),
        np.array(record["costs"], dtype=float),
        np.array(record["links"], dtype=np.int64).reshape(-1, 2),
        np.array(record["project_of"], dtype=np.int64),
        record["congestion"],
        source=str(arrays["source"]),
        **{name: arrays[name] for name in _ARRAYS},
    )


@contextmanager
def continuing(folder: str | Path | None) -> Iterator[None]:
    """While scenarios are loaded to be run into this folder, let them use the savings there.

    A sweep's folder has its own scenario's, and each of its runs has its setting's.
    """

    @cache
    def by_source() -> dict[str, Path]:
        folders = [] if folder is None else [Path(folder), *Path(folder).glob("runs/*")]
        return {str(own["source"]): each for each in folders if (own := _load(each, ["source"]))}

    token = _stored.set(by_source)
    try:
        yield
    finally:
        _stored.reset(token)


def stored_savings(source: str) -> tuple[Floats, Floats] | None:
    """The savings and total times in that folder, if some were worked out from this `source`."""
    folder = _stored.get()().get(source)
    arrays = None if folder is None else _load(folder)
    return None if arrays is None else (arrays["savings"], arrays["total_times"])


def _load(folder: Path, names: Sequence[str] = (*_ARRAYS, "source")) -> Arrays | None:
    try:
        with (folder / SAVINGS).open("rb") as file, np.load(file) as stored:
            return {name: stored[name] for name in names}
    except MemoryError:
        raise
    except Exception:  # damage shows as almost any error, and the cure is the same
        return None
