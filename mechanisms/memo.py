"""Memoisation of slow preparation, such as compiling a circuit, between runs.

This package touches no files, so whoever prepares a mechanism supplies the cache.
"""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .errors import collecting, warn

Arrays = dict[str, NDArray[Any]]
_WARNINGS = "warnings given"


class ArrayCache(Protocol):
    def get(self, key: str) -> Arrays | None: ...
    def put(self, key: str, arrays: Arrays) -> None: ...


_cache: ContextVar[ArrayCache | None] = ContextVar("cache", default=None)


@contextmanager
def using(cache: ArrayCache | None) -> Iterator[None]:
    token = _cache.set(cache)
    try:
        yield
    finally:
        _cache.reset(token)


def remember(
    compute: Callable[[], Arrays],
    *content: object,
    serves: Callable[[Arrays], bool] = lambda _: True,
) -> Arrays:
    """Return `compute()`, from the cache if it is there.

    `content` is arrays, numbers and text that between them determine the result. Only the
    outermost call is kept: what `compute` tries on its way is of no use later. Where `content`
    leaves open how much is wanted, an entry is replaced unless it `serves`.
    """
    cache = _cache.get()
    if cache is None:
        return compute()
    digest = hashlib.sha256()
    for item in content:
        if isinstance(item, np.ndarray):
            digest.update(f"{item.dtype}{item.shape}".encode() + item.tobytes())
        else:
            digest.update(f"<{item!r}>".encode())
    arrays = cache.get(digest.hexdigest())
    if arrays is None or not serves(arrays):
        with using(None), collecting(quietly=True) as heard:
            arrays = compute()
        if heard:  # they bear on the result, so whoever recalls it must hear them too
            arrays = arrays | {_WARNINGS: np.array(heard)}
        cache.put(digest.hexdigest(), arrays)
    for message in arrays.get(_WARNINGS, ()):
        warn(str(message))
    return {name: array for name, array in arrays.items() if name != _WARNINGS}
