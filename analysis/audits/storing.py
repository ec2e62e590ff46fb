"""An audit's folder: its verdicts, and a table of bids for each witness."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...mechanisms.arrays import Floats
from ...mechanisms.protocols.timetable import Timetable
from ...simulation.store.folders import writing
from ...simulation.store.records import write_manifest
from ..tables import write_csv
from .findings import CHECKS, Findings, Verdict


class WitnessFiles:
    """The tables that replay one mechanism's witnesses, by the name that each will have."""

    def __init__(
        self, number: int, label: str, firms: Sequence[str], timetable: Timetable | None = None
    ) -> None:
        """With a protocol's `timetable`, a table also has each firm's times."""
        self._timetable = timetable
        self._stem = f"{number}-{re.sub(r'[^A-Za-z0-9]+', '-', label).strip('-')[:40]}"
        self._firms = list(firms)
        self.tables: dict[str, pd.DataFrame] = {}

    def add(self, title: str, bids: Floats, coin: float) -> str:
        """Keep two rows of `bids`, the truthful and the other. Return the file's name."""
        name, firms = f"witnesses/{self._stem}-{title}.csv", self._firms
        markets = ["truthful"] * len(firms) + ["misreport"] * len(firms)
        table = {"market": markets, "firm": firms * 2, "bid": bids.ravel(), "coin": coin}
        if self._timetable and not self._timetable.is_plain:
            times = self._timetable.times(np.full(2, coin), len(firms))._asdict()
            table |= {key: np.where(t < np.inf, t, np.nan).ravel() for key, t in times.items()}
        self.tables[name] = pd.DataFrame(table)
        return name


def store_audit(
    folder: Path,
    manifest: Mapping[str, Any],
    audited: Sequence[tuple[Verdict, WitnessFiles]],
    owner: object,
) -> Findings:
    write_manifest(folder, {**manifest, "verdicts": [verdict.as_data() for verdict, _ in audited]})
    with writing(folder):
        for title in "joint", *CHECKS:  # those of an earlier audit into this folder
            for stale in folder.glob(f"witnesses/[0-9]*-{title}.csv"):
                stale.unlink()
    for _, files in audited:
        for name, table in files.tables.items():
            write_csv(table, folder / name)
    findings = Findings(folder, owner)
    write_csv(findings.summary, folder / "summary.csv")
    return findings
