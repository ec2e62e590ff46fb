"""Compiling kernels with Numba, keeping their machine code, and spreading them over the cores.

The machine code is kept by Numba's own cache (`cache=True`). Left to itself, that cache misses a
change to what a kernel takes from another file, runs damaged code, and raises on a full disk. So
each kernel and signature gets a folder named by a hash of its sources, with a checksum, and the
dispatcher's `compile` is wrapped so that any trouble with the folder only means compiling again.
"""

import hashlib
import inspect
import os
import shutil
import sys
import threading
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from types import CodeType
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs

from .activity import doing

Function = TypeVar("Function", bound=Callable[..., Any])

_LIBRARIES = {"numba", "numpy", "llvmlite", *sys.stdlib_module_names}
_settings_lock = threading.RLock()
_thread_limit: ContextVar[int | None] = ContextVar("thread_limit", default=None)


def kernel(function: Function) -> Function:
    """Compile `function` on first use, without the GIL, and keep the machine code between runs."""
    return _jit(function)


def step(function: Function) -> Function:
    """Like `kernel`, for a function that allocates no array: inlined, and counting no references.

    Counting references to the arrays that pass between small steps can take most of their time.
    """
    return _jit(function, forceinline=True, _nrt=False)


def _jit(function: Function, **options: bool) -> Function:
    """NUMBA_DISABLE_JIT is ignored: in Python there are no vectors, and integers do not wrap."""
    _file_hash(function.__code__.co_filename)  # as imported, should an upgrade replace it
    with _numba_settings(DISABLE_JIT=0):
        jit = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
        dispatcher = jit(function)
    compile_plainly = dispatcher.compile

    def compile_with_cache(signature: Any) -> Any:
        with doing("compiling to machine code"), _numba_settings(DISABLE_JIT=0):
            if signature in dispatcher.signatures:
                return compile_plainly(signature)
            folder = _enable_cache(dispatcher, signature)
            try:
                compiled = compile_plainly(signature)
            except Exception:  # if only saving failed, the second call finds the code in memory
                if folder:
                    shutil.rmtree(folder, ignore_errors=True)
                return compile_plainly(signature)
            if folder and dispatcher.stats.cache_misses[signature]:
                with suppress(OSError):
                    (folder / _checksum(folder)).touch()
            return compiled

    dispatcher.compile = compile_with_cache
    return cast(Function, dispatcher)


@contextmanager
def _numba_settings(**settings: object) -> Iterator[None]:
    """Change Numba's settings for a moment, so that the user's own code still gets the user's."""
    with _settings_lock:
        before = {name: getattr(numba.config, name, None) for name in settings}
        vars(numba.config).update(settings)
        try:
            yield
        finally:
            vars(numba.config).update(before)


def _enable_cache(dispatcher: Any, signature: Any) -> Path | None:
    """Point Numba's cache at a folder that is intact or empty, in the first writable place.

    Signatures have separate folders, as processes that save two at once can mix up their files.
    """
    function = dispatcher.py_func
    file = Path(function.__code__.co_filename)
    name = f"{file.stem}.{function.__name__}-{_hash(file, sys.implementation.cache_tag)}"
    tools = numba.__version__, np.__version__, numba.config.BOUNDSCHECK, _OWN_HASH
    version = _hash(tools, sorted(_sources(function, set(), set())))
    types = [(each.name, getattr(each, "fields", ())) for each in signature]
    places = numba.config.CACHE_DIR, file.parent / "__pycache__", platformdirs.user_cache_dir()
    for place in filter(None, places):
        versions = Path(place, "tollway-kernels", name).absolute()
        folder = versions / version / _hash(types)
        with suppress(OSError, RuntimeError):
            for outdated in set(versions.glob("*")) - {folder.parent}:
                shutil.rmtree(outdated, ignore_errors=True)
            if folder.exists() and not (folder / _checksum(folder)).exists():
                shutil.rmtree(folder)
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                only_there = "UserProvidedCacheLocator"
                with _numba_settings(CACHE_DIR=str(folder), CACHE_LOCATOR_CLASSES=only_there):
                    dispatcher.enable_caching()  # what `cache=True` does
                return folder
    return None


def _checksum(folder: Path) -> str:
    """A hash of Numba's files in a folder. An empty file of that name marks them as intact."""
    digest = hashlib.sha256(folder.name.encode())
    for file in sorted(folder.glob("*/*.nb[ic]")):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


def _sources(thing: Any, names: set[str], seen: set[Any]) -> Iterator[str]:
    """All that is frozen into a kernel: the files of the functions it reaches, and its constants.

    `names` are those that the calling function mentions, and so may take from a module.
    """
    thing = inspect.unwrap(thing) if callable(thing) else thing
    if isinstance(thing, int | float | str | np.generic | np.ndarray):
        yield repr(thing.tolist() if isinstance(thing, np.ndarray) else thing)
    elif isinstance(thing, tuple):
        yield repr([sorted(_sources(each, names, seen)) for each in thing])
    elif isinstance(thing, type):
        yield repr(getattr(thing, "_fields", thing.__name__))
    elif inspect.isfunction(thing) and _is_ours(thing.__module__) and thing not in seen:
        seen.add(thing)
        yield _file_hash(thing.__code__.co_filename)
        yield from _sources(thing.__defaults__, names, seen)
        yield from _named_sources(thing.__globals__, _names(thing.__code__), seen)
    elif inspect.ismodule(thing) and _is_ours(thing.__name__):
        yield from _named_sources(vars(thing), names, seen)


def _named_sources(scope: dict[str, Any], names: set[str], seen: set[Any]) -> Iterator[str]:
    for name in sorted(names & scope.keys()):
        yield from (f"{name} {each}" for each in _sources(scope[name], names, seen))


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] not in _LIBRARIES


def _names(code: CodeType) -> set[str]:
    inner = [_names(each) for each in code.co_consts if isinstance(each, CodeType)]
    return set(code.co_names).union(*inner)


def _hash(*things: object) -> str:
    return hashlib.sha256(repr(things).encode()).hexdigest()[:16]


@cache
def _file_hash(file: str) -> str:
    try:
        return hashlib.sha256(Path(file).read_bytes()).hexdigest()
    except OSError:
        return uuid.uuid4().hex  # so that nothing stored is trusted


_OWN_HASH = _file_hash(__file__)


def threads() -> int:
    """How many threads a kernel may use here."""
    return _thread_limit.get() or _cores()


@contextmanager
def single_threaded() -> Iterator[None]:
    """For a worker, whose neighbours have the other cores."""
    token = _thread_limit.set(1)
    try:
        yield
    finally:
        _thread_limit.reset(token)


def in_parallel(work: Callable[[int, int], None], count: int, least: int, align: int = 1) -> None:
    """Call `work(start, stop)` on slices of `range(count)`, side by side.

    A slice starts at a multiple of `align`, and is worth a thread if it has `least` items.
    """
    shares = min(threads(), count // max(least, align))
    if shares <= 1:
        work(0, count)
        return
    size = -(-count // (shares * align)) * align
    pool = _pool(os.getpid())
    others = [pool.submit(work, at, min(at + size, count)) for at in range(size, count, size)]
    try:
        work(0, size)
    finally:
        wait(others)  # even after Ctrl-C, as they write into the caller's arrays
    for other in others:
        other.result()


@cache
def _cores() -> int:
    return int(numba.config.NUMBA_NUM_THREADS)


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool a process: the threads of a pool do not survive a user's fork."""
    return ThreadPoolExecutor(_cores(), thread_name_prefix=f"tollway-{process}")
