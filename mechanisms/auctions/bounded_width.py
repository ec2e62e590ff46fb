"""A maximal-in-range auction on a subgraph of bounded treewidth, for networks too wide to solve."""

import numpy as np

from ..activity import doing
from ..market import Market
from ..mechanism import Description
from ..memo import Arrays, remember
from ..optimisers.circuits.circuit import Circuit
from ..optimisers.circuits.compiler import CircuitRange, count_places
from ..optimisers.circuits.elimination import WIDEST
from ..optimisers.rooted import Rooted
from ..options import Count
from ..ranges.rewired import RewiredRange
from ..ranges.road_values import to_coarse_units, weight_quantiles
from ..ranges.subgraph_search import choose_subgraph
from .range_auction import RangeAuction

FEWEST_SITES = 1_000  # a smaller network has the budget of one this size
MOST_GATES = 500_000_000  # the nodes of a circuit are numbered in 31 bits


class BoundedWidth(RangeAuction):
    """`myerson` on a spanning subgraph that is narrow enough to optimise exactly.

    The subgraph is chosen from the network, costs and priors, never the bids, so the auction is
    truthful for any independent priors. A network that fits both limits is kept whole, and then
    this is `myerson`. Otherwise its revenue over the excludable revenue is a lower bound on its
    share of the optimum, and `certify` gives a far closer one. With costs it earns the most profit
    that its subgraph allows. Preparation, memory and time a market are near-linear in the network.

    Args:
        width: The most treewidth that the subgraph may have without the root. Never above 13.
        budget: Gates a site. The circuit has at most `budget * max(sites, 1000)` gates, unless
            even a spanning tree needs more.
    """

    kinds = ("sites", "roads")
    takes_goal = needs_certificate = True
    guarantee = (
        "Truthful. Optimal on a network that fits its budget; on any other, its share of the "
        "excludable revenue is a lower bound on its share of the optimum."
    )

    def __init__(self, market: Market, width: Count = WIDEST, budget: Count = 1_000) -> None:
        problem = Rooted.of(market)
        small, quantiles = problem.reduced(), weight_quantiles(market)
        costs = None if small.costs is None else to_coarse_units(small.costs, market)
        width = min(width, WIDEST)
        self._most_gates = min(budget * max(problem.sites, FEWEST_SITES), MOST_GATES)

        def prepare() -> Arrays:
            with doing("choosing a narrow subgraph"):
                found = choose_subgraph(small, quantiles, width, self._most_gates, costs)
            return {
                "gates": found.circuit.gates,
                "kept": found.kept,
                "width": np.array([found.width]),
            }

        graph = *small.shape, small.places, small.costs
        arrays = remember(prepare, "bounded-width", *graph, quantiles, width, self._most_gates)
        self._kept, self._width = arrays["kept"], int(arrays["width"][0])
        self._circuit = Circuit(arrays["gates"], count_places(small))
        chosen = CircuitRange if market.kind == "roads" or self._kept.all() else RewiredRange
        super().__init__(market, [chosen(problem, self._circuit)])

    def describe(self) -> Description:
        gates, dropped = len(self._circuit.gates), int((~self._kept).sum())
        facts: dict[str, int | str] = {
            "exact": "no" if dropped else "yes",
            "gates": gates,
            "width": self._width,
            "roads kept": len(self._kept) - dropped,
            "roads dropped": dropped,
        }
        notice = (
            f"The budget allows {self._most_gates:,} gates, but a spanning tree needs {gates:,}."
        )
        notices = (notice,) if gates > self._most_gates else ()
        return Description(None if dropped else 1.0, notices=notices, facts=facts)
