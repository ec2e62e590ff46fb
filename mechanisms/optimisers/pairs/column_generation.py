"""Column generation for the LP relaxation of set partitioning, and its reduced costs.

Give each site a *share* (its dual price), so that no connected set is worth more than its sites'
shares. What a set falls short by is its *loss* (its reduced cost), and a partition is then worth
all the shares less its sets' losses. That holds exactly for any such whole numbers: the LP, in
floating point, only finds shares that are small.
"""

from collections.abc import Callable

import highspy
import numpy as np

from ...arrays import Ints
from ...compiled import kernel
from .connected_sets import ConnectedSets

_COLUMNS = 128  # the most that are added in a round
_COST_SCALE = 2.0**20  # for the largest worth, far above HiGHS's absolute tolerances
_OPTIONS: dict[str, bool | int | str] = {
    "output_flag": False,
    "presolve": "off",
    "simplex_strategy": 4,  # the primal, since new columns leave the basis feasible
}
_BITS = np.arange(256) >> np.arange(8)[:, None] & 1


def losses_of(sets: ConnectedSets, weights: Ints, dearer: Ints, pause: Callable[[], None]) -> Ints:
    """Each set's loss, at least 0. Columns are added until no set is worth more than its shares.

    `weights` is (sites, sites) and symmetric. `dearer` is what each set's tree costs above its
    parent's, or is empty if roads are free. `pause` is called in each round.
    """
    sites, wanted = len(weights), weights.clip(0).sum(axis=1)
    by_byte = np.pad(weights, ((0, 0), (0, -sites % 8))).reshape(sites, -1, 8) @ _BITS
    gains, losses = _gains(sets, by_byte), np.zeros(len(sets.masks), dtype=np.int64)
    if len(dearer):
        gains -= dearer
    most = int(wanted.sum()) // 2 + 1
    master = _RestrictedMaster(sites, most)
    shares = wanted // 4  # a guess, only to pick the first columns
    rows = _price(sets, gains, shares, losses)
    while True:
        pause()
        if new := [row for row in rows.tolist() if row not in master.rows]:
            inside = sets.masks[new, None] >> np.arange(sites) & 1
            shares = master.shares(new, inside, inside @ shares - losses[new])
        elif (short := -losses[rows].min()) <= most >> 10:  # the LP's tolerances let them pass
            shares = shares + short
        else:  # the LP has failed; these shares always cover every set, at the price of speed
            shares = wanted // 2 + 1
        rows = _price(sets, gains, shares, losses)
        rows = rows[losses[rows] < 0]
        if not len(rows):
            return losses


class _RestrictedMaster:
    """The LP over the sets met so far, none of which is worth more than `most`."""

    def __init__(self, sites: int, most: int) -> None:
        self.rows: set[int] = set()
        self._most, self._highs = most, highspy.Highs()
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        self._highs.addRows(sites, np.full(sites, -np.inf), np.ones(sites), 0, [], [], [])

    def shares(self, rows: list[int], inside: Ints, worths: Ints) -> Ints:
        """Add some sets, and return the duals, rounded up by more than their usual error."""
        self.rows.update(rows)
        count, most = len(rows), self._most
        columns, sites = np.array(np.nonzero(inside), dtype=np.int32)
        starts = np.searchsorted(columns, np.arange(count)).astype(np.int32)
        costs = worths.clip(-most) * (-_COST_SCALE / most)
        bounds = np.zeros(count), np.full(count, np.inf)
        self._highs.addCols(count, costs, *bounds, len(sites), starts, sites, np.ones(len(sites)))
        self._highs.run()
        duals = np.nan_to_num(self._highs.getSolution().row_dual).clip(-_COST_SCALE, 0)
        # The optimal shares add up to at most `most`, and sums are safe only if all of them do.
        shares = duals * (most / min(duals.sum(), -_COST_SCALE))
        return np.asarray(shares.astype(np.int64) + (most >> 40) + 1)


@kernel
def _gains(sets: ConnectedSets, by_byte: Ints) -> Ints:
    """The weight that each set holds above its parent's, looked up eight sites at a time."""
    gains = np.empty(len(sets.masks), dtype=np.int64)
    for row in range(len(gains)):
        site, mask, gain = sets.added[row], sets.masks[row], 0
        for byte in range(by_byte.shape[1]):
            gain += by_byte[site, byte, mask >> 8 * byte & 255]
        gains[row] = gain
    return gains


@kernel
def _price(sets: ConnectedSets, gains: Ints, shares: Ints, losses: Ints) -> Ints:
    """Fill in `losses`. Return the row of the least in each stretch: a varied choice of columns."""
    parents, added, size = sets.parents, sets.added, (len(gains) - 2) // _COLUMNS + 1
    rows = np.arange(1, len(gains), size)
    for stretch in range(len(rows)):
        least, start = 2**62, rows[stretch]
        for at in range(start, min(start + size, len(gains))):
            row = np.uint32(at)  # an unsigned index is not tested for counting from the end
            losses[row] = loss = losses[np.uint32(parents[row])] + shares[added[row]] - gains[row]
            if loss < least:
                least, rows[stretch] = loss, at
    return rows
