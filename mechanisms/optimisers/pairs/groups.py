"""Pair firms on a town, as set partitioning: an outcome divides the sites into connected groups.

A group is worth the weights of the pairs inside it, less its cheapest spanning tree. The connected
sets are listed once. In each market an LP says what every set loses against a bound on the
optimum, and one search through the sets that lose little finds the optimum and all the margins.
"""

import time
from collections.abc import Callable
from threading import Event

import numpy as np

from ...activity import doing
from ...arrays import Ints
from ...compiled import in_parallel
from ...errors import SolveError
from ...market import Market
from ...mechanism import Description
from ..range import SURE, Range, Solved
from ..rooted import ALWAYS
from .column_generation import losses_of
from .connected_sets import MOST_SETS, connected_sets, tree_costs
from .problem import Paired
from .set_partitioning import PartitionSearch

_WORTH_A_THREAD = 20_000  # sets; with fewer, a market is mostly Python
_SLOW_GROUPS = 100_000  # about 10 ms a market
_SETS_AT_ONCE = 4 * MOST_SETS  # over all threads: about 1 GB


class GroupRange(Range):
    """The full range for pair firms, where the network has a few million connected sets at most.

    A market that takes more than `time_limit` seconds is a `SolveError`.

    Raises:
        TooWide: There are too many sites or sets.
    """

    lanes = 1

    def __init__(self, market: Market, time_limit: float) -> None:
        self._problem = problem = Paired.of(market).trimmed()
        self.time_limit = time_limit
        # The search places the lowest site first, and a busy one leaves the least to decide.
        degrees = np.bincount(problem.edges.ravel(), minlength=problem.sites)
        rank = np.argsort(np.argsort(-degrees, kind="stable"))
        self._edges, self._pairs = rank[problem.edges], np.sort(rank[problem.pairs], axis=1)
        with doing("listing the connected groups of sites"):
            self._sets = connected_sets(problem.sites, self._edges)
        self.count = len(self._sets.masks) - 1
        self._priced = b"", np.zeros(0, dtype=np.int64)

    def describe(self) -> Description:
        notice = (
            f"each market searches {self.count:,} connected groups of sites, so it will be slow. "
            "'corridors' is faster."
        )
        notices = (notice,) if self.count > _SLOW_GROUPS else ()
        return Description(notices=notices, facts={"route": "groups", "groups": self.count})

    def solve(self, weights: Ints, costs: Ints | None) -> Solved:
        problem, placed = self._problem, self._problem.places >= 0
        margins = np.tile(np.where(problem.places == ALWAYS, SURE, -SURE), (len(weights), 1))
        inside = np.zeros((len(weights), len(problem.edges)), dtype=bool)
        costs = np.zeros_like(problem.roads) if costs is None else costs[problem.roads]
        dearer, places = self._dearer(costs), problem.places[placed]

        def clear(market: int, pause: Callable[[], None]) -> None:
            own = np.zeros(len(self._pairs), dtype=np.int64)
            np.add.at(own, places, weights[market, placed])
            homes, found = self._search(own, dearer, int(costs.sum()), pause)
            margins[market, placed] = found[places]
            inside[market] = np.equal(*homes[self._edges.T])

        with doing("searching the groups of sites"):
            self._each(clear, len(weights) if self.count else 0)
        # Dropping the dearest roads first leaves each group its cheapest tree.
        order = np.argsort(-costs, kind="stable")
        return Solved(margins, problem.built(problem.pruned(inside, order)))

    def _search(
        self, weights: Ints, dearer: Ints, cost: int, pause: Callable[[], None]
    ) -> tuple[Ints, Ints]:
        """Each site's group, and each pair's margin."""
        firsts, seconds = self._pairs.T
        table = np.zeros((self._problem.sites,) * 2, dtype=np.int64)
        table[firsts, seconds] = table[seconds, firsts] = weights
        losses = losses_of(self._sets, table, dearer, pause)
        stride = (int(np.abs(weights).sum()) + cost) // (8 * len(weights)) + 1
        search = PartitionSearch(self._sets, losses, stride, pause)
        homes, loss = search.best()
        gaps = search.others(self._pairs, loss) - loss
        return homes, np.where(homes[firsts] == homes[seconds], gaps, -gaps)

    def _dearer(self, costs: Ints) -> Ints:
        """What each set's tree costs above its parent's. Kept, as the costs seldom change."""
        if not costs.any():
            return np.zeros(0, dtype=np.int64)
        key, dearer = self._priced
        if key != costs.tobytes():
            with doing("costing the groups of sites"):
                trees = tree_costs(self._sets, self._edges, costs)
            dearer = trees - trees[self._sets.parents]
            self._priced = costs.tobytes(), dearer
        return dearer

    def _each(self, clear: Callable[[int, Callable[[], None]], None], markets: int) -> None:
        """Clear the markets side by side. A Ctrl-C or a failure in one thread stops them all."""
        waiting, stopped = iter(range(markets)), Event()

        def work(_start: int, _stop: int) -> None:
            def pause() -> None:
                if stopped.is_set():
                    raise _Stopped
                if time.monotonic() > deadline:
                    raise SolveError(
                        f"a market was not proved optimal within time_limit = {self.time_limit:g} "
                        "seconds, and a merely good solution would not be truthful. "
                        "Raise time_limit, or use 'corridors'."
                    )

            try:
                for market in waiting:  # markets differ in length, so each thread takes the next
                    deadline = time.monotonic() + self.time_limit
                    clear(market, pause)
            except _Stopped:
                return
            except BaseException:
                stopped.set()
                raise

        most = _SETS_AT_ONCE // self.count if self.count >= _WORTH_A_THREAD else 1
        try:
            in_parallel(work, min(markets, most), 1)
        finally:
            stopped.set()


class _Stopped(Exception):
    """Another thread has failed, and will say why."""
