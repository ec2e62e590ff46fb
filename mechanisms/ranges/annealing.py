"""Simulated annealing over a subgraph and its elimination order, for `bounded-width`.

It minimises the estimated gates of the circuit plus the value of the dropped roads, converted to
gates. Each move returns the rise in gates that it caused. The acceptance rule uses no exponential
or logarithm, whose last bit may differ between machines.
"""

import numpy as np

from ..arrays import Floats, Ints
from ..compiled import step
from ..random_bits import lcg_bits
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
    mark,
    propagate,
    set_parent,
    set_tick,
    tick,
    undo,
)

_ORDER_TEMPERATURE = 0.15  # the rise that a swap may cause at first, as a share of the sites' costs
_ROAD_TEMPERATURE = 0.7  # the loss that a move of roads may cause, as a share of one road's value
_SWAPS = 8  # tries a sweep, below a site that costs more than the mean; one below any other
_REINSERTIONS = 4


@step
def sweep(
    bags: Bags, values: Floats, rate: float, target: float, temperature: float, rng: Ints
) -> float:
    """Try every kind of move at every site, and return the estimated gates.

    A unit of road value is `rate` gates when the estimate is at `target`, and fewer above it.
    """
    rows, starts, neighbours = bags.rows, bags.starts, bags.neighbours
    gates, mean = float(rows[1:, COST].sum()), target / len(rows)
    for site in range(1, len(rows)):
        for _ in range(_SWAPS if rows[rows[site, PARENT], COST] > mean else 1):
            gates += _swap(bags, site, mean, temperature * _ORDER_TEMPERATURE, rng)
        now = rate * min(max(target / gates, 0.25), 4.0)
        if _may_reinsert(bags, site):
            for _ in range(_REINSERTIONS):
                gates += _reinsert(bags, site, values, now, temperature * _ROAD_TEMPERATURE, rng)
        for k in range(starts[site], starts[site + 1]):
            if site < neighbours[k] and lcg_bits(rng) % 4 == 0:
                gates += _toggle(bags, site, k, values, now, temperature * _ROAD_TEMPERATURE, rng)
    return gates


@step
def _swap(bags: Bags, site: int, mean: float, temperature: float, rng: Ints) -> float:
    """Eliminate a site just after its parent, and not before."""
    rows, saves, stales, counts = bags.rows, bags.saves, bags.stales, bags.counts
    parent = rows[site, PARENT]
    room = tick(rows, rows[parent, PARENT]) - tick(rows, parent)
    if parent == NOBODY or room < 2:
        return 0.0
    allowed = temperature * _noise(rng) * (rows[site, COST] + rows[parent, COST] + mean / 10)
    begin(counts)
    mark(rows, saves, stales, counts, site)
    mark(rows, saves, stales, counts, parent)
    set_tick(rows, site, tick(rows, parent) + room // 2)
    set_parent(rows, saves, counts, site, NOBODY)
    child = rows[site, CHILD]
    while child != NOBODY:
        following = rows[child, NEXT]
        for k in range(rows[child, SIZE]):
            if rows[child, BAG + k] == parent:
                set_parent(rows, saves, counts, child, parent)
        child = following
    rise = propagate(bags, np.inf)
    if rise > allowed:
        undo(rows, saves, counts)
        return 0.0
    return rise


@step
def _toggle(
    bags: Bags, site: int, k: int, values: Floats, rate: float, temperature: float, rng: Ints
) -> float:
    """Drop a kept road, or keep a dropped one."""
    rows, saves, stales, counts, kept = bags.rows, bags.saves, bags.stales, bags.counts, bags.kept
    other, road = bags.neighbours[k], bags.via[k]
    kept[road] = not kept[road]
    allowed = rate * values[road] * (temperature * _noise(rng) + (1 if kept[road] else -1))
    begin(counts)
    mark(rows, saves, stales, counts, site if rows[site, TIME] < rows[other, TIME] else other)
    rise = propagate(bags, allowed if kept[road] else CUT_OFF / 2)
    if rise > allowed:
        undo(rows, saves, counts)
        kept[road] = not kept[road]
        return 0.0
    return rise


@step
def _may_reinsert(bags: Bags, site: int) -> bool:
    """Whether the site has a dropped road, few roads in all, and none to the root."""
    dropped = rooted = False
    for k in range(bags.starts[site], bags.starts[site + 1]):
        dropped |= not bags.kept[bags.via[k]]
        rooted |= bags.neighbours[k] == 0
    return dropped and not rooted and bags.starts[site + 1] - bags.starts[site] <= BUSY


@step
def _reinsert(
    bags: Bags, site: int, values: Floats, rate: float, temperature: float, rng: Ints
) -> float:
    """Take a site out, and put it back with other roads, just before the first that it gains.

    Dropped roads form cuts through the network. This moves a site across one, and so moves the cut.
    """
    rows, starts, neighbours, via, kept, _, saves, _, counts = bags
    first, last = starts[site], starts[site + 1]
    old, new = 0, lcg_bits(rng)  # a bit for each of the site's roads
    gain, stake, when = 0.0, np.inf, tick(rows, 0)
    for k in range(first, last):
        bit, other = 1 << k - first, neighbours[k]
        if other == site or starts[other + 1] - starts[other] == 1:
            new |= bit  # a loop costs nothing, and a dead end has no other road
        if kept[via[k]]:
            old |= bit
            gain -= 0.0 if new & bit else values[via[k]]
        elif new & bit:
            gain += values[via[k]]
            stake, when = min(stake, values[via[k]]), min(when, tick(rows, other))
    if stake == np.inf:
        return 0.0
    allowed = min(rate * (gain + temperature * _noise(rng) * stake), CUT_OFF / 2)

    begin(counts)
    _set_roads(bags, site, 0)
    rise = propagate(bags, np.inf)
    if rise < np.inf:
        _set_roads(bags, site, new)
        set_tick(rows, site, when - 1 - lcg_bits(rng) % 256)
        rise += propagate(bags, np.inf)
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
def _noise(rng: Ints) -> float:
    """Roughly exponential with mean 1, as the Metropolis rule needs."""
    chance = lcg_bits(rng) / 2**31
    return 0.65 * chance / (1.15 - chance)
