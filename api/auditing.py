"""Auditing a scenario's mechanisms, and storing what is found."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from .analysis.audits.auditor import audit_mechanism
from .analysis.audits.findings import Findings
from .analysis.audits.search import TRIES_A_LINE
from .analysis.audits.storing import WitnessFiles, store_audit
from .destinations import Folder, Progress
from .mechanisms.activity import doing
from .mechanisms.errors import collecting
from .mechanisms.options import whole
from .scenarios.loading import load
from .scenarios.scenario import Scenario, experiment_of, header_of
from .simulation.store.folders import claim
from .simulation.store.records import changed_keys, identity, new_manifest
from .simulation.workers.preparing import prepare_and_warn

_MOST_TRIES = 10**10


def audit(
    scenario: str | Path | Scenario,
    *,
    mechanisms: Sequence[Any] | None = None,
    seed: int | None = None,
    tries: int | None = None,
    out: str | Path | None = None,
    report: bool | None = None,
    progress: Progress | None = None,
) -> Findings:
    """Search for profitable misreports, treating each mechanism as a black box.

    The scenario's strategies and correlation play no part. Its timing matters only to a protocol,
    whose arrivals, patience and delays are held fixed with the coin.

    Args:
        scenario: A `Scenario`, the path of a scenario file, or a bundled name.
        mechanisms, seed: Replace the scenario's own.
        tries: About how many misreports to try on each mechanism. The default is 1.6 million,
            and less on a large market or for a slow mechanism.
        out: A folder for the findings and the witnesses' bids. By default it is a temporary one.
        report: Whether to write report.html and the figures. By default, only with `out`.
        progress: Called with the mechanisms done and the mechanisms in all.
    """
    scenario = load(scenario, seed=seed, mechanisms=mechanisms)
    tries = None if tries is None else whole("tries", tries, TRIES_A_LINE, _MOST_TRIES)
    experiment, folder = experiment_of(scenario), Folder(out, report)
    own = {"tries": tries, "identity": identity(experiment, False)}
    manifest = new_manifest("audit", header_of(scenario) | own)

    def differences(stored: dict[str, Any]) -> list[str]:
        return changed_keys(stored, manifest, "scenario", "inputs")

    with claim(folder.path, "audit", differences), collecting(manifest["warnings"]):
        audited = []
        for done, choice in enumerate(experiment.mechanisms):
            if progress:
                progress(done, len(experiment.mechanisms))
            rule = prepare_and_warn(choice, scenario.market, experiment.timetable)
            files = WitnessFiles(done + 1, choice.label, scenario.market.firms, rule.timetable)
            with doing(f"auditing {choice.label}"):
                verdict = audit_mechanism(
                    choice.label, rule, scenario.market, tries, scenario.seed, files
                )
            if experiment.correlation:
                verdict = replace(
                    verdict, revenue=replace(verdict.revenue, exact=False), correlated=True
                )
            audited.append((verdict, files))
        if progress:
            progress(len(audited), len(audited))
        findings = store_audit(folder.path, manifest, audited, owner=folder)
        folder.draw(findings)
    return findings
