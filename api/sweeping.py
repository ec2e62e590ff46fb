"""Running a scenario's sweep."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from .analysis.certificates import certifiable
from .analysis.sweeps import SweepResults, run_folder, write_sweep_tables
from .destinations import Folder, Progress, follow
from .mechanisms.errors import InputError
from .scenarios.loading import load
from .scenarios.scenario import Scenario, experiment_of, header_of, read_for
from .scenarios.sweeps import design_sweep, with_sweep
from .simulation.store.appraisals import appraisal_record, continuing, write_savings
from .simulation.store.folders import claim
from .simulation.store.records import new_manifest, write_manifest
from .simulation.workers.pools import open_pool
from .simulation.workers.runner import RunRequest, bound_markets, execute
from .simulation.workers.simulator import Engine


def sweep(
    scenario: str | Path | Scenario,
    *,
    grid: Mapping[str, Any] | None = None,
    replications: int | None = None,
    markets: int | None = None,
    seed: int | None = None,
    mechanisms: Sequence[Any] | None = None,
    engine: Engine = "auto",
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    keep_firms: bool = False,
    certify: int = 0,
    report: bool | None = None,
    progress: Progress | None = None,
) -> SweepResults:
    """Run the scenario's `[sweep]`. The other arguments are those of `run`.

    `grid` and `replications` replace the keys of those names, so a scenario needs no `[sweep]`.

    Every setting is checked before any is run. With the same `out`, a sweep is continued, or
    extended to more markets or more replications.
    """
    with continuing(out):
        scenario = load(scenario, markets=markets, seed=seed, mechanisms=mechanisms)
    scenario = with_sweep(scenario, grid, replications)
    design, folder = design_sweep(scenario), Folder(out, report)
    for key, given in ("markets", markets), ("seed", seed), ("mechanisms", mechanisms):
        if given is not None and any(key in setting for setting in design.settings):
            raise InputError(f"the sweep varies {key!r}, so it cannot be set to {given!r} as well.")
    shape = {"settings": design.settings, "replications": design.replications}
    total, read, base = 0, dict[str, None](), scenario.market.appraisal
    with continuing(out):
        for _, _, variant in design.runs():  # a setting may name other files or columns
            total += variant.markets
            read |= dict.fromkeys(read_for(variant))
            if base and (own := variant.market.appraisal) and own.source == base.source:
                base = None  # that run keeps the scenario's savings
    manifest = new_manifest("sweep", header_of(scenario) | shape | {"read": list(read)})

    def plans() -> Iterator[RunRequest]:
        for setting, replication, each in design.runs():
            where = run_folder(folder.path, setting, replication)
            yield RunRequest(
                experiment_of(each), each.markets, where, header_of(each), engine, keep_firms
            )

    def differences(stored: dict[str, Any]) -> list[str]:
        if stored["settings"] != manifest["settings"]:
            return ["settings"]
        if stored["replications"] > design.replications:
            return [f"replications, of which it has {stored['replications']}"]
        manifest["versions"] = stored["versions"]
        return next(filter(None, (each.writer.differences() for each in plans())), [])

    with continuing(out):
        for each in plans() if certify else ():
            certify = certifiable(each.job, certify)

    with continuing(out), claim(folder.path, "sweep", differences):
        with open_pool(workers, scheduler) as pool:
            write_manifest(folder.path, manifest)
            if base:
                write_savings(folder.path, base, appraisal_record(base))
            follow(execute(plans(), pool), total, progress)
            for each in plans() if certify else ():
                bound_markets(each, pool, certify)
        results = SweepResults(folder.path, folder)
        write_sweep_tables(results)
        folder.draw(results)
    return results
