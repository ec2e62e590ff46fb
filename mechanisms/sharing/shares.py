"""The Shapley value of the cost of fixed routes: each road's cost is split among its users.

The shares are *cross-monotonic*: none falls when a firm leaves. That holds to the last bit, since
every sum is made in one order and rounding is monotone. So there is one largest set of firms that
will all pay their shares, and it is found whatever the order in which the others are dropped.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..compiled import in_parallel, kernel, step
from .routes import ARRIVED, NO_ROUTE, Routes

_ROUNDING = 4e-15  # of a share
_WORTH_A_THREAD = 2**15  # steps and firms, in all markets together


class CostShares(NamedTuple):
    """Who owes what. Make it with `of`.

    Attributes:
        firsts, roads, onward: The `Routes`.
        costs: (roads,), what each costs to build.
        units: (firms,), how many shares of each road on its route a firm takes.
        decimals: A power of ten. A share within rounding of a multiple of its inverse is that
            multiple, so that three bids of 0.7 pay for a road of 2.1.
    """

    firsts: Ints
    roads: Ints
    onward: Ints
    costs: Floats
    units: Floats
    decimals: float

    @classmethod
    def of(cls, routes: Routes, costs: Floats, units: Floats) -> "CostShares":
        digits = 9 - math.ceil(math.log10(typical_cost(costs)))
        # Step 0 names road 0, even in a network that has none.
        return cls(*routes, costs if len(costs) else np.zeros(1), units, 10.0 ** min(digits, 22))

    def route(self, firm: int) -> list[int]:
        """The roads of one firm's route, in order."""
        roads, at = [], self.firsts[firm]
        while at > ARRIVED:
            roads.append(int(self.roads[at]))
            at = self.onward[at]
        return roads

    def shares(self, remaining: Bools) -> Floats:
        """What each firm owes, (markets, firms), if just the `remaining` ones are served.

        The others owe 0, and a remaining firm that no road can serve owes infinity.
        """
        return self._settled(np.where(remaining, np.inf, -np.inf))[1]

    def loads(self, remaining: Bools) -> Floats:
        """The units on each road, (markets, roads), of the `remaining` firms, (markets, firms)."""
        loads = np.empty((len(remaining), len(self.costs)))
        _loads(self, np.array(remaining, dtype=bool), np.empty(len(self.roads)), loads)
        return loads

    def users(self, road: int) -> Bools:
        """The firms whose routes take the road."""
        return _lead_to(self.roads == road, self.onward)[np.maximum(self.firsts, ARRIVED)]

    def settle(self, bids: Floats) -> tuple[Bools, Floats]:
        """Drop every firm whose bid is below its share, until none is. Who is left, owing what?"""
        return self._settled(np.ascontiguousarray(bids, dtype=float))

    def _settled(self, bids: Floats) -> tuple[Bools, Floats]:
        remaining, shares = np.empty(bids.shape, dtype=bool), np.empty(bids.shape)

        def work(start: int, stop: int) -> None:
            rows, memory = (
                slice(start, stop),
                (np.empty(len(self.roads)), np.empty(len(self.costs))),
            )
            _settle(self, bids[rows], *memory, remaining[rows], shares[rows])

        in_parallel(work, len(bids), _WORTH_A_THREAD // (len(self.roads) + len(self.units)) + 1)
        return remaining, shares


def typical_cost(costs: Floats) -> float:
    """The median of those that are not 0, so that no prohibitive cost sets the scale."""
    return float(np.median(costs[costs > 0])) if costs.any() else 1.0


@kernel
def _settle(
    sharing: CostShares, bids: Floats, flows: Floats, loads: Floats, stay: Bools, shares: Floats
) -> None:
    for row in range(len(bids)):
        bid, remaining, owed = bids[row], stay[row], shares[row]
        for firm in range(len(bid)):
            remaining[firm] = bid[firm] >= 0
        dropped = True
        while dropped:
            _load(sharing, remaining, flows, loads)
            _share(sharing, remaining, loads, flows, owed)
            dropped = False
            for firm in range(len(bid)):
                short = remaining[firm] & (bid[firm] < owed[firm])
                remaining[firm] ^= short
                dropped |= short


@kernel
def _lead_to(marked: Bools, onward: Ints) -> Bools:
    """Mark every step that leads to a marked one."""
    marked[ARRIVED] = False
    for at in range(ARRIVED + 1, len(marked)):
        marked[at] |= marked[onward[at]]
    return marked


@kernel
def _loads(sharing: CostShares, remaining: Bools, flows: Floats, loads: Floats) -> None:
    for row in range(len(remaining)):
        _load(sharing, remaining[row], flows, loads[row])


@step
def _load(sharing: CostShares, remaining: Bools, flows: Floats, loads: Floats) -> None:
    """Add up the units that take each step, and from those the units on each road."""
    for at in range(len(flows)):
        flows[at] = 0.0
    for road in range(len(loads)):
        loads[road] = 0.0
    for firm in range(len(remaining)):
        flows[max(sharing.firsts[firm], ARRIVED)] += sharing.units[firm] * remaining[firm]
    for at in range(len(flows) - 1, ARRIVED, -1):
        flows[sharing.onward[at]] += flows[at]
        loads[sharing.roads[at]] += flows[at]


@step
def _share(
    sharing: CostShares, remaining: Bools, loads: Floats, fares: Floats, shares: Floats
) -> None:
    """A step's fare is what one unit owes from there on. Only those of used steps mean anything."""
    fares[ARRIVED] = 0.0
    for at in range(ARRIVED + 1, len(fares)):
        road = sharing.roads[at]
        fares[at] = fares[sharing.onward[at]] + sharing.costs[road] / loads[road]
    for firm in range(len(shares)):
        first = sharing.firsts[firm]
        share = np.inf if first == NO_ROUTE else sharing.units[firm] * fares[first]
        decimal = np.rint(share * sharing.decimals) / sharing.decimals
        share = decimal if abs(decimal - share) <= _ROUNDING * share else share
        shares[firm] = share if remaining[firm] else 0.0
