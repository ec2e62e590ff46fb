"""Built-in learners in a compiled loop, although each market depends on those before.

A learner's odds change slowly, so its bids in the next markets can be guessed. The guesses are
cleared as one batch, the learners rehearse on the result, and the markets in which any then bids
otherwise are cleared again. The first wrong market is right after each pass, so this ends; and it
ends on exactly the bids of playing one market at a time.
"""

import numpy as np

from ...mechanisms.arrays import Floats
from ...mechanisms.service import utility
from ..agents.learners import ExponentialWeights
from ..agents.players import Players
from ..experiment import Draws

_MOST_AHEAD = 1024
_FEW_PASSES, _MANY_PASSES = 4, 7


def can_look_ahead(players: Players) -> bool:
    """Wrong guesses are cleared for nothing, which only a quick built-in mechanism can afford."""
    rule = players.mechanism
    return (
        all(players.by_firm[firm].is_built_in for firm in players.learners)
        and not rule.black_box
        and not rule.describe().notices
    )


def learn_ahead(players: Players, draws: Draws) -> Floats:
    """Everyone's bids in these markets, from which the learners have then learned."""
    bids = np.where(draws.late, players.market.lows, players.settled_bids(draws))
    start, ahead = 0, 16
    while start < len(bids):
        passes = _settle(players, draws, bids, slice(start, start + ahead))
        start += ahead
        if not _FEW_PASSES < passes < _MANY_PASSES:
            ahead = min(2 * ahead, _MOST_AHEAD) if passes <= _FEW_PASSES else ahead // 2
    return bids


def _settle(players: Players, draws: Draws, all_bids: Floats, rows: slice) -> int:
    """Fill in the learners' bids in some `rows`. Return how many passes that took."""
    firms = np.array(players.learners)
    learners = [players.by_firm[firm].learner for firm in players.learners]
    own = [each for each in learners if isinstance(each, ExponentialWeights)]
    values, chances = draws.values[rows, firms], draws.chances[rows, firms]
    late = draws.late[rows, firms]
    bids, coins, lows = all_bids[rows], draws.coins[rows], players.market.lows[firms]

    factors = np.zeros((len(own), max(len(each.factors) for each in own)))
    for at, each in enumerate(own):
        factors[at, : len(each.factors)] = each.factors
    menu = np.maximum(values[..., None] * factors, lows[:, None])
    utilities = np.zeros(menu.shape)

    def play(unheard: bool = False, keep: bool = False) -> Floats:
        played = [
            each.play(
                values[:, at],
                chances[:, at],
                late[:, at] | unheard,
                utilities[:, at, : len(each.factors)],
                keep,
            )
            for at, each in enumerate(own)
        ]
        return np.where(
            late, lows, np.take_along_axis(menu, np.transpose(played)[..., None], 2)[..., 0]
        )

    guess, wrong, passes = play(unheard=True), np.arange(len(bids)), 0
    while len(wrong):
        bids[:, firms] = guess
        served, paid = players.mechanism.deviate(bids[wrong], coins[wrong], firms, menu[wrong])
        utilities[wrong] = utility(values[wrong, :, None], served, paid)
        guess, passes = play(), passes + 1
        wrong = np.flatnonzero((guess != bids[:, firms]).any(axis=1))
    play(keep=True)
    return passes
