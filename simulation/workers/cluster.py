"""A Dask cluster: reaching it, counting its workers, and noticing when it is gone."""

import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager, suppress
from typing import Any

from ...mechanisms.activity import doing
from ...mechanisms.errors import InputError, TollwayError, mention

WAIT = 30.0  # seconds, for a first worker, or for another when the last is lost
_KEPT = "Finished markets are kept. Run the same command with the same --out to continue."


@contextmanager
def connected(address: str) -> Iterator[tuple[Executor, Callable[[], int]]]:
    """An executor on the cluster, and a way to count its threads."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            "a scheduler needs Dask. Install tollway with its extra: pip install '.[cluster]'."
        ) from None
    with _hushed():
        try:
            with doing(f"reaching the scheduler at {address}"):
                client = Client(address, timeout=WAIT / 3, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address!r} ({error}). See the manual for how to "
                "start one."
            ) from None
        try:
            count = _Headcount(client, address)
            with doing("waiting for a worker"):
                while not count.ask():
                    if time.monotonic() - count.last_seen > WAIT:
                        raise InputError(f"the scheduler at {address!r} has no workers. Start one.")
                    time.sleep(0.2)
            yield client.get_executor(pure=False), count
        except KilledWorker:
            raise TollwayError(
                f"the same markets killed several workers, perhaps for want of memory. {_KEPT}"
            ) from None
        except (Exception, CancelledError) as error:
            lost = isinstance(error, CancelledError | ConnectionError) or client.status != "running"
            if isinstance(error, TollwayError) or not lost:
                raise
            raise _gone(address) from None
        finally:
            with suppress(Exception):  # a dead scheduler cannot be taken leave of
                client.close(timeout=1)


class _Headcount:
    """Workers come and go, so they are counted again every few seconds."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address, self._count = client, address, 0
        self._asked = self.last_seen = time.monotonic()

    def ask(self) -> int:
        try:
            if self._client.status != "running":
                raise ConnectionError
            threads = self._client.sync(self._client.scheduler.ncores, callback_timeout=WAIT)
        except Exception:  # a lost scheduler shows as many kinds of error
            raise _gone(self._address) from None
        self._count, self._asked = sum(threads.values()), time.monotonic()
        if self._count:
            self.last_seen = self._asked
        return self._count

    def __call__(self) -> int:
        if time.monotonic() - self._asked > 2:
            had_any = bool(self._count)
            if self.ask():
                return self._count
            if had_any:
                self.last_seen = self._asked
                mention(
                    f"the cluster has lost its last worker. Waiting {WAIT:g} seconds for another."
                )
            elif self._asked - self.last_seen > WAIT:
                raise TollwayError(f"the cluster at {self._address!r} has no workers left. {_KEPT}")
        return max(self._count, 1)


def _gone(address: str) -> TollwayError:
    return TollwayError(f"the scheduler at {address!r} has stopped answering. {_KEPT}")


@contextmanager
def _hushed() -> Iterator[None]:
    """Dask's client logs a traceback for each thing that we report in a sentence."""
    names = "distributed.client", "distributed.batched", "distributed.core", "tornado.application"
    loggers = [logger for logger in map(logging.getLogger, names) if not logger.disabled]
    for logger in loggers:
        logger.disabled = True
    try:
        yield
    finally:
        for logger in loggers:
            logger.disabled = False
