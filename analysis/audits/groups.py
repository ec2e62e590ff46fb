"""Group strategyproofness: can some firms lie so that one gains and none loses, with no transfers?

Both searches clear a *grid* of profiles, and take each as the truth and each other as the lie. The
group is then those whose bids differ, and a firm that gains, which need not have lied itself.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...mechanisms.arrays import Floats, Ints
from ...mechanisms.compiled import kernel
from ...mechanisms.mechanism import batch_rows
from ...mechanisms.service import utility
from .black_box import TOLERANCE, BlackBox
from .collusion import MOVES, menus, partners
from .random_numbers import Sampler

_COMPARISONS_A_TRY = 256  # of two profiles, which is far quicker than clearing one
_ROUNDING = 1e-12  # of a firm's value scale, in a payment for the same service


@dataclass(frozen=True, eq=False)
class GroupLie:
    """`profiles` is everybody's values, and then the bids. `gain` is that of the `winner`."""

    profiles: Floats
    coin: float
    winner: int
    gain: float

    @property
    def members(self) -> list[int]:
        liars = np.flatnonzero(self.profiles[0] != self.profiles[1]).tolist()
        return [self.winner, *(firm for firm in liars if firm != self.winner)]


def find_group(
    box: BlackBox, everything: tuple[Floats, Floats] | None, tries: int, sampler: Sampler
) -> tuple[GroupLie | None, bool, str]:
    """The smallest group found that gains, whether all were tried, and the search in words.

    `everything` is all profiles and the coins, if the audit has listed them.
    """
    found: list[GroupLie | None]
    if everything and (grids := _every_grid(box, *everything, tries)):
        found, exhaustive = [_best_lie(box, *grid) for grid in grids], True
        coverage = f"tried every lie of every group in all {len(everything[0]):,} profiles"
    else:
        count, exhaustive = max(tries // 16 // len(MOVES), 1), False
        found = [_best_lie(box, *grid) for grid in _sampled_grids(box, count, sampler)]
        coverage = f"searched the lies of {count:,} sampled groups, from pairs to all firms"
    if lone := box.cases.get("regret"):  # a group of one
        profiles = np.array([lone.values, lone.values])
        profiles[1, lone.firm] = lone.bid
        found.append(GroupLie(profiles, lone.coin, lone.firm, np.inf))
    best = min(filter(None, found), key=lambda lie: (len(lie.members), -lie.gain), default=None)
    return best, exhaustive, coverage


_Grids = tuple[Floats, Floats, Floats, Floats]  # coins; bids, service and payments by grid and row


def _every_grid(box: BlackBox, profiles: Floats, coins: Floats, tries: int) -> list[_Grids]:
    """All profiles, at each coin that changes anything; or nothing, if that is too much."""
    affordable = _COMPARISONS_A_TRY * tries // len(profiles) ** 2
    grids: dict[bytes, _Grids] = {}
    for coin in coins if affordable else ():
        served, payments, _ = box.clear(profiles, np.full(len(profiles), coin))
        key = hashlib.sha256(served.tobytes() + payments.tobytes()).digest()
        grids.setdefault(key, (coin[None], profiles[None], served[None], payments[None]))
        if len(grids) > affordable:
            return []
    return list(grids.values())


def _sampled_grids(box: BlackBox, count: int, sampler: Sampler) -> Iterator[_Grids]:
    """In each market a group has two wings, and each wing tries a few bids together."""
    market, step = box.market, max(batch_rows(box.market) // len(MOVES), 1)
    for done in range(0, count, step):
        values, coins = sampler.markets(market, min(step, count - done))
        wings = _wings(box, values, coins, sampler)[:, None]
        menu = menus(market, values).transpose(0, 2, 1)
        bids = np.choose(wings, [menu[:, MOVES[:, 0]], menu[:, MOVES[:, 1]], values[:, None]])
        flat = market.supported(bids.reshape(-1, bids.shape[2]))
        served, payments, _ = box.clear(flat, coins.repeat(len(MOVES)))
        yield (
            coins,
            flat.reshape(bids.shape),
            served.reshape(bids.shape),
            payments.reshape(bids.shape),
        )


def _wings(box: BlackBox, values: Floats, coins: Floats, sampler: Sampler) -> Ints:
    """Each firm's wing, 0 or 1, or 2 if it is truthful.

    Half the groups are pairs. The others are any number of firms, parted at random or by whether
    they are served.
    """
    count, firms = values.shape
    sort, served = sampler.below(4, count, 1), box.clear(values, coins)[0] > 0
    wings = np.where(sort == 0, served, sampler.below(2, count, firms))
    wings[sampler.chances(count, firms) > 2 * sampler.chances(count, 1) ** 2 + 2 / firms] = 2
    if firms > 1:
        pairs = np.full(values.shape, 2)
        np.put_along_axis(pairs, partners(box.market, count, sampler), [[0, 1]], axis=1)
        wings = np.where(sort >= 2, pairs, wings)
    return wings


def _best_lie(
    box: BlackBox, coins: Floats, bids: Floats, served: Floats, payments: Floats
) -> GroupLie | None:
    bids, served, payments = (np.ascontiguousarray(a, float) for a in (bids, served, payments))
    gain, grid, truth, lie, winner = _compare(bids, served, payments, box.scales)
    return GroupLie(bids[grid, [truth, lie]], float(coins[grid]), winner, gain) if gain else None


@kernel
def _compare(
    bids: Floats, served: Floats, payments: Floats, scales: Floats
) -> tuple[float, int, int, int, int]:
    """The greatest gain in a smallest group, with its grid, its two rows, and whose gain it is."""
    grids, rows, firms = bids.shape
    best, fewest = (0.0, 0, 0, 0, 0), firms + 1
    for grid in range(grids):
        bid, got, paid = bids[grid], served[grid], payments[grid]
        for truth in range(rows):
            for lie in range(rows):
                liars, most, winner = 0, 0.0, 0
                for firm in range(firms):
                    more = got[lie, firm] - got[truth, firm]
                    gain = utility(bid[truth, firm], more, paid[lie, firm] - paid[truth, firm])
                    if bid[lie, firm] != bid[truth, firm]:
                        liars += 1
                        # However little a liar loses by being served, it would not join.
                        if liars > fewest or gain < (0.0 if more else -_ROUNDING * scales[firm]):
                            most = 0.0
                            break
                    if gain > most and gain > TOLERANCE * scales[firm]:
                        most, winner = gain, firm
                size = liars + (bid[lie, winner] == bid[truth, winner])
                if most and (size < fewest or (size == fewest and most > best[0])):
                    best, fewest = (most, grid, truth, lie, winner), size
    return best
