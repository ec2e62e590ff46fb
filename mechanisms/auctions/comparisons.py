"""Two auctions to compare the others with: first price, and Vickrey–Clarke–Groves."""

from copy import copy
from dataclasses import replace
from typing import Self

from ..arrays import Bools, Floats, Ints
from ..goals import Goal
from ..market import Market
from ..mechanism import EVERY_FIRM, Description, Mechanism, Outcome
from ..optimisers.exact import TIME_LIMIT, full_range
from ..options import Positive
from .myerson import Myerson
from .range_auction import RangeAuction


class PayAsBid(Mechanism):
    """The allocation of `myerson`, with each served firm paying its bid.

    A firm gains by bidding just above its threshold, so this is the auction that audits fail. One
    that is served when nothing is built pays 0 here too.
    """

    truthful, pays_bid = False, True
    guarantee = "None: firms gain by shading their bids."

    def __init__(self, market: Market, time_limit: Positive = TIME_LIMIT) -> None:
        super().__init__(market)
        self._myerson = Myerson(market, time_limit=time_limit)

    def clear(self, bids: Floats, coins: Floats) -> Outcome:
        outcome = self._myerson.clear(bids, coins)
        outcome.payments = self.market.supported(bids) * (
            outcome.served & ~self.market.served_anyway
        )
        return outcome

    def deviate(
        self, bids: Floats, coins: Floats, firms: Ints, others: Floats
    ) -> tuple[Bools, Floats]:
        served, _ = self._myerson.deviate(bids, coins, firms, others)
        paying = served & ~self.market.served_anyway[firms, None]
        return served, self.market.tables.read_own(firms, others) * paying

    def thresholds(self, bids: Floats, coins: Floats, firms: Ints | slice = EVERY_FIRM) -> Floats:
        return self._myerson.thresholds(bids, coins, firms)

    def refit(self, market: Market) -> Self:
        again = copy(self)
        again.market, again._myerson = market, self._myerson.refit(market)
        return again

    def describe(self) -> Description:
        inner = self._myerson.describe()
        return Description(notices=inner.notices, facts=inner.facts)


class Vcg(RangeAuction):
    """Maximise the served firms' bids less the cost, and charge each its lowest winning bid.

    It is `myerson` for a seller who counts the firms' utility in full.

    If roads are free, everything is built whatever the bids, since no value is negative. Nobody is
    pivotal, and each firm pays the low end of its prior, if it needs a new road. If roads cost
    money it takes the routes of `myerson`, and the payments need not cover the cost.

    Args:
        time_limit: Seconds allowed to a market's MIP, if one is needed.
    """

    maximises = "welfare"
    guarantee = (
        "Truthful, with the greatest net welfare. If roads are free, it earns only the low ends of "
        "the firms that need a new road and get it. If roads cost money, it may make a loss."
    )

    def __init__(self, market: Market, time_limit: Positive = TIME_LIMIT) -> None:
        seen = replace(market, goal=Goal(welfare=1.0))
        super().__init__(seen, [full_range(seen, time_limit)])

    def refit(self, market: Market) -> Self:
        return super().refit(replace(market, goal=self.market.goal))

    def describe(self) -> Description:
        return self.ranges[0].describe()
