"""What this process is busy with, so that a progress display can say so when it takes long."""

import threading
import time
from collections.abc import Callable, Iterator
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


@contextmanager
def counting(
    what: str, total: int, things: str, advice: str = ""
) -> Iterator[Callable[[int], None]]:
    """Like `doing`, with a count and an estimate. Any thread may say how many more are done.

    The `advice` is added while over a minute is left.
    """
    token, lock, done, first, since = object(), threading.Lock(), 0, 0, 0.0

    def advance(count: int) -> None:
        nonlocal done, first, since
        with lock:
            done += count
            text = f"{what}, {done:,} of {total:,} {things}"
            if not first:  # the first may include compiling, so the pace is that of the others
                first, since = done, time.monotonic()
            else:
                left = (time.monotonic() - since) * (total - done) / (done - first)
                text += f", about {left:.0f} s" if left < 100 else f", about {left / 60:,.0f} min"
                text += f" left; {advice}" if advice and left > 60 else " left"
            _under_way[token] = text

    advance(0)
    try:
        yield advance
    finally:
        del _under_way[token]


def current() -> str:
    """The steps under way, outermost first. Another thread may ask."""
    return ": ".join(dict.fromkeys(_under_way.copy().values()))
