"""A stored sweep: a run folder for each setting and replication, and the tables over them."""

import json
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..mechanisms.errors import InputError, some_of, suggest
from ..mechanisms.goals import Goal
from ..mechanisms.measures import Measure
from ..simulation.estimates import Estimate, Sample
from ..simulation.store.folders import MANIFEST, MEND, read_manifest
from ..simulation.store.records import write_manifest
from ..simulation.store.runs import StoredRun
from . import pooling
from .latex import write_latex
from .notes import NOT_TRUTHFUL, for_these_samples
from .results import Results, measure_of, stored
from .tables import as_html, write_csv
from .wording import Money, listed

_MOST_REASONS = 4  # each setting may need another number of markets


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
        return self._rows.drop(columns=list(pooling.PRIVATE))

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each setting and mechanism, over its replications.

        With several replications the interval comes from the spread between them, which also
        covers which firms drew which strategy, the seller's samples, and what learners learned.
        """
        dropped = ["replication"] if "seed" in self.keys else ["replication", "seed"]
        return self._summary.drop(columns=[*dropped, *pooling.PRIVATE])

    def pooled(self, *keys: str) -> pd.DataFrame:
        """The summary over the values of `keys`: by default, of those that are seeds.

        It has a row for each mechanism and combination of the other keys. The values are taken
        for a sample, as generated networks are, and the intervals are for the mean of all such.
        """
        for key in (keys := keys or tuple(seed_keys(self))):
            if key not in self.keys:
                raise InputError(f"the sweep does not vary {key!r}. {suggest(str(key), self.keys)}")
        if not keys:
            raise InputError(f"the sweep varies no seed. Name a key: {some_of(self.keys)}.")
        return self._pooled(keys).drop(columns=pooling.REASONS)

    @cached_property
    def _summary(self) -> pd.DataFrame:
        groups = self._rows.groupby(["setting", "mechanism"], sort=False)
        return pd.DataFrame([pooling.over_replications(runs, self._measure) for _, runs in groups])

    def _pooled(self, keys: Sequence[str]) -> pd.DataFrame:
        heads = [*(key for key in self.keys if key not in keys), "mechanism"]
        return pd.DataFrame(
            [
                runs[heads].iloc[0].to_dict() | pooling.over_settings(runs, keys, self._measure)
                for _, runs in self._rows.groupby(heads, sort=False, dropna=False)
            ]
        )

    @property
    def _rows(self) -> pd.DataFrame:
        return self._read[0]

    @property
    def _measure(self) -> Measure:
        return self._read[1]

    @cached_property
    def _read(self) -> tuple[pd.DataFrame, Measure]:
        rows, measures, replications = [], set(), self.manifest["replications"]
        seeds = len({setting.get("seed") for setting in self.manifest["settings"]})
        for number, setting in enumerate(self.manifest["settings"], start=1):
            varied = {key: _cell(setting.get(key)) for key in self.keys}
            for replication in range(1, replications + 1):
                if not any(run_folder(self.folder, number, replication).glob("markets/part-*")):
                    continue
                results = self.run(number, replication)
                if results.count >= setting.get("markets", self.manifest["scenario"]["markets"]):
                    seed = results.manifest["identity"]["seed"]
                    head = {"setting": number, **varied, "replication": replication, "seed": seed}
                    own = pooling.rows_of(results, {1, replications, replications * seeds})
                    rows += [head | row for row in own]
                    measures.add(measure_of(results))
        if not rows:
            raise InputError(f"{self.folder}: no run is finished yet. Run the same command again.")
        measure = Measure.of(Measure.PROFIT in measures)
        return pooling.completed(pd.DataFrame(rows), measure), measure

    def _repr_html_(self) -> str:
        return as_html(self.name, self.summary, sweep_notes(self) + sweep_warnings(self))

    def __repr__(self) -> str:
        return f"{self.name}\n{self.summary.to_string(index=False)}"


def sweep_measure(results: SweepResults) -> Measure:
    """Profit, if any setting has costs."""
    return results._measure


def shows_net_welfare(results: SweepResults) -> bool:
    """Whether brief tables give it: where some setting has costs, or a seller with a goal."""
    wanted = results._measure is Measure.PROFIT or results._rows["_other_goal"].any()
    return bool(wanted) and Measure.NET_WELFARE in results._rows


def seed_keys(results: SweepResults) -> list[str]:
    return [key for key in results.keys if key.rpartition(".")[2] == "seed"]


def runs_where(results: SweepResults, where: Mapping[str, Any]) -> pd.DataFrame:
    """The rows of the runs whose keys have these values."""
    rows = results._rows
    for key, value in where.items():
        rows = rows[rows[key].isna() if pd.isna(value) else rows[key] == value]
    return rows


def lead_over(
    results: SweepResults, where: Mapping[str, Any], label: str, rival: str, goal: Goal
) -> Estimate:
    """How much better one mechanism serves the goal than another, in one setting's markets.

    It is pooled over any keys that are seeds, if `where` leaves them out.
    """
    rows = runs_where(results, where)
    run, keys = ["setting", "replication"], [key for key in results.keys if key not in where]
    own, other = (rows[rows["mechanism"] == each] for each in (label, rival))
    own = own.merge(other[run], on=run)
    if own.empty:
        return Sample(np.full(1, np.nan)).estimate()
    own["_sampled"] = bool(keys) and (own["_sampled"].any() or other["_sampled"].any())
    runs = (stored(results.run(*place)) for place in own[run].to_numpy().tolist())
    return pooling.lead(own, runs, rival, keys, results._measure, goal)


def sweep_warnings(results: SweepResults) -> list[str]:
    """Those of its runs, each once, with its settings unless every one has it."""
    rows, settings = results._rows, dict[str, dict[str, None]]()
    for setting, own in zip(rows["setting"], rows["_warnings"], strict=True):
        for message in own:
            settings.setdefault(message, {})[str(setting)] = None
    return [
        message
        if len(where) == rows["setting"].nunique()
        else f"In setting{'s' * (len(where) > 1)} {listed(list(where))}: {message}"
        for message, where in settings.items()
    ]


def sweep_notes(results: SweepResults) -> list[str]:
    """What a reader of the summary must know, a sentence each."""
    rows, said = results._rows, []
    if labels := rows["mechanism"][rows["_untested"]].unique().tolist():
        said.append(f"{listed(labels)}, run here with truthful firms, is {NOT_TRUTHFUL}.")
    sampled = rows["mechanism"][rows["_sampled"]].unique().tolist()
    if sampled and results.manifest["replications"] == 1:
        said.append(for_these_samples(sampled))
    tables = {"rows": results._summary}
    if seeds := seed_keys(results):
        tables["pooled rows"] = results._pooled(seeds)
    for which, table in tables.items():
        reasons: dict[str, dict[str, None]] = {}
        for own in table[pooling.REASONS]:
            for name, reason in own.items():
                reasons.setdefault(reason, {})[name.replace("_", " ")] = None
        said += [
            f"Some {which} have no interval for {listed(list(names))}: {reason}."
            for reason, names in list(reasons.items())[:_MOST_REASONS]
        ]
    return said


def open_sweep(folder: str | Path) -> SweepResults:
    """Load a stored sweep."""
    return SweepResults(Path(folder))


def run_folder(folder: Path, setting: int, replication: int) -> Path:
    return folder / "runs" / f"{setting:05}-{replication:03}"


def _cell(value: Any) -> Any:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else value


def refuse_damage(results: SweepResults) -> None:
    """Raise if a run is damaged, or if one that sweep.csv has is no longer finished."""
    for manifest in sorted(results.folder.glob(f"runs/*/{MANIFEST}")):
        StoredRun(manifest.parent).inventory.refuse_damage()
    keys = ["setting", "replication"]
    try:
        before = pd.read_csv(results.folder / "sweep.csv", usecols=keys)
    except (OSError, ValueError):
        return
    now = set(results.table[keys].itertuples(index=False))
    for setting, replication in sorted(set(before[keys].itertuples(index=False)) - now):
        lost = run_folder(results.folder, setting, replication)
        raise InputError(f"{lost}: this run is missing or unfinished, though it was not. {MEND}")


def write_sweep_tables(results: SweepResults) -> None:
    """Also gather the runs' warnings into the sweep's manifest."""
    folder, warnings = results.folder, sweep_warnings(results)
    if warnings != results.manifest.get("warnings", []):
        results.manifest["warnings"] = warnings
        write_manifest(folder, results.manifest)
    write_csv(results.table, folder / "sweep.csv")
    tables = {"summary": results.summary} | (
        {"pooled": results.pooled()} if seed_keys(results) else {}
    )
    notes = [*filter(None, [Money.of(results.manifest).noted()]), *sweep_notes(results), *warnings]
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
        write_latex(
            table, [key for key in results.keys if key in table], notes, folder / f"{name}.tex"
        )
