"""Compiling kernels with Numba, and spreading them over the cores."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_thread_limit: ContextVar[int | None] = ContextVar("thread_limit", default=None)


def kernel(function: Function) -> Function:
    """Compile `function` on first use, without the GIL, and keep the machine code between runs.

    Numba caches beside the source, or in the user's cache folder if the install is read-only.
    Where it can write to neither it raises, and we compile afresh in each process instead.
    """
    return _compile(function)


def step(function: Function) -> Function:
    """Like `kernel`, for a function that allocates no array: inlined, and counting no references.

    Counting references to the arrays that pass between small steps can take most of their time.
    """
    return _compile(function, forceinline=True, _nrt=False)


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**options)(function))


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
    work(0, size)
    for other in others:
        other.result()


@cache
def _cores() -> int:
    return int(numba.config.NUMBA_NUM_THREADS)


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool a process: the threads of a pool do not survive a user's fork."""
    return ThreadPoolExecutor(_cores(), thread_name_prefix=f"tollway-{process}")
