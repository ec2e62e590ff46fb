"""Claiming a folder for a run or a sweep, without harming anything that is already there."""

import errno
import json
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ...mechanisms.errors import InputError, TollwayError, some_of
from .atomic import UNFINISHED

FORMAT = 1
MANIFEST = "manifest.json"
_LOCK = ".lock"
_LITTER = {_LOCK, ".DS_Store", "Thumbs.db", "desktop.ini"}
MEND = "Run the same command again, with the same --out, to mend it."
_ELSEWHERE = "Choose another --out."


def read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). {_advice(path)}") from None
    except ValueError as error:
        raise InputError(f"{path}: this file is damaged ({error}). {_advice(path)}") from None


def _advice(path: Path) -> str:
    return "Restore it, or run again into another --out." if path.name == MANIFEST else MEND


def read_manifest(folder: Path, kind: str | None = None) -> dict[str, Any]:
    """The manifest of a stored run, sweep or audit, if this release can read it."""
    if not (folder / MANIFEST).is_file():
        raise InputError(
            f"{folder}: no run is stored here, as there is no {MANIFEST}. Check the path."
        )
    manifest = read_json(folder / MANIFEST)
    version = manifest.get("format_version") if isinstance(manifest, dict) else None
    if not isinstance(version, int) or version < 1:
        raise InputError(f"{folder}: its {MANIFEST} is not one of tollway's. Check the path.")
    if version > FORMAT:
        raise InputError(
            f"{folder}: it has format version {version}, which is newer than this tollway reads "
            f"(up to {FORMAT}). Upgrade tollway."
        )
    if kind and manifest.get("kind") != kind:
        raise InputError(f"{folder}: it holds a stored {manifest.get('kind')}, not a {kind}.")
    return dict(manifest)


@contextmanager
def claim(
    folder: Path, kind: str, differences: Callable[[dict[str, Any]], list[str]]
) -> Iterator[None]:
    """Hold the only right to write to `folder`, if it is new or shows no `differences`.

    The lock is the operating system's, so it dies with a process that is killed.
    """
    _inspect(folder, kind, differences)  # first without the lock, whose file would be a change
    is_new = not folder.exists()
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / _LOCK)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            raise InputError(
                f"{folder}: another run is writing here. Let it end, or choose another --out."
            ) from None
    try:
        _inspect(folder, kind, differences)
        for pattern in f"{UNFINISHED}*", f"*/{UNFINISHED}*":
            for scratch in folder.glob(pattern):
                scratch.unlink()
        yield
    finally:
        lock.release()
        if is_new and {path.name for path in folder.glob("*")} <= {_LOCK}:
            shutil.rmtree(folder, ignore_errors=True)  # the run failed before it wrote anything


def _inspect(folder: Path, kind: str, differences: Callable[[dict[str, Any]], list[str]]) -> None:
    if not folder.exists():
        return
    if not folder.is_dir():
        raise InputError(f"{folder}: this is a file, not a folder. {_ELSEWHERE}")
    names = sorted(path.name for path in folder.iterdir())
    if MANIFEST in names:
        if changed := differences(read_manifest(folder, kind)):
            raise InputError(
                f"{folder}: it holds a different scenario (it differs in: {', '.join(changed)}). "
                f"Nothing was changed. {_ELSEWHERE}"
            )
    elif others := [n for n in names if n not in _LITTER and not n.startswith(UNFINISHED)]:
        raise InputError(
            f"{folder}: it holds other files ({some_of(others, 3)}). "
            f"Nothing was changed. {_ELSEWHERE}"
        )


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Report a failure to write as what it is."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise TollwayError(
                f"{folder}: the disk is full ({error.strerror}). Finished markets are kept. "
                "Free some space, and run the same command with this --out to continue."
            ) from None
        if error.filename2 and error.errno in (errno.EACCES, errno.EPERM, errno.EBUSY):
            raise InputError(  # the new file was written beside it, so the folder is not at fault
                f"{error.filename2}: cannot be replaced ({error.strerror}). If another program, "
                "such as a spreadsheet, has it open, close it there and run the same command "
                "again. Finished markets are kept."
            ) from None
        raise InputError(f"{folder}: cannot be written ({error.strerror}). {_ELSEWHERE}") from None
