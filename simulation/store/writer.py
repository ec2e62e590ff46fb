"""Writing a run folder: adding its parts, mending it, and refusing another scenario."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from typing import Any

from ...mechanisms.errors import InputError
from ...mechanisms.priors import same_prior
from ...mechanisms.projects.appraisal import Appraisal
from ..agents import memory
from ..agents.players import Memories
from .appraisals import write_savings
from .atomic import replacing
from .checksums import add_checksums, checksum, read_checksums
from .folders import MANIFEST, claim, read_json, read_manifest, writing
from .inventory import FAULTS, FIRST_MARKET, MARKET, TABLES, Inventory, part_name
from .parts import Part
from .records import new_manifest, to_json, write_manifest
from .rereading import has_same_files, read_otherwise
from .runs import read_optional

_ONLY_DRAWN = "coordinates", "lines", "crs", "from_osm", "own"  # these change no result
Content = bytes | str | Iterator[bytes]
_SPOKEN = {"prior_of": "priors", "strategy_of": "strategies"}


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
            if (self.folder / MANIFEST).exists():
                inventory = self.inventory()
                self.count = inventory.count
                for path in inventory.strays():
                    path.unlink()
            self._is_open = True
            try:
                yield
            finally:
                self._is_open = False

    def inventory(self) -> Inventory:
        return Inventory(self.folder, read_manifest(self.folder, "run"))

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
        self.write_market()

    def write_market(self) -> None:
        self.write({MARKET: self._market})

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

    def relabel(self) -> None:
        """Take the currency that the scenario now has, even if no market is left to run."""
        manifest = read_json(self.folder / MANIFEST)
        keys, currency = manifest["scenario"], self._header["scenario"].get("currency")
        if keys.pop("currency", None) != currency:
            keys |= {"currency": currency} if currency else {}
            write_manifest(self.folder, manifest)

    def memories(self) -> dict[str, Memories]:
        """What the learners knew after the last part."""
        return dict(read_json(self.folder / memory_name(self.count)))

    def add_faults(self, found: dict[str, dict[str, str]]) -> list[str]:
        """Keep those of a kind not yet known, and return what there is to say of them."""
        known, news = read_optional(self.folder / FAULTS, {}), []
        for label, faults in found.items():
            for kind in [kind for kind in faults if kind not in known.get(label, {})]:
                known.setdefault(label, {})[kind] = faults[kind]
                news.append(faults[kind] and f"{label}: {faults[kind]}")
        if news:
            self.write({FAULTS: to_json(known)})
        return list(filter(None, news))

    def add(self, part: Part) -> None:
        assert part.start == self.count
        self.write(files_of(part))
        self.count = part.stop
        for stale in (self.folder / "learners").glob("after-*.json"):
            if stale != self.folder / memory_name(self.count):
                stale.unlink()

    def write(self, files: Mapping[str, Content]) -> None:
        """Write the files in order, and then their checksums."""
        sums = {}
        with writing(self.folder):
            for name, content in files.items():
                data, digest = content.encode() if isinstance(content, str) else content, sha256()
                with replacing(self.folder / name) as file:
                    for piece in [data] if isinstance(data, bytes) else data:
                        file.write(piece)
                        digest.update(piece)
                sums[name] = digest.hexdigest()
            add_checksums(self.folder, sums)

    def differences(self) -> list[str]:
        """The ways in which the run in the folder, if there is one, is not this one."""
        if not (self.folder / MANIFEST).exists():
            return []
        manifest = read_manifest(self.folder, "run")
        stored = manifest.get("identity", {})
        changed = [
            key for key, value in self._identity.items() if not _same(stored.get(key), value)
        ]
        if (inventory := self.inventory()).is_intact(MARKET):
            before, now = read_json(self.folder / MARKET), json.loads(self._market)
            before.setdefault("trips", now["trips"])  # folders without them never used them
            keys = [key for key in now | before if key not in _ONLY_DRAWN]
            keys = [key for key in keys if not _same(before.get(key), now.get(key))]
            changed += [_SPOKEN.get(key, key) for key in keys]
            if set(keys) - {"strategy_of"} and has_same_files(manifest, self._header):
                cause = read_otherwise(manifest, self._header, before, now)
                raise InputError(
                    f"{self.folder}: {cause} Nothing was changed. Choose another --out."
                )
        elif inventory.count and not self._had_this_market(manifest):
            changed.append("network or firms")
        return list(dict.fromkeys(changed))

    def _had_this_market(self, manifest: Mapping[str, Any]) -> bool:
        """With market.json lost: by its checksum, or else by the keys and files that made it."""
        if read_checksums(self.folder).get(MARKET) == checksum(self._market.encode()):
            return True
        now = json.loads(to_json(self._header))
        then, keys = manifest["scenario"], now["scenario"]
        return (
            manifest["inputs"].items() <= now["inputs"].items()
            and all(then.get(key) == keys.get(key) for key in ("network", "firms", "projects"))
            and "graph" not in then["network"]  # which a manifest only counts
        )


def memory_name(count: int) -> str:
    return f"learners/after-{count:012}.json"


def files_of(part: Part) -> dict[str, Content]:
    """By name, in the order in which they are written."""
    files: dict[str, Content] = {FIRST_MARKET: to_json(part.first)} if part.first else {}
    if part.memories:
        files[memory_name(part.stop)] = memory.as_json(part.memories)
    span = part.start, part.stop
    return files | {part_name(t, span): part.files[t] for t in TABLES if t in part.files}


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
