"""The revenue-optimal auction."""

from dataclasses import replace

from ..market import Market
from ..mechanism import Description
from ..optimisers.exact import TIME_LIMIT, full_range, route_of
from ..options import Positive
from .range_auction import RangeAuction


class Myerson(RangeAuction):
    """Serve the feasible set with the greatest ironed virtual surplus less cost (Theorem 1).

    No truthful auction earns more in expectation, for any independent priors. Site and road firms
    cost one pass each way over a circuit, whose size is exponential only in the network's width.
    Pairs on a path take quadratic time (Appendix A), and pairs on small graphs are enumerated.
    All else is a MIP, which must be proved optimal within `time_limit` seconds a market.
    """

    guarantee = "Truthful. No auction earns more in expectation, for any independent priors."

    def __init__(self, market: Market, time_limit: Positive = TIME_LIMIT) -> None:
        super().__init__(market, [full_range(market, time_limit)])

    def describe(self) -> Description:
        return replace(route_of(self.ranges[0]), share=1.0)
