"""What a mechanism is, and what it returns."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Literal, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Bools, Floats, Ints
from .goals import Goal
from .market import Market
from .protocols.timetable import Timetable
from .service import KINDS, Kind, Served

BATCH_CELLS = 2**17  # bids cleared in one call: enough to hide overheads, few enough for the cache
EVERY_FIRM = slice(None)
_OF_CLEAR = {
    "deviate",
    "thresholds",
    "truthful",
    "group_truthful",
    "maximises",
    "pays_bid",
    "takes_goal",
}


def batch_rows(market: Market, least: int = 32) -> int:
    """How many markets to clear at once. On a large market, `least`, as far as memory allows."""
    firms = len(market.firms)
    return max(BATCH_CELLS // firms, min(least, 64 * BATCH_CELLS // firms), 1)


class _OnDemand:
    """A field that may be given as a function, which is called when the field is first read."""

    def __get__(self, outcome: Any, owner: type) -> Bools:
        if outcome is None:
            raise AttributeError("built")  # so that the dataclass sees no default
        if callable(outcome._built):
            outcome._built = outcome._built()
        return np.asarray(outcome._built)

    def __set__(self, outcome: Any, value: Bools | Callable[[], Bools]) -> None:
        vars(outcome)["_built"] = value


@dataclass(eq=False)
class Outcome:
    """What happened in a batch of markets.

    Attributes:
        built: (markets, roads). May be given as a function, to be worked out only if asked for.
        served: (markets, firms): whether each firm is served, or else how much it gets.
        payments: (markets, firms).
    """

    built: _OnDemand = _OnDemand()
    served: Served  # type: ignore[misc]
    payments: Floats  # type: ignore[misc]


@dataclass(frozen=True)
class Description:
    """What a prepared mechanism can say of itself on its own market.

    Attributes:
        share: The share of `of` that it is guaranteed to earn in expectation from truthful firms.
        of: `"optimum"`, the revenue of `myerson`, or `"excludable"`, the benchmark.
        caveats: Each assumption of the guarantee that fails here. With any, `share` is void.
        notices: Anything else that the user should hear before a run, such as that it is slow.
        facts: Sizes and choices worth reporting: numbers and text only.
    """

    share: float | None = None
    of: Literal["optimum", "excludable"] = "optimum"
    caveats: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()
    facts: Mapping[str, float | int | str] = field(default_factory=dict)


Objective = Literal["profit", "welfare", "mixture"]


@dataclass(frozen=True)
class Traits:
    """What a mechanism declares of itself, as a run stores it. `Mechanism` explains each."""

    truthful: bool | None = None
    toll: bool = False
    excludes: bool = False
    maximises: Objective | None = None
    needs_certificate: bool = False
    welfare_weight: float = 0.0
    least_profit: float | None = None
    takes_time: bool = False
    tosses_coin: bool = True  # unless its coin is known to change nothing

    @property
    def goal(self) -> Goal:
        return Goal(self.welfare_weight, self.least_profit)


class Tolls(Protocol):
    """What firms see at a toll. `PostedTolls` has the details."""

    market: Market
    built: Bools
    tolls: Floats
    units: Floats
    prices: Floats
    cutoffs: Floats

    def route(self, firm: int) -> list[str]: ...
    def flows(self, served: ArrayLike) -> Floats: ...


class Shares(Protocol):
    """How the cost of roads is split among firms. `CostShares` has the details."""

    @property
    def units(self) -> Floats: ...
    def route(self, firm: int) -> list[int]: ...
    def users(self, road: int) -> Bools: ...


class Mechanism(ABC):
    """A rule that picks roads and charges payments. A plug-in needs only `clear`.

    The constructor prepares for one market, before any bid is seen. Its further parameters are
    the mechanism's options in a scenario file, and are checked against their annotations.

    Everything else asks a mechanism what it is, and never looks at its name or its type.

    Attributes:
        kinds: The kinds of firm that it runs on.
        always_posts: Whether the class is one of tolls. Once prepared, `posted` says so of any.
        truthful: Whether bidding its value is always best for a firm; None if that is not known.
        group_truthful: Whether no group can lie so that one member gains and none loses.
        rounds_bids: Whether a bid counts as the nearest value of its prior at or below it. If not,
            any bid from 0 up is taken as it is, and a price need not be a value of the prior.
        sharing: The shares of its roads' costs, if those are what firms pay.
        excludes: Whether it can shut firms out, and so serve fewer than its roads reach.
        maximises: What its allocation is chosen for, if it is one of these. A goal may change it.
        takes_goal: Whether it serves `market.goal`, as by allocating with `market.weights`.
        pays_bid: Whether a firm is served from its critical bid upwards, and then pays its bid.
        needs_certificate: Whether its share of the optimum is known only by measuring it.
        takes_time: Whether it is a `Protocol`, played out under its `timetable`.
        faces: The chances of the stretches of [0, 1) on which a built-in's coin acts alike.
        black_box: Whether users' code decides its outcomes, so that no shortcut is safe.
    """

    kinds: ClassVar[tuple[Kind, ...]] = KINDS
    guarantee: ClassVar[str] = "None stated."
    always_posts: ClassVar[bool] = False
    truthful: bool | None = None
    group_truthful: bool = False
    rounds_bids: bool = True
    sharing: Shares | None = None
    excludes: bool = False
    maximises: Objective | None = None
    takes_goal: bool = False
    pays_bid: bool = False
    needs_certificate: bool = False
    takes_time: bool = False
    timetable: Timetable = Timetable()
    faces: tuple[float, ...] = (1.0,)
    black_box: bool = False

    def __init__(self, market: Market) -> None:
        self.market = market

    @abstractmethod
    def clear(self, bids: Floats, coins: Floats) -> Outcome:
        """Clear `bids`, (markets, firms). All chance comes from `coins`, (markets,) in [0, 1).

        This must be a pure function of its arguments, and each row of the result must depend
        only on that row of them.
        """

    @cached_property
    def posted(self) -> Tolls | None:
        """The tolls that firms face, or None in an auction.

        A mechanism that holds just one other is taken to be of its sort. Set this to say otherwise.
        """
        held = {id(each): each for each in vars(self).values() if isinstance(each, Mechanism)}
        return next(iter(held.values())).posted if len(held) == 1 else None

    def counts_as(self, firm: int, bid: float) -> float:
        """What it takes the firm's bid to be."""
        return float(self.market.priors[firm].supported(bid) if self.rounds_bids else bid)

    @property
    def traits(self) -> Traits:
        toll = bool(self.posted)  # a toll shuts out those who do not pay it
        excludes = self.excludes or toll
        goal, maximises = self.market.goal, self.maximises
        if maximises and goal.welfare:
            maximises = "welfare" if goal.welfare == 1 else "mixture"
        own = self.truthful, toll, excludes, maximises, self.needs_certificate
        tosses_coin = self.black_box or self.faces != (1.0,)
        return Traits(*own, goal.welfare, goal.profit, self.takes_time, tosses_coin)

    @property
    def microseconds(self) -> float:
        """Roughly what a market takes to clear, from sizes alone, so that all machines agree."""
        return len(self.market.firms) / 50

    def exact_profit(self) -> float | None:
        """Its expected profit from truthful firms, if that is known without clearing markets."""
        return None

    def describe(self) -> Description:
        return Description()

    def deviate(
        self, bids: Floats, coins: Floats, firms: Ints, others: Floats
    ) -> tuple[Served, Floats]:
        """What each of `firms` gets, and what it pays, if it alone bids otherwise.

        `others` and both results are (markets, len(firms), alternatives).
        """
        served: Served = np.empty(others.size, self.market.service.dtype)
        payments = np.empty(others.size)
        step = batch_rows(self.market)
        for start in range(0, others.size, step):
            cases = np.arange(start, min(start + step, others.size))
            row, who, _ = where = np.unravel_index(cases, others.shape)
            own = np.arange(len(cases)), firms[who]
            changed = bids[row]
            changed[own] = others[where]
            outcome = self.clear(changed, coins[row])
            served[cases], payments[cases] = outcome.served[own], outcome.payments[own]
        return served.reshape(others.shape), payments.reshape(others.shape)

    def thresholds(self, bids: Floats, coins: Floats, firms: Ints | slice = EVERY_FIRM) -> Floats:
        """The critical bids of `firms`, a row for each market: the lowest at which each is served.

        It is infinite if no bid is served, and 0 for a firm that is served when nothing is built.
        This search takes a higher bid never to lose service.
        """
        market, firms = self.market, np.arange(bids.shape[1])[firms]

        def is_served(bits: Ints) -> Bools:
            return self.deviate(bids, coins, firms, bits.view(float)[..., None])[0][..., 0] > 0

        far = 2.0**20 * np.maximum(bids, market.monopoly_prices.max())
        top = np.where(self.rounds_bids & np.isfinite(market.highs), market.highs, far)
        least = market.lows * self.rounds_bids
        # Non-negative floats are ordered as their bits are, so bisecting bits is exact.
        low, high = ((end + 0.0 * bids).take(firms, 1).view(np.int64) for end in (least, top))
        ever = is_served(high)
        high = np.where(ever & ~is_served(low), high, low)
        while (low < high).any():
            middle = low + (high - low) // 2
            served = is_served(middle)
            low, high = np.where(served, low, middle + 1), np.where(served, middle, high)
        return np.where(ever, high.view(float) * ~market.served_anyway[firms], np.inf)

    def refit(self, market: Market) -> "Mechanism":
        """This mechanism for other priors or another goal, with nothing searched again."""
        raise NotImplementedError

    def timed(self, timetable: Timetable) -> Self:
        """This mechanism, among firms that come and go so. Only a protocol is changed by that."""
        return self

    def __init_subclass__(cls) -> None:
        # A parent's shortcuts and promises know nothing of a child's `clear`.
        if "clear" in vars(cls):
            for name in _OF_CLEAR - vars(cls).keys():
                setattr(cls, name, vars(Mechanism)[name])
