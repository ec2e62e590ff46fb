"""What each plan saves each firm."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ..activity import counting
from ..arrays import Floats, Ints
from ..memo import Arrays, remember
from .congested import congested
from .free_flow import free_flow
from .plans import Plans
from .town import Town

# As a share of a firm's time before. A smaller change may be only the error of the arithmetic, or
# of stopping at a finite gap. It counts as none, so that it makes no firm a gainer or a loser.
ROUNDING, SOLVER_NOISE = 1e-12, 1e-6


class TripShares(NamedTuple):
    """Each `firm` makes this `share` of its trips between the sites of this `pair`."""

    firm: Ints
    pair: Ints
    share: Floats


def savings_of(town: Town, plans: Plans, shares: TripShares, firms: int) -> tuple[Floats, Floats]:
    """The time that each plan saves each firm's mean trip, and the time of all trips under it.

    Costs play no part, so what was worked out under one budget also serves every smaller one.
    """
    wanted = _keys(plans)
    found = remember(
        lambda: _work_out(town, plans, shares, firms) | {"plans": wanted},
        *("savings", firms, *town.standing, *town.new, town.project_of, town.passable),
        *(*town.trips, *shares),
        serves=lambda kept: bool(np.isin(wanted, kept["plans"]).all()),
    )
    rows = np.isin(found["plans"], wanted)  # any two lists of plans are in the same order
    if rows.all():
        return found["savings"], found["totals"]
    return found["savings"][rows], found["totals"][rows]


def _keys(plans: Plans) -> NDArray[Any]:
    packed = np.packbits(plans.built, axis=1)
    return packed.view(f"S{packed.shape[1]}")[:, 0]


def _work_out(town: Town, plans: Plans, shares: TripShares, firms: int) -> Arrays:
    town, position = town.from_fewer_ends()
    count, demand = len(plans.built), town.trips.demand
    # A sparse product adds in one order, however many plans it is given at once.
    means = csr_array(
        (shares.share, (shares.firm, position[shares.pair])), shape=(firms, len(demand))
    )
    everyone = csr_array(demand[None])
    savings, totals, before = np.zeros((count, firms)), np.empty(count), np.empty(firms)
    is_congested = bool(town.arcs.b.any())
    noise = SOLVER_NOISE if is_congested else ROUNDING

    with counting("working out the savings", count, "plans") as advance:

        def record(first: int, times: Floats) -> None:
            own = (means @ times.T).T
            if first == 0:
                before[:] = own[0]
            saved, rows = before - own, slice(first, first + len(times))
            savings[rows] = np.where(np.abs(saved) > noise * before, saved, 0.0)
            totals[rows] = (everyone @ times.T)[0]
            advance(len(times))

        if is_congested:
            congested(town, plans, record)
        else:
            free_flow(town, plans.built, record)
    return {"savings": savings, "totals": totals}
