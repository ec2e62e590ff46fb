"""The batch engine: the same markets as the events engine, on arrays."""

import numpy as np

from ...mechanisms.arrays import Bools, Floats
from ...mechanisms.mechanism import Mechanism
from ..agents.players import Played, Players
from ..experiment import Draws, Experiment


def run_batch(experiment: Experiment, players: Players, draws: Draws) -> Played:
    """Clear all markets at once; or one at a time, if a firm learns from each."""
    if not players.learners:
        return _clear(players, draws, slice(None))
    markets = []
    for row in range(len(draws.values)):
        played = _clear(players, draws, slice(row, row + 1))
        heard = players.feedback(played, 0, draws.values[row], draws.coins[row], draws.late[row])
        for firm, feedback in heard.items():
            players.by_firm[firm].learn(feedback)
        markets.append((played.bids, played.served, played.payments))
    bids, served, payments = (np.concatenate(part) for part in zip(*markets, strict=True))
    return Played(bids, served, payments)


def _clear(players: Players, draws: Draws, rows: slice) -> Played:
    values = draws.values[rows]
    bids = values.copy() if players.by_firm else values
    for firm, player in players.by_firm.items():
        bids[:, firm] = player.bid(values[:, firm], draws.chances[rows, firm])
    return clear_bids(players.mechanism, bids, draws.coins[rows], draws.late[rows])


def clear_bids(mechanism: Mechanism, bids: Floats, coins: Floats, late: Bools) -> Played:
    """A late firm is entered at its prior's low end; at a toll it does not travel."""
    if anyone_late := late.any():
        bids = np.where(late, mechanism.market.lows, bids)
    outcome = mechanism.clear(bids, coins)
    if anyone_late and mechanism.posted:
        return Played(bids, outcome.served & ~late, np.where(late, 0.0, outcome.payments))
    return Played(bids, outcome.served, outcome.payments)
