"""Slow work for a server that must stay awake: one piece at a time, and none that is stale."""

import asyncio
import threading
from collections import defaultdict
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from typing import TypeVar

Result = TypeVar("Result")


class Stale(Exception):
    """Nobody wants this answer any more."""


class Turns:
    """A queue for each mechanism, so that a slow one holds up no other."""

    def __init__(self) -> None:
        self._queues: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._newest: dict[str, object] = {}

    @property
    def busy(self) -> bool:
        return any(queue.locked() for queue in list(self._queues.values()))

    async def take(
        self,
        queue: str,
        asker: str,
        work: Callable[[], Result],
        gone: Callable[[], Awaitable[bool]],
    ) -> Result:
        """Do `work` in its turn, unless by then the asker is `gone` or has asked again."""
        self._newest[asker] = ticket = object()
        async with self._queues[queue]:
            if self._newest.get(asker) is not ticket:
                raise Stale
            del self._newest[asker]
            if await gone():
                raise Stale
            return await asyncio.wrap_future(_aside(work))


def _aside(work: Callable[[], Result]) -> Future[Result]:
    """In a thread that nothing waits for at exit, as it would for those of a pool."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future
