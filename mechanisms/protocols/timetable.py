"""When each firm comes to a market, how long it stays, and how long its answers take.

These are drawn from the market's coin and the firm's id. So whatever holds the coin fixed, as
audits, regrets and the search for an equilibrium do, holds them fixed as well.
"""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..compiled import kernel
from ..priors import Prior
from ..random_bits import splitmix64

Time = Prior | float
_ROUNDING = 1e-14  # of the deadline


class Times(NamedTuple):
    """Each is (markets, firms); or (firms,), for one market."""

    arrival: Floats
    patience: Floats
    delay: Floats

    def of(self, market: int) -> "Times":
        return Times(self.arrival[market], self.patience[market], self.delay[market])


USUAL = {"arrival": 0.0, "patience": np.inf, "delay": 0.0}


@dataclass(frozen=True, eq=False)
class Timetable:
    """What is public about a market's times. By default every firm is there throughout.

    Attributes:
        deadline: When the market ends. It starts at 0.
        firms: Their ids.
        given: For any of the names in `Times`, a number or a prior for each firm.
    """

    deadline: float = 1.0
    firms: Sequence[str] = ()
    given: Mapping[str, Sequence[Time]] = field(default_factory=dict)

    def times(self, coins: Floats, firms: int) -> Times:
        """Those of the markets with these coins."""
        tables = {name: np.full((len(coins), firms), usual) for name, usual in USUAL.items()}
        bits = np.array(coins, dtype=float).view(np.uint64)
        for name, time, who, keys in self._groups:
            drawn = time.draw(_chances(bits, keys)) if isinstance(time, Prior) else time
            tables[name][:, who] = drawn
        return Times(**tables)

    @property
    def instant(self) -> float:
        """Times as close as this are one, so that 0.7 + 0.1 does not fall before 0.8."""
        return self.deadline * _ROUNDING

    def from_the_start(self) -> "Timetable":
        """The same deadline, with every firm there throughout and no delays."""
        return Timetable(self.deadline)

    def told(self, coin: float, firm: int) -> str:
        """One firm's times in one market, to follow "It"."""
        times = self.times(np.array([coin]), len(self.firms))
        arrival, patience, delay = (float(each[0, firm]) for each in times)
        stays = f"waits {patience:.6g} at most" if patience < np.inf else "stays to the end"
        answers = f"takes {delay:.6g} to answer" if delay else "answers at once"
        return f"comes at {arrival:.6g}, {stays}, and {answers}"

    def content(self) -> list[object]:
        """All that it depends on, as a key for the cache."""
        groups = [
            (n, t.spec() if isinstance(t, Prior) else t, who) for n, t, who, _ in self._groups
        ]
        return [self.deadline, groups]

    def bounds(self, name: str) -> tuple[float, float]:
        """The least and the most that one of the times can be, for any firm."""
        ends = [_ends(time) for own, time, _, _ in self._groups if own == name]
        lows, highs = zip(*ends or [_ends(USUAL[name])], strict=True)
        return min(lows), max(highs)

    @property
    def is_random(self) -> bool:
        return any(low < high for low, high in (_ends(group[1]) for group in self._groups))

    @property
    def is_still(self) -> bool:
        """Whether every firm is there from the start to the deadline."""
        return self.bounds("arrival")[1] == 0 and self.bounds("patience")[0] >= self.deadline

    @cached_property
    def is_plain(self) -> bool:
        """Whether, besides, every answer comes at once."""
        return self.is_still and self.bounds("delay")[1] == 0

    def can_stay(self, first: float, second: float) -> bool:
        """Whether there is any chance that some firm is there at both of two times."""
        own = [
            self.given.get(name) or [USUAL[name]] * max(len(self.firms), 1)
            for name in ("arrival", "patience")
        ]
        for arrival, patience in set(zip(*own, strict=True)):
            comes = float(arrival.supported(first)) if isinstance(arrival, Prior) else arrival
            stays = _ends(patience)[1]
            if not (_ends(arrival)[0] < first or (comes == first and _is_atom(arrival, first))):
                continue
            spare = comes + stays - second
            has_chance = _is_atom(arrival, comes) and _is_atom(patience, stays)
            if spare > self.instant or (spare >= -self.instant and has_chance):
                return True
        return False

    @cached_property
    def _groups(self) -> list[tuple[str, Time, list[int], NDArray[np.uint64]]]:
        """Each distinct time of each name, with its firms and the keys of their streams."""
        groups: dict[tuple[str, Time], list[int]] = {}
        for name, times in self.given.items():
            for firm, time in enumerate(times):
                groups.setdefault((name, time), []).append(firm)
        return [
            (name, time, who, np.array([_key(name, self.firms[f]) for f in who], dtype=np.uint64))
            for (name, time), who in groups.items()
        ]


def _ends(time: Time) -> tuple[float, float]:
    return (time.low, time.high) if isinstance(time, Prior) else (time, time)


def _is_atom(time: Time, at: float) -> bool:
    return at in time.atoms if isinstance(time, Prior) else at == time


def _key(name: str, firm: str) -> int:
    return int.from_bytes(hashlib.blake2b(f"{name} {firm}".encode(), digest_size=8).digest())


@kernel
def _chances(coins: NDArray[np.uint64], keys: NDArray[np.uint64]) -> Floats:
    """Uniform in (0, 1): the coin's bits, mixed, and mixed again under each key."""
    chances = np.empty((len(coins), len(keys)))
    for row in range(len(coins)):
        mixed = splitmix64(coins[row])
        for column in range(len(keys)):
            bits = splitmix64(mixed ^ keys[column])
            chances[row, column] = (np.int64(bits >> np.uint64(12)) + 0.5) * 2.0**-52
    return chances
