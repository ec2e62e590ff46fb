"""No-regret learners. Each learns, for every band of its own value, what multiple of it to bid."""

import math
from copy import deepcopy
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from ...mechanisms.arrays import Bools, Floats, Ints
from ...mechanisms.compiled import kernel
from ...mechanisms.options import Count, NonNegative, Positive
from .strategy import Feedback, Learner, Seat

FACTORS = (0.0, 0.25, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.25, 1.5)
MOST_BANDS, MOST_FACTORS = 100_000, 10_000


class ExponentialWeights(Learner):
    """Play each factor with a chance that falls exponentially in the loss it has run up.

    The learning rate is AdaHedge's: it falls only as fast as the losses are hard to predict, and
    needs neither the horizon nor the scale of the payoffs. `rate` multiplies it.
    """

    explores: ClassVar[bool]

    def __init__(
        self,
        seat: Seat,
        factors: Annotated[tuple[NonNegative, ...], Field(max_length=MOST_FACTORS)] = FACTORS,
        bands: Annotated[Count, Field(le=MOST_BANDS)] = 6,
        rate: Positive = 1.0,
    ) -> None:
        super().__init__(seat)
        self.factors, self.rate = np.array(factors or [1.0], dtype=float), rate
        self.edges: list[float] = seat.prior.quantile(np.arange(1, bands) / bands).tolist()
        self.losses = np.zeros((bands, len(self.factors)))
        self.odds = np.full(self.losses.shape, 1 / len(self.factors))
        self.gaps = np.full(bands, 1e-3 * seat.prior.monopoly_price or 1e-9)
        self.rounds, self.earned = np.zeros(bands), np.zeros(bands)
        self.played = 0

    def bid(self, values: Floats, chances: Floats) -> Floats:
        band = self._bands(values)[0]
        self.played = _pick(self.odds[band], self.rounds[band], self.explores, chances[0])
        return np.asarray(self.factors[self.played] * values)

    def learn(self, feedback: Feedback) -> None:
        utilities = np.full(len(self.factors), feedback.utility)
        if not self.explores:
            utilities = feedback.utilities
        state = self.losses, self.odds, self.gaps, self.rounds, self.earned
        band = self._bands(np.array([feedback.value]))[0]
        _learn(*state, float(self.rate), self.explores, band, self.played, utilities)

    def play(
        self, values: Floats, chances: Floats, late: Bools, utilities: Floats, keep: bool
    ) -> Ints:
        """Bid and learn through some markets, given what each factor would earn in each.

        Returns the factor that it played in each, by position. Unless it is to `keep` what it
        learned, this is a rehearsal, and leaves no trace.
        """
        state = self.losses, self.odds, self.gaps, self.rounds, self.earned
        luck = self._bands(values), chances.copy(), late.copy(), utilities.copy()  # contiguous
        played = _play(
            *(state if keep else deepcopy(state)), float(self.rate), self.explores, *luck
        )
        if keep:
            self.played = int(played[-1])
        return played

    def _bands(self, values: Floats) -> Ints:
        return np.searchsorted(self.edges, values)


class Hedge(ExponentialWeights):
    """A learner that also sees what each of its other bids would have earned."""

    explores = False

    def alternatives(self, value: float) -> Floats:
        return np.asarray(self.factors * value)


class Bandit(ExponentialWeights):
    """A learner that sees only its own payoff, and so must explore (Exp3)."""

    explores = True


@kernel
def _chance(odds: Floats, rounds: float, explores: bool, arm: int) -> float:
    exploring = min(1.0, math.sqrt(len(odds) / (rounds + 1))) if explores else 0.0
    return float((1 - exploring) * odds[arm] + exploring / len(odds))


@kernel
def _pick(odds: Floats, rounds: float, explores: bool, chance: float) -> int:
    total = so_far = 0.0
    for arm in range(len(odds)):
        total += _chance(odds, rounds, explores, arm)
    for arm in range(len(odds) - 1):
        so_far += _chance(odds, rounds, explores, arm)
        if so_far >= chance * total:
            return arm
    return len(odds) - 1


@kernel
def _learn(
    totals: Floats,
    odds: Floats,
    gaps: Floats,
    rounds: Floats,
    earned: Floats,
    rate: float,
    explores: bool,
    band: int,
    played: int,
    utilities: Floats,
) -> None:
    arms, least = len(utilities), np.inf
    losses = np.empty(arms)
    for arm in range(arms):
        losses[arm] = 0.0 if explores else -utilities[arm]
    if explores:
        # Measuring a payoff against the band's mean so far shrinks the estimate's variance.
        shortfall = earned[band] / max(rounds[band], 1) - utilities[played]
        losses[played] = shortfall / _chance(odds[band], rounds[band], True, played)
        rounds[band] += 1
        earned[band] += utilities[played]
    for arm in range(arms):
        least = min(least, losses[arm])

    boldness = rate * math.log(arms + 1)
    eta, mixed, expected, best = boldness / gaps[band], 0.0, 0.0, np.inf
    for arm in range(arms):
        loss = losses[arm] - least
        mixed += odds[band, arm] * math.exp(-eta * loss)
        expected += odds[band, arm] * loss
        totals[band, arm] += loss
        best = min(best, totals[band, arm])
    gaps[band] += max(expected + math.log(max(mixed, 1e-300)) / eta, 0.0)
    eta, total = boldness / gaps[band], 0.0
    for arm in range(arms):
        odds[band, arm] = math.exp((best - totals[band, arm]) * eta)
        total += odds[band, arm]
    for arm in range(arms):
        odds[band, arm] /= total


@kernel
def _play(
    totals: Floats,
    odds: Floats,
    gaps: Floats,
    rounds: Floats,
    earned: Floats,
    rate: float,
    explores: bool,
    bands: Ints,
    chances: Floats,
    late: Bools,
    utilities: Floats,
) -> Ints:
    played = np.empty(len(bands), dtype=np.int64)
    for row in range(len(bands)):
        band = bands[row]
        arm = played[row] = _pick(odds[band], rounds[band], explores, chances[row])
        if not late[row]:
            _learn(totals, odds, gaps, rounds, earned, rate, explores, band, arm, utilities[row])
    return played
