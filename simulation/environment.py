"""A run as a PettingZoo environment, in which a step is a market."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Box
from pettingzoo import ParallelEnv

from ..mechanisms.arrays import Floats
from ..mechanisms.errors import InputError, TollwayError, some_of, suggest, warn
from ..mechanisms.options import brief, whole
from ..mechanisms.service import utility
from .engines.batch import clear_bids
from .experiment import TRUTHFUL, Draws, Experiment
from .workers.mechanism_state import MechanismState
from .workers.preparing import describe, remarks

_BIDS_AT_ONCE = 2**13
Infos = dict[str, dict[str, Any]]


class MarketEnvironment(ParallelEnv):  # type: ignore[misc]
    """Each firm sees its value, bids, and is rewarded with its utility.

    Args:
        experiment: With one mechanism. Its strategies play no part.
        markets: The steps of an episode.
        seeded: Makes the same experiment under another seed.
    """

    metadata: ClassVar[dict[str, Any]] = {"name": "tollway_v0", "render_modes": []}
    render_mode = None

    def __init__(
        self, experiment: Experiment, markets: int, seeded: Callable[[int], Experiment]
    ) -> None:
        market = experiment.market
        self.possible_agents, self.agents = list(market.firms), list[str]()
        ends = list(zip(market.firms, market.lows, market.highs, strict=True))
        self.observation_spaces = {f: Box(low, high, (1,), np.float64) for f, low, high in ends}
        self.action_spaces = {f: Box(low, high, (1,), np.float64) for f, low, high in ends}
        self._markets, self._seeded = markets, seeded
        self._begin(experiment)
        choice, rule = self._state.choice, self._state.mechanism
        for remark in remarks(choice.label, describe(choice, rule, experiment.correlation)):
            warn(remark)

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Box:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: Mapping[str, Any] | None = None
    ) -> tuple[dict[str, Floats], Infos]:
        """With a seed, begin at the first market of its run. Without, go on to the next markets."""
        if seed is not None:
            self._begin(self._seeded(whole("seed", seed, 0)))
        self.agents, self._stop = self.possible_agents.copy(), self._number + self._markets
        return self._observations(), {firm: {} for firm in self.agents}

    def step(
        self, actions: Mapping[str, Any]
    ) -> tuple[dict[str, Floats], dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """Clear one market. A bid below its prior's low end is raised to it."""
        if not (firms := self.agents):
            raise TollwayError("no episode is under way. Call reset first.")
        draws, lows = self._this_market(), self._experiment.market.lows
        bids = np.maximum(self._bids(actions), lows)[None]
        rule = self._state.players(self._number).mechanism
        played = clear_bids(rule, bids, draws.coins, draws.late, lows)
        self._state.hear(draws, played)
        rewards = utility(draws.values, played.served, played.payments)[0].tolist()
        fates = zip(firms, played.served[0].tolist(), played.payments[0].tolist(), strict=True)
        infos = {firm: {"served": served, "payment": paid} for firm, served, paid in fates}

        self._number += 1
        if is_over := self._number == self._stop:
            self.agents = []
        ended = dict.fromkeys(firms, False), dict.fromkeys(firms, is_over)
        return self._observations(), dict(zip(firms, rewards, strict=True)), *ended, infos

    def _begin(self, experiment: Experiment) -> None:
        (choice,) = experiment.mechanisms
        experiment = replace(experiment, strategies=(TRUTHFUL,) * len(experiment.strategies))
        # Of all that is prepared, only a seller's samples depend on the seed.
        if choice.seller or not hasattr(self, "_state"):
            self._state: MechanismState = MechanismState(experiment, choice)
        self._state.recall({})
        self._experiment, self._number, self._drawn = experiment, 0, experiment.draw(0, 1)

    def _this_market(self) -> Draws:
        number = self._number
        if number >= self._drawn.start + len(self._drawn.coins):
            ahead = max(min(_BIDS_AT_ONCE // len(self.possible_agents), number), 1)
            self._drawn = self._experiment.draw(number, number + ahead)
        drawn, row = self._drawn, number - self._drawn.start
        own = {name: part[row : row + 1] for name, part in vars(drawn).items() if name != "start"}
        return Draws(number, **own)

    def _observations(self) -> dict[str, Floats]:
        """Each is an array of its own, or a firm could reach the others' values through it."""
        values = self._this_market().values[0].tolist()
        return {f: np.array([value]) for f, value in zip(self.possible_agents, values, strict=True)}

    def _bids(self, actions: Mapping[str, Any]) -> Floats:
        for firm in actions.keys() - self.action_spaces.keys():
            raise InputError(f"unknown agent {firm!r}. {suggest(str(firm), self.agents)}")
        if missing := [firm for firm in self.agents if firm not in actions]:
            raise InputError(f"no action from {some_of(missing)}. Give every agent a bid.")
        bids = np.empty(len(self.agents))
        for at, firm in enumerate(self.agents):
            try:
                bids[at] = np.asarray(actions[firm], dtype=float).item()
            except (TypeError, ValueError):
                bids[at] = np.nan
        if not np.isfinite(bids).all():
            firm = self.agents[np.isfinite(bids).argmin()]
            raise InputError(f"agent {firm!r} bids {brief(actions[firm])}. Give one finite number.")
        return bids
