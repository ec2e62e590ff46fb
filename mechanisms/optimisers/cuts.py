"""Minimum cuts for the MIP's separation step.

SciPy's maximum flow takes whole capacities, and costs more to call than one of these searches
does to run. A round of separation makes hundreds.
"""

from collections.abc import Iterator

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..compiled import kernel
from ..graphs.basics import adjacency

VIOLATION = 1e-5


class Arcs:
    """Both directions of each edge. Arc 2e runs along edge e as listed, and 2e + 1 runs back."""

    def __init__(self, sites: int, edges: Ints) -> None:
        self.tails, self.heads = edges.ravel(), edges[:, ::-1].ravel()
        self._starts, _, _ = adjacency(sites, edges)
        self._entering = np.argsort(self.tails, kind="stable") ^ 1

    def short_cuts(self, capacity: Floats, source: int, sink: int, need: float) -> Iterator[Ints]:
        """Sets of arcs that cut `sink` off and carry less than `need`, nearest the sink first.

        Each cut is saturated in `capacity` once found, so that the next search finds another.
        """
        for _ in range(3):
            side = _sink_side(
                self._starts, self._entering, self.tails, capacity, source, sink, need
            )
            if not len(side):
                return
            cut = np.flatnonzero(side[self.heads] & ~side[self.tails])
            yield cut
            capacity[cut] = 1.0


@kernel
def _sink_side(
    starts: Ints, entering: Ints, tails: Ints, capacity: Floats, source: int, sink: int, need: float
) -> Bools:
    """Augment backwards from the sink. Return its side of the cut, or nothing if `need` flows."""
    spare = capacity.copy()
    queue = np.empty(len(starts) - 1, dtype=np.int64)
    onward = np.empty_like(queue)
    while need > VIOLATION:
        seen = np.zeros(len(queue), dtype=np.bool_)
        seen[sink], queue[0] = True, sink
        head, tail = 0, 1
        while head < tail and not seen[source]:
            for k in range(starts[queue[head]], starts[queue[head] + 1]):
                arc = entering[k]
                if spare[arc] > 1e-9 and not seen[tails[arc]]:
                    seen[tails[arc]], onward[tails[arc]], queue[tail] = True, arc, tails[arc]
                    tail += 1
            head += 1
        if not seen[source]:
            return seen
        flow, site = need, source
        while site != sink:
            flow, site = min(flow, spare[onward[site]]), tails[onward[site] ^ 1]
        site = source
        while site != sink:
            spare[onward[site]] -= flow
            spare[onward[site] ^ 1] += flow
            site = tails[onward[site] ^ 1]
        need -= flow
    return np.zeros(0, dtype=np.bool_)
