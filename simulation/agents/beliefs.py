"""What a seller takes the priors to be when it is not told them, and how it learns."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...mechanisms.arrays import Bools, Floats
from ...mechanisms.compiled import kernel
from ...mechanisms.market import Market
from ...mechanisms.priors import Prior, as_prior
from ...mechanisms.priors.discrete import Discrete, empirical
from ..experiment import SellerSettings
from ..streams import Stream

TOLLS_CANNOT_LEARN = (
    "a toll never sees a bid, so its seller cannot learn. Leave out 'learn', and give it "
    "'samples' or a 'belief'."
)
_KEPT_WHOLE = 256  # values of a firm; from then on they are counted in brackets
_BRACKETS = 128
_IN_THE_TAIL, _BEYOND = 8, 24  # brackets for the highest values kept, and for higher ones


def believed(market: Market, seller: SellerSettings) -> Market:
    """The market as the seller sees it before any bid."""
    if seller.belief is None:
        samples = _samples(market, seller).T.tolist()
        return replace(market, priors=tuple(empirical(tuple(own)) for own in samples))
    scaled = {
        trips: as_prior({"family": "scaled", "prior": seller.belief, "factor": trips})
        for trips in set(market.trips.tolist()) - {1}
    }
    return replace(market, priors=tuple(scaled.get(t, seller.belief) for t in market.trips))


def _samples(market: Market, seller: SellerSettings) -> Floats:
    """The public low ends count as one more, or a firm could owe more than its value."""
    chances = Stream(seller.seed, "seller's sample", market.firms).chances(0, seller.samples)
    return np.vstack([market.lows, market.draw(chances)])


def next_refit(market: int) -> int:
    """The first market after this one before which a seller who learns takes stock."""
    return 1 << market.bit_length()


class History:
    """The values that a learning seller has seen of each firm, in bounded memory.

    At first it keeps them all. Once there are enough, their quantiles become fixed brackets, and
    it keeps only how many values fell in each bracket, and the least of them. That does not depend
    on how the markets were cut into tasks. Its attributes are saved with the run.

    Attributes:
        values, counts: (firms, n), where a count of 0 marks an empty place.
        floors: (firms, n), where the brackets begin; None while all values are kept.
        fitted: `values` and `counts` as they were at the last refit, before market `fitted_at`.
    """

    def __init__(self, market: Market, seller: SellerSettings) -> None:
        self.values = _samples(market, seller).T.copy()
        self.counts: NDArray[Any] = np.ones(self.values.shape, dtype=bool)  # until brackets
        self.floors: Floats | None = None
        self.fitted, self.fitted_at = (self.values, self.counts), 0

    def add(self, bids: Floats, late: Bools) -> None:
        """A late firm's bid is never seen."""
        if self.floors is None:
            self.values, self.counts = np.c_[self.values, bids.T], np.c_[self.counts, ~late.T]
        else:
            _count(self.floors, self.values, self.counts, bids, np.ascontiguousarray(late))

    def take_stock(self, market: int) -> None:
        self.fitted, self.fitted_at = (self.values.copy(), self.counts.copy()), market
        for array in self.fitted:
            array.flags.writeable = False  # so that saving and restoring them makes no copy
        if self.floors is None and self.values.shape[1] >= _KEPT_WHOLE:
            seen, unseen = self.values.T.copy(), (self.counts == 0).T.copy()
            kept = zip(self.values, self.counts, strict=True)
            self.floors = np.array([_floors(values[counts > 0]) for values, counts in kept])
            self.values, self.counts = np.zeros(self.floors.shape), np.zeros(self.floors.shape)
            self.add(seen, unseen)

    def priors(self) -> tuple[Prior, ...]:
        cells, made = np.empty((np.count_nonzero(self.fitted[1]), 5)), []
        for values, counts in zip(*self.fitted, strict=True):
            made.append(prior := _Observed(values, counts, cells))
            cells = cells[len(prior.table.cells) :]
        return tuple(made)


class _Observed(Discrete):
    """The distribution of the values seen, keeping only what an auction asks of it.

    A `Discrete` for each of many thousand firms would take gigabytes. This one works its values
    out again if asked, and keeps its table at the head of `cells`, which all the firms share.
    """

    def __init__(self, seen: Floats, counts: Floats, cells: Floats) -> None:
        vars(self).update(_seen=seen, _counts=counts)
        whole = self._whole()
        own = cells[: len(whole.table.cells)]
        own[:] = whole.table.cells
        kept = "monopoly_price", "monopoly_revenue", "_hash"
        vars(self).update({name: getattr(whole, name) for name in kept})
        vars(self)["table"] = replace(whole.table, cells=own)

    def _whole(self) -> Discrete:
        seen, counts = vars(self)["_seen"], vars(self)["_counts"]
        atoms, which = np.unique(seen[counts > 0], return_inverse=True)
        chances = np.bincount(which, counts[counts > 0]) / counts.sum()
        return Discrete(tuple(atoms.tolist()), tuple(chances.tolist()))

    @cached_property
    def values(self) -> tuple[float, ...]:
        return self._whole().values

    @cached_property
    def probabilities(self) -> tuple[float, ...]:
        return self._whole().probabilities


def _floors(seen: Floats) -> Floats:
    """Quantiles, each of the highest values, and ever wider brackets above those."""
    seen = np.sort(seen)
    spread = (seen[-1] - seen[len(seen) // 2]) or seen[-1] or 1.0
    beyond = seen[-1] + spread * 2 ** (np.arange(_BEYOND) * 2 / 3 - 6)
    count = _BRACKETS - _IN_THE_TAIL - _BEYOND
    marks = np.append(seen[np.arange(count) * len(seen) // count], seen[-_IN_THE_TAIL:])
    # A value that marks two brackets is an atom. It gets one to itself, to hide no rarer value.
    marks.sort()
    marks[1:] = np.where(marks[1:] == marks[:-1], np.nextafter(marks[1:], np.inf), marks[1:])
    floors = np.full(_BRACKETS, np.inf)
    distinct = np.unique(np.append(marks, beyond))
    floors[: len(distinct)] = distinct
    return floors


@kernel
def _count(floors: Floats, least: Floats, counts: Floats, bids: Floats, late: Bools) -> None:
    for row in range(len(bids)):
        for firm in range(bids.shape[1]):
            bid, at, step = bids[row, firm], 0, _BRACKETS // 2
            while step:
                at += step * (floors[firm, at + step] <= bid)
                step //= 2
            if not late[row, firm]:
                least[firm, at] = min(least[firm, at], bid) if counts[firm, at] else bid
                counts[firm, at] += 1
