"""What a run folder should hold, and which of that is lost or damaged."""

import csv
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from io import StringIO
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ...mechanisms.errors import InputError
from ..engines.tally import road_sample
from .checksums import checksum, read_checksums
from .folders import MEND

Span = tuple[int, int]  # the first market of a part, and the one beyond its last

MARKET, FIRST_MARKET = "market.json", "first-market.json"
FAULTS, BOUNDS, GOAL_BOUNDS = "faults.json", "bounds.json", "goal-bounds.json"
TABLES = "strategies", "firms", "firm-totals", "road-totals", "markets"  # in the order of writing
_PART = re.compile(r"([\w-]+)/part-(\d{12})-(\d{12})\.parquet")
_LONGEST_GAP = 4096  # markets in one part, where not even the names of the parts are left


def part_name(table: str, span: Span) -> str:
    return f"{table}/part-{span[0]:012}-{span[1]:012}.parquet"


class Inventory:
    """The folder as it stands. SHA256SUMS tells what was written, but older folders have none.

    Attributes:
        count: How many markets have been stored, whether or not they are still there.
        spans: The parts, from market 0 to `count` with no gap.
    """

    def __init__(self, folder: Path, manifest: Mapping[str, Any]) -> None:
        self.folder, self._manifest, self._sums = folder, manifest, read_checksums(folder)
        self._present = {f"{p.parent.name}/{p.name}" for p in folder.glob("*/part-*.parquet")}
        found = filter(None, map(_PART.fullmatch, self._present | self._sums.keys()))
        known = {(match[1], int(match[2]), int(match[3])) for match in found}
        stored = max((stop for table, _, stop in known if table == "markets"), default=0)
        self.count = max(stored, _summarised(folder))
        self.spans = _without_gaps(sorted({(a, b) for _, a, b in known}), self.count)
        self._first_totals = min((a for t, a, _ in known if t == "firm-totals"), default=self.count)

    def files(self, span: Span) -> list[str]:
        """Those that the part should have."""
        if part_name("markets", span) in self._sums:
            return [name for table in TABLES if (name := part_name(table, span)) in self._sums]
        identity, release = self._manifest["identity"], self._manifest["versions"]["tollway"]
        totals = span[0] >= self._first_totals or not release.startswith("0.1.")
        due = {
            "strategies": any(each["name"] != "truthful" for each in identity["strategies"]),
            "firms": identity["keep_firms"],
            "firm-totals": totals,
            "road-totals": totals and span[0] < self._markets_with_roads,
            "markets": True,
        }
        return [part_name(table, span) for table in TABLES if due[table]]

    def is_intact(self, name: str) -> bool:
        """By its checksum, or without one by reading all of it."""
        try:
            data = (self.folder / name).read_bytes()
            if name in self._sums:
                return checksum(data) == self._sums[name]
            if name.endswith(".json"):
                return isinstance(json.loads(data), dict | list)
            pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True).read()
        except MemoryError:
            raise
        except (OSError, ValueError, pa.ArrowException):
            return False
        return True

    def is_damaged(self, name: str) -> bool:
        """For a file that a run need not have: whether it had it, and has it no longer whole."""
        had = name in self._sums or (self.folder / name).exists()
        return had and not self.is_intact(name)

    def strays(self) -> list[Path]:
        """The files of a part that a crash left unfinished."""
        counted = {part_name(table, span) for table in TABLES for span in self.spans}
        return [self.folder / name for name in self._present - counted if _PART.fullmatch(name)]

    def refuse_losses(self) -> None:
        """Raise if a part is missing. This reads none of them."""
        names = (name for span in self.spans for name in self.files(span))
        self._refuse([name for name in names if name not in self._present])

    def refuse_damage(self) -> None:
        """Raise if any file that the summaries are made from is missing or damaged."""
        names = [MARKET, FIRST_MARKET, *(name for span in self.spans for name in self.files(span))]
        damaged = [name for name in names if not self.is_intact(name)] if self.count else []
        self._refuse(damaged + list(filter(self.is_damaged, (FAULTS, BOUNDS, GOAL_BOUNDS))))

    def _refuse(self, names: list[str]) -> None:
        if names:
            state = "damaged" if (self.folder / names[0]).exists() else "missing"
            more = f", and {len(names) - 1:,} more of the run's files" * (len(names) > 1)
            raise InputError(f"{self.folder}: {names[0]} is {state}{more}. {MEND}")

    @cached_property
    def _markets_with_roads(self) -> float:
        with suppress(OSError, ValueError, KeyError):
            record = json.loads((self.folder / MARKET).read_bytes())
            return self.count if "costs" in record else road_sample(len(record["roads"]))
        return 0


def _summarised(folder: Path) -> int:
    """How many markets summary.csv sums up: in an older folder, the one trace of a lost end."""
    with suppress(OSError, ValueError, KeyError, TypeError, StopIteration, csv.Error):
        rows = csv.DictReader(StringIO((folder / "summary.csv").read_text("utf-8-sig")))
        return int(next(rows)["markets"])
    return 0


def _without_gaps(known: list[Span], count: int) -> list[Span]:
    spans, reached = list[Span](), 0
    for start, stop in [*(span for span in known if span[1] <= count), (count, count)]:
        if start >= reached:
            gap = range(reached, start, _LONGEST_GAP)
            spans += [*((at, min(at + _LONGEST_GAP, start)) for at in gap), (start, stop)]
            reached = stop
    return spans[:-1]
