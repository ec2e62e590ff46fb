"""Two auctions to compare the others with: first price, and Vickrey–Clarke–Groves."""

from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..market import Market
from ..mechanism import EVERY_FIRM, Description, Mechanism, Outcome
from ..optimisers.exact import TIME_LIMIT, full_range
from ..options import Positive
from ..priors.table import BOTTOM, END, SLOPE, START, TOP, Tables, WeightTable
from .myerson import Myerson
from .range_auction import RangeAuction, at_thresholds
from .weights import Weights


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


class Vcg(Mechanism):
    """Maximise the served firms' bids less the cost, and charge each its lowest winning bid.

    If roads are free, everything is built whatever the bids, since no value is negative. Nobody is
    pivotal, and each firm pays the low end of its prior, if it needs a new road. If roads cost
    money it takes the routes of `myerson`, and the payments need not cover the cost.

    Args:
        time_limit: Seconds allowed to a market's MIP, if one is needed.
    """

    truthful, maximises = True, "welfare"
    guarantee = (
        "Truthful, with the greatest welfare. Earns only the low ends of the priors if roads are "
        "free, and may make a loss if not."
    )

    def __init__(self, market: Market, time_limit: Positive = TIME_LIMIT) -> None:
        super().__init__(market)
        costly = market.costs.any()
        self._auction = _ByValue(market, [full_range(market, time_limit)]) if costly else None

    def clear(self, bids: Floats, coins: Floats) -> Outcome:
        if self._auction is not None:
            return self._auction.clear(bids, coins)
        markets, roads = len(self.market.check_bids(bids)), len(self.market.network.roads)
        served = np.tile(self.market.reachable, (markets, 1))
        return Outcome(lambda: np.ones((markets, roads), bool), served, self._lows * served)

    def thresholds(self, bids: Floats, coins: Floats, firms: Ints | slice = EVERY_FIRM) -> Floats:
        if self._auction is not None:
            return self._auction.thresholds(bids, coins, firms)
        lowest = np.where(self.market.reachable, self._lows, np.inf)
        return np.tile(lowest[firms], (len(self.market.check_bids(bids)), 1))

    def deviate(
        self, bids: Floats, coins: Floats, firms: Ints, others: Floats
    ) -> tuple[Bools, Floats]:
        return at_thresholds(self.thresholds(bids, coins, firms), others)

    def refit(self, market: Market) -> Self:
        again = copy(self)
        again.market, again._auction = market, self._auction and self._auction.refit(market)
        return again

    def describe(self) -> Description:
        return Description() if self._auction is None else self._auction.ranges[0].describe()

    @property
    def _lows(self) -> Floats:
        return self.market.lows * ~self.market.served_anyway


class _ByValue(RangeAuction):
    """A firm's weight is its bid, and not its virtual value."""

    def _scale(self, market: Market) -> Weights:
        plain: dict[int, Floats] = {}  # rescaled priors share their cells
        tables: dict[int, WeightTable] = {}
        for prior, firms in market.by_prior.items():
            cells = prior.table.cells
            if id(cells) not in plain:
                plain[id(cells)] = own = cells.copy()
                own[:, [BOTTOM, TOP]], own[:, SLOPE] = cells[:, [START, END]], 1.0
            table = replace(prior.table, cells=plain[id(cells)])
            tables |= dict.fromkeys(firms.tolist(), table)
        return Weights(market, Tables([tables[firm] for firm in range(len(market.firms))]))
