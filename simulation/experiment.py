"""Everything that determines the numbers of a run, and the draws that follow from it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..mechanisms.arrays import Bools, Floats, Ints
from ..mechanisms.goals import Goal
from ..mechanisms.market import Market
from ..mechanisms.priors import Prior
from ..mechanisms.protocols.timetable import Timetable
from .streams import Stream
from .timing import Timing


@dataclass(frozen=True)
class SellerSettings:
    """A seller who is not told the priors.

    It holds a `belief`, the prior of one trip of any firm; or else it has `samples` draws of each
    firm's value, set by `seed`, and may `learn` from the bids as well.
    """

    belief: Prior | None = None
    samples: int = 0
    learn: bool = False
    seed: int = 0


@dataclass(frozen=True)
class Choice:
    """A mechanism or a strategy by name, with its options, and the label it has in results."""

    name: str
    label: str
    options: Mapping[str, Any] = field(default_factory=dict)
    seller: SellerSettings | None = None
    goal: Goal = field(default_factory=Goal)

    @property
    def learns(self) -> bool:
        return bool(self.seller and self.seller.learn)

    def record(self) -> dict[str, Any]:
        """As a manifest keeps it."""
        record = {"name": self.name, "label": self.label, "options": dict(self.options)}
        if self.seller:
            record["seller"] = {k: v for k, v in vars(self.seller).items() if v and k != "seed"}
        if self.goal:  # apart from "seller", which marks one who does not know the priors
            record["goal"] = self.goal.record()
        return record


TRUTHFUL = Choice("truthful", "truthful")


@dataclass(frozen=True, eq=False)
class Draws:
    """The luck of consecutive markets from number `start`. All mechanisms share it.

    Attributes:
        values: (markets, firms).
        coins: (markets,), for the mechanism.
        chances: (markets, firms), for each firm's strategy.
        delays: (markets, firms), of a sealed bid or at a toll. A protocol's go with the coin.
        late: (markets, firms), whether that one answer misses the deadline.
    """

    start: int
    values: Floats
    coins: Floats
    chances: Floats
    delays: Floats
    late: Bools


@dataclass(frozen=True, eq=False)
class Experiment:
    """`strategies` has one entry for each firm."""

    market: Market
    mechanisms: tuple[Choice, ...]
    strategies: tuple[Choice, ...]
    timing: Timing | None
    seed: int
    correlation: float = 0.0

    @cached_property
    def by_strategy(self) -> dict[str, Ints]:
        """The positions of the firms under each strategy's label."""
        groups: dict[str, list[int]] = {}
        for firm, choice in enumerate(self.strategies):
            groups.setdefault(choice.label, []).append(firm)
        return {label: np.array(firms) for label, firms in groups.items()}

    @cached_property
    def strategic(self) -> Ints:
        """The firms that may bid other than their values."""
        return np.flatnonzero([choice.name != TRUTHFUL.name for choice in self.strategies])

    @cached_property
    def timetable(self) -> Timetable:
        return self.timing.timetable(self.market.firms) if self.timing else Timetable()

    @property
    def may_be_late(self) -> bool:
        """Whether a sealed bid, or an answer at a toll, takes time or may miss the deadline."""
        times = self.timetable
        return "delay" in times.given or times.bounds("arrival")[1] > times.deadline

    def draw(self, start: int, stop: int) -> Draws:
        values, coins = self._values(start, stop), self.coins(start, stop)
        chances = delays = np.broadcast_to(0.0, values.shape)
        late = np.zeros(values.shape, dtype=bool)
        if len(self.strategic):
            chances = self._chances("strategy", start, stop)
        if self.timing and self.timing.delay:
            delays = self.timing.delay.draw(self._chances("delay", start, stop))
            late = delays > self.timing.deadline
        if "arrival" in self.timetable.given:
            arrivals = self.timetable.times(coins, values.shape[1]).arrival
            late |= arrivals + delays > self.timetable.deadline + self.timetable.instant
        return Draws(start, values, coins, chances, delays, late)

    def coins(self, start: int, stop: int) -> Floats:
        return Stream(self.seed, "coin").chances(start, stop)[:, 0]

    def _values(self, start: int, stop: int) -> Floats:
        chances, rho = self._chances("value", start, stop), self.correlation
        if not rho:
            return self.market.draw(chances)
        from scipy.special import ndtr, ndtri

        common = ndtri(Stream(self.seed, "common value").chances(start, stop))
        mixed = ndtr(math.sqrt(rho) * common + math.sqrt(1 - rho) * ndtri(chances))
        values: Floats = mixed.clip(2.0**-53, 1 - 2.0**-53)
        for prior, firms in self.market.by_prior.items():
            values[:, firms] = prior.quantile(values[:, firms])  # a mixture's `draw` need not rise
        return values

    @cached_property
    def _streams(self) -> dict[str, Stream]:
        return {}

    def _chances(self, purpose: str, start: int, stop: int) -> Floats:
        if purpose not in self._streams:
            self._streams[purpose] = Stream(self.seed, purpose, self.market.firms)
        return self._streams[purpose].chances(start, stop)
