"""Where work is done: in this process, in workers on this machine, or on a Dask cluster."""

import os
import signal
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ...mechanisms.compiled import single_threaded
from ...mechanisms.errors import InputError, TollwayError
from ...mechanisms.options import whole
from ..experiment import Experiment
from .packing import pack, unpack
from .simulator import Simulator

Task = Callable[[Simulator], Any]
_KEPT = 3  # simulators that a worker's thread keeps ready
_WAIT = 30  # seconds, for a scheduler and for its first worker
_ready = threading.local()


@dataclass(eq=False)
class Job:
    """An experiment, under a token by which a worker knows that it has prepared it already."""

    experiment: Experiment
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    @cached_property
    def packed(self) -> bytes:
        return pack(self.experiment)

    @cached_property
    def simulator(self) -> Simulator:
        return Simulator(self.experiment)


class Pool:
    """With no executor, a task is done as it is submitted."""

    def __init__(
        self, executor: Executor | None = None, workers: Callable[[], int] = lambda: 1
    ) -> None:
        self._executor, self.workers = executor, workers

    @property
    def slots(self) -> int:
        """How many tasks to keep under way, so that no worker waits for the next."""
        return 2 * self.workers() if self._executor else 1

    def submit(self, job: Job, task: Task) -> Future[Any]:
        if self._executor:
            return self._executor.submit(_on_worker, job.token, job.packed, task)
        future: Future[Any] = Future()
        try:
            future.set_result(task(job.simulator))
        except TollwayError as error:
            future.set_exception(error)
        return future

    def do(self, job: Job, task: Task) -> Any:
        return self.submit(job, task).result()


def _on_worker(token: str, packed: bytes, task: Task) -> Any:
    ready: dict[str, Simulator] = vars(_ready).setdefault("simulators", {})
    with single_threaded():
        simulator = ready.pop(token, None)
        while len(ready) >= _KEPT:
            del ready[next(iter(ready))]
        ready[token] = simulator or Simulator(unpack(packed))
        return task(ready[token])


@contextmanager
def open_pool(workers: int | None, scheduler: str | None) -> Iterator[Pool]:
    """Each worker uses one core. With neither argument, this process works, on every core."""
    if workers is not None and scheduler is not None:
        raise InputError("both workers and a scheduler were given. Choose one.")
    workers = None if workers is None else whole("workers", workers, 1)
    with ExitStack() as stack:
        if scheduler is not None:
            yield stack.enter_context(_cluster(scheduler))
        elif workers and workers > 1:
            yield stack.enter_context(_processes(workers))
        else:
            if workers:
                stack.enter_context(single_threaded())
            yield Pool()


@contextmanager
def _processes(workers: int) -> Iterator[Pool]:
    # Loky starts fresh interpreters, and unlike `spawn` does not run the user's script again.
    from loky import ProcessPoolExecutor

    executor = ProcessPoolExecutor(workers, initializer=_follow, initargs=(os.getpid(),))
    try:
        yield Pool(executor, lambda: workers)
    except BrokenExecutor:
        raise TollwayError(
            "a worker died, perhaps for want of memory. Finished markets are kept. "
            "Run the same command with fewer workers to continue."
        ) from None
    finally:
        executor.shutdown(kill_workers=True)


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":  # elsewhere a launcher may stand between parent and worker
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[Pool]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            "a scheduler needs Dask. Install tollway with its extra: pip install '.[cluster]'."
        ) from None
    try:
        client = Client(address, timeout=_WAIT / 3, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address!r} ({error}). Start one with `dask scheduler`."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WAIT)
        except TimeoutError:
            raise InputError(
                f"the scheduler at {address!r} has no workers. Start one: `dask worker {address}`."
            ) from None
        try:
            yield Pool(client.get_executor(pure=False), _thread_counter(client))
        except (KilledWorker, CancelledError, ConnectionError) as error:
            raise TollwayError(
                f"the cluster failed ({type(error).__name__}: {error}). Finished markets are kept. "
                "Run the same command again to continue."
            ) from None


def _thread_counter(client: Any) -> Callable[[], int]:
    """Workers come and go, so they are counted again every few seconds."""
    count, asked = 1, -float("inf")

    def threads() -> int:
        nonlocal count, asked
        if time.monotonic() - asked > 2:
            count, asked = max(sum(client.nthreads().values()), 1), time.monotonic()
        return count

    return threads
