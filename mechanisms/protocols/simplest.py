"""The two simplest protocols, by which every other mechanism is played out in time."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..arrays import Floats
from ..market import Market
from ..mechanism import Mechanism, Outcome, Tolls
from .firms import Line, Process, Watcher
from .floor import Ending, Floor
from .protocol import Protocol
from .timetable import Times, Timetable

_UNTOLD = {"ask", "offer", "build", "reached", "charge", "exclude", "leave"}
_AT_A_TOLL = {"accept": "travel", "refuse": "stay"}


def as_protocol(rule: Mechanism, market: Market, timetable: Timetable) -> Protocol:
    """`market` has the true priors, whatever the rule's seller believes."""
    if isinstance(rule, Protocol):
        return rule
    # Users' code may do more than its tolls say, and amounts of service are more than yes or no.
    plain = not rule.black_box and rule.market.service.dtype is bool
    made = PostedToll(rule.posted) if rule.posted and plain else SealedAuction(rule, market)
    return made.timed(timetable)


class SealedAuction(Protocol):
    """Ask every firm for a bid, and at the deadline clear the market on what has come.

    A firm that has not been heard is entered at its prior's low end. If the mechanism is a toll,
    it does not travel.
    """

    def __init__(self, rule: Mechanism, market: Market) -> None:
        super().__init__(market)
        self.rule, self.posted = rule, rule.posted

    def conduct(self, floor: Floor) -> Process:
        yield floor.ask(range(len(self.market.firms)), wait=floor.deadline)

    def outcome(self, endings: Sequence[Ending]) -> Outcome:
        """Nothing happens after the deadline, so many markets can be cleared together."""
        heard = np.array([each.heard for each in endings])
        bids = np.where(heard, [each.shown for each in endings], self.market.lows)
        cleared = self.rule.clear(bids, np.array([each.coin for each in endings]))
        if not self.posted:
            return cleared
        paid = np.where(heard, cleared.payments, 0.0)
        return Outcome(lambda: cleared.built, cleared.served * heard, paid)

    def narrate(self, log: list[Line]) -> list[Line]:
        def as_choice(line: Line) -> Line:
            if not self.posted or line.event != "bid" or line.firm is None:
                return line
            travels = line.amount >= self.posted.cutoffs[line.firm]
            return line._replace(event="accept" if travels else "refuse")

        if self.market.projects:  # a firm's choice of projects is more than yes or no
            return _told(log, None, self.timetable)
        return _told(list(map(as_choice, log)), self.posted, self.timetable)


class PostedToll(Protocol):
    """Open the roads, and let each firm say, when it comes, whether it will pay for its route."""

    excludes = True
    posted: Tolls

    def __init__(self, tolls: Tolls) -> None:
        super().__init__(tolls.market)
        self.posted, self._prices = tolls, dict(enumerate(tolls.prices.tolist()))

    def conduct(self, floor: Floor) -> Process:
        floor.build(self.posted.built)
        travellers = yield floor.offer(self._prices, wait=floor.deadline)
        for firm in travellers:
            floor.charge(firm, self._prices[firm])
        for firm in self._prices.keys() - travellers:
            floor.exclude(firm)

    def play(
        self,
        bids: Floats,
        coin: float,
        times: Times,
        watchers: Mapping[int, Watcher] | None = None,
        log: list[Line] | None = None,
    ) -> Ending:
        # A bid counts as a value of its prior, which may fall short of a price that it covers.
        short = np.minimum(bids, np.nextafter(self.posted.prices, -np.inf))
        counted = np.where(bids >= self.posted.cutoffs, bids, short)
        return super().play(counted, coin, times, watchers, log)

    def narrate(self, log: list[Line]) -> list[Line]:
        return _told(log, self.posted, self.timetable)


def _told(log: list[Line], tolls: Tolls | None, timetable: Timetable) -> list[Line]:
    """Only what is not the same in every market, and at a toll each firm's route."""
    untold = _UNTOLD if timetable.bounds("arrival")[1] else {*_UNTOLD, "arrive"}
    told = []
    for line in log:
        if tolls and line.firm is not None and line.event in _AT_A_TOLL:
            price, route = float(tolls.prices[line.firm]), " > ".join(tolls.route(line.firm))
            line = Line(line.time, line.firm, _AT_A_TOLL[line.event], price, route)
        if line.event not in untold:
            told.append(line)
    return told
