"""Working out a small scenario's expectations exactly."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .analysis.evaluation import MEANS, count_profiles, expectation
from .destinations import Progress
from .mechanisms.activity import doing
from .mechanisms.arrays import Floats
from .mechanisms.errors import InputError, warn
from .mechanisms.mechanism import Mechanism
from .mechanisms.memo import using
from .scenarios.loading import load
from .scenarios.scenario import Scenario, experiment_of
from .simulation.agents.assumptions import cautions
from .simulation.agents.players import Player
from .simulation.agents.registry import STRATEGIES
from .simulation.agents.strategy import Learner, Seat, watches
from .simulation.experiment import Choice, Experiment
from .simulation.store.cache import DiskCache
from .simulation.workers.preparing import prepare_and_warn

MOST_PROFILES = 10_000_000
_INSTEAD = "Use `tollway run`, which estimates the same means."


def evaluate(
    scenario: str | Path | Scenario,
    *,
    mechanisms: Sequence[Any] | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """The exact means of a market, summed over every profile of finite priors.

    Returns a row for each `mechanism`, with `revenue`, `cost`, `profit`, `welfare`, `net_welfare`,
    `served`, `free_riders` and `exact`. The last is false where a plug-in's coin changes its
    outcomes, and so had to be integrated. Firms bid by the scenario's strategies.

    Args:
        scenario: A `Scenario`, the path of a scenario file, or a bundled name.
        mechanisms: Replace the scenario's own.
        progress: Called with the mechanisms done and the mechanisms in all.
    """
    experiment = experiment_of(load(scenario, mechanisms=mechanisms))
    if obstacle := _obstacle(experiment):
        raise InputError(f"there is no exact sum, as {obstacle}. {_INSTEAD}")
    rows, tell = list[dict[str, Any]](), progress or (lambda done, total: None)
    tell(0, len(experiment.mechanisms))
    for choice in experiment.mechanisms:
        rule = prepare_and_warn(choice, experiment.market)
        with doing(f"evaluating {choice.label}"), using(DiskCache()):
            bids = _bids(experiment, rule) if len(experiment.strategic) else None
            for remark in _remarks(experiment, choice, rule):
                warn(remark)
            found = expectation(rule, experiment.market, bids)
        means = {name: found.means[name] for name in MEANS}
        rows.append({"mechanism": choice.label, **means, "exact": found.exact})
        tell(len(rows), len(experiment.mechanisms))
    return pd.DataFrame(rows)


def _obstacle(experiment: Experiment) -> str:
    market = experiment.market
    for prior, firms in market.by_prior.items():
        if not prior.is_finite:
            return f"firm {market.firms[firms[0]]!r} has infinitely many values, under {prior}"
    if experiment.correlation:
        return "the values are correlated"
    if experiment.timing:
        return "the scenario has timing"
    for name in dict.fromkeys(choice.name for choice in experiment.strategies):
        if issubclass(strategy := STRATEGIES.find(name), Learner):
            return f"the strategy {name!r} learns"
        if watches(strategy):
            return f"the strategy {name!r} watches the game"
    for choice in experiment.mechanisms:
        if choice.learns:
            return f"the seller of {choice.label!r} learns"
    if (count := count_profiles(market)) > MOST_PROFILES:
        many = f"{count:,}" if count < 10**15 else "over 10^15"
        return f"there are {many} profiles of values, and the limit is {MOST_PROFILES:,}"
    return ""


def _bids(experiment: Experiment, rule: Mechanism) -> list[Floats]:
    """Each firm's bid at each atom of its prior."""
    market = experiment.market
    bids = [prior.atoms for prior in market.priors]
    for firm in experiment.strategic.tolist():
        choice, atoms = experiment.strategies[firm], bids[firm]
        chances = np.linspace(2.0**-53, 1 - 2.0**-53, max(2**16 // len(atoms), 8))
        player = Player(choice, Seat(market, rule, firm))
        tried = player.bid(np.tile(atoms, len(chances)), chances.repeat(len(atoms)))
        bids[firm] = tried[: len(atoms)]
        if (tried.reshape(-1, len(atoms)) != bids[firm]).any():
            raise InputError(
                f"there is no exact sum, as the strategy {choice.name!r} bids by chance. {_INSTEAD}"
            )
    return bids


def _remarks(experiment: Experiment, choice: Choice, rule: Mechanism) -> list[str]:
    said = cautions(experiment, choice, rule)
    if choice.seller and choice.seller.samples:
        said.append(f"{choice.label}: the figures hold for the samples that this seed gives.")
    if rule.traits.truthful is False and not len(experiment.strategic):
        said.append(f"{choice.label} is not truthful, and these firms would do better by lying.")
    return said
