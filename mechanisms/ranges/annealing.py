"""Annealing the kept roads and the elimination order together.

The energy is the worth of the dropped roads, in gates, plus the estimated gates of the circuit.
All chance comes from one integer generator, and there is no exponential or logarithm, whose last
bit may differ between machines. Each move returns the rise in gates that it caused.
"""

import numpy as np

from ..arrays import Floats, Ints
from ..compiled import step
from .bags import (
    BAG,
    BUSY,
    CHILD,
    COST,
    CUT_OFF,
    NEXT,
    NOBODY,
    PARENT,
    SIZE,
    TIME,
    Bags,
    begin,
    hang,
    mark,
    set_tick,
    settle,
    tick,
    undo,
)

_ORDER_HEAT = 0.15  # the rise that a swap may cause at full heat, as a share of the sites' costs
_ROAD_HEAT = 0.7  # the loss that a move of roads may cause, as a share of one road's worth
_SWAPS = 8  # tries a sweep, below a site that costs more than the mean; one below any other
_CROSSINGS = 4


@step
def sweep(bags: Bags, worth: Floats, rate: float, target: float, heat: float, dice: Ints) -> float:
    """Try every kind of move at every site, and return the estimated gates.

    A unit of worth is `rate` gates when the estimate is at `target`, and fewer above it.
    """
    rows, starts, neighbours = bags.rows, bags.starts, bags.neighbours
    gates, mean = float(rows[1:, COST].sum()), target / len(rows)
    for site in range(1, len(rows)):
        for _ in range(_SWAPS if rows[rows[site, PARENT], COST] > mean else 1):
            gates += _swap(bags, site, mean, heat * _ORDER_HEAT, dice)
        now = rate * min(max(target / gates, 0.25), 4.0)
        if _may_cross(bags, site):
            for _ in range(_CROSSINGS):
                gates += _cross(bags, site, worth, now, heat * _ROAD_HEAT, dice)
        for k in range(starts[site], starts[site + 1]):
            if site < neighbours[k] and _roll(dice) % 4 == 0:
                gates += _toggle(bags, site, k, worth, now, heat * _ROAD_HEAT, dice)
    return gates


@step
def _swap(bags: Bags, site: int, mean: float, heat: float, dice: Ints) -> float:
    """Eliminate a site just after its parent, and not before."""
    rows, saves, stales, counts = bags.rows, bags.saves, bags.stales, bags.counts
    parent = rows[site, PARENT]
    room = tick(rows, rows[parent, PARENT]) - tick(rows, parent)
    if parent == NOBODY or room < 2:
        return 0.0
    allowed = heat * _noise(dice) * (rows[site, COST] + rows[parent, COST] + mean / 10)
    begin(counts)
    mark(rows, saves, stales, counts, site)
    mark(rows, saves, stales, counts, parent)
    set_tick(rows, site, tick(rows, parent) + room // 2)
    hang(rows, saves, counts, site, NOBODY)
    child = rows[site, CHILD]
    while child != NOBODY:
        following = rows[child, NEXT]
        for k in range(rows[child, SIZE]):
            if rows[child, BAG + k] == parent:
                hang(rows, saves, counts, child, parent)
        child = following
    rise = settle(bags, np.inf)
    if rise > allowed:
        undo(rows, saves, counts)
        return 0.0
    return rise


@step
def _toggle(
    bags: Bags, site: int, k: int, worth: Floats, rate: float, heat: float, dice: Ints
) -> float:
    """Drop a kept road, or keep a dropped one."""
    rows, saves, stales, counts, kept = bags.rows, bags.saves, bags.stales, bags.counts, bags.kept
    other, road = bags.neighbours[k], bags.via[k]
    kept[road] = not kept[road]
    allowed = rate * worth[road] * (heat * _noise(dice) + (1 if kept[road] else -1))
    begin(counts)
    mark(rows, saves, stales, counts, site if rows[site, TIME] < rows[other, TIME] else other)
    rise = settle(bags, allowed if kept[road] else CUT_OFF / 2)
    if rise > allowed:
        undo(rows, saves, counts)
        kept[road] = not kept[road]
        return 0.0
    return rise


@step
def _may_cross(bags: Bags, site: int) -> bool:
    """Whether the site has a dropped road, few roads in all, and none to the root."""
    dropped = rooted = False
    for k in range(bags.starts[site], bags.starts[site + 1]):
        dropped |= not bags.kept[bags.via[k]]
        rooted |= bags.neighbours[k] == 0
    return dropped and not rooted and bags.starts[site + 1] - bags.starts[site] <= BUSY


@step
def _cross(bags: Bags, site: int, worth: Floats, rate: float, heat: float, dice: Ints) -> float:
    """Take a site out, and put it back with other roads, just before the first that it gains.

    Dropped roads line up in slits. This lets a site cross one, and so lets the slit wander.
    """
    rows, starts, neighbours, via, kept, _, saves, _, counts = bags
    first, last = starts[site], starts[site + 1]
    old, new = 0, _roll(dice)  # a bit for each of the site's roads
    gain, stake, when = 0.0, np.inf, tick(rows, 0)
    for k in range(first, last):
        bit, other = 1 << k - first, neighbours[k]
        if other == site or starts[other + 1] - starts[other] == 1:
            new |= bit  # a loop costs nothing, and a dead end has no other road
        if kept[via[k]]:
            old |= bit
            gain -= 0.0 if new & bit else worth[via[k]]
        elif new & bit:
            gain += worth[via[k]]
            stake, when = min(stake, worth[via[k]]), min(when, tick(rows, other))
    if stake == np.inf:
        return 0.0
    allowed = min(rate * (gain + heat * _noise(dice) * stake), CUT_OFF / 2)

    begin(counts)
    _set_roads(bags, site, 0)
    rise = settle(bags, np.inf)
    if rise < np.inf:
        _set_roads(bags, site, new)
        set_tick(rows, site, when - 1 - _roll(dice) % 256)
        rise += settle(bags, np.inf)
    if rise > allowed:
        undo(rows, saves, counts)
        for k in range(first, last):
            kept[via[k]] = old >> k - first & 1
        return 0.0
    return rise


@step
def _set_roads(bags: Bags, site: int, bits: int) -> None:
    rows, starts, neighbours, via, kept, _, saves, stales, counts = bags
    mark(rows, saves, stales, counts, site)
    for k in range(starts[site], starts[site + 1]):
        wanted = bool(bits >> k - starts[site] & 1)
        if kept[via[k]] != wanted:
            kept[via[k]] = wanted
            mark(rows, saves, stales, counts, neighbours[k])


@step
def _roll(dice: Ints) -> int:
    """31 random bits, from the top of a linear congruential generator."""
    dice[0] = dice[0] * 6364136223846793005 + 1442695040888963407
    return int(dice[0] >> 33 & 0x7FFFFFFF)


@step
def _noise(dice: Ints) -> float:
    """Much like an exponential variable with mean 1."""
    chance = _roll(dice) / 2**31
    return 0.65 * chance / (1.15 - chance)
