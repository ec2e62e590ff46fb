"""Running a scenario, from its keys to its report."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .analysis.certificates import certifiable
from .analysis.results import Results, write_summaries, write_trace
from .destinations import Folder, Progress, follow
from .mechanisms.errors import mention
from .mechanisms.options import whole
from .scenarios.limits import check_limit
from .scenarios.loading import load
from .scenarios.scenario import Scenario, experiment_of, header_of
from .simulation.store.appraisals import continuing
from .simulation.workers.pools import open_pool
from .simulation.workers.runner import RunRequest, bound_markets, execute, trace_of
from .simulation.workers.simulator import Engine

_MOST_TRACED = 20_000_000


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
    certify: int = 0,
    report: bool | None = None,
    progress: Progress | None = None,
) -> Results:
    """Run repeated markets.

    Args:
        scenario: A `Scenario`, the path of a scenario file, or a bundled name.
        markets, seed, mechanisms: Replace the scenario's own.
        engine: Both give the same numbers. `auto` takes `events` only for a plug-in learner.
        out: The run folder. If it holds the same scenario, that run is continued or extended.
            Without it, the run is kept in a temporary folder for as long as its results are.
        workers: How many processes, each on one core. By default this process uses every core.
        scheduler: The address of a Dask scheduler, to run there instead.
        keep_firms: Also keep a row for each firm in each market.
        trace: Write the event log of this many markets to trace.csv.
        certify: Bound the optimum in this many markets, and set each truthful auction beside it.
        report: Whether to write report.html and the figures. By default, only with `out`.
        progress: Called with the markets done and the markets wanted.
    """
    with continuing(out):
        scenario = load(scenario, markets=markets, seed=seed, mechanisms=mechanisms)
    trace, folder = whole("trace", trace, 0), Folder(out, report)
    experiment, header = experiment_of(scenario), header_of(scenario)
    request = RunRequest(experiment, scenario.markets, folder.path, header, engine, keep_firms)
    traced = min(trace, scenario.markets) * len(experiment.mechanisms) * len(scenario.market.firms)
    check_limit("trace", traced, _MOST_TRACED, "bids to log", "Trace fewer markets.")
    certify = certifiable(request.job, certify)

    with request.writer.open():
        with open_pool(workers, scheduler) as pool:
            follow(execute([request], pool), request.markets, progress)
            if certify:
                bound_markets(request, pool, certify)
            if trace:
                write_trace(trace_of(request, pool, trace), folder.path)
        results = Results(folder.path, owner=folder)
        if results.count > request.markets:
            mention(f"{folder.path} already holds {results.count:,} markets, so all are reported.")
        write_summaries(results)
        folder.draw(results)
    return results
