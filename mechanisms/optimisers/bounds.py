"""An upper bound on each market's best virtual surplus: exact, or by LP relaxation."""

import math

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..market import Market
from ..random_bits import RandomBits
from .exact import full_range
from .mips.formulations import Formulation
from .mips.linear_program import LinearProgram
from .mips.ranges import MipRange, PairsMip
from .range import Range, untied

MOST_PAIRS = 200  # beyond this the relaxation for pairs is slow, and too loose to be of use
_MOST_ROUNDS = 30
_MOST_ENTRIES = 100_000  # a round on a larger program takes seconds, and gains some 0.02%
_STALLED = 1e-4  # the share of the bound that three rounds must gain


class Bound:
    """The exact optimum where an exact route is quick, and elsewhere the MIP's relaxation.

    A market's bound depends on nothing but that market: not the batch, nor the clock.

    Raises:
        InputError: The market has too many pairs on too wide a network for either.
    """

    def __init__(self, market: Market, route: Range | None = None) -> None:
        """`route` is a full range for the market, if not the fastest."""
        self._market = market
        if market.projects:
            return  # every plan is tried
        self._route = route or full_range(market, math.inf)
        if isinstance(self._route, PairsMip) and len(self._route.problem.pairs) > MOST_PAIRS:
            raise InputError(
                f"no tight bound is at hand for {len(self._route.problem.pairs):,} pairs on this "
                f"network: it has no quick exact route, and the LP takes at most {MOST_PAIRS} "
                "pairs. Leave out certify; the excludable revenue still bounds the optimum."
            )
        self._open = market.reachable & ~market.served_anyway
        # Offsets spare the exact routes their ties, and can only raise the bound.
        self._offsets = (RandomBits(0).raw(len(market.firms)) >> 48).astype(np.int64)

    def surplus(self, virtual: Floats) -> Floats:
        """For each market, at least the most that ironed virtual values less costs can total.

        `virtual` is (markets, firms), and may hold minus infinity.
        """
        if (market := self._market).projects:
            costs, rows = market.cost_of(market.plans), virtual.clip(min=-1e150)
            return np.array([(market.savings @ row - costs).max() for row in rows])
        return np.array([self._gain(row) for row in virtual])

    def _gain(self, virtual: Floats) -> float:
        """What building can add. All rounding is upward."""
        virtual = np.where(self._open, virtual, 0.0)
        most = math.fsum(virtual[virtual > 0])
        if most in (0, math.inf):
            return most
        # What is never outweighed counts alike, however large.
        virtual, prices = virtual.clip(min=-2 * most), self._market.costs.clip(max=2 * most)
        unit = 2.0 ** max(math.frexp(np.abs(virtual).sum() + prices.sum())[1] - 60, -1000)
        weights = np.ceil(virtual / unit).astype(np.int64)
        costs = np.floor(prices / unit).astype(np.int64) if prices.any() else None
        if isinstance(self._route, MipRange):
            total = _relaxed(self._route.formulate(weights, costs))
        else:
            total = self._exact(weights + self._offsets, costs)
        return min(math.nextafter(total * unit, math.inf), most)

    def _exact(self, weights: Ints, costs: Ints | None) -> int:
        margins, built = untied(self._route, weights[None], costs)
        total = int(weights[(margins[0] > 0) & self._open].sum())
        if costs is None:
            return total
        assert built is not None
        return total - int(costs[built[0]].sum())


def _relaxed(model: Formulation) -> int:
    """The dual ascent proves a ceiling, and so does every round of cuts after it."""
    start, program = model.start, LinearProgram(len(model.start.gains))
    program.add(model.first_rows())
    program.add(model.foreseen())
    ceilings = [program.ceiling(start, program.rows.price)]
    for _ in range(_MOST_ROUNDS):
        if len(program.rows.row) > _MOST_ENTRIES and (model.well_priced or len(ceilings) > 1):
            break
        solved = program.solve(start)
        assert solved is not None  # building nothing is a solution
        ceilings.append(program.ceiling(start, solved[1]))
        stalled = len(ceilings) > 4 and ceilings[-4] - ceilings[-1] < _STALLED * ceilings[-1]
        if stalled or not program.add(model.violated(solved[0])):
            break
    return min(ceilings)
