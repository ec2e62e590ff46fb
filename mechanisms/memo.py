"""A hook through which slow preparation can be kept between runs.

This package touches no files, so whoever prepares a mechanism supplies the shelf.
"""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Arrays = dict[str, NDArray[Any]]


class Shelf(Protocol):
    def get(self, key: str) -> Arrays | None: ...
    def put(self, key: str, arrays: Arrays) -> None: ...


_shelf: ContextVar[Shelf | None] = ContextVar("shelf", default=None)


@contextmanager
def using(shelf: Shelf | None) -> Iterator[None]:
    token = _shelf.set(shelf)
    try:
        yield
    finally:
        _shelf.reset(token)


def remember(compute: Callable[[], Arrays], *content: object) -> Arrays:
    """Return `compute()`, from the shelf if it is there.

    `content` is arrays, numbers and text that between them determine the result. Only the
    outermost call is kept: what `compute` tries on its way is of no use later.
    """
    shelf = _shelf.get()
    if shelf is None:
        return compute()
    digest = hashlib.sha256()
    for item in content:
        if isinstance(item, np.ndarray):
            digest.update(f"{item.dtype}{item.shape}".encode() + item.tobytes())
        else:
            digest.update(f"<{item!r}>".encode())
    arrays = shelf.get(digest.hexdigest())
    if arrays is None:
        with using(None):
            arrays = compute()
        shelf.put(digest.hexdigest(), arrays)
    return arrays
