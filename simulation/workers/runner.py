"""Filling run folders: cutting markets into tasks, and storing the parts in order."""

import math
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from operator import methodcaller
from pathlib import Path
from typing import Any

from ...mechanisms.activity import doing
from ...mechanisms.errors import SolveError, collecting, warn
from ..agents.players import Memories
from ..engines.events import Entry
from ..experiment import Experiment
from ..store.inventory import BOUNDS, GOAL_BOUNDS, MARKET
from ..store.parts import Part
from ..store.records import identity, market_record, to_json
from ..store.runs import StoredRun
from ..store.writer import RunWriter
from .mending import damaged_parts, mend
from .pools import Job, Pool, Task
from .replaying import check_stored
from .simulator import Descriptions, choose_engine, learning_strategies

_TASK_SECONDS, _LONGEST_TASK = 1.0, 3.0  # about this much work is lost to a crash
_FIRST_TASK, _GROWTH = 16, 64
_MOST_ROWS = 2**18  # in one part of markets/; eight times as many in firms/


@dataclass(frozen=True)
class RunRequest:
    """A run to make or continue. `header` is the scenario's entries in the manifest."""

    experiment: Experiment
    markets: int
    folder: Path
    header: dict[str, Any]
    engine: str = "auto"
    keep_firms: bool = False

    @cached_property
    def job(self) -> Job:
        return Job(self.experiment)

    @cached_property
    def writer(self) -> RunWriter:
        experiment = self.experiment
        return RunWriter(
            self.folder,
            market_record(experiment),
            identity(experiment, self.keep_firms),
            self.header,
        )


def execute(requests: Iterable[RunRequest], pool: Pool) -> Generator[int, None, None]:
    """Keep the pool busy, always with the earliest run that has work to give.

    Yields how many markets are stored so far in all the runs, those found in the folders too.
    """
    waiting, active = iter(requests), list[_Run]()
    finished, told = 0, None

    def give_work() -> bool:
        if any(run.submit_next() for run in active):
            return True
        if request := next(waiting, None):
            active.append(_Run(request, pool))
        return request is not None

    try:
        while True:
            for run in [run for run in active if run.collect()]:
                active.remove(run)
                finished += run.stored
            stored = finished + sum(run.stored for run in active)
            if (active or finished) and stored != told:
                yield (told := stored)
            futures = [future for run in active for future, _ in run.under_way]
            busy = [future for future in futures if not future.done()]
            # Parts that finish out of turn wait in memory, so those count against a limit too.
            if len(busy) < pool.slots and len(futures) < 2 * pool.slots and give_work():
                continue
            if not active:
                return
            if not any(run.under_way and run.under_way[0][0].done() for run in active):
                preparing = not any(run.stored for run in active)
                with doing(f"the workers are {'preparing' if preparing else 'clearing markets'}"):
                    pool.wait(busy)
    finally:
        for run in active:
            run.close()


def trace_of(request: RunRequest, pool: Pool, markets: int) -> dict[str, list[Entry]]:
    """The event log of the first markets, for each mechanism."""
    return dict(pool.do(request.job, methodcaller("trace", min(markets, request.markets))))


def bound_markets(request: RunRequest, pool: Pool, markets: int) -> None:
    """Store a bound on the optimum of each of the first markets, beyond those in the folder."""
    markets = min(markets, request.markets)
    with request.writer.open():
        run, size = StoredRun(request.folder), 1
        bounds, by_goal = run.bounds, run.goal_bounds
        while (done := len(bounds)) < markets:
            began = time.perf_counter()
            with doing(f"bounding the optimum, market {done + 1:,} of {markets:,}"):
                starts = range(done, markets, size)[: pool.slots]
                tasks = [methodcaller("bounds", at, min(at + size, markets)) for at in starts]
                for future in [pool.submit(request.job, task) for task in tasks]:
                    more, own = pool.result(request.job, future)
                    bounds = bounds + more
                    by_goal = {label: by_goal.get(label, []) + own[label] for label in own}
                    if by_goal:  # first, since only as many count as the other file has
                        request.writer.write({GOAL_BOUNDS: to_json(by_goal)})
                    request.writer.write({BOUNDS: to_json(bounds)})
            size = max(int(size * min(2 * _TASK_SECONDS / (time.perf_counter() - began), 8)), 1)
        request.writer.add_warnings(request.job.warnings)


class _Run:
    """One run's progress: the mechanisms' descriptions, then the parts."""

    def __init__(self, request: RunRequest, pool: Pool) -> None:
        experiment = request.experiment
        self._request, self._pool, self._job = request, pool, request.job
        self._engine = choose_engine(experiment, request.engine)
        self._firms_learn = bool(learning_strategies(experiment))
        self._learns = self._firms_learn or any(c.learns for c in experiment.mechanisms)
        self._writer = request.writer
        with ExitStack() as lock:
            lock.enter_context(self._writer.open())
            if stored := self._writer.count:
                self._resume(extending=stored < request.markets)
            self._lock = lock.pop_all()

        self.under_way: deque[tuple[Future[Any], Callable[[Any], None]]] = deque()
        self._chores: deque[tuple[Task, Callable[[Any], None]]] = deque()
        if stored < request.markets:
            self._chores.append((methodcaller("descriptions"), self._begin))
        self._next, self._playing = stored, False
        self._memories: dict[str, Memories] = {}
        rows = len(experiment.mechanisms) * max(
            len(experiment.by_strategy), request.keep_firms * len(experiment.market.firms) // 8
        )
        self._size, self._most = _FIRST_TASK, max(_MOST_ROWS // rows, 1)

    @property
    def stored(self) -> int:
        return min(self._writer.count, self._request.markets)

    def submit_next(self) -> bool:
        """Submit a task if one can start. Until a part has set the pace, they go one at a time."""
        if self.under_way and (self._learns or not self._playing):
            return False
        if self._chores:
            task, accept = self._chores.popleft()
        elif self._next < self._request.markets:
            fair = -(-self._request.markets // self._pool.workers())
            start = self._next
            self._next = min(start + min(self._size, self._most, fair), self._request.markets)
            how = self._memories, self._engine, self._request.keep_firms
            task, accept = methodcaller("play", start, self._next, *how), self._store
        else:
            return False
        self.under_way.append((self._pool.submit(self._job, task), accept))
        return True

    def collect(self) -> bool:
        """Take in the results that are ready in turn. Return whether the run is over."""
        while self.under_way and self.under_way[0][0].done():
            future, accept = self.under_way.popleft()
            try:
                with collecting(self._job.warnings):
                    accept(self._pool.result(self._job, future))
            except SolveError as error:
                self._back_up(error, retry=accept == self._store and self._most > 1)
        if self.under_way or self._chores or self._next < self._request.markets:
            return False
        self.close()
        return True

    def close(self) -> None:
        self._abandon()
        self._lock.close()

    def _resume(self, extending: bool) -> None:
        request, job, inventory = self._request, self._job, self._writer.inventory()
        if not inventory.is_intact(MARKET):
            self._writer.write_market()
        if appraisal := request.experiment.market.appraisal:
            self._writer.keep(appraisal)
        damaged = damaged_parts(inventory, job, self._learns)
        with collecting(job.warnings):
            check_stored(request.folder, job, self._pool, self._engine, extending or bool(damaged))
            how = self._engine, request.keep_firms
            mend(self._writer, inventory, damaged, job, self._pool, how, self._learns)
        self._writer.relabel()
        heard = [*request.header.get("warnings", ()), *self._job.warnings]
        for message in self._writer.add_warnings(heard):
            if not extending and message not in heard:  # no work is left that would give it again
                warn(message)

    def _begin(self, descriptions: Descriptions) -> None:
        request = self._request
        for remark in descriptions.remarks:
            warn(remark)
        if any(entry["notices"] for entry in descriptions.mechanisms):
            self._size = 1
        if self._learns and self._writer.count:
            self._memories = self._writer.memories()
        market = request.experiment.market
        benchmark = None if math.isnan(market.excludable_revenue) else market.excludable_revenue
        self._writer.begin(
            {
                **request.header,
                "markets": request.markets,
                "engine": self._engine,
                "learners": self._firms_learn,
                "excludable_revenue": benchmark,
                "mechanisms": descriptions.mechanisms,
                "warnings": [*request.header.get("warnings", ()), *self._job.warnings],
            }
        )
        if market.appraisal:
            self._writer.keep(market.appraisal)

    def _store(self, part: Part) -> None:
        for remark in self._writer.add_faults(part.faults):
            warn(remark)
        if self._job.warnings:
            self._writer.add_warnings(self._job.warnings)
        self._memories, self._playing = part.memories, True
        began = time.perf_counter()
        self._writer.add(part)
        markets = part.stop - part.start
        # A circuit takes as long for one market as for all its lanes, so a part shrinks late.
        wanted = min(max(part.seconds, _TASK_SECONDS), _LONGEST_TASK)
        wanted = max(wanted, 5 * (time.perf_counter() - began))  # a large memory is slow to store
        self._size = max(int(markets * min(wanted / part.seconds, _GROWTH)), 1)

    def _back_up(self, error: SolveError, retry: bool) -> None:
        """Go again one market at a time, so that all those before the hard one are kept."""
        kept = self._writer.count
        if not retry or (self._next - kept == 1 + len(self.under_way)):
            more = f" The {kept:,} markets before it are kept in {self._request.folder}." * bool(
                kept
            )
            raise SolveError(f"{error}{more}") from None
        self._abandon()
        self._next, self._most = kept, 1

    def _abandon(self) -> None:
        while self.under_way:
            self.under_way.pop()[0].cancel()
