"""What a search for equilibria found. Everything here is plain data, and is stored as it is."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ...mechanisms.errors import InputError, suggest
from ...mechanisms.market import Market
from ...mechanisms.measures import Measure
from ...mechanisms.priors import Prior
from ...simulation.store.folders import read_manifest
from ...simulation.store.records import write_manifest
from ..tables import as_html, write_csv
from ..wording import Money, counted

_BEGINNINGS = {"truthful": "truthful bids", "free-ride": "every firm bidding its lowest"}
_MONEY = (
    "revenue",
    "revenue_stderr",
    "truthful_revenue",
    "cost",
    "profit",
    "profit_stderr",
    "net_welfare",
    "net_welfare_stderr",
)


@dataclass(frozen=True)
class Profile:
    """Every firm's bids under one mechanism, and how near they are to an equilibrium.

    Attributes:
        name: The mechanism's label.
        gain: The most that one firm would gain a market by its best response.
        gain_high: The top of that estimate's 95% interval.
        converged: Whether every firm's gain is within its own tolerance.
        tolerance: That of the firm that gains most.
        start: The strategy from which the search began; None if the scenario's were measured.
        rounds: How many rounds the search took.
        revenue_stderr: NaN where sales are too rare, or a tail too heavy, for an interval.
        truthful_revenue: What truthful firms would pay in the same markets.
        cost, profit, net_welfare: With their `_stderr`, None unless the roads have costs.
        gains: From firm to its own `gain`, `gain_high` and `tolerance`.
        bids: From firm to `values` and `bids`, as the strategy `curve` takes them.
        intervals: The ends of the 95% interval of each of those means that has one.
        no_interval: Why one of them has none.
    """

    name: str
    gain: float
    gain_high: float
    converged: bool
    tolerance: float
    start: str | None
    rounds: int
    revenue: float
    revenue_stderr: float
    truthful_revenue: float
    cost: float | None
    profit: float | None
    profit_stderr: float | None
    gains: dict[str, dict[str, float]]
    bids: dict[str, dict[str, list[float]]]
    intervals: dict[str, list[float]] = field(default_factory=dict)
    no_interval: str = ""
    net_welfare: float | None = None
    net_welfare_stderr: float | None = None
    money: Money = field(default=Money(), compare=False, repr=False)

    @property
    def story(self) -> str:
        """Whether these bids are an equilibrium, and how they were come by."""
        left = self._what_is_left()
        if self.start is None:
            verdict = "are an equilibrium" if self.converged else "are not an equilibrium"
            return f"The scenario's strategies {verdict}: {left}."
        if self.converged and not self.rounds and self.start == "truthful":
            return f"Truthful bids, where the search began, are an equilibrium: {left}."
        verdict = "converged" if self.converged else "did not converge"
        began = f"The search began from {_BEGINNINGS[self.start]}"
        return f"{began} and {verdict} in {counted(self.rounds, 'round')}: {left}."

    def as_data(self) -> dict[str, Any]:
        return {key: each for key, each in asdict(self).items() if key != "money"}

    def tolerance_of(self, firm: str) -> float:
        return self.gains[firm].get("tolerance", self.tolerance)

    def _what_is_left(self) -> str:
        over = [firm for firm, own in self.gains.items() if own["gain"] > self.tolerance_of(firm)]
        firm = max(over or self.gains, key=lambda firm: self.gains[firm]["gain"])
        gain, high = self.gains[firm]["gain"], self.gains[firm]["gain_high"]
        money = self.money
        bound = f"(95% bound {money.mean(high, 2)}, its tolerance {money(self.tolerance_of(firm))})"
        if over:
            return f"firm {firm!r} could still gain {money.mean(gain, 2)} a market {bound}"
        if not self.gain_high:
            return "no firm was found to gain by another bid"
        left = f"the most that a firm was found to gain is {money.mean(gain, 2)} a market {bound}"
        if "tolerance" not in self.gains[firm]:
            return (
                f"{left}. One tolerance served all firms here, and may be too loose for one with "
                "little at stake: run it again to judge each by its own"
            )
        if any(own["gain_high"] > own["tolerance"] for own in self.gains.values()):
            return f"{left}, though the sample does not rule out a gain above some firm's tolerance"
        return left


class Equilibria:
    """A `Profile` for each mechanism, by iteration or by label.

    Attributes:
        folder: Where they are stored.
        manifest: The contents of manifest.json.
        name: The scenario's name.
        mechanisms: The profiles.
    """

    def __init__(self, folder: Path, owner: object = None) -> None:
        self.folder, self._owner = folder, owner
        self.manifest = read_manifest(folder, "equilibrium")
        self.name: str = self.manifest["name"]
        money = Money.of(self.manifest)
        self.mechanisms = [
            _restored(entry | {"money": money}) for entry in self.manifest["profiles"]
        ]

    @property
    def converged(self) -> bool:
        return all(profile.converged for profile in self)

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each mechanism."""
        money = [key for key in _MONEY if getattr(self.mechanisms[0], key) is not None]
        columns = "converged", "gain", "gain_high", "tolerance", "start", "rounds", *money
        return pd.DataFrame(
            [{"mechanism": p.name} | {key: getattr(p, key) for key in columns} for p in self]
        )

    @property
    def curves(self) -> pd.DataFrame:
        """A row for each point of each firm's curve under each mechanism."""
        rows = [
            (profile.name, firm, *point)
            for profile in self
            for firm, curve in profile.bids.items()
            for point in zip(curve["values"], curve["bids"], strict=True)
        ]
        return pd.DataFrame(rows, columns=["mechanism", "firm", "value", "bid"])

    def known(self, firm: str) -> str:
        if firm not in (firms := self.mechanisms[0].bids):
            raise InputError(f"there is no firm {firm!r} here. {suggest(str(firm), firms)}")
        return firm

    def __iter__(self) -> Iterator[Profile]:
        return iter(self.mechanisms)

    def __getitem__(self, label: str) -> Profile:
        labels = [profile.name for profile in self]
        if label not in labels:
            raise InputError(f"there is no mechanism {label!r} here. {suggest(str(label), labels)}")
        return self.mechanisms[labels.index(label)]

    @property
    def _stories(self) -> list[str]:
        return [f"{profile.name}: {profile.story}" for profile in self]

    def __repr__(self) -> str:
        table = self.summary.to_string(index=False)
        return "\n".join([f"Equilibria of {self.name}", table, *self._stories])

    def _repr_html_(self) -> str:
        return as_html(f"Equilibria of {self.name}", self.summary, self._stories)


def equilibrium_measure(found: Equilibria) -> Measure:
    return Measure.of(found.mechanisms[0].cost is not None)


def store_equilibria(
    folder: Path,
    manifest: Mapping[str, Any],
    market: Market,
    profiles: Sequence[Profile],
    owner: object,
) -> Equilibria:
    each = {prior: _worth_drawing(prior) for prior in market.by_prior}
    shown = {firm: each[prior] for firm, prior in zip(market.firms, market.priors, strict=True)}
    write_manifest(folder, {**manifest, "profiles": list(map(_stored, profiles)), "shown": shown})
    write_equilibrium_tables(found := Equilibria(folder, owner))
    return found


def _stored(profile: Profile) -> dict[str, Any]:
    """JSON has no NaN, so an error that is withheld is left out."""
    entries = profile.as_data().items()
    return {
        key: each for key, each in entries if not (isinstance(each, float) and math.isnan(each))
    }


def _restored(entry: dict[str, Any]) -> Profile:
    return Profile(**{"revenue_stderr": math.nan, "profit_stderr": math.nan, **entry})


def _worth_drawing(prior: Prior) -> dict[str, list[float]]:
    top = prior.high if prior.high < math.inf else float(prior.quantile(0.99))
    few = prior.is_finite and len(prior.atoms) <= 30
    return {"ends": [prior.low, top], "atoms": prior.atoms.tolist() if few else []}


def write_equilibrium_tables(found: Equilibria) -> None:
    write_csv(found.summary, found.folder / "summary.csv")
    write_csv(found.curves, found.folder / "curves.csv")
