"""Myerson's revenue-optimal auction, for nonexcludable roads."""

from dataclasses import replace

from ..market import Market
from ..mechanism import Description
from ..optimisers.exact import TIME_LIMIT, full_range
from ..options import Positive
from .range_auction import RangeAuction


class Myerson(RangeAuction):
    """Serve the feasible set with the greatest ironed virtual surplus less cost (Theorem 1).

    No truthful auction earns more in expectation, for any independent priors. Where roads cost
    money, the set's cost is that of the cheapest new roads that serve it, existing roads are free,
    and it is the profit that is greatest: payments less costs. One market may still make a loss.

    Site and road firms take one pass each way over a circuit, whose size is exponential only in the
    network's width. Pairs on a path take quadratic time (Appendix A), and pairs on small networks
    are enumerated, or searched by connected groups. All else is a MIP.

    Args:
        time_limit: Seconds a market, within which a MIP or a search must prove its optimum.
    """

    takes_goal = True
    guarantee = "Truthful. No auction earns more in expectation, for any independent priors."

    def __init__(self, market: Market, time_limit: Positive = TIME_LIMIT) -> None:
        super().__init__(market, [full_range(market, time_limit)])

    def describe(self) -> Description:
        return replace(self.ranges[0].describe(), share=1.0)
