"""A maximal-in-range auction for pair firms on any network."""

from itertools import islice

import numpy as np

from ..activity import doing
from ..errors import InputError
from ..market import Market
from ..mechanism import Description
from ..memo import Arrays, remember
from ..optimisers.pairs.problem import Paired
from ..options import Count
from ..ranges.corridors.divisions import CorridorRange
from ..ranges.corridors.order_search import OrderSearch
from ..ranges.corridors.orders import StopGraph
from ..ranges.road_values import to_coarse_units, weight_quantiles
from .range_auction import RangeAuction

USUAL_ORDERS = 256
_USUAL_SIZE = 2**21  # orders times the graph's size: milliseconds a market
_LARGEST = 2**26  # likewise: half a gigabyte
_MOST_STOPS = 8_000


class Corridors(RangeAuction):
    """Appendix A's program for a path, run along each of several orders of the sites.

    An order lists the sites that firms name, and shares the other sites out among them. A group
    may be any run of it that its own roads connect, and the best division of the best order wins.
    The orders are chosen from the network and the priors, never the bids, so the auction is
    truthful for any independent priors. A market takes time in proportion to the orders and to
    the square of the named sites.

    Args:
        orders: The most orders to use: by default 256, and fewer on a tiny or a large network.
            Asking for more only adds to them.
    """

    kinds = ("pairs",)
    takes_goal = needs_certificate = True
    guarantee = (
        "Truthful. Its share of the excludable revenue is a lower bound on its share of the "
        "optimum."
    )

    def __init__(self, market: Market, orders: Count | None = None) -> None:
        problem = Paired.of(market).trimmed()
        stops = len(np.unique(problem.pairs))
        if stops > _MOST_STOPS:
            raise InputError(
                f"'corridors' takes firms at up to {_MOST_STOPS:,} sites, and these are at "
                f"{stops:,}. Gather them into fewer zones, or use 'toll-routes'."
            )
        graph = StopGraph.of(problem)
        if orders is None:
            orders = max(min(USUAL_ORDERS, stops**2, _USUAL_SIZE // graph.size), 1)
        if orders > (most := max(_LARGEST // graph.size, 1)):
            raise InputError(
                f"'corridors' has orders = {orders}, which would take too much memory on this "
                f"network. Give at most {most}."
            )
        open_ = problem.places >= 0
        quantiles, costs = (
            weight_quantiles(market)[:, open_],
            to_coarse_units(problem.costs, market),
        )
        given = problem.places[open_], quantiles, costs

        def prepare() -> Arrays:
            with doing("choosing the orders"):
                found = list(islice(OrderSearch(graph, *given), orders))
            return {
                "sequences": np.array([order.sequence for order in found]),
                "territories": np.array([order.territory for order in found]),
            }

        arrays = remember(
            prepare, "corridors", graph.edges, graph.lengths, graph.pairs, *given, orders
        )
        self._range = CorridorRange(problem, graph, arrays["sequences"], arrays["territories"])
        super().__init__(market, [self._range])

    def describe(self) -> Description:
        orders, stops = self._range.sequences.shape
        return Description(facts={"orders": orders, "sites in an order": stops})
