"""The batch engine: the same markets as the events engine, on arrays."""

import numpy as np

from ..mechanisms.tolls.posted import PostedTolls
from .experiment import Draws, Experiment
from .players import Played, Players


def run_batch(experiment: Experiment, players: Players, draws: Draws) -> Played:
    """Clear all markets at once; or one at a time, if a firm learns from each."""
    if not players.learners:
        return _clear(experiment, players, draws, slice(None))
    markets = []
    for row in range(len(draws.values)):
        played = _clear(experiment, players, draws, slice(row, row + 1))
        heard = players.feedback(played, 0, draws.values[row], draws.coins[row], draws.late[row])
        for firm, feedback in heard.items():
            players.by_firm[firm].learn(feedback)
        markets.append((played.bids, played.served, played.payments))
    bids, served, payments = (np.concatenate(part) for part in zip(*markets, strict=True))
    return Played(bids, served, payments)


def _clear(experiment: Experiment, players: Players, draws: Draws, rows: slice) -> Played:
    values, late = draws.values[rows], draws.late[rows]
    bids = values.copy() if players.by_firm else values
    for firm, player in players.by_firm.items():
        bids[:, firm] = player.bid(values[:, firm], draws.chances[rows, firm])
    if anyone_late := late.any():
        bids = np.where(late, experiment.market.lows, bids)
    outcome = players.mechanism.clear(bids, draws.coins[rows])
    if anyone_late and isinstance(players.mechanism, PostedTolls):
        return Played(bids, outcome.served & ~late, np.where(late, 0.0, outcome.payments))
    return Played(bids, outcome.served, outcome.payments)
