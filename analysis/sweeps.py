"""A stored sweep: a run folder for each setting and replication, and the tables over them."""

import json
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..mechanisms.errors import InputError
from ..simulation.store.folders import read_manifest
from .results import Results
from .statistics import t95
from .summaries import MEASURES
from .tables import write_csv


class SweepResults:
    """The tables of a sweep. An unfinished sweep gives the runs that are finished.

    Attributes:
        folder: Where the sweep is stored.
        manifest: The contents of manifest.json.
        name: The scenario's name.
        keys: The keys that were varied.
    """

    def __init__(self, folder: Path, owner: object = None) -> None:
        self.folder, self._owner = folder, owner
        self.manifest = read_manifest(folder, "sweep")
        self.name: str = self.manifest["name"]
        settings = self.manifest["settings"]
        self.keys: list[str] = list(dict.fromkeys(key for each in settings for key in each))

    def run(self, setting: int, replication: int = 1) -> Results:
        """One of the sweep's runs. Both numbers count from 1."""
        return Results(run_folder(self.folder, setting, replication), self._owner)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each setting, replication and mechanism, with a column for each key."""
        rows = []
        for number, setting in enumerate(self.manifest["settings"], start=1):
            varied = {key: _cell(setting.get(key)) for key in self.keys}
            for replication in range(1, self.manifest["replications"] + 1):
                if not any(run_folder(self.folder, number, replication).glob("markets/part-*")):
                    continue
                results = self.run(number, replication)
                if results.count >= setting.get("markets", self.manifest["scenario"]["markets"]):
                    seed = results.manifest["identity"]["seed"]
                    head = {"setting": number, **varied, "replication": replication, "seed": seed}
                    rows += [head | row for row in results.summary.to_dict("records")]
        if not rows:
            raise InputError(f"{self.folder}: no run is finished yet. Run the same command again.")
        table = pd.DataFrame(rows)
        if "truthful_revenue" in table:  # a setting with no liars does not store it
            table["truthful_revenue"] = table["truthful_revenue"].fillna(table["revenue"])
        return table

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each setting and mechanism, over its replications.

        With several replications the interval comes from the spread between them, which also
        covers which firms drew which strategy, and what the learners happened to learn.
        """
        rows = []
        for _, runs in self.table.groupby(["setting", "mechanism"], sort=False):
            first, count = runs.iloc[0].to_dict(), len(runs)
            means = (
                runs.filter([*MEASURES, "excludable_share", "truthful_revenue"]).mean().to_dict()
            )
            row = first | means | {"markets": runs["markets"].min(), "replications": count}
            if count > 1:
                error = runs["revenue"].std() / np.sqrt(count)
                half = t95(count - 1) * error
                ends = {"revenue_low": row["revenue"] - half, "revenue_high": row["revenue"] + half}
                row |= {"revenue_stderr": error, **ends}
            rows.append(row)
        dropped = ["replication"] if "seed" in self.keys else ["replication", "seed"]
        return pd.DataFrame(rows).drop(columns=dropped)

    def __repr__(self) -> str:
        return f"{self.name}\n{self.summary.to_string(index=False)}"


def open_sweep(folder: str | Path) -> SweepResults:
    """Load a stored sweep."""
    return SweepResults(Path(folder))


def run_folder(folder: Path, setting: int, replication: int) -> Path:
    return folder / "runs" / f"{setting:05}-{replication:03}"


def _cell(value: Any) -> Any:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else value


def write_sweep_tables(results: SweepResults) -> None:
    write_csv(results.table, results.folder / "sweep.csv")
    write_csv(results.summary, results.folder / "summary.csv")
