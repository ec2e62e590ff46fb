"""What an audit found. Everything here is plain data, and is stored as it is."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ...mechanisms.errors import InputError, suggest
from ...mechanisms.registry import MECHANISMS
from ...simulation.store.folders import read_manifest
from ..tables import as_html
from ..wording import Money

CHECKS = {
    "regret": "no firm gains by a misreport",
    "monotone": "a higher bid never loses service",
    "thresholds": "payments are thresholds",
    "rational": "no truthful firm loses by taking part",
    "feasible": "firms are served as what is built serves them",
    "revenue": "revenue agrees with virtual surplus",
    "pure": "the same bids and coin give the same outcome",
    "groups": "no group gains by lying, as it declares",
}
FAULTS = {
    "regret": "a firm gains by a misreport",
    "monotone": "a firm loses its service by bidding more",
    "thresholds": "a payment is not the firm's threshold",
    "rational": "a truthful firm loses by taking part",
    "feasible": "the roads built do not fit who is served, or leave out an existing road",
    "revenue": "revenue differs from virtual surplus",
    "pure": "the same bids and coin give different outcomes",
    "groups": "a group gains by lying, though it declares that none can",
}
OTHER_COINS = "other coins, which may change its outcomes"
OTHER_BIDS = "bids outside the firms' true priors, which it tells apart"
_SIDE_CHECKS = "thresholds", "revenue", "groups"  # one may fail these and still be truthful


@dataclass(frozen=True)
class Witness:
    """A market that shows a failure. `bids_file` replays it, first with `value`, then with `bid`.

    Attributes:
        check: The check that failed.
        firm: Whom it happened to.
        value: The firm's value.
        bid: The other bid, which for the check `regret` is the better one.
        truthful_utility: The firm's utility when it bids its value.
        utility: Its utility, at that same value, when it bids `bid`.
        coin: The mechanism's coin.
        story: All this in a sentence.
        bids_file: For `tollway clear`.
    """

    check: str
    firm: str
    value: float
    bid: float
    truthful_utility: float
    utility: float
    coin: float
    story: str
    bids_file: str = ""


@dataclass(frozen=True)
class Check:
    """`worst` is the largest breach found: money, or for yes-or-no checks a count."""

    name: str
    passed: bool
    worst: float
    witness: Witness | None = None


@dataclass(frozen=True)
class AllocationCurve:
    """One firm's fate at ascending `bids`, with the others' bids and the coin held fixed."""

    firm: str
    value: float
    bids: list[float]
    served: list[bool] | list[float]
    payments: list[float]


@dataclass(frozen=True)
class Collusion:
    """A joint misreport, which raises the sum of its firms' utilities by `gain`."""

    firms: list[str]
    values: list[float]
    bids: list[float]
    truthful_utilities: list[float]
    utilities: list[float]
    gain: float
    bids_file: str = ""


@dataclass(frozen=True)
class Revenue:
    """Means a market. `low` and `high` are the 95% interval of revenue less virtual surplus.

    `profit`, `cost` and `net_welfare` are None without costs. The means are `exact` if they
    were summed over every profile and coin, and are those of the scenario itself.
    """

    profit: float | None = field(default=None, kw_only=True)
    cost: float | None = field(default=None, kw_only=True)
    net_welfare: float | None = field(default=None, kw_only=True)
    revenue: float
    virtual_surplus: float
    low: float
    high: float
    markets: int
    exact: bool = False


@dataclass(frozen=True)
class Verdict:
    """The audit of one mechanism.

    Attributes:
        name: Its label.
        exhaustive: Whether every profile of values was tried.
        coverage: How much was searched, in a sentence.
        tried: How many misreports that came to.
        max_regret: The most that a firm gained by lying when it knew the others' bids.
        interim_regret: The most that it gained on average over the others' values.
        curve: That of the witness, or else of a firm with a threshold to show.
        collusion: The best lie found of two firms that can pay each other. It fails no audit.
        group_truthful: False if a group can lie so that, with no side payments, one member gains
            and none loses. None in a stored audit that did not ask.
        group_witness: The smallest such group found, beginning with a firm that gains.
        group_exhaustive, group_coverage: As `exhaustive` and `coverage`, for groups.
        untried: What a search of every profile still left out, so that it is no proof.
        correlated: Whether the scenario's values are, though the means take them as independent.
    """

    name: str
    exhaustive: bool
    coverage: str
    tried: int
    max_regret: float
    interim_regret: float
    checks: list[Check]
    revenue: Revenue
    curve: AllocationCurve
    collusion: Collusion | None
    untried: str = ""
    correlated: bool = False
    group_truthful: bool | None = None
    group_witness: Collusion | None = None
    group_exhaustive: bool = False
    group_coverage: str = ""
    money: Money = field(default=Money(), compare=False, repr=False)

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    @property
    def truthful(self) -> bool:
        """Whether honesty was always best and never lost money, by outcomes that hold up."""
        return all(check.passed for check in self.checks if check.name not in _SIDE_CHECKS)

    @property
    def proved(self) -> bool:
        declared = any(check.name == "groups" for check in self.checks)
        complete = self.group_exhaustive if declared else self.exhaustive
        return complete and self.passed and not self.untried

    @property
    def failed(self) -> list[str]:
        return [check.name for check in self.checks if not check.passed]

    @property
    def witness(self) -> Witness | None:
        """That of the first failed check that has one."""
        return next((check.witness for check in self.checks if check.witness), None)

    @property
    def word(self) -> str:
        return "proved" if self.proved else "passed" if self.passed else "FAILED"

    def as_data(self) -> dict[str, Any]:
        data = asdict(self)
        del data["money"]
        data["revenue"] = {key: mean for key, mean in data["revenue"].items() if mean is not None}
        return data


class Findings:
    """An audit: a `Verdict` for each mechanism, by iteration or by label.

    Attributes:
        folder: Where the audit and its witnesses are stored.
        manifest: The contents of manifest.json.
        name: The scenario's name.
        mechanisms: The verdicts.
    """

    def __init__(self, folder: Path, owner: object = None) -> None:
        self.folder, self._owner = folder, owner
        self.manifest = read_manifest(folder, "audit")
        self.name: str = self.manifest["name"]
        money = Money.of(self.manifest)
        self.mechanisms = [
            _verdict(_up_to_date(entry, self.manifest["identity"]), folder, money)
            for entry in self.manifest["verdicts"]
        ]

    @property
    def passed(self) -> bool:
        return all(verdict.passed for verdict in self)

    @property
    def summary(self) -> pd.DataFrame:
        columns = "passed", "truthful", "proved", "max_regret", "interim_regret", "tried"
        rows = [
            {"mechanism": verdict.name}
            | {column: getattr(verdict, column) for column in columns}
            | {"joint_gain": verdict.collusion.gain if verdict.collusion else 0.0}
            | {"failed": ", ".join(verdict.failed), "group_truthful": verdict.group_truthful}
            for verdict in self
        ]
        return pd.DataFrame(rows)

    def __iter__(self) -> Iterator[Verdict]:
        return iter(self.mechanisms)

    def __getitem__(self, label: str) -> Verdict:
        by_label = {verdict.name: verdict for verdict in self}
        if label not in by_label:
            raise InputError(f"{label!r} was not audited. {suggest(str(label), by_label)}")
        return by_label[label]

    def _repr_html_(self) -> str:
        return as_html(f"Audit of {self.name}", self.summary)

    def __repr__(self) -> str:
        return f"Audit of {self.name}\n{self.summary.to_string(index=False)}"


def _up_to_date(entry: dict[str, Any], identity: Mapping[str, Any]) -> dict[str, Any]:
    """An audit from before these keys claims no more than its mechanisms and priors ensure."""
    if "untried" in entry:
        return entry
    [choice] = (each for each in identity["mechanisms"] if each["label"] == entry["name"])
    plugged_in, correlated = choice["name"] not in MECHANISMS.built_in, identity.get("correlation")
    untried = (
        OTHER_COINS if plugged_in else OTHER_BIDS if "belief" in choice.get("seller", {}) else ""
    )
    revenue = entry["revenue"] | {"exact": entry["exhaustive"] and not (plugged_in or correlated)}
    return entry | {"revenue": revenue, "untried": untried, "correlated": bool(correlated)}


def _verdict(entry: Mapping[str, Any], folder: Path, money: Money) -> Verdict:
    def anchored(kind: Any, keys: Mapping[str, Any] | None) -> Any:
        return keys and kind(**{**keys, "bids_file": str(folder / keys["bids_file"])})

    checks = [Check(**{**c, "witness": anchored(Witness, c["witness"])}) for c in entry["checks"]]
    parts = {
        "checks": checks,
        "money": money,
        "revenue": Revenue(**entry["revenue"]),
        "curve": AllocationCurve(**entry["curve"]),
        "collusion": anchored(Collusion, entry["collusion"]),
        "group_witness": anchored(Collusion, entry.get("group_witness")),
    }
    return Verdict(**{**entry, **parts})
