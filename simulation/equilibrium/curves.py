"""A firm's bid as a function of its value."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...mechanisms.arrays import Floats
from ...mechanisms.priors import Prior

_STEEP = 8  # a search's curve that rises this many times faster than the value has jumped


@dataclass(frozen=True, eq=False)
class BidCurve:
    """Straight lines between points, and level beyond the first and the last.

    `values` never fall. One given twice is a jump, and at that value the second bid holds.
    """

    values: Floats
    bids: Floats

    @classmethod
    def truthful(cls, prior: Prior) -> "BidCurve":
        ends = np.unique([prior.low, float(prior.quantile(1 - 2.0**-53))])
        return cls(ends, ends)

    def __call__(self, values: Floats, chances: object = None) -> Floats:
        bids = np.asarray(np.interp(values, self.values, self.bids))
        honest = self.values == self.bids
        if not (honest[1:] & honest[:-1]).any():
            return bids
        # On the diagonal, rounding must not take a bid below an atom, where it would count as less.
        exact = values.clip(self.values[0], self.values[-1])
        return np.where(np.interp(values, self.values, honest) == 1, exact, bids)

    def tidied(self, slack: float, atoms: Floats) -> "BidCurve":
        """Fewer points, and jumps for steep stretches. Bids move by `slack`, but not at `atoms`.

        Level stretches stay exactly level, since a bid a hair below a critical one is lost.
        """
        x, y = self.values, self.bids
        steep = np.flatnonzero(np.abs(np.diff(y)) > _STEEP * np.diff(x) + slack)
        x = np.insert(x, np.repeat(steep + 1, 2), np.repeat((x[steep] + x[steep + 1]) / 2, 2))
        y = np.insert(y, np.repeat(steep + 1, 2), np.column_stack([y[steep], y[steep + 1]]).ravel())
        level, jump = np.diff(y) == 0, np.diff(x) == 0
        keep = np.ones(len(x), dtype=bool)
        keep[1:-1] = (level[1:] != level[:-1]) | jump[1:] | jump[:-1]
        keep[1:-1] |= np.isin(x[1:-1], atoms) & ~level[1:]
        spans = list(pairwise(np.flatnonzero(keep).tolist()))
        for first, last in spans:  # Douglas and Peucker's method
            if last - first > 1:
                inner, ends = slice(first + 1, last), [first, last]
                error = np.abs(np.interp(x[inner], x[ends], y[ends]) - y[inner])
                if error.max() > slack:
                    keep[worst := first + 1 + int(error.argmax())] = True
                    spans += [(first, worst), (worst, last)]
        return BidCurve(x[keep], y[keep])
