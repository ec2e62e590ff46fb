"""What a strategy is, and all that a firm may know."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ...mechanisms.arrays import Floats
from ...mechanisms.market import Market
from ...mechanisms.mechanism import Mechanism
from ...mechanisms.priors import Prior
from ...mechanisms.protocols.firms import Message
from ...mechanisms.service import utility


@dataclass(frozen=True, eq=False)
class Seat:
    """A firm's place in the market: the public rules, and its own position among the firms."""

    market: Market
    mechanism: Mechanism
    firm: int

    @property
    def prior(self) -> Prior:
        return self.market.priors[self.firm]


@dataclass(frozen=True, eq=False)
class Feedback:
    """What one firm learns from one market. `alternatives` would have earned `utilities`."""

    value: float
    bid: float
    served: bool | float
    payment: float
    alternatives: Floats
    utilities: Floats

    @property
    def utility(self) -> float:
        return float(utility(self.value, self.served, self.payment))


class Strategy(ABC):
    """How one firm turns its values into bids. At a toll, a bid is the most it will pay.

    The constructor's further parameters are the strategy's options in a scenario file.
    """

    def __init__(self, seat: Seat) -> None:
        self.seat = seat

    @abstractmethod
    def bid(self, values: Floats, chances: Floats) -> Floats:
        """A bid for each of the firm's own `values`, (markets,).

        This must be a pure function of its arguments: all chance comes from `chances`, uniform in
        (0, 1), and a strategy that remembers must be a `Learner`. A bid below the prior's low end
        is raised to it.
        """

    def respond(self, value: float, bid: float, message: Message) -> bool | float | None:
        """Answer the seller: yes or no to a price, or else a bid. None keeps silent.

        A firm that watches the game overrides this, and then needs no `bid`: by default that is its
        value. It is asked again in replays of the market, so it must change nothing.
        """
        return bid if message.price is None else bid >= message.price

    def __init_subclass__(cls) -> None:
        if "respond" in vars(cls) and cls.bid is Strategy.bid:
            cls.bid = _own_values  # type: ignore[method-assign]


def _own_values(self: Strategy, values: Floats, chances: Floats) -> Floats:
    return values


def watches(strategy: type[Strategy]) -> bool:
    """Whether its answers depend on more than its bid."""
    return strategy.respond is not Strategy.respond


class Learner(Strategy):
    """A strategy with a memory. It is asked for one bid at a time, and told how each one fared.

    Its attributes are saved with the run, so they must be numbers, text, arrays, or lists, tuples
    and dicts of those. It hears nothing of a market for which it was late.
    """

    def alternatives(self, value: float) -> Floats:
        """Other bids whose utility the firm should be told."""
        return np.empty(0)

    @abstractmethod
    def learn(self, feedback: Feedback) -> None: ...
