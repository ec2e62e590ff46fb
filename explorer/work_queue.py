"""Queues that run the explorer's slow requests in threads, so that the server still answers."""

import asyncio
import threading
from collections import defaultdict
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from typing import TypeVar

Result = TypeVar("Result")


class Superseded(Exception):
    """The page that asked has closed, or has since asked something else."""


class WorkQueues:
    """A queue for each mechanism, so that a slow one holds up no other."""

    def __init__(self) -> None:
        self._queues: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._newest: dict[str, object] = {}

    @property
    def busy(self) -> bool:
        return any(queue.locked() for queue in list(self._queues.values()))

    async def run(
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
                raise Superseded
            del self._newest[asker]
            if await gone():
                raise Superseded
            return await asyncio.wrap_future(_in_daemon_thread(work))


def _in_daemon_thread(work: Callable[[], Result]) -> Future[Result]:
    """Start `work` in a daemon thread. Python would wait at exit for the threads of a pool."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future
