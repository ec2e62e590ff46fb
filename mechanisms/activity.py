"""What this process is busy with, so that a face can say so when it takes long."""

from collections.abc import Iterator
from contextlib import contextmanager

WAITING = "waiting for the user"  # there is nothing to tell of
_under_way: dict[object, str] = {}  # outermost first


@contextmanager
def doing(what: str) -> Iterator[None]:
    """Name a step that may take seconds, as in `doing("compiling the circuit")`."""
    _under_way[token := object()] = what
    try:
        yield
    finally:
        del _under_way[token]


def current() -> str:
    """The steps under way, outermost first. Another thread may ask."""
    return ": ".join(dict.fromkeys(_under_way.copy().values()))
