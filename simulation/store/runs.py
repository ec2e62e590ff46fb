"""A run folder. docs/reference/results.md gives its format."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from ...mechanisms.market import Market
from ...mechanisms.measures import Measure
from ...mechanisms.mechanism import Traits
from ..engines.ledger import Columns
from .appraisals import read_appraisal
from .folders import read_json, read_manifest
from .inventory import BOUNDS, FAULTS, FIRST_MARKET, GOAL_BOUNDS, MARKET, Inventory, part_name
from .parts import columns_of, read_blocks
from .records import read_market, read_traits


def read_optional(path: Path, default: Any) -> Any:
    return read_json(path) if path.exists() else default


class StoredRun:
    """A run folder, read as it stood when opened. Unless it is being mended, it must be `whole`."""

    def __init__(self, folder: Path, whole: bool = True) -> None:
        self.folder, self.manifest = folder, read_manifest(folder, "run")
        if self.manifest["excludable_revenue"] is None:  # JSON has no NaN
            self.manifest["excludable_revenue"] = math.nan
        self.inventory = Inventory(folder, self.manifest)
        self.count = self.inventory.count
        if whole:
            self.inventory.refuse_losses()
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
        return dict(read_optional(self.folder / FAULTS, {}))

    @cached_property
    def bounds(self) -> list[float]:
        """For each of the first markets, a bound on the best virtual surplus less cost."""
        return list(read_optional(self.folder / BOUNDS, []))[: self.count]

    @cached_property
    def goal_bounds(self) -> dict[str, list[float]]:
        """The same by its own weights, for each auction with a goal that shuts nobody out."""
        found = read_optional(self.folder / GOAL_BOUNDS, {})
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
        return {self.folder / part_name(table, (a, b)): b - a for a, b in self.inventory.spans}

    def blocks(self, table: str, columns: Sequence[str]) -> Iterator[Columns]:
        """Stream `markets` as (markets, mechanisms), or `strategies` with a third axis."""
        more = (len(self.strategies),) if table == "strategies" else ()
        return read_blocks(self.files(table), columns, (len(self.labels), *more))
