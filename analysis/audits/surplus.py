"""How far expected revenue lies from expected virtual surplus.

A mean of sampled virtual values will not do. Under a normal prior they have no variance, and much
of their mean lies in values too low ever to be drawn. But along a line, integration by parts turns
the virtual surplus into the sum of the bids at which service begins, less those at which it ends.
That has the same expectation, and the tails of a payment.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ...mechanisms.arrays import Floats
from ...simulation.estimates import Sample, t95
from .allocation_curves import PRECISION, BidLines, owed
from .black_box import TOLERANCE, BlackBox

_SURE = 0.9995


@dataclass(frozen=True)
class SurplusGap:
    """Revenue less virtual surplus, a market, with its 95% interval.

    Attributes:
        breach: The size of the part that a price between two supported values does not explain.
        agrees: Whether sampling explains that.
        surplus: The virtual surplus itself, if the lines know it better than they know the gap.
    """

    mean: float
    low: float
    high: float
    breach: float
    agrees: bool
    surplus: float | None = None


def overpaid(box: BlackBox, lines: BidLines) -> Floats:
    """(3, points): each payment less its virtual surplus, the breach in that, and the surplus."""
    starts = np.diff(lines.rows, prepend=-1) > 0
    steps = lines.bids * (lines.served - np.where(starts, 0.0, np.roll(lines.served, 1)))
    sums = np.cumsum(steps)
    surpluses = (sums - (sums - steps)[starts][lines.rows]) * ~box.market.served_anyway[lines.firm]
    gaps = lines.payments - surpluses
    least, most = owed(box, lines)
    # A price below the low end leaves revenue short, but over where it is paid for time lost.
    over = np.maximum(most - surpluses, 0) * (lines.served[starts][lines.rows] < 0)
    breaches = gaps - np.clip(gaps, least - most + over, over)
    breaches[np.abs(breaches) <= TOLERANCE * box.scales[lines.firm]] = 0
    return np.array([gaps, breaches, surpluses])


def exactly(means: Floats, scales: Floats) -> SurplusGap:
    gap, breach, _ = means.tolist()
    return SurplusGap(gap, gap, gap, abs(breach), bool(abs(breach) <= 1e-12 * scales.sum()))


def estimate(samples: Floats, scales: Floats) -> SurplusGap:
    """From `samples`, (some firms, 3, lines), each line in a market of its own."""
    (firms, _, lines), everyone = samples.shape, len(scales)
    means = samples.mean(axis=2)
    # Two stages of sampling. With one line a firm, the spread between firms holds both.
    parts, freedoms = [], []
    if firms < everyone or lines == 1:
        unseen = everyone - firms if lines > 1 else everyone
        parts, freedoms = [unseen * firms * Sample(means).stderr ** 2], [firms - 1]
    if lines > 1:
        parts += list(Sample(np.moveaxis(samples, 2, 0)).stderr ** 2)
        freedoms += [lines - 1] * firms
    total = np.sum(parts, axis=0)
    errors = np.sqrt(total * everyone / firms)
    shares = np.divide(parts, total, out=np.ones(np.shape(parts)), where=total > 0)
    freedom = np.maximum(1 / (np.square(shares.T) / freedoms).sum(axis=1), 1)  # Satterthwaite's
    gap, breach, surplus = (everyone * means.mean(axis=0)).tolist()
    half = max(t95(freedom[0]) * errors[0], everyone * _if_rare(samples))
    half = float(half + 2 * PRECISION * scales.sum())
    agrees = bool(abs(breach) <= stdtrit(freedom[1], _SURE) * errors[1])
    steadier = errors[2] < errors[0] and errors[0] > TOLERANCE * scales.sum()
    return SurplusGap(
        gap, gap - half, gap + half, abs(breach), agrees, surplus if steadier else None
    )


def _if_rare(samples: Floats) -> float:
    """How far a line's mean gap may be out, if too few lines showed one for Student's interval."""
    gaps, _, surpluses = np.moveaxis(samples, 1, 0).reshape(3, -1)
    sizes = np.maximum(np.abs(gaps), np.abs(surpluses))
    seen = Sample(gaps, sizes)
    if seen.varies and not seen.hangs_on_few:
        return 0.0
    return float(Sample(np.abs(gaps - np.median(gaps)), sizes).rare_bound())
