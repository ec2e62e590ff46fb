"""Clearing markets whose weights and costs span more than 64 bits, by successive rescaling.

Such a market is first solved in a unit coarse enough for all of it. That decides whether its
*giants*, the largest firms and costs, are served and built. Each giant is then *pinned* to that
decision by a weight that just outweighs everything unpinned, and the market is solved again in a
finer unit, until the usual one is reached. A finer threshold replaces a coarser one if the two
agree within the coarser one's error. If they do not, the threshold depends on a giant, and is as
precise as that giant is. Where giants tie, the smaller things should decide between them, and
cannot: such a market is refused.
"""

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..optimisers.range import SURE, Range, untied
from .weights import ROOM, VISIBLE, Weights, levels_of, quantise, whole_costs

_PINS = 1.95 * 2**60  # units, shared equally by the pins and all that is unpinned
_SPREAD = 2**8  # giants within this factor of the largest are pinned together
_LARGEST = np.finfo(float).max


def clear_extremes(
    scale: Weights, chosen: Range, bids: Floats, losers: bool, sure: bool
) -> tuple[Bools, Floats, Bools | None]:
    """Who is served, each firm's threshold, and the roads if the range gives them.

    If `sure`, bidding a threshold wins.
    """
    refinement = _Refinement(scale, chosen, scale.tables.read(bids)[1], losers)
    rows = np.arange(len(bids))
    with np.errstate(over="ignore", invalid="ignore"):
        while len(rows):
            rows = refinement.step(rows)
        levels, errors = refinement.levels, refinement.errors
        small = np.abs(levels) < ROOM * scale.unit / _SPREAD  # bidding it changes no unit
        errors[small & (errors <= scale.error_in(scale.unit) * scale.unit)] = 0
        bids = scale.bids_above(levels, errors) if sure else scale.tables.invert(levels)
    return refinement.served, bids, refinement.built


class _Refinement:
    """The columns of `amounts` and `decided` are the firms and then the roads.

    `decided` is 1 if pinned as served or built, -1 if pinned as not, and otherwise 0.
    """

    def __init__(self, scale: Weights, chosen: Range, virtual: Floats, losers: bool) -> None:
        self.scale, self.chosen, self.losers, self.firms = scale, chosen, losers, virtual.shape[1]
        costs = np.tile(scale.amounts, (len(virtual), 1))
        self.amounts = np.hstack([virtual.clip(-_LARGEST, _LARGEST), costs])
        self.decided = np.zeros(self.amounts.shape, dtype=np.int8)
        self.served = np.empty(virtual.shape, dtype=bool)
        self.built: Bools | None = None
        self.levels, self.errors = np.zeros(virtual.shape), np.full(virtual.shape, np.inf)

    def step(self, rows: Ints) -> Ints:
        """Solve each market in the finest unit that holds it. Return those that can go finer."""
        shares = 2 ** np.ceil(np.log2(1 + np.count_nonzero(self.decided[rows], axis=1)))
        needed = (np.abs(self.amounts[rows]) / (1.01 * ROOM)).sum(axis=1) * shares
        units = 2 ** np.ceil(np.log2(np.maximum(needed, self.scale.unit)))
        roads = self.decided[rows, self.firms :]
        alike = np.column_stack([units, shares, roads[:, roads.any(axis=0)]])
        kinds, kind = np.unique(alike, axis=0, return_inverse=True)
        finer = [
            self._solve(rows[kind.ravel() == k], float(unit), int(_PINS / share))
            for k, (unit, share) in enumerate(kinds[:, :2])
        ]
        return np.concatenate(finer)

    def _solve(self, rows: Ints, unit: float, pin: int) -> Ints:
        scale, firms = self.scale, self.firms
        offsets = scale.offsets if unit == scale.unit else scale.offsets_in(unit)
        weights, _ = quantise(np.ascontiguousarray(self.amounts[rows, :firms]), offsets, unit)
        weights += self.decided[rows, :firms].astype(np.int64) * pin
        costs, pinned = whole_costs(scale.amounts.clip(max=pin * unit), unit), self.decided[rows[0]]
        if costs is not None:
            costs[pinned[firms:] > 0], costs[pinned[firms:] < 0] = 1, pin
        margins, built = untied(self.chosen, weights, costs, self.losers)

        self.served[rows] = margins > 0
        if built is not None:
            if self.built is None:
                self.built = np.empty((len(self.served), built.shape[1]), dtype=bool)
            self.built[rows] = built
        error = scale.error_in(unit)
        levels, errors = levels_of(weights, margins, offsets, unit), self.errors[rows]
        agree = np.abs(levels - self.levels[rows]) <= errors
        agree |= np.isinf(errors) | (np.abs(margins) >= SURE)
        self.levels[rows] = np.where(agree, levels, self.levels[rows])
        self.errors[rows] = np.where(agree, error * unit, errors)
        return rows[:0] if unit == scale.unit else self._pin(rows, unit, weights, costs)

    def _pin(self, rows: Ints, unit: float, weights: Ints, costs: Ints | None) -> Ints:
        sizes = np.abs(self.amounts[rows])
        sizes[sizes <= self.scale.usual] = 0
        giants = sizes > sizes.max(axis=1, keepdims=True) / _SPREAD
        chosen = self._choice(self.served[rows], None if self.built is None else self.built[rows])
        verdicts, going = np.where(chosen, giants, -1 * giants), np.asarray(giants.any(axis=1))
        if self.scale.blur(unit) > VISIBLE and (
            not going.all() or self._is_close(verdicts, weights, costs, self.scale.error_in(unit))
        ):
            self.scale.settle_for(unit)
        self.decided[rows] += verdicts.astype(np.int8)
        self.amounts[rows] *= ~giants
        return rows.compress(going)

    def _is_close(self, verdicts: Ints, weights: Ints, costs: Ints | None, error: int) -> bool:
        """Whether some verdict on a giant turns, once each is made worse by the `error`."""
        on_firms, on_roads = verdicts[:, : self.firms], verdicts[:, self.firms :]
        for roads in np.unique(on_roads, axis=0):
            rows = (on_roads == roads).all(axis=1)
            dearer = None if costs is None else costs + error * roads
            margins, built = untied(self.chosen, (weights - error * on_firms)[rows], dearer)
            if (verdicts[rows] * np.where(self._choice(margins > 0, built), 1, -1) < 0).any():
                return True
        return False

    def _choice(self, served: Bools, built: Bools | None) -> Bools:
        roads = np.zeros((len(served), len(self.scale.amounts)), bool) if built is None else built
        return np.hstack([served, roads])
