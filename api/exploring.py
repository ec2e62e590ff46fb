"""Trying out bids: a scenario's markets, cleared again and again under any mechanism that fits."""

import hashlib
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from .analysis.critical_bids import rounded_up
from .analysis.explanations import Cleared, clear_named, threshold_of, winning_bid
from .analysis.tables import write_csv
from .mechanisms.arrays import Floats
from .mechanisms.errors import TollwayError
from .mechanisms.market import Market
from .mechanisms.payments import steps_below
from .mechanisms.protocols.timetable import Timetable
from .mechanisms.registry import fitting
from .mechanisms.service import Served
from .scenarios.choices import choose_mechanisms
from .scenarios.scenario import Scenario, experiment_of
from .simulation.experiment import Choice
from .simulation.workers.preparing import describe, guarantee, prepare_and_warn, remarks

_POINTS = 101  # on a curve, besides those at its jumps
MOST_ATOMS = 50  # of a prior, for a curve to show each as a step
Bids = tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Prospects:
    """What a firm would get for each of its `bids`, while the others' stay as they are.

    `critical` is its `threshold`, rounded up to a bid that is served.
    """

    threshold: float | None
    critical: float | None
    bids: Floats
    served: Served
    payments: Floats


class Exploration:
    """A scenario, with its own mechanisms and then all others that fit its firms.

    Threads may work side by side, each under a different mechanism.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.name, self.market, self.currency = scenario.name, scenario.market, scenario.currency
        self._experiment = experiment_of(scenario)
        self.listed = {choice.label: choice for choice in self._experiment.mechanisms}
        fit = fitting(self.market.kind, self.market.appraisal)
        others = [name for name in fit if name not in self.listed]
        self.choices = self.listed | {name: Choice(name, name) for name in others}
        self._trials: dict[str, Trial | TollwayError] = {}

    def fingerprint(self) -> str:
        """Changes with what a link relies on. It rounds, so that all machines agree."""
        market = self.market
        amounts = np.r_[market.costs, market.trips, market.monopoly_prices]
        if market.projects:
            amounts = np.r_[amounts, np.abs(market.savings).sum()]
        sellers = [(c.label, c.name, c.record().get("goal")) for c in self.listed.values()]
        parts = (
            *(int(self._experiment.seed), list(market.firms), list(map(str, market.by_prior))),
            *(market.places.tolist(), market.network.roads.tolist(), market.existing.tolist()),
            *(market.roots, sellers, [f"{amount:.4g}" for amount in amounts.tolist()]),
        )
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:6]

    def draw(self, number: int) -> tuple[Floats, float]:
        """The values and the coin that this market has in a run."""
        draws = self._experiment.draw(number, number + 1)
        return draws.values[0], float(draws.coins[0])

    def under(self, label: str) -> "Trial":
        """A mechanism is prepared when it is first asked for, and only once even if that fails."""
        if label not in self._trials:
            try:
                choice = self.listed.get(label)
                choice = choice or choose_mechanisms([label], self.market, self._experiment.seed)[0]
                self._trials[label] = Trial(
                    choice, self.market, self._experiment.timetable, self.currency
                )
            except TollwayError as error:
                self._trials[label] = error
        if isinstance(trial := self._trials[label], TollwayError):
            raise trial.with_traceback(None)
        return trial

    def as_csv(self, number: int, bids: Bids, coin: float) -> bytes:
        """A table that `clear` reads back to the same outcome."""
        checked = self.market.check_bids([bids])[0]
        table = pd.DataFrame(
            {"market": number, "firm": self.market.firms, "bid": checked, "coin": coin}
        )
        with TemporaryDirectory() as folder:
            write_csv(table, path := Path(folder, "bids.csv"))
            return path.read_bytes()


class Trial:
    """One prepared mechanism. It keeps its last answers, as the next question is much the same."""

    def __init__(self, choice: Choice, market: Market, timetable: Timetable, currency: str) -> None:
        self._label, self._market, self._currency = choice.label, market, currency
        self.rule = prepare_and_warn(choice, market, timetable).timed(timetable.from_the_start())
        self.guarantee = guarantee(choice, self.rule)
        self.remarks = remarks(choice.label, describe(choice, self.rule))
        self.clear = lru_cache(8)(self._clear)
        self._kept: dict[object, Prospects] = {}

    def _clear(self, bids: Bids, coin: float) -> Cleared:
        given = self._market.check_bids([bids]), np.array([coin])
        return clear_named(self._market, self.rule, self._label, ["1"], *given, self._currency)[0]

    def prospects(self, bids: Bids, coin: float, firm: int, value: float, top: float) -> Prospects:
        """Over the firm's bids up to `top`, with its `value` among them."""
        # Its own bid is no part of the question, so dragging that costs no new search.
        question = bids[:firm], bids[firm + 1 :], coin, value, top
        if question not in self._kept:
            cleared, threshold, critical = self.clear(bids, coin), None, None
            if not self._market.projects and (threshold := threshold_of(cleared, firm)) is not None:
                critical = winning_bid(cleared, firm, threshold)
            tried = self._bids_to_try(firm, threshold or 0, critical or 0, value, top)
            if self._market.projects:
                tried = np.union1d(tried, self._at_steps(bids, coin, firm, tried[-1]))
            served, paid = self.rule.deviate(
                np.array([bids]), np.array([coin]), np.array([firm]), tried[None, None]
            )
            self._kept = {question: Prospects(threshold, critical, tried, served[0, 0], paid[0, 0])}
        return self._kept[question]

    def _at_steps(self, bids: Bids, coin: float, firm: int, top: float) -> Floats:
        """Under projects, both sides of every bid up to `top` at which the firm's saving steps."""
        market = np.array([bids]), np.array([coin]), np.array([firm])

        def saving_at(_: object, others: Floats) -> Served:
            return self.rule.deviate(*market, others[None, None])[0].ravel()

        low, high = self._market.lows[[firm]], np.array([top])
        steps = steps_below(saving_at, low, high, saving_at(firm, high))[1][1]
        return np.append(steps * (1 - 1e-9), list(map(rounded_up, steps))).clip(low, high)

    def _bids_to_try(
        self, firm: int, threshold: float, critical: float, value: float, top: float
    ) -> Floats:
        """Evenly spread, and on both sides of each bid at which the outcome may jump."""
        low, atoms = self._market.lows[firm], self.rule.market.priors[firm].atoms
        jumps = atoms if len(atoms) <= MOST_ATOMS else atoms[:0]
        spread = [
            float(f"{bid:.9g}") for bid in np.linspace(low, top, _POINTS)
        ]  # as one would type
        tried = np.r_[low, spread, jumps, critical, np.append(jumps, threshold) * (1 - 1e-9), value]
        return np.unique(tried[(tried >= low) & (tried <= max(top, value))])
