"""A stored run, as Python users see it."""

from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from ..mechanisms.errors import InputError
from ..mechanisms.market import Market
from ..simulation.engines.events import Entry
from ..simulation.store.runs import StoredRun
from . import summaries
from .tables import write_csv


class Results:
    """The tables of a run. Each is read from its folder when first asked for.

    Attributes:
        folder: Where the run is stored.
        manifest: The contents of manifest.json.
        name: The scenario's name.
        count: How many markets are stored.
        excludable_revenue: The benchmark, which bounds every mechanism's expected revenue.
    """

    def __init__(self, folder: Path, owner: object = None) -> None:
        self._run, self._owner = (
            StoredRun(folder),
            owner,
        )  # a temporary folder lasts as its owner does
        if not self._run.count:
            raise InputError(f"{folder}: no market is finished yet. Run the same command again.")
        self.folder, self.count = folder, self._run.count
        self.manifest: dict[str, Any] = self._run.manifest
        self.name: str = self.manifest["name"]
        self.excludable_revenue: float = self.manifest["excludable_revenue"]

    @property
    def market(self) -> Market:
        return self._run.market

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each mechanism: means a market, with a 95% interval for revenue."""
        return summaries.summary(self._run)

    @cached_property
    def differences(self) -> pd.DataFrame:
        """A row for each two mechanisms: the paired difference in revenue, with its interval."""
        return summaries.differences(self._run)

    @cached_property
    def strategies(self) -> pd.DataFrame:
        """A row for each mechanism and strategy: a firm's utility and regret a market."""
        return summaries.strategies(self._run)

    @property
    def certificates(self) -> dict[str, float]:
        """For each `bounded-width`, a lower bound on its share of the optimal revenue.

        The excludable revenue is above the optimum, so this is the low end of the revenue's
        interval as a share of it. Lies and lateness void it, so then there is none.
        """
        if self._run.strategies or self.summary["late"].any() or not self.excludable_revenue:
            return {}
        rows = zip(self.manifest["mechanisms"], self.summary["revenue_low"], strict=True)
        return {
            entry["label"]: min(low / self.excludable_revenue, 1.0)
            for entry, low in rows
            if entry["name"] == "bounded-width" and low > 0
        }

    @cached_property
    def markets(self) -> pd.DataFrame:
        """A row for each market and mechanism. Unlike the summaries, this is all held in memory."""
        return self._table("markets")

    @cached_property
    def firms(self) -> pd.DataFrame:
        """A row for each market, mechanism and firm, if the run was asked to keep them."""
        if not self.manifest["identity"]["keep_firms"]:
            raise InputError("this run kept no rows for firms. Run it with keep_firms=True.")
        return self._table("firms")

    def _table(self, name: str) -> pd.DataFrame:
        return pd.concat(map(pd.read_parquet, self._run.files(name)), ignore_index=True)

    def __repr__(self) -> str:
        return f"{self.name}, {self.count:,} markets\n{self.summary.to_string(index=False)}"


def open_run(folder: str | Path) -> Results:
    """Load a stored run, finished or not. It needs none of the scenario's files or plug-ins."""
    return Results(Path(folder))


def stored(results: Results) -> StoredRun:
    """The folder behind `results`, for streaming its tables."""
    return results._run


def write_summaries(results: Results) -> None:
    write_csv(results.summary, results.folder / "summary.csv")
    if len(results.strategies):
        write_csv(results.strategies, results.folder / "strategies.csv")


def write_trace(logs: dict[str, list[Entry]], folder: Path) -> None:
    rows = [(label, *entry) for label, log in logs.items() for entry in log]
    write_csv(pd.DataFrame(rows, columns=["mechanism", *Entry._fields]), folder / "trace.csv")
