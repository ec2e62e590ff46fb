"""A tree decomposition, updated in place as its elimination order and its roads change.

Every site has a time, which is its place in the order. Its bag, here, is the later sites to which
it or any site below it has a kept road, and its parent is the earliest of them. The largest bag
bounds the treewidth. The root, site 0, comes last and counts as a member, so a site with an empty
bag has been cut off. Each site also has a cost: an estimate, from the shape of its bag, of the
gates that the compiler would write there.

A change marks a few sites as stale, and `propagate` carries it upward for as long as bags change. A
row is saved before it is first written, so that `undo` can take the change back.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..compiled import step
from ..graphs.basics import adjacency
from ..optimisers.circuits.elimination import WIDEST
from ..optimisers.rooted import Rooted

# The columns of `rows`. A site's children are a list from its CHILD, linked by NEXT and BACK.
TIME, PARENT, CHILD, NEXT, BACK, COST, SAVED, STALE, SEEN, SIZE, BAG = range(11)
_COLUMNS = BAG + WIDEST + 1
_CHANGE, _SAVES, _STALES, _VISIT, _WIDTH = range(5)  # the entries of `counts`

NOBODY = 0  # the root is nobody's child, so its number can end a list
CUT_OFF = 2**40  # the cost of a site with no way to the root
BUSY = 16  # a site with more roads than this is too dear to look at every time
_FARTHEST = 256  # a change that reaches more bags than this is given up

# A cost is the first number times a power of each of the others, with the exponents of `_cost`.
# They are recorded as least-squares fits to the compiler's gate counts on road networks and grids,
# but that sample and its script were not kept. `benchmarks/gate_estimates.py` fits them afresh and
# compares the errors. They only steer the search, which checks its budget by compiling. Changing
# them changes the subgraph that is found, and so the numbers of stored runs.
_FACTORS = {
    "sites": (1.13, 2.93, 2.1, 1.14, 1.14, 1.0, 0.77),
    "roads": (0.55, 1.76, 1.48, 2.34, 1.65, 1.62, 1.0),
}


class Bags(NamedTuple):
    """A tuple, so that kernels can take it. `starts`, `neighbours` and `via` are the adjacency."""

    rows: Ints
    starts: Ints
    neighbours: Ints
    via: Ints
    kept: Bools
    powers: Floats
    saves: Ints
    stales: Ints
    counts: Ints


def bags_of(problem: Rooted, kept: Bools, order: Ints, width: int) -> Bags:
    """The bags of an order that is no wider than `width`. No later change may be wider either."""
    like = problem.kind if problem.costs is None else "roads"  # a road with a cost is a choice too
    factors = np.repeat(np.array(_FACTORS[like])[:, None], 2 * WIDEST + 3, axis=1)
    factors[:, 0] = 1.0
    bags = Bags(
        np.zeros((problem.sites, _COLUMNS), dtype=np.int64),
        *adjacency(problem.sites, problem.edges),
        kept,
        np.cumprod(factors, axis=1),
        np.zeros((problem.sites, _COLUMNS + 1), dtype=np.int64),
        np.zeros(problem.sites, dtype=np.int64),
        np.array([0, 0, 0, 0, width]),
    )
    space_out(bags.rows, order)
    _fill(bags, order)
    return bags


def order_of(bags: Bags) -> Ints:
    """Every site but the root, earliest first."""
    return np.argsort(bags.rows[:, TIME])[:-1]


def space_out(rows: Ints, order: Ints) -> None:
    """Leave room between the times. A time is a tick and then the site, so no two are equal."""
    sites = np.append(order, 0)
    rows[sites, TIME] = np.arange(1, len(sites) + 1) << 40 | sites


@step
def tick(rows: Ints, site: int) -> int:
    return int(rows[site, TIME] >> 24)


@step
def set_tick(rows: Ints, site: int, value: int) -> None:
    rows[site, TIME] = value << 24 | site


@step
def begin(counts: Ints) -> None:
    """Start a change."""
    counts[_CHANGE] += 1
    counts[_SAVES] = counts[_STALES] = 0


@step
def undo(rows: Ints, saves: Ints, counts: Ints) -> None:
    """Take back all since `begin`, except any change to `kept`."""
    for k in range(counts[_SAVES]):
        site = saves[k, _COLUMNS]
        for column in range(_COLUMNS):
            rows[site, column] = saves[k, column]


@step
def mark(rows: Ints, saves: Ints, stales: Ints, counts: Ints, site: int) -> None:
    """Note that a site's bag or cost may be out of date."""
    _save(rows, saves, counts, site)
    stales[counts[_STALES]] = site
    counts[_STALES] += (site != NOBODY) & (rows[site, STALE] == 0)
    rows[site, STALE] = 1


@step
def set_parent(rows: Ints, saves: Ints, counts: Ints, site: int, parent: int) -> None:
    """Move a site to another parent's list. The root keeps no list: its links are never read."""
    old, back, following = rows[site, PARENT], rows[site, BACK], rows[site, NEXT]
    for touched in site, old, back, following, parent, rows[parent, CHILD]:
        _save(rows, saves, counts, touched)
    rows[back or old, NEXT if back else CHILD] = following
    rows[following, BACK] = back
    first = rows[parent, CHILD] if parent else NOBODY
    rows[site, PARENT], rows[site, BACK], rows[site, NEXT] = parent, NOBODY, first
    rows[first, BACK] = rows[parent, CHILD] = site


@step
def propagate(bags: Bags, allowed: float) -> float:
    """Bring stale sites up to date, earliest first, and return the rise in the total cost.

    Returns infinity, and must be undone, if it gives up: when a bag is too wide, the change
    reaches too far, or the rise so far is more than is `allowed`.
    """
    rows, starts, neighbours, via, kept, powers, saves, stales, counts = bags
    rise = 0
    for _ in range(_FARTHEST):
        if not counts[_STALES]:
            return float(rise)
        site = _earliest_stale(rows, stales, counts)
        # Changes that reach a busy site are thinned out, to keep their mean cost constant.
        if counts[_CHANGE] % (1 + (starts[site + 1] - starts[site]) // (2 * BUSY)):
            break
        before, old = rows[site, COST], rows[site, PARENT]
        changed, parent = _refresh(rows, starts, neighbours, via, kept, powers, counts, site)
        rise += rows[site, COST] - before
        if parent < 0 or rise > allowed:
            break
        if parent != old:
            mark(rows, saves, stales, counts, old)
            set_parent(rows, saves, counts, site, parent)
        if changed or parent != old:
            mark(rows, saves, stales, counts, parent)
    return np.inf


@step
def _fill(bags: Bags, order: Ints) -> None:
    rows, starts, neighbours, via, kept, powers, saves, _, counts = bags
    for site in order:
        _, parent = _refresh(rows, starts, neighbours, via, kept, powers, counts, site)
        set_parent(rows, saves, counts, site, parent)


@step
def _save(rows: Ints, saves: Ints, counts: Ints, site: int) -> None:
    if rows[site, SAVED] != counts[_CHANGE]:
        k = counts[_SAVES]
        for column in range(_COLUMNS):
            saves[k, column] = rows[site, column]
        saves[k, _COLUMNS] = site
        counts[_SAVES] += 1
        rows[site, SAVED] = counts[_CHANGE]


@step
def _earliest_stale(rows: Ints, stales: Ints, counts: Ints) -> int:
    first = 0
    for k in range(1, counts[_STALES]):
        if rows[stales[k], TIME] < rows[stales[first], TIME]:
            first = k
    site = int(stales[first])
    counts[_STALES] -= 1
    stales[first] = stales[counts[_STALES]]
    rows[site, STALE] = 0
    return site


@step
def _refresh(
    rows: Ints,
    starts: Ints,
    neighbours: Ints,
    via: Ints,
    kept: Bools,
    powers: Floats,
    counts: Ints,
    site: int,
) -> tuple[bool, int]:
    """Work out a site's bag and cost. Return whether the bag changed, and the parent it needs.

    The parent is -1 if the bag is too wide.
    """
    counts[_VISIT] += 2
    member = counts[_VISIT]  # what SEEN holds for those in the new bag; one less, for the old
    old_size = rows[site, SIZE]
    for k in range(old_size):
        rows[rows[site, BAG + k], SEEN] = member - 1
    rows[site, SEEN], rows[site, SIZE] = member, 0

    fresh = own = largest = below = wide = 0
    for k in range(starts[site], starts[site + 1]):
        if kept[via[k]] and rows[neighbours[k], TIME] > rows[site, TIME]:
            fresh += _admit(rows, site, neighbours[k], member)
            own += 1
    child = rows[site, CHILD]
    while child != NOBODY:
        for k in range(rows[child, SIZE]):
            fresh += _admit(rows, site, rows[child, BAG + k], member)
        largest, below = max(largest, rows[child, SIZE] - 1), below + rows[child, SIZE] - 1
        wide += rows[child, SIZE] > 3
        child = rows[child, NEXT]

    size, rooted = rows[site, SIZE], int(rows[0, SEEN] == member)
    parent = NOBODY if size - rooted <= counts[_WIDTH] else -1
    if parent == NOBODY:
        inner = _roads_within(rows, starts, neighbours, site, member)
        for k in range(size):
            other = rows[site, BAG + k]
            inner += _roads_within(rows, starts, neighbours, other, member)
            if rows[other, TIME] < rows[parent, TIME]:
                parent = other
        shape = size, rooted, largest, below - largest, wide, own, inner // 2
        rows[site, COST] = _cost(powers, *shape)
    return fresh > 0 or size != old_size, parent


@step
def _admit(rows: Ints, site: int, other: int, member: int) -> bool:
    """Put `other` in the site's bag, if it is not there. Return whether the old bag lacked it."""
    seen = rows[other, SEEN]
    if seen != member:
        rows[other, SEEN] = member
        rows[site, BAG + min(rows[site, SIZE], WIDEST)] = other
        rows[site, SIZE] += 1
    return bool(seen < member - 1)


@step
def _roads_within(rows: Ints, starts: Ints, neighbours: Ints, site: int, member: int) -> int:
    """Dropped roads count too: one with both ends in a bag is free, and will soon be kept."""
    count = 0
    for k in range(starts[site], min(starts[site + 1], starts[site] + BUSY)):
        count += rows[neighbours[k], SEEN] == member
    return count


@step
def _cost(
    powers: Floats, size: int, rooted: int, largest: int, rest: int, wide: int, own: int, inner: int
) -> int:
    """The gates that a site is likely to need.

    `largest` and `rest` are the sizes of its children's bags, less itself, and `wide` of those
    bags have more than three members. It has `own` roads to its bag, and `inner` roads lie among
    itself and its bag.
    """
    states = powers[0, 1] * powers[1, size - rooted] * powers[2, rooted]
    joins = powers[3, largest] * powers[4, min(rest, size)] * max(wide - 1, 1)
    roads = powers[5, min(own, size)] * powers[6, min(inner, size + 2)]
    return int(min(2 + states * joins * roads, CUT_OFF / 4096)) if size else CUT_OFF
