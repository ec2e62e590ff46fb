"""A stored run, as Python users see it."""

from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd

from ..mechanisms.activity import doing
from ..mechanisms.errors import InputError
from ..mechanisms.market import Market
from ..mechanisms.measures import Measure
from ..simulation.engines.events import Entry
from ..simulation.store.parts import read_markets
from ..simulation.store.runs import StoredRun
from . import summaries, totals
from .certificates import Certificate, certificates
from .latex import write_latex
from .notes import notes, warnings_of
from .tables import as_html, write_csv
from .wording import Money


class Results:
    """The tables of a run. Each is read from its folder when first asked for.

    Attributes:
        folder: Where the run is stored.
        manifest: The contents of manifest.json.
        name: The scenario's name.
        count: How many markets are stored.
        excludable_revenue: The benchmark, which bounds every mechanism's expected revenue.
            It is NaN under projects of which no one plan is best for every firm.
    """

    def __init__(self, folder: Path, owner: object = None) -> None:
        self._run = StoredRun(folder)
        self._owner = owner  # a temporary folder lasts as its owner does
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
        """A row for each mechanism: means a market, with 95% intervals for the main ones."""
        with doing("summing up the markets"):
            return summaries.summary(self._run)

    @cached_property
    def differences(self) -> pd.DataFrame:
        """A row for each two mechanisms: the paired differences, with their intervals."""
        return summaries.differences(self._run)

    @cached_property
    def strategies(self) -> pd.DataFrame:
        """A row for each mechanism and strategy: a firm's utility and regret a market."""
        return summaries.strategies(self._run)

    @cached_property
    def roads(self) -> pd.DataFrame:
        """A row for each mechanism and road: the share of `markets` in which it is `built`."""
        return totals.roads(self._run)

    @cached_property
    def projects(self) -> pd.DataFrame:
        """A row for each mechanism and project: its `cost`, how often it is `built`, its `toll`."""
        return totals.projects(self._run)

    @cached_property
    def by_firm(self) -> pd.DataFrame:
        """A row for each mechanism and firm: its means over the markets."""
        return totals.by_firm(self._run)

    @property
    def certificates(self) -> dict[str, float]:
        """For each `bounded-width` and `corridors`, a lower bound on its share of the optimum.

        After `certify`, every truthful auction has one. Lies and correlation void them all.
        """
        return {label: each.share for label, each in certificates_of(self).items()}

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
        read = (
            partial(read_markets, names=self._run.columns) if name == "markets" else pd.read_parquet
        )
        return pd.concat(map(read, self._run.files(name)), ignore_index=True)

    def _repr_html_(self) -> str:
        return as_html(f"{self.name}, {self.count:,} markets", self.summary, _all_said(self))

    def __repr__(self) -> str:
        return f"{self.name}, {self.count:,} markets\n{self.summary.to_string(index=False)}"


def open_run(folder: str | Path) -> Results:
    """Load a stored run, finished or not. It needs none of the scenario's files or plug-ins."""
    return Results(Path(folder))


def stored(results: Results) -> StoredRun:
    """The folder behind `results`, for streaming its tables."""
    return results._run


def certificates_of(results: Results) -> dict[str, Certificate]:
    return certificates(results._run, results.summary)


def gap_between(
    results: Results, label: str, other: str, measure: Measure | None = None
) -> tuple[float, float, float]:
    """What one mechanism earns more than the other, and the ends of its interval."""
    name = (measure or measure_of(results)).difference
    pairs = results.differences.set_index(["mechanism", "other"])[
        [name, f"{name}_low", f"{name}_high"]
    ]
    if (label, other) in pairs.index:
        mean, low, high = pairs.loc[label, other]
        return mean, low, high
    mean, low, high = pairs.loc[other, label]
    return -mean, -high, -low


def notes_on(results: Results) -> list[str]:
    """What a reader of the summary must know, a sentence each."""
    return notes(results._run, certificates_of(results))


def _all_said(results: Results) -> list[str]:
    return list(dict.fromkeys(notes_on(results) + warnings_of(results._run)))


def measure_of(results: Results) -> Measure:
    return results._run.measure


def write_summaries(results: Results) -> None:
    write_csv(results.summary, results.folder / "summary.csv")
    said = filter(None, [Money.of(results.manifest).noted(), *_all_said(results)])
    write_latex(results.summary, [], list(said), results.folder / "summary.tex")
    if len(results.strategies):
        write_csv(results.strategies, results.folder / "strategies.csv")
    write_csv(results.roads, results.folder / "roads.csv")
    network = results.market.network
    if appraisal := results.market.appraisal:
        write_csv(results.projects, results.folder / "projects.csv")
        network = replace(network, roads=appraisal.links, lines=None)
    if network.coordinates is not None:
        totals.write_geojson(results.roads, network, results.folder / "roads.geojson")
    if totals.has_firm_totals(results._run):
        write_csv(results.by_firm, results.folder / "by_firm.csv")
    else:  # it would leave markets out
        (results.folder / "by_firm.csv").unlink(missing_ok=True)


def write_trace(logs: dict[str, list[Entry]], folder: Path) -> None:
    rows = [(label, *entry) for label, log in logs.items() for entry in log]
    write_csv(pd.DataFrame(rows, columns=["mechanism", *Entry._fields]), folder / "trace.csv")
