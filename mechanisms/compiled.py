"""Compiling kernels with Numba, and spreading them over the cores."""

import hashlib
import inspect
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, cached_property, wraps
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, compiler_lock, registry, runtime, serialize

from .activity import doing

Function = TypeVar("Function", bound=Callable[..., Any])

_thread_limit: ContextVar[int | None] = ContextVar("thread_limit", default=None)


def kernel(function: Function) -> Function:
    """Compile `function` on first use, without the GIL, and keep the machine code between runs."""
    return cast(Function, _Kernel.of(function))


def step(function: Function) -> Function:
    """Like `kernel`, for a function that allocates no array: inlined, and counting no references.

    Counting references to the arrays that pass between small steps can take most of their time.
    """
    return cast(Function, _Kernel.of(function, forceinline=True, _nrt=False))


def kernel_beyond(items: int) -> Callable[[Function], Function]:
    """A kernel that runs as Python until its arrays have held so many `items` in all.

    A small network then waits for no compiler. Only Python may call it, and it must give the same
    bits either way: it sums no whole array, and whatever may overflow is an np.int64.
    """

    def decorate(function: Function) -> Function:
        compiled, left = kernel(function), items

        @wraps(compiled, updated=())
        def call(*given: Any) -> Any:
            nonlocal left
            if left >= 0:
                left -= sum(each.size for each in given if isinstance(each, np.ndarray))
            if left < 0:
                return compiled(*given)
            with np.errstate(all="ignore"):
                return in_python(compiled)(*given)

        return cast(Function, call)

    return decorate


@cache
def in_python(compiled: Any) -> Callable[..., Any]:
    """A kernel's own function, calling those of other kernels in turn."""
    function = compiled.py_func
    scope = dict(function.__globals__)
    for name in _names(function.__code__):
        if isinstance(scope.get(name), _Kernel):
            scope[name] = in_python(scope[name])
    return FunctionType(function.__code__, scope)


class _Kernel(registry.CPUDispatcher):  # type: ignore[misc]
    """It ignores NUMBA_DISABLE_JIT: in Python there are no vectors, and integers do not wrap."""

    @classmethod
    def of(cls, function: Callable[..., Any], **options: Any) -> "_Kernel":
        options |= {"nopython": True, "nogil": True, "error_model": "numpy"}
        made = cls(function, locals={}, targetoptions=options | {"no_cfunc_wrapper": True})
        made._cache = _Cache(function)
        return made

    def compile(self, signature: Any) -> Any:
        with doing("compiling to machine code"), compiler_lock.global_compiler_lock:
            switch, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, 0
            try:
                return super().compile(signature)
            finally:
                numba.config.DISABLE_JIT = switch


class _Cache(caching.NullCache):  # type: ignore[misc]
    """A file of machine code for each signature, under a checksum of it and of all its sources.

    Numba's own cache runs damaged code, raises if it cannot write, and misses a change to what a
    kernel takes from another file. Here each of those only means compiling again.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        _source(function.__code__.co_filename)  # as imported, should an upgrade replace it

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            file = self._file(signature, context.codegen())
            stored = file.read_bytes()
            if stored[:32] == self._checksum(file, code := stored[32:]):
                runtime.rtsys.initialize(context)  # far less than compiling needs
                return self._numba.rebuild(context, pickle.loads(code))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError, RuntimeError):
            if self._numba.check_cachable(compiled):
                file = self._file(signature, compiled.codegen)
                code = serialize.dumps(self._numba.reduce(compiled))
                draft = file.with_suffix(f".{uuid.uuid4().hex}")
                try:
                    draft.write_bytes(self._checksum(file, code) + code)
                    draft.replace(file)
                finally:
                    draft.unlink(missing_ok=True)

    @cached_property
    def _numba(self) -> Any:
        """It takes NUMBA_CACHE_DIR, __pycache__ or the user's cache, or raises if none will do."""
        return caching.CompileResultCacheImpl(self._function)

    def _file(self, signature: Any, codegen: Any) -> Path:
        kinds = [(each.name, getattr(each, "fields", ())) for each in signature]
        key = repr((kinds, codegen.magic_tuple(), sys.implementation.cache_tag))
        name = f"{self._function.__module__}.{self._function.__name__}"
        digest = hashlib.sha256(key.encode()).hexdigest()[:16]
        return Path(self._numba.locator.get_cache_path(), f"{name}-{digest}.nbc")

    def _checksum(self, file: Path, code: bytes) -> bytes:
        tools = numba.__version__, np.__version__, _OWN_SOURCE, numba.config.BOUNDSCHECK
        sources = sorted(set(_sources(self._function, set())))
        return hashlib.sha256(repr((file.name, tools, sources)).encode() + code).digest()


def _sources(thing: Any, seen: set[Any]) -> Iterator[str]:
    """All that is frozen into a kernel: the files of the functions it reaches, and constants."""
    thing = inspect.unwrap(thing) if callable(thing) else thing
    if isinstance(thing, int | float | str | np.generic | np.ndarray):
        yield repr(thing.tolist() if isinstance(thing, np.ndarray) else thing)
    elif isinstance(thing, tuple):
        yield repr([sorted(_sources(each, seen)) for each in thing])
    elif isinstance(thing, type):
        yield repr(getattr(thing, "_fields", thing.__name__))
    elif inspect.isfunction(thing) and thing not in seen and not _is_library(thing.__module__):
        seen.add(thing)
        yield _source(thing.__code__.co_filename)
        names = sorted(_names(thing.__code__))
        used = [(name, thing.__globals__.get(name)) for name in names]
        for _, module in used:  # `used` grows, for the module within a module
            if isinstance(module, ModuleType) and not _is_library(module.__name__):
                within = [(name, vars(module).get(name)) for name in names]
                used += within * (module not in seen)
                seen.add(module)
        for name, value in [*used, ("defaults", thing.__defaults__)]:
            yield from (f"{thing.__name__} {name} {each}" for each in _sources(value, seen))


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in {"numba", "numpy", "llvmlite", *sys.stdlib_module_names}


def _names(code: CodeType) -> set[str]:
    inner = [_names(each) for each in code.co_consts if isinstance(each, CodeType)]
    return set(code.co_names).union(*inner)


@cache
def _source(file: str) -> str:
    try:
        return hashlib.sha256(Path(file).read_bytes()).hexdigest()
    except OSError:
        return uuid.uuid4().hex  # so that nothing stored is trusted


_OWN_SOURCE = _source(__file__)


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
