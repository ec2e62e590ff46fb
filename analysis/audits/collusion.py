"""Joint misreports by two firms that can share what they gain."""

from itertools import product

import numpy as np

from ...mechanisms.arrays import Floats, Ints
from ...mechanisms.market import Market
from ...mechanisms.mechanism import batch_rows
from ...mechanisms.service import utility
from .black_box import TOLERANCE, BlackBox
from .findings import Collusion
from .misreports import reach
from .random_numbers import Sampler

MOVES = np.array(list(product(range(5), repeat=2)))  # a column of `menus` for each firm


def find_collusion(
    box: BlackBox, tries: int, sampler: Sampler
) -> tuple[Collusion, Floats, float] | None:
    """The best found, with everybody's values and the coin; None if no pair gained."""
    market, best = box.market, None
    if len(market.firms) < 2:
        return None
    total, step = max(tries // len(MOVES), 1), max(batch_rows(market) // len(MOVES), 1)
    for done in range(0, total, step):
        values, coins = sampler.markets(market, min(step, total - done))
        pairs, rows = partners(market, len(values), sampler), np.arange(len(values))[:, None]
        own, menu = values[rows, pairs], menus(market, values)[rows, pairs]
        bids = values[:, None].repeat(len(MOVES), axis=1)
        where = rows[:, None], np.arange(len(MOVES))[:, None], pairs[:, None]
        bids[where] = menu[rows[:, None], [0, 1], MOVES]
        bids = market.supported(bids.reshape(-1, bids.shape[2]))
        served, payments, _ = box.clear(bids, coins.repeat(len(MOVES)))
        shape = len(values), len(MOVES), -1
        earned = utility(own[:, None], served.reshape(shape)[where], payments.reshape(shape)[where])
        gains = earned.sum(axis=2) - earned[:, :1].sum(axis=2)
        row, move = np.unravel_index(gains.argmax(), gains.shape)
        if gains[row, move] > (best[0].gain if best else TOLERANCE * box.scales.max()):
            found = Collusion(
                firms=[market.firms[firm] for firm in pairs[row]],
                values=own[row].tolist(),
                bids=bids.reshape(shape)[where][row, move].tolist(),
                truthful_utilities=earned[row, 0].tolist(),
                utilities=earned[row, move].tolist(),
                gain=float(gains[row, move]),
            )
            best = found, values[row], float(coins[row])
    return best


def menus(market: Market, values: Floats) -> Floats:
    """(markets, firms, 5) bids: the value, the two ends of the prior, and halfway to each."""
    tops = np.empty(len(market.firms))
    for prior, firms in market.by_prior.items():
        tops[firms] = reach(prior)
    own, low, top = np.broadcast_arrays(values, market.lows, tops)
    return np.stack([own, low, top, (own + low) / 2, (own + top) / 2], axis=2)


def partners(market: Market, count: int, sampler: Sampler) -> Ints:
    """(count, 2) firms. Neighbours have most to offer each other, so half are drawn from those."""
    firms, roads = len(market.firms), market.network.roads
    first = sampler.below(firms, count)
    second = (first + 1 + sampler.below(firms - 1, count)) % firms
    sites = market.service.sites
    resident = np.full(len(market.network.sites), -1)
    shuffled = sampler.order(firms)
    resident[sites[shuffled]] = shuffled[:, None]
    near = resident[roads[sampler.below(len(roads), count)]]
    usable = (near >= 0).all(axis=1) & (near[:, 0] != near[:, 1]) & (sampler.chances(count) < 0.5)
    return np.where(usable[:, None], near, np.column_stack([first, second]))
