"""A run folder. docs/reference/results.md gives its format."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from ...mechanisms.errors import InputError
from ...mechanisms.market import Market
from ...mechanisms.measures import Measure
from ...mechanisms.mechanism import Traits
from ...mechanisms.priors import same_prior
from ...mechanisms.projects.appraisal import Appraisal
from ..agents.players import Memories
from ..engines.ledger import Columns
from .appraisals import read_appraisal, write_savings
from .atomic import write_atomically
from .folders import MANIFEST, claim, read_json, read_manifest, writing
from .parts import Part, columns_of, read_blocks
from .records import new_manifest, read_market, read_traits, to_json, write_manifest
from .rereading import has_same_files, read_otherwise

MARKET, FIRST_MARKET = "market.json", "first-market.json"
FAULTS, BOUNDS, GOAL_BOUNDS = "faults.json", "bounds.json", "goal-bounds.json"
_PART = re.compile(r"part-(\d{12})-(\d{12})\.parquet")
_SPOKEN = {"prior_of": "priors", "strategy_of": "strategies"}


def _spans(folder: Path) -> list[tuple[int, int]]:
    """The markets of each part in markets/. They always run from 0 with no gap."""
    found = (_PART.fullmatch(path.name) for path in (folder / "markets").glob("part-*"))
    spans = sorted((int(match[1]), int(match[2])) for match in found if match)
    expected = 0
    for start, stop in spans:
        if start != expected:
            raise InputError(
                f"{folder}: the part that starts at market {expected} is missing from markets/. "
                "Restore it; or delete the later parts, and run the same command again."
            )
        expected = stop
    return spans


def _part_name(start: int, stop: int) -> str:
    return f"part-{start:012}-{stop:012}.parquet"


def _optional(path: Path, default: Any) -> Any:
    return read_json(path) if path.exists() else default


class StoredRun:
    """A run folder, read as it stood when opened."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.manifest = folder, read_manifest(folder, "run")
        if self.manifest["excludable_revenue"] is None:  # JSON has no NaN
            self.manifest["excludable_revenue"] = math.nan
        self._spans = _spans(folder)
        self.count = self._spans[-1][1] if self._spans else 0
        self.labels: list[str] = [entry["label"] for entry in self.manifest["mechanisms"]]
        self.traits: list[Traits] = list(map(read_traits, self.manifest["mechanisms"]))

    @cached_property
    def market_record(self) -> dict[str, Any]:
        return dict(read_json(self.folder / MARKET))

    @cached_property
    def market(self) -> Market:
        market = read_market(self.market_record)
        if projects := self.market_record.get("projects"):
            return market.with_projects(read_appraisal(self.folder, projects))
        return market

    @property
    def measure(self) -> Measure:
        """That of `market`, found without reading its priors."""
        return Measure.of("costs" in self.market_record or "projects" in self.market_record)

    @cached_property
    def outdated(self) -> str:
        """What is wrong with this run's figures, by a rule that a later release has corrected."""
        release = self.manifest["versions"]["tollway"]
        if not release.startswith(("0.1.", "0.2.")):
            return ""
        said = [self._charged_for_nothing(release)] if self.market.served_anyway.any() else []
        sellers = (entry.get("seller", {}) for entry in self.manifest["mechanisms"])
        if self.strategies and any(seller.get("learn") for seller in sellers):
            said.append(
                f"In the markets that tollway {release} stored, a learning seller's truthful "
                "revenue keeps the prices that it learned from the lies. For what truthful firms "
                "would have paid, run it again into another --out."
            )
        return " ".join(said)

    def _charged_for_nothing(self, release: str) -> str:
        firm = self.market.firms[self.market.served_anyway.argmax()]
        return (
            f"Firms such as {firm!r} are served even if nothing is built, and so owe nothing. But "
            f"tollway {release}, which began this run, charged them in auctions and counted them "
            "in the virtual surplus, the free riders and the excludable revenue. Those figures "
            "are too high, or mixed if the run has been extended since. Run it again into "
            "another --out."
        )

    @cached_property
    def first_market(self) -> dict[str, Any]:
        """Market 0 in full: the `values`, and each of the `mechanisms`' outcomes."""
        return dict(read_json(self.folder / FIRST_MARKET))

    @cached_property
    def faults(self) -> dict[str, dict[str, str]]:
        """For each plug-in, by kind, what was wrong with its first markets."""
        return dict(_optional(self.folder / FAULTS, {}))

    @cached_property
    def bounds(self) -> list[float]:
        """For each of the first markets, a bound on the best virtual surplus less cost."""
        return list(_optional(self.folder / BOUNDS, []))[: self.count]

    @cached_property
    def goal_bounds(self) -> dict[str, list[float]]:
        """The same by its own weights, for each auction with a goal that shuts nobody out."""
        found = _optional(self.folder / GOAL_BOUNDS, {})
        return {label: own[: len(self.bounds)] for label, own in found.items()}

    @cached_property
    def columns(self) -> list[str]:
        """Those of the table `markets`, which depend on the scenario.

        Older folders lack net welfare. It is welfare less cost, if every firm needs a new road.
        """
        names = columns_of(next(iter(self.files("markets"))))
        if Measure.NET_WELFARE not in names and not self._served_anyway:
            names.insert(names.index("welfare") + 1, Measure.NET_WELFARE.value)
        return names

    @property
    def estimated(self) -> list[str]:
        """The columns that have intervals, the run's measure first."""
        names = *self.measure.estimated, Measure.NET_WELFARE.value
        return [name for name in names if name in self.columns]

    @property
    def shows_net_welfare(self) -> bool:
        """Whether brief tables give it: where roads have costs, or a seller has a goal."""
        goals = any("goal" in entry for entry in self.manifest["mechanisms"])
        return (goals or self.measure is Measure.PROFIT) and Measure.NET_WELFARE in self.columns

    @property
    def _served_anyway(self) -> bool:
        """Found without the priors, which a later release may refuse."""
        known = {"priors": [{"family": "constant", "value": 0}]}
        known["prior_of"] = [0] * len(self.market_record["firms"])  # type: ignore[list-item]
        return bool(read_market(self.market_record | known).served_anyway.any())

    @property
    def strategies(self) -> list[str]:
        """The labels along the strategy table's last axis; none if every firm is truthful."""
        listed = self.manifest["identity"]["strategies"]
        honest = all(entry["name"] == "truthful" for entry in listed)
        return [] if honest else [entry["label"] for entry in listed]

    def files(self, table: str) -> dict[Path, int]:
        """Each file of a table, with how many markets it holds."""
        return {self.folder / table / _part_name(a, b): b - a for a, b in self._spans}

    def blocks(self, table: str, columns: Sequence[str]) -> Iterator[Columns]:
        """Stream `markets` as (markets, mechanisms), or `strategies` with a third axis."""
        more = (len(self.strategies),) if table == "strategies" else ()
        return read_blocks(self.files(table), columns, (len(self.labels), *more))


class RunWriter:
    """Adds parts in order. A part counts once its file is in markets/, which is written last."""

    def __init__(
        self, folder: Path, market: dict[str, Any], identity: dict[str, Any], header: dict[str, Any]
    ) -> None:
        self._header = header
        self.folder, self.count, self._is_open = folder, 0, False
        self._market = to_json(market)
        self._identity = json.loads(to_json(identity))

    @contextmanager
    def open(self) -> Iterator[None]:
        """Lock the folder, unless this writer holds it already."""
        if self._is_open:
            yield
            return
        with claim(self.folder, "run", lambda _: self.differences()):
            spans = _spans(self.folder)
            self.count = spans[-1][1] if spans else 0
            counted = {_part_name(*span) for span in spans}
            for table in "strategies", "firms", "firm-totals", "road-totals":
                for path in (self.folder / table).glob("part-*.parquet"):
                    if path.name not in counted:
                        path.unlink()
            self._is_open = True
            try:
                yield
            finally:
                self._is_open = False

    def begin(self, header: dict[str, Any]) -> None:
        """Write the manifest, before all else, so that the folder is known for ours."""
        manifest = new_manifest("run", {**header, "identity": self._identity})
        if self.count:
            current, before = manifest["versions"], read_json(self.folder / MANIFEST)
            manifest["versions"], later = before["versions"], before.get("continued_with", [])
            if current not in [before["versions"], *later]:
                later.append(current)
            manifest["continued_with"] = later
            manifest["warnings"] = before.get("warnings", []) + manifest.get("warnings", [])
        manifest["warnings"] = list(dict.fromkeys(manifest.get("warnings", [])))
        write_manifest(self.folder, manifest)
        self.write(MARKET, self._market)

    def keep(self, appraisal: Appraisal) -> None:
        """Store the savings of the market's projects, unless they are there and whole."""
        with writing(self.folder):
            write_savings(self.folder, appraisal, json.loads(self._market)["projects"])

    def add_warnings(self, heard: Sequence[str]) -> list[str]:
        """Keep in the manifest those that are new. Return all that it has."""
        manifest = read_json(self.folder / MANIFEST)
        stored = manifest.get("warnings", [])
        if (kept := list(dict.fromkeys([*stored, *heard]))) != stored:
            write_manifest(self.folder, manifest | {"warnings": kept})
        return kept

    def memories(self) -> dict[str, Memories]:
        """What the learners knew after the last part."""
        path = self._memory_file(self.count)
        if not path.exists():
            raise InputError(
                f"{path}: the learners' memory is missing, so this run cannot be continued. "
                "Restore the file, or choose another --out."
            )
        return dict(read_json(path))

    def add_faults(self, found: dict[str, dict[str, str]]) -> list[str]:
        """Keep those of a kind not yet known, and return what there is to say of them."""
        known, news = _optional(self.folder / FAULTS, {}), []
        for label, faults in found.items():
            for kind in [kind for kind in faults if kind not in known.get(label, {})]:
                known.setdefault(label, {})[kind] = faults[kind]
                news.append(faults[kind] and f"{label}: {faults[kind]}")
        if news:
            self.write(FAULTS, to_json(known))
        return list(filter(None, news))

    def add(self, part: Part) -> None:
        assert part.start == self.count
        if part.first:
            self.write(FIRST_MARKET, to_json(part.first))
        if part.memories:
            self.write(
                self._memory_file(part.stop).relative_to(self.folder), to_json(part.memories)
            )
        for table in sorted(part.files, key=lambda table: table == "markets"):
            self.write(Path(table, _part_name(part.start, part.stop)), part.files[table])
        self.count = part.stop
        for stale in (self.folder / "learners").glob("after-*.json"):
            if stale != self._memory_file(self.count):
                stale.unlink()

    def write(self, name: str | Path, data: bytes | str) -> None:
        with writing(self.folder):
            write_atomically(self.folder / name, data)

    def _memory_file(self, count: int) -> Path:
        return self.folder / "learners" / f"after-{count:012}.json"

    def differences(self) -> list[str]:
        """The ways in which the run in the folder, if there is one, is not this one."""
        if not (self.folder / MANIFEST).exists():
            return []
        manifest = read_manifest(self.folder, "run")
        stored = manifest.get("identity", {})
        changed = [
            key for key, value in self._identity.items() if not _same(stored.get(key), value)
        ]
        if (self.folder / MARKET).exists():
            before, now = read_json(self.folder / MARKET), json.loads(self._market)
            before.setdefault("trips", now["trips"])  # folders without them never used them
            keys = [key for key in now | before if key not in ("coordinates", "lines")]
            keys = [key for key in keys if not _same(before.get(key), now.get(key))]
            changed += [_SPOKEN.get(key, key) for key in keys]
            if set(keys) - {"strategy_of"} and has_same_files(manifest, self._header):
                cause = read_otherwise(manifest, self._header, before, now)
                raise InputError(
                    f"{self.folder}: {cause} Nothing was changed. Choose another --out."
                )
        elif _spans(self.folder):
            raise InputError(f"{self.folder}: {MARKET} is missing. Restore it.")
        return list(dict.fromkeys(changed))


def _same(then: Any, now: Any) -> bool:
    """Format 1 wrote a discrete distribution of SciPy's as the list of its atoms."""
    if then == now:
        return True
    if isinstance(then, list) and isinstance(now, list):
        return len(then) == len(now) and all(map(_same, then, now))
    if not (isinstance(then, dict) and isinstance(now, dict)):
        return False
    if (then.get("family"), now.get("family")) == ("discrete", "scipy"):
        return same_prior(then, now)
    return then.keys() == now.keys() and all(_same(then[key], now[key]) for key in now)
