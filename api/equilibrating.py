"""Looking for an equilibrium of each of a scenario's mechanisms, and storing what is found."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .analysis.equilibria.results import Equilibria, store_equilibria
from .analysis.equilibria.verification import as_given, judge, refuse_learners, searched
from .destinations import Folder, Progress
from .mechanisms.errors import InputError, collecting, warn
from .mechanisms.memo import using
from .mechanisms.options import check_options
from .mechanisms.registry import MECHANISMS
from .scenarios.loading import load
from .scenarios.scenario import Scenario, experiment_of, header_of
from .simulation.agents.assumptions import check_game
from .simulation.agents.strategies import Equilibrium
from .simulation.equilibrium.effort import refuse_too_many
from .simulation.equilibrium.search import MOST_DRAWS, SearchSettings, Start
from .simulation.experiment import Experiment
from .simulation.store.cache import DiskCache
from .simulation.store.folders import claim
from .simulation.store.records import changed_keys, identity, new_manifest
from .simulation.workers.preparing import prepare_and_warn


def equilibrium(
    scenario: str | Path | Scenario,
    *,
    mechanisms: Sequence[Any] | None = None,
    check: bool = False,
    markets: int | None = None,
    seed: int | None = None,
    start: Start | None = None,
    tolerance: float | None = None,
    rounds: int | None = None,
    samples: int | None = None,
    out: str | Path | None = None,
    report: bool | None = None,
    progress: Progress | None = None,
) -> Equilibria:
    """Look for bids from which no firm gains by departing: a Bayes–Nash equilibrium.

    There may be many. This finds the one that the strategy `equilibrium` plays.

    Args:
        scenario: A `Scenario`, the path of a scenario file, or a bundled name.
        mechanisms: Replace the scenario's own.
        check: Measure the scenario's own strategies, and search for nothing.
        markets, seed: Replace the scenario's own. They decide the measuring, and not the search.
        start: Where the search begins: `truthful`, the default, or `free-ride`.
        tolerance: The gain a market that may be left to a firm. By default each has its own: 2%
            of its best response's utility, and at most 0.002 of its value's mean rise above its
            low end.
        rounds: The most rounds for each of the search's two dynamics; by default 800.
        samples: The imagined markets of a round. Those that measure the gain grow with it.
        out: A folder for the results. By default it is a temporary one.
        report: Whether to write report.html and the figures. By default, only with `out`.
        progress: Called with the mechanisms done and the mechanisms in all.
    """
    scenario = load(scenario, markets=markets, seed=seed, mechanisms=mechanisms)
    asked = {"start": start, "tolerance": tolerance, "rounds": rounds, "samples": samples}
    given = {key: value for key, value in asked.items() if value is not None}
    options = check_options(Equilibrium, given, "the search", skip=1)
    experiment, folder = experiment_of(scenario), Folder(out, report)
    settings = SearchSettings(**options)
    refuse_too_many(settings.samples or 0, len(scenario.market.firms), MOST_DRAWS)
    own = {"check": bool(check), "search": options, "identity": identity(experiment, False)}
    manifest = new_manifest("equilibrium", header_of(scenario) | own)
    with collecting(manifest.setdefault("warnings", [])):
        _admit(experiment, check)

    def differences(stored: dict[str, Any]) -> list[str]:
        return changed_keys(stored, manifest, "scenario", "inputs", "check")

    with claim(folder.path, "equilibrium", differences), collecting(manifest["warnings"]):
        profiles, tell = [], progress or (lambda done, total: None)
        tell(0, len(experiment.mechanisms))
        for choice in experiment.mechanisms:
            rule = prepare_and_warn(choice, scenario.market, experiment.timetable)
            with using(DiskCache()):
                bids = as_given(experiment, rule) if check else searched(experiment, rule, settings)
            profiles.append(judge(experiment, choice.label, rule, bids, settings, scenario.markets))
            tell(len(profiles), len(experiment.mechanisms))
        found = store_equilibria(folder.path, manifest, scenario.market, profiles, owner=folder)
        folder.draw(found)
    return found


def _admit(experiment: Experiment, check: bool) -> None:
    for choice in experiment.mechanisms:
        check_game(choice, experiment.correlation)
        if choice.learns:
            raise InputError(
                f"the seller of {choice.label!r} learns, so no one revenue goes with its "
                "equilibrium, which in each market is to bid truthfully. Use `tollway run` for it, "
                "and name the other mechanisms here."
            )
    if check:
        refuse_learners(experiment)
    sealed = any(not MECHANISMS.find(choice.name).takes_time for choice in experiment.mechanisms)
    if sealed and experiment.may_be_late:
        warn(
            "timing plays no part in an equilibrium of a sealed auction or a toll: every firm is "
            "taken to bid in time."
        )
