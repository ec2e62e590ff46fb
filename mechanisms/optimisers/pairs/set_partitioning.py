"""Set partitioning by branch and bound, with iterative deepening and memoisation, in integers.

Each set has a *loss* of at least 0, and the best partition is the one whose losses sum to least.
So a search for partitions under some ceiling can skip every set above it, and that is nearly all.
Once a set is taken the rest falls into connected parts, and what is learnt of each part is kept.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...arrays import Ints
from ...compiled import kernel, step
from ..range import SURE
from .connected_sets import ConnectedSets, Rows, first_part, lowest

_FEW = 3  # pairs; the margins of the last few may be far above the rest
_FUEL = 500_000  # steps in one compiled call: a small part of a second


class _SetBounds(NamedTuple):
    """For each set: its loss, the least among it and its descendants, and how to divide it.

    No partition of the set loses less than `floors`. If `choices` is not 0, one loses just that,
    and this is the row of its first set.
    """

    losses: Ints
    least: Ints
    floors: Ints
    choices: Rows


class _OpenPairs(NamedTuple):
    """The pairs whose margins are still unknown. Each is listed under one of its two sites.

    Attributes:
        homes: Each site's group in the best partition.
        partners: For each site, the other ends of the pairs listed under it.
        losses: (sites, sites): the least loss found among partitions that treat a pair otherwise.
    """

    homes: Ints
    partners: Ints
    losses: Ints


class PartitionSearch:
    """One market's search, under ceilings that rise by `stride` at first and then ever faster.

    It calls `pause` several times a second, which may raise to end it.
    """

    def __init__(
        self, sets: ConnectedSets, losses: Ints, stride: int, pause: Callable[[], None]
    ) -> None:
        self._sets, self._stride, self._pause = sets, stride, pause
        floors, choices = np.zeros(len(losses), np.int64), np.zeros(len(losses), np.int32)
        self._known = _SetBounds(losses, _least(sets.parents, losses), floors, choices)
        sites = len(sets.firsts)
        homes, partners = np.zeros((2, sites), dtype=np.int64)
        self._asked = _OpenPairs(homes, partners, np.full((sites, sites), SURE))

    def best(self) -> tuple[Ints, int]:
        """Each site's group in the best partition, and the loss of that partition.

        Of equals it is the first in the order of the sets, whichever duals gave the losses.
        """
        sets, known, homes = self._sets, self._known, self._asked.homes
        sites = np.arange(len(homes))
        rest, loss = (1 << len(homes)) - 1, 0
        while rest:
            part, ceiling = first_part(sets, rest), self._stride
            while not known.choices[part]:
                self._explore(part, ceiling)
                ceiling = min(2 * ceiling, SURE)
            group = int(sets.masks[known.choices[part]])
            homes[group >> sites & 1 > 0] = group
            rest, loss = rest ^ group, loss + int(known.losses[known.choices[part]])
        return homes, loss

    def others(self, pairs: Ints, above: int) -> Ints:
        """For each pair, the least loss of a partition that treats it otherwise than the best.

        Call `best` first: its loss is `above`.
        """
        asked, rise = self._asked, self._stride
        firsts, seconds = pairs.T
        unsettled = np.ones(len(pairs), dtype=bool)
        while unsettled.any():
            asked.partners[:] = 0
            np.bitwise_or.at(asked.partners, firsts[unsettled], 1 << seconds[unsettled])
            ceiling = min(above + rise, SURE)
            self._explore(0, ceiling)
            unsettled = asked.losses[firsts, seconds] >= ceiling
            rise += rise if unsettled.sum() > _FEW else 3 * rise
        return np.asarray(asked.losses[firsts, seconds])

    def _explore(self, row: int, ceiling: int) -> None:
        stack = np.zeros((len(self._sets.firsts) + 2, 2), dtype=np.int64)
        stack[0, 0], self._known.floors[row], depth = row, ceiling, 0
        while depth >= 0:
            self._pause()
            depth = _advance(self._sets, self._known, self._asked, stack, depth, _FUEL)


@kernel
def _least(parents: Rows, losses: Ints) -> Ints:
    least = losses.copy()
    for row in range(len(least) - 1, 0, -1):
        least[parents[row]] = min(least[parents[row]], least[row])
    return least


@step
def _advance(
    sets: ConnectedSets, known: _SetBounds, asked: _OpenPairs, stack: Ints, depth: int, fuel: int
) -> int:
    """Search on from where `stack` left off. Return its depth, which is -1 at the end.

    A frame is the row of a set to divide, and the row of the group now tried for its lowest site.
    Meanwhile the set's floor is the loss to beat. Row 0 stands for all the sites: its frame tries
    every group that treats a pair otherwise, and notes what the best partition with it loses.
    """
    masks, floors, steps = sets.masks, known.floors, 0
    while depth >= 0 and steps < fuel:
        row = stack[depth, 0]
        if row:
            whole, first = masks[row], sets.firsts[lowest(masks[row])]
            at, end = max(stack[depth, 1], first), sets.ends[first]
        else:
            whole, at, end = ~(-1 << len(sets.firsts)), max(stack[depth, 1], 1), len(masks)
        unknown = 0
        while at < end and steps < fuel:
            steps += 1
            if masks[at] & ~whole or known.least[at] >= floors[row]:
                at = sets.ends[at]
                continue
            loss, rest, limit = known.losses[at], whole ^ masks[at], floors[row]
            if row == 0 and loss < limit:
                limit = min(limit, _note(asked, masks[at], SURE))
            while rest and loss < limit:
                part = first_part(sets, rest)
                rest, loss = rest ^ masks[part], loss + floors[part]
                if not known.choices[part]:
                    unknown = part
            if loss < limit:
                if unknown:  # come back here once it is divided, or known to lose too much
                    floors[unknown] += limit - loss
                    break
                if row:
                    floors[row], known.choices[row] = loss, at
                else:
                    _note(asked, masks[at], loss)
            at, unknown = at + 1, 0
        stack[depth, 1] = at
        if unknown:
            depth += 1
            stack[depth, 0], stack[depth, 1] = unknown, 0
        elif at >= end:
            depth -= 1
    return depth


@step
def _note(asked: _OpenPairs, group: int, loss: int) -> int:
    """Offer `loss` to each pair that `group` treats otherwise. Return the most that any holds."""
    most, members = 0, group
    while members:
        site = lowest(members)
        members &= members - 1
        partners = asked.partners[site] & (group ^ asked.homes[site])
        while partners:
            other = lowest(partners)
            partners &= partners - 1
            asked.losses[site, other] = min(asked.losses[site, other], loss)
            most = max(most, asked.losses[site, other])
    return most
