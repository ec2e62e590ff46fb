"""Auditing a scenario's mechanisms, and storing what is found."""

import json
import re
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ...mechanisms.arrays import Floats
from ...mechanisms.options import whole
from ...scenarios.loading import load
from ...scenarios.scenario import Scenario, experiment_of, header_of
from ...simulation.atomic import write_atomically
from ...simulation.folders import FORMAT, MANIFEST, claim, writing
from ...simulation.guards import prepare_and_warn
from ...simulation.records import identity, to_json, versions
from ..running import Folder, Progress, counting
from ..tables import write_csv
from .auditor import audit_mechanism
from .findings import CHECKS, Findings
from .search import TRIES_A_LINE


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

    The scenario's strategies and timing play no part.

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
    tries = None if tries is None else whole("tries", tries, TRIES_A_LINE)
    experiment, folder = experiment_of(scenario), Folder(out, report)
    header = {"format_version": FORMAT, "kind": "audit", **header_of(scenario), "tries": tries}
    header = json.loads(to_json(header | {"identity": identity(experiment, False)}))
    advance = counting(progress, len(experiment.mechanisms))
    files: dict[str, pd.DataFrame] = {}

    def keep(stem: str, title: str, bids: Floats, coin: float) -> str:
        name, firms = f"witnesses/{stem}-{title}.csv", list(scenario.market.firms)
        markets = ["truthful"] * len(firms) + ["misreport"] * len(firms)
        table = {"market": markets, "firm": firms * 2, "bid": bids.ravel(), "coin": coin}
        files[name] = pd.DataFrame(table)
        return name

    def differences(stored: dict[str, Any]) -> list[str]:
        return [key for key in ("scenario", "inputs") if stored[key] != header[key]]

    with claim(folder.path, "audit", differences):
        verdicts = []
        advance(0)
        for number, choice in enumerate(experiment.mechanisms, start=1):
            rule = prepare_and_warn(choice, scenario.market)
            stem = f"{number}-{re.sub(r'[^A-Za-z0-9]+', '-', choice.label).strip('-')[:40]}"
            verdict = audit_mechanism(choice.label, rule, tries, scenario.seed, partial(keep, stem))
            verdicts.append(asdict(verdict))
            advance(1)
        manifest = header | {"versions": versions(), "verdicts": verdicts}
        with writing(folder.path):
            write_atomically(folder.path / MANIFEST, to_json(manifest, indent=1))
            for title in "joint", *CHECKS:  # those of an earlier audit into this folder
                for stale in folder.path.glob(f"witnesses/[0-9]*-{title}.csv"):
                    stale.unlink()
            for name, table in files.items():
                write_csv(table, folder.path / name)
            findings = Findings(folder.path, folder)
            write_csv(findings.summary, folder.path / "summary.csv")
        folder.report(lambda pages: pages.write_audit_report(findings))
    return findings
