"""Two auctions to compare the others with."""

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..market import Market
from ..mechanism import Description, Mechanism, Outcome
from ..optimisers.exact import TIME_LIMIT
from ..options import Positive
from .myerson import Myerson


class PayAsBid(Mechanism):
    """The allocation of `myerson`, with each served firm paying its bid.

    A firm gains by bidding just above its threshold, so this is the auction that audits fail.
    """

    guarantee = "None: firms gain by shading their bids."

    def __init__(self, market: Market, time_limit: Positive = TIME_LIMIT) -> None:
        super().__init__(market)
        self._myerson = Myerson(market, time_limit=time_limit)

    def clear(self, bids: Floats, coins: Floats) -> Outcome:
        outcome = self._myerson.clear(bids, coins)
        outcome.payments = self.market.supported(bids) * outcome.served
        return outcome

    def deviate(
        self, bids: Floats, coins: Floats, firms: Ints, others: Floats
    ) -> tuple[Bools, Floats]:
        served, _ = self._myerson.deviate(bids, coins, firms, others)
        return served, self.market.tables.read_own(firms, others) * served

    def describe(self) -> Description:
        inner = self._myerson.describe()
        return Description(notices=inner.notices, facts=inner.facts)


class Vcg(Mechanism):
    """Maximise welfare, and charge each firm the lowest bid at which it is served.

    Roads are free and no value is negative, so everything is built whatever the bids. Nobody is
    pivotal, and each firm pays the low end of its prior: 0, for a prior that starts there.
    """

    guarantee = "Truthful, with the greatest welfare. Earns only the low ends of the priors."

    def clear(self, bids: Floats, coins: Floats) -> Outcome:
        markets, roads = len(self.market.check_bids(bids)), len(self.market.network.roads)
        served = np.tile(self.market.reachable, (markets, 1))
        return Outcome(lambda: np.ones((markets, roads), bool), served, self.market.lows * served)
