"""Which bids a firm tries, and against which rivals."""

import math

import numpy as np

from ...mechanisms.arrays import Floats
from ...mechanisms.market import Market
from ...mechanisms.priors import Prior
from .random_numbers import Sampler

_FAR = 1000  # times the reach of an unbounded prior
_DEEPEST, _SLIGHT = 24, 0.02  # strata of a tail, and the share of the weightiest that needs none


class Misreports:
    """The bids that firms with one prior try. For a slow mechanism they are `few`.

    Attributes:
        marks: Those that every line has.
        shares: The chance of each stratum of the prior, from the highest values down.
    """

    def __init__(self, prior: Prior, few: bool) -> None:
        self._prior, self._few, self._reach = prior, few, reach(prior)
        self.marks = np.unique([prior.low, self._reach]) if few else landmarks(prior)
        # Most of the revenue may come from values so rare that even strata would miss them.
        sale = max(float(prior.survival(prior.monopoly_price)), 1e-12)
        rarest = sale / 8 if prior.high < np.inf else min(sale / 8, 1e-4)
        # A payment that follows the value has its mean where the value has, however far out.
        tail = 4.0 ** -np.arange(_DEEPEST + 1)
        weights = np.nan_to_num(tail * prior.quantile(1 - tail), posinf=0)
        weighty = np.flatnonzero(weights > _SLIGHT * weights.max()).max(initial=0)
        tail = tail[: max(math.ceil(-math.log(rarest, 4)), 0 if few else weighty) + 1]
        edges = [0, sale, *tail[::3]] if few else [*np.arange(8) / 8, *tail]
        self._edges = np.unique([*edges, (1 + sale) / 2])
        self.shares = np.diff(self._edges)

    def fair(self, count: int, sampler: Sampler) -> Floats:
        """(count, strata), a draw from each stratum."""
        above = self._edges[:-1] + self.shares * sampler.chances(count, len(self.shares))
        return self._prior.supported(self._prior.quantile(1 - np.maximum(above, 2.0**-53)))

    def against(self, values: Floats, firm: int, sampler: Sampler) -> Floats:
        """A row of bids for each row of `values`. They shift, so as to miss no narrow window."""
        prior, count = self._prior, len(values)
        rivals = _rivals(values, firm, 1 if self._few else 4, sampler)
        # From the next float to a hundredth away: a rule may reward any of these margins.
        margins = np.maximum(
            rivals * 10 ** (-22 * sampler.chances(count, 1) - 2), np.spacing(rivals)
        )
        bids = [np.tile(self.marks, (count, 1)), values[:, firm], rivals, rivals + margins]
        if not self._few:
            steps = (np.arange(20) + sampler.chances(count, 1)) / 20
            even = prior.low + (self._reach - prior.low) * steps
            some = np.take_along_axis(even, sampler.below(20, count, 3), axis=1)
            bids += [rivals - margins, even, _rounded(some), np.full(count, _FAR * self._reach)]
        return prior.supported(np.column_stack(bids))


def landmarks(prior: Prior) -> Floats:
    """Quantiles, atoms, and the ends of support and ironing."""
    ends = np.ravel(prior.ironed_intervals[:8])
    atoms = prior.atoms[:: -(-len(prior.atoms) // 32) or 1]
    spread = prior.quantile(np.append(np.arange(1, 12) / 12, [0.999, 1 - 1e-9]))
    top = [prior.high] if prior.high < np.inf else []
    marks = np.concatenate([[prior.low, prior.monopoly_price], top, ends, atoms, spread])
    return np.unique(prior.supported(marks))


def reach(prior: Prior) -> float:
    """The top of the support, or of all but a sliver of it."""
    if prior.high < np.inf:
        return prior.high
    return max(float(prior.quantile(0.999)), 2 * prior.monopoly_price)


def staged(market: Market, values: Floats, sampler: Sampler) -> Floats:
    """Markets that chance never deals: half the firms tie, or sit at a landmark of their priors."""
    tops = np.where(market.highs < np.inf, market.highs, values)
    tied = np.maximum(values[:, :1], market.lows)
    scenes = [market.lows, market.monopoly_prices, tops, tied]
    moved = np.choose(sampler.below(len(scenes), len(values), 1), scenes)
    return market.supported(np.where(sampler.chances(*values.shape) < 0.5, moved, values))


def _rivals(values: Floats, firm: int, count: int, sampler: Sampler) -> Floats:
    """The bids of some other firms, among them the highest unless there is room for only one."""
    others = np.delete(values, firm, axis=1) if values.shape[1] > 1 else values
    bids = np.take_along_axis(others, sampler.below(others.shape[1], len(values), count), axis=1)
    if count > 1:
        bids[:, 0] = others.max(axis=1)
    return bids


def _rounded(bids: Floats) -> Floats:
    """Three columns, to one, two and three digits."""
    texts = [[f"{bid:.{digits}e}" for digits, bid in enumerate(row)] for row in bids.tolist()]
    return np.array(texts, dtype=float)
