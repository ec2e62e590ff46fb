"""What the paper's kind of approximation does with costs and existing roads."""

from ..market import Market
from .range_auction import RangeAuction
from .weights import Weights


class Approximation(RangeAuction):
    """An auction that chooses as if roads were free, and then pays for what it builds."""

    def _scale(self, market: Market) -> Weights:
        return Weights(market, free=True)

    def _caveats(self) -> tuple[str, ...]:
        market, caveats = self.market, []
        if market.costs.any():
            caveats.append("roads cost money, and it chooses them as if they were free")
        if market.service.on_roads:
            # Such a firm cannot be turned away once its site is reached, as the proofs need.
            hubs = market.hubs[market.service.sites[:, 0]]
            stuck = market.existing[market.places] & (hubs != market.hubs[market.root])
            if (stuck := stuck & market.reachable).any():
                caveats.append(f"firm {market.firms[stuck.argmax()]!r} is on an existing road")
        return tuple(caveats)
