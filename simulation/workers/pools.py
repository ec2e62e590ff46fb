"""Where work is done: in this process, in workers on this machine, or on a Dask cluster."""

import os
import signal
import threading
import time
import uuid
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ...mechanisms.compiled import single_threaded
from ...mechanisms.errors import InputError, TollwayError, collecting, warn
from ...mechanisms.options import whole
from ..experiment import Experiment
from ..plugins.packing import pack, unpack
from .cluster import connected
from .simulator import Simulator

Task = Callable[[Simulator], Any]
MOST_WORKERS = 1024
_KEPT = 3  # simulators that a worker's thread keeps ready
_ready = threading.local()


@dataclass(eq=False)
class Job:
    """An experiment, under a token by which a worker knows that it has prepared it already.

    `warnings` gathers those that its tasks gave, wherever they were done.
    """

    experiment: Experiment
    token: str = field(default_factory=lambda: uuid.uuid4().hex)
    warnings: list[str] = field(default_factory=list)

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
            future.set_result(_done(task, job.simulator))
        except TollwayError as error:
            future.set_exception(error)
        return future

    def wait(self, futures: Collection[Future[Any]]) -> None:
        """Return when one of them is done. Counting the workers meanwhile notices their loss."""
        while not wait(futures, timeout=1, return_when=FIRST_COMPLETED).done:
            self.workers()

    def result(self, job: Job, future: Future[Any]) -> Any:
        """What a task of this job returned. Its warnings are given here, each once."""
        self.wait([future])
        result, heard = future.result()
        with collecting(job.warnings):
            for message in [each for each in heard if each not in job.warnings]:
                warn(message)
        return result

    def do(self, job: Job, task: Task) -> Any:
        return self.result(job, self.submit(job, task))


def _done(task: Task, simulator: Simulator) -> tuple[Any, list[str]]:
    with collecting(quietly=True) as heard:
        return task(simulator), heard


def _on_worker(token: str, packed: bytes, task: Task) -> Any:
    ready: dict[str, Simulator] = vars(_ready).setdefault("simulators", {})
    with single_threaded():
        simulator = ready.pop(token, None)
        while len(ready) >= _KEPT:
            del ready[next(iter(ready))]
        ready[token] = simulator or Simulator(unpack(packed))
        return _done(task, ready[token])


@contextmanager
def open_pool(workers: int | None, scheduler: str | None) -> Iterator[Pool]:
    """Each worker uses one core. With neither argument, this process works, on every core."""
    if workers is not None and scheduler is not None:
        raise InputError("both workers and a scheduler were given. Choose one.")
    workers = None if workers is None else whole("workers", workers, 1, MOST_WORKERS)
    with ExitStack() as stack:
        if scheduler is not None:
            yield Pool(*stack.enter_context(connected(scheduler)))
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
