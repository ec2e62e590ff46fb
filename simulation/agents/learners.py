"""No-regret learners. Each learns, for every band of its own value, what multiple of it to bid."""

import math
from bisect import bisect_left

import numpy as np

from ...mechanisms.arrays import Floats
from ...mechanisms.options import Count, NonNegative, Positive
from .strategy import Feedback, Learner, Seat

FACTORS = (0.0, 0.25, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.25, 1.5)


class _ExponentialWeights(Learner):
    """Play each factor with a chance that falls exponentially in the loss it has run up.

    The learning rate is AdaHedge's: it falls only as fast as the losses are hard to predict, and
    needs neither the horizon nor the scale of the payoffs. `rate` multiplies it.
    """

    def __init__(
        self,
        seat: Seat,
        factors: tuple[NonNegative, ...] = FACTORS,
        bands: Count = 6,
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
        steps = self._mixed(self._band(values[0])).cumsum()
        self.played = int(steps.searchsorted(chances[0] * steps[-1]))
        return np.asarray(self.factors[self.played] * values)

    def _band(self, value: float) -> int:
        return bisect_left(self.edges, value)

    def _mixed(self, band: int) -> Floats:
        return np.asarray(self.odds[band])

    def _charge(self, band: int, losses: Floats) -> None:
        boldness = self.rate * math.log(len(losses) + 1)
        eta, odds, losses = boldness / self.gaps[band], self.odds[band], losses - losses.min()
        mix_loss = -math.log(max(odds @ np.exp(-eta * losses), 1e-300)) / eta
        self.gaps[band] += max(odds @ losses - mix_loss, 0.0)
        total = self.losses[band]
        total += losses
        weights = np.exp((total.min() - total) * (boldness / self.gaps[band]))
        self.odds[band] = weights / weights.sum()


class Hedge(_ExponentialWeights):
    """A learner that also sees what each of its other bids would have earned."""

    def alternatives(self, value: float) -> Floats:
        return np.asarray(self.factors * value)

    def learn(self, feedback: Feedback) -> None:
        self._charge(self._band(feedback.value), -feedback.utilities)


class Bandit(_ExponentialWeights):
    """A learner that sees only its own payoff, and so must explore (Exp3)."""

    def learn(self, feedback: Feedback) -> None:
        band = self._band(feedback.value)
        # Measuring a payoff against the band's mean so far shrinks the estimate's variance.
        mean = self.earned[band] / max(self.rounds[band], 1)
        losses = np.zeros(len(self.factors))
        losses[self.played] = (mean - feedback.utility) / self._mixed(band)[self.played]
        self._charge(band, losses)
        self.rounds[band] += 1
        self.earned[band] += feedback.utility

    def _mixed(self, band: int) -> Floats:
        exploring = min(1.0, math.sqrt(len(self.factors) / (self.rounds[band] + 1)))
        return np.asarray((1 - exploring) * self.odds[band] + exploring / len(self.factors))
