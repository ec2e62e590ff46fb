from ..market import Market
from ..optimisers.compiler import CircuitRange
from ..optimisers.path import PathRange
from ..optimisers.problem import Rooted
from ..options import Positive
from .range_auction import RangeAuction

TIME_LIMIT = 60.0


class Myerson(RangeAuction):
    def __init__(self, market: Market, time_limit: Positive = TIME_LIMIT) -> None:
        pairs = market.kind == "pairs"
        super().__init__(market, [PathRange(market) if pairs else CircuitRange(Rooted.of(market))])
