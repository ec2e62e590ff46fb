"""Running a scenario, from its keys to its report."""

import shutil
import tempfile
import weakref
from collections.abc import Callable, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import pandas as pd

from ..mechanisms.errors import warn
from ..mechanisms.options import whole
from ..scenarios.loading import load
from ..scenarios.scenario import Scenario, experiment_of, header_of
from ..simulation.events import Entry
from ..simulation.folders import writing
from ..simulation.pools import open_pool
from ..simulation.runner import Plan, execute
from ..simulation.simulator import Engine
from .results import Results
from .tables import write_csv

Progress = Callable[[int, int], None]


def run(
    scenario: str | Path | Scenario,
    *,
    markets: int | None = None,
    seed: int | None = None,
    mechanisms: Sequence[Any] | None = None,
    engine: Engine = "auto",
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    keep_firms: bool = False,
    trace: int = 0,
    report: bool | None = None,
    progress: Progress | None = None,
) -> Results:
    """Run repeated markets.

    Args:
        scenario: A `Scenario`, the path of a scenario file, or a bundled name.
        markets, seed, mechanisms: Replace the scenario's own.
        engine: Both give the same numbers. `auto` takes `events` if there is timing or learning.
        out: The run folder. If it holds the same scenario, that run is continued or extended.
            Without it, the run is kept in a temporary folder for as long as its results are.
        workers: How many processes, each on one core. By default this process uses every core.
        scheduler: The address of a Dask scheduler, to run there instead.
        keep_firms: Also keep a row for each firm in each market.
        trace: Write the event log of this many markets to trace.csv.
        report: Whether to write report.html and the figures. By default, only with `out`.
        progress: Called with the markets done and the markets wanted.
    """
    scenario = load(scenario, markets=markets, seed=seed, mechanisms=mechanisms)
    trace = whole("trace", trace, 0)
    folder, finished = Folder(out, report), list[Results]()

    def finish() -> None:
        results = Results(folder.path, owner=folder)
        finished.append(results)
        if results.count > scenario.markets:
            warn(f"{folder.path} already holds {results.count:,} markets, so all are reported.")
        write_summaries(results)
        folder.report(lambda pages: pages.write_report(results))

    plan = Plan(
        experiment_of(scenario),
        scenario.markets,
        folder.path,
        header_of(scenario),
        engine,
        keep_firms,
        trace,
        on_trace=lambda logs: _write_trace(logs, folder.path),
        on_progress=counting(progress, scenario.markets),
        on_done=finish,
    )
    with open_pool(workers, scheduler) as pool:
        execute([plan], pool)
    return finished.pop()


class Folder:
    """The folder that was asked for, or else a temporary one that goes when its last user does."""

    def __init__(self, out: str | Path | None, report: bool | None) -> None:
        self._wants_report = out is not None if report is None else report
        self.path = Path(tempfile.mkdtemp(prefix="tollway-") if out is None else out)
        if out is None:
            weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)

    def report(self, write: Callable[[ModuleType], object]) -> None:
        """If a report is wanted, hand `write` the package that draws it: a slow import."""
        if self._wants_report:
            from . import report

            with writing(self.path):
                write(report)
        elif (self.path / "report.html").exists():
            warn(
                "report.html was not redrawn, and may be out of date. "
                f"Renew it: tollway report {self.path}"
            )


def counting(progress: Progress | None, total: int) -> Callable[[int], None]:
    done = 0

    def advance(markets: int) -> None:
        nonlocal done
        done += markets
        if progress:
            progress(done, total)

    return advance


def write_summaries(results: Results) -> None:
    write_csv(results.summary, results.folder / "summary.csv")
    if len(results.strategies):
        write_csv(results.strategies, results.folder / "strategies.csv")


def _write_trace(logs: dict[str, list[Entry]], folder: Path) -> None:
    rows = [(label, *entry) for label, log in logs.items() for entry in log]
    write_csv(pd.DataFrame(rows, columns=["mechanism", *Entry._fields]), folder / "trace.csv")
