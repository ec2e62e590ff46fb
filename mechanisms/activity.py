"""What this process is busy with, so that a progress display can say so when it takes long."""

from collections.abc import Iterator
from contextlib import contextmanager

WAITING = "waiting for the user"  # no progress is shown during this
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
