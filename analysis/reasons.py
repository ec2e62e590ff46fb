"""Why a firm is served or not, and why it pays what it pays, where service is all or nothing.

A sentence names a reason only once it is checked: against the outcome, or by clearing again.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..mechanisms.arrays import Bools, Floats, Ints
from ..mechanisms.market import Market
from ..mechanisms.mechanism import Mechanism, Tolls, batch_rows
from .critical_bids import DIGITS, in_full, rounded_up
from .wording import Money, amount, counted, listed

_PATIENCE = 1e6  # microseconds that a table may spend on clearing again for each of its firms
_MOST_DIGITS = 8
_HAIR = 1e-9  # a share of a bid: more than a threshold's rounding


class OneMarket(NamedTuple):
    """`market` has the true priors, and `rule.market` the seller's."""

    market: Market
    rule: Mechanism
    bids: Floats
    coin: float
    money: Money

    def affords(self, firms: Ints) -> bool:
        """Whether it is quick enough to clear again for each of these firms."""
        return len(firms) <= 1 or len(firms) * self.rule.microseconds <= _PATIENCE

    def again(self, firms: Ints, others: Floats) -> Iterator[tuple[Bools, Bools]]:
        """The roads built and the firms served, if each of `firms` alone bids otherwise."""
        for start in range(0, len(firms), step := batch_rows(self.market)):
            own = firms[start : start + step]
            changed = np.tile(self.bids, (len(own), 1))
            changed[np.arange(len(own)), own] = others[start : start + step]
            outcome = self.rule.clear(changed, np.full(len(own), self.coin))
            yield from zip(outcome.built, outcome.served > 0, strict=True)

    def near(self, firm: int, a: float, b: float) -> bool:
        return bool(abs(a - b) <= 1e-6 * max(self.rule.market.monopoly_prices[firm], abs(b)))


def winning(one: OneMarket, firms: Ints, thresholds: Floats) -> Floats:
    """The `thresholds` of these firms, rounded up to bids that are served.

    A round threshold may lose a tie, so it is kept only if it is known to win.
    """
    rule, scales = one.rule, one.rule.market.monopoly_prices[firms]

    def up(bids: Floats) -> Floats:
        return np.array([_legible(one, *each) for each in zip(firms, bids, strict=True)])

    short = up(np.maximum(thresholds * (1 - _HAIR), one.market.lows[firms] * rule.rounds_bids))
    sure = up(np.where(thresholds > 0, thresholds * (1 + _HAIR), 10.0**-DIGITS * scales))
    # A bid of just a toll, a share or one of a prior's few values is served, by the rules.
    exact = [
        bool(rule.posted or rule.sharing) or bid in rule.market.priors[firm].atoms
        for firm, bid in zip(firms.tolist(), short.tolist(), strict=True)
    ]
    wins = (short >= thresholds) & exact & (not rule.black_box) | one.market.served_anyway[firms]
    if one.affords(ties := np.flatnonzero((short < sure) & ~wins)):
        for at, (_, served) in zip(ties, one.again(firms[ties], short[ties]), strict=True):
            wins[at] = served[firms[at]]
    return np.where(wins, short, sure)


def _legible(one: OneMarket, firm: int, bid: float) -> float:
    """Rounded up, with more digits for a narrow prior, or to stay within the firm's own bid."""
    low, high = one.market.lows[firm], one.market.highs[firm]
    digits = DIGITS + (int(math.log10(high / (high - low))) if low < high < math.inf else 0)
    while digits < _MOST_DIGITS and bid <= one.bids[firm] < rounded_up(bid, digits):
        digits += 1
    return rounded_up(bid, digits)


class Fate(NamedTuple):
    """How a firm fares. Its `threshold` is exact, and `critical` is that as we print it."""

    firm: int
    served: bool
    paid: float
    threshold: float
    critical: float


def explain(one: OneMarket, built: Bools, served: Bools, fates: list[Fate]) -> list[str]:
    """A sentence or three for each of these firms, in a market with this outcome."""
    said = {each.firm: _plainly(one, each) for each in fates}
    pivotal = [each for each in fates if not said[each.firm]]
    firms = np.array([each.firm for each in pivotal], dtype=int)
    said |= {each.firm: _at_critical_bid(one, each) for each in pivotal}
    if one.affords(firms):
        below = np.array([each.threshold for each in pivotal]) * (1 - 1e3 * _HAIR)
        below = np.maximum(below, one.market.lows[firms] * one.rule.rounds_bids)
        for firm, then in zip(firms.tolist(), one.again(firms, below), strict=True):
            said[firm] += _just_below(firm, (built, served), then)
    return list(said.values())


def whatever_the_rule(market: Market, own: Fate) -> str:
    """A sentence for a firm whose fate the network alone decides, and else nothing."""
    if not market.reachable[own.firm]:
        return "No road can serve it" + (", and yet it pays." if own.paid > 0 else ".")
    if own.served and market.served_anyway[own.firm]:
        owes = "owes nothing, and yet it pays" if own.paid > 0 else "pays nothing"
        return f"It is served even if nothing is built, so it {owes}."
    return ""


def _plainly(one: OneMarket, own: Fate) -> str:
    """Nothing for a firm that pays a critical bid above its low end: there is more to say."""
    (market, rule, bids, _, money), (firm, served, paid, threshold, critical) = one, own
    if said := whatever_the_rule(market, own):
        return said
    if rule.posted and (said := _at_tolls(one, rule.posted, own)):
        return said
    if not served:
        return _unserved(one, own) + (", and yet it pays." if paid > 0 else ".")
    at_bid = any(one.near(firm, paid, b) for b in (bids[firm], rule.counts_as(firm, bids[firm])))
    if not one.near(firm, paid, threshold):
        if paid < threshold:
            return "It pays less than its critical bid."
        what = "its bid" if at_bid else "more than its critical bid"
        return (
            f"It pays {what}. A bid of {money.label(in_full(critical))} would have been served too."
        )
    if at_bid and not rule.truthful:
        return "It pays its bid, which is just its critical bid."
    if one.near(firm, threshold, 0):
        return "Any bid above 0 is served, so it pays nothing."
    if rule.rounds_bids and one.near(firm, threshold, market.lows[firm]):
        return "Any bid above its prior's low end is served, so it pays only that."
    return ""


def _at_tolls(one: OneMarket, tolls: Tolls, own: Fate) -> str:
    """Nothing, unless the tolls on its route account for how it fares."""
    price, units = tolls.prices[own.firm], tolls.units[own.firm]
    if not (route := " > ".join(tolls.route(own.firm))):
        return "" if own.served or own.paid else "No route that is built would serve it."
    if not one.near(own.firm, own.paid, price * own.served):
        return ""
    if not price:
        return f"Its route has no toll: {route}." * own.served
    # To a firm that stays at home, this is the bid to make.
    owed = one.money(price, DIGITS) if own.served else one.money.label(in_full(rounded_up(price)))
    if units != 1:
        owed = f"{one.money(price / units, DIGITS)} a trip, or {owed} for its {amount(units)} trips"
    said = f"the tolls on its cheapest route, {route}. They come to {owed}."
    if own.served:
        return f"It pays {said}"
    bid = one.bids[own.firm]
    if bid < price:
        return f"Its bid does not cover {said}"
    counts = float(tolls.market.priors[own.firm].supported(bid))
    return f"Its bid counts as {one.money(counts)}, which does not cover {said}" * bool(
        counts < price
    )


def _unserved(one: OneMarket, own: Fate) -> str:
    rule, bid = one.rule, one.bids[own.firm]
    if math.isinf(own.threshold):
        return "No bid of its own would get it served"
    if rule.excludes and rule.maximises and bid < (price := rule.market.reserves[own.firm]):
        least = one.money.label(in_full(rounded_up(price)))
        return f"It is shut out, as its bid is below {_reserve(rule)}: {least}"
    if bid < own.threshold:
        return "Its bid is below its critical bid"
    if one.near(own.firm, bid, own.threshold):
        return "Its bid is just its critical bid, and it loses the tie"
    return "It is not served, though a lower bid would be"


def _at_critical_bid(one: OneMarket, own: Fate) -> str:
    rule, price = one.rule, one.rule.market.reserves[own.firm]
    said = "It pays its critical bid" + ", whatever it bids above that" * bool(rule.truthful)
    if rule.market.goal.welfare < 1:
        side = "below " if own.threshold < price else "above "
        said += f". That is {side * (not one.near(own.firm, own.threshold, price))}{_reserve(rule)}"
    if own.threshold > rule.market.lows[own.firm]:
        counts = rule.counts_as(own.firm, float(np.nextafter(own.threshold, 0)))
        if not one.near(own.firm, counts, own.threshold):
            said += f". The next lower value of its prior is {one.money(counts)}"
    return f"{said}."


def _reserve(rule: Mechanism) -> str:
    return "its Ramsey price" if rule.market.goal else "its monopoly price"


def _just_below(firm: int, now: tuple[Bools, Bools], then: tuple[Bools, Bools]) -> str:
    """What the seller would rather do than serve the firm for less."""
    (built, served), (rebuilt, reserved) = now, then
    if reserved[firm]:
        return ""
    dropped, added = int((built & ~rebuilt).sum()), int((rebuilt & ~built).sum())
    lost, gained = int((served & ~reserved).sum()) - 1, int((reserved & ~served).sum())
    changes = [
        "leave it out" + f" with {counted(lost, 'other firm')}" * bool(lost),
        f"drop {counted(dropped, 'road')}" * bool(dropped),
        f"build {counted(added, 'other road')}" * bool(added),
        f"serve {counted(gained, 'firm')} that it now leaves out" * bool(gained),
    ]
    return f" Were it to bid just less, the seller would {listed(list(filter(None, changes)))}."
