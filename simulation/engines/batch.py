"""The batch engine: sealed auctions and tolls on arrays, with the events engine's numbers."""

import numpy as np

from ...mechanisms.arrays import Bools, Floats
from ...mechanisms.mechanism import Mechanism
from ..agents.players import Played, Players
from ..experiment import Draws, Experiment
from .lookahead import can_look_ahead, learn_ahead


def run_batch(experiment: Experiment, players: Players, draws: Draws) -> Played:
    """Clear all markets at once; or one at a time, if a plug-in learns from each."""
    if not players.learners:
        return _clear(players, draws, slice(None))
    if can_look_ahead(players):
        bids = learn_ahead(players, draws)
        return clear_bids(players.mechanism, bids, draws.coins, draws.late, players.market.lows)
    markets = []
    for row in range(len(draws.values)):
        markets.append(played := _clear(players, draws, slice(row, row + 1)))
        heard = players.feedback(played, 0, draws.values[row], draws.coins[row], draws.late[row])
        for firm, feedback in heard.items():
            players.by_firm[firm].learn(feedback)
    return Played.joined(markets)


def _clear(players: Players, draws: Draws, rows: slice) -> Played:
    values = draws.values[rows]
    bids = values.copy() if players.by_firm else values
    for firm, player in players.by_firm.items():
        bids[:, firm] = player.bid(values[:, firm], draws.chances[rows, firm])
    luck = draws.coins[rows], draws.late[rows]
    return clear_bids(players.mechanism, bids, *luck, players.market.lows)


def clear_bids(rule: Mechanism, bids: Floats, coins: Floats, late: Bools, lows: Floats) -> Played:
    """A late firm is entered at its true prior's low end; at a toll it does not travel.

    A protocol finds out for itself who is late.
    """
    if anyone_late := late.any() and not rule.takes_time:
        bids = np.where(late, lows, bids)
    outcome = rule.clear(bids, coins)
    served, payments = outcome.served, outcome.payments
    if anyone_late and rule.posted:
        served, payments = served * ~late, np.where(late, 0.0, payments)
    return Played(bids, served, payments, lambda: outcome.built)
