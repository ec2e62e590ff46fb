"""One cleared market, by name, and why each firm pays what it pays."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..mechanisms.activity import doing
from ..mechanisms.arrays import Floats, Ints
from ..mechanisms.market import Market
from ..mechanisms.measures import net_welfare
from ..mechanisms.mechanism import EVERY_FIRM, Mechanism, batch_rows
from ..simulation.estimates import without_noise
from .bills import Bills
from .savings import explain_savings
from .tables import as_html
from .wording import number


class _Setting(NamedTuple):
    """`market` has the true priors, and `rule.market` the seller's."""

    market: Market
    rule: Mechanism
    bids: Floats
    coin: float


@dataclass(frozen=True)
class Cleared:
    """One market's outcome, by name. `payments` has every firm, the unserved too.

    `net_welfare` takes the bids for the firms' values.

    Under projects `built` has their names, `served` the firms that save time, and `savings` the
    time that each firm's mean trip saves. Elsewhere `savings` is None.
    """

    market: str
    mechanism: str
    built: list[tuple[str, str]] | list[str]
    served: list[str]
    payments: dict[str, float]
    revenue: float
    cost: float
    profit: float
    savings: dict[str, float] | None = None
    net_welfare: float = field(default=math.nan, kw_only=True)

    @cached_property
    def thresholds(self) -> dict[str, float | None]:
        """Each firm's critical bid, the lowest at which it is served; None if there is none."""
        firms, found = self._setting.market.firms, _thresholds(self._setting).tolist()
        return {f: None if math.isinf(t) else t for f, t in zip(firms, found, strict=True)}

    @cached_property
    def explanation(self) -> pd.DataFrame:
        """A row for each firm: its `bid`, `weight`, `threshold`, `served`, `payment` and `why`."""
        market, rule, bids, coin = self._setting
        served = set(self.served)
        table = pd.DataFrame(
            {
                "firm": market.firms,
                "bid": bids,
                "weight": np.nan if rule.sharing else _weights(rule.market, bids),
                "threshold": np.array(list(self.thresholds.values()), dtype=float),
                "served": [firm in served for firm in market.firms],
                "payment": list(self.payments.values()),
            }
        )
        if self.savings is not None:
            table.insert(table.columns.size - 1, "saving", list(self.savings.values()))
            return table.assign(why=explain_savings(market, rule, bids, coin, np.arange(len(bids))))
        rows = zip(table["threshold"], table["served"], table["payment"], strict=True)
        return table.assign(why=[_why(self, at, *row) for at, row in enumerate(rows)])

    @cached_property
    def _bills(self) -> Bills | None:
        market, rule, _, _ = self._setting
        if rule.sharing is None:
            return None
        return Bills(market, rule.sharing, np.isin(market.firms, self.served))

    @property
    def _setting(self) -> _Setting:
        setting: _Setting = vars(self)["setting"]  # no field, so that `asdict` gives plain data
        return setting

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key not in ("setting", "_bills")}

    def _repr_html_(self) -> str:
        title = f"Market {self.market}, {self.mechanism}: revenue {number(self.revenue)}"
        return as_html(title, self.explanation)


def clear_named(
    market: Market, rule: Mechanism, label: str, names: list[str], bids: Floats, coins: Floats
) -> list[Cleared]:
    """Clear each row of `bids` as the market of that name."""
    cleared = []
    for start in range(0, len(bids), step := batch_rows(market)):
        rows = slice(start, start + step)
        outcome = rule.clear(bids[rows], coins[rows])
        costs = market.cost_of(outcome.built)
        net = net_welfare(bids[rows], outcome.served, market.served_anyway, costs).tolist()
        for row, cost in enumerate(costs.tolist()):
            built, paid = np.flatnonzero(outcome.built[row]).tolist(), outcome.payments[row]
            got, appraisal = outcome.served[row], market.appraisal
            one = Cleared(
                names[start + row],
                label,
                appraisal.named(outcome.built[row])
                if appraisal
                else [market.network.road_ends(road) for road in built],
                [market.firms[firm] for firm in np.flatnonzero(got > 0).tolist()],
                dict(zip(market.firms, paid.tolist(), strict=True)),
                revenue := float(paid.sum()),
                cost,
                float(without_noise(np.array(revenue - cost), cost)),
                dict(zip(market.firms, got.tolist(), strict=True)) if appraisal else None,
                net_welfare=net[row],
            )
            vars(one)["setting"] = _Setting(market, rule, bids[start + row], coins[start + row])
            cleared.append(one)
    return cleared


def meaning_of_weights(cleared: Cleared) -> str:
    rule = cleared._setting.rule
    w = rule.market.goal.welfare
    mixed = f"{w:.4g} times the bid plus {1 - w:.4g} times its virtual value, ironed"
    meaning = {0.0: "the bid's ironed virtual value", 1.0: "the bid itself"}.get(w, mixed)
    shuts = ", and a firm of negative weight is shut out" * bool(rule.excludes and rule.maximises)
    return f"A weight is {meaning}{shuts}."


def threshold_of(cleared: Cleared, firm: int) -> float | None:
    """One entry of `thresholds`, without a search for the others where each needs its own."""
    found = _thresholds(cleared._setting, np.array([firm])).item()
    return None if math.isinf(found) else found


def why_it_pays(cleared: Cleared, firm: int, threshold: float | None) -> str:
    """One sentence of `explanation`."""
    if cleared.savings is not None:
        return explain_savings(*cleared._setting, np.array([firm]))[0]
    name = cleared._setting.market.firms[firm]
    critical = math.nan if threshold is None else threshold
    return _why(cleared, firm, critical, name in cleared.served, cleared.payments[name])


def _thresholds(setting: _Setting, firms: Ints | slice = EVERY_FIRM) -> Floats:
    market, rule, bids, coin = setting
    if rule.posted:
        found = rule.posted.cutoffs[firms]
    else:
        with doing("finding the critical bids"):
            found = rule.thresholds(bids[None], np.array([coin]), firms)[0]
    least = market.lows[firms] * rule.rounds_bids
    return np.asarray(np.where(market.served_anyway[firms], 0, np.maximum(found, least)))


def _weights(market: Market, bids: Floats) -> Floats:
    return np.asarray(market.weights.read(np.maximum(bids, market.lows)[None])[1][0])


def _why(cleared: Cleared, firm: int, threshold: float, served: bool, paid: float) -> str:
    market, rule, bids, _ = cleared._setting
    price, goal = rule.market.reserves[firm], rule.market.goal
    its_price = "its Ramsey price" if goal else "its monopoly price"

    def near(a: float, b: float) -> bool:
        return abs(a - b) <= 1e-6 * max(rule.market.monopoly_prices[firm], abs(b))

    def pays_bid() -> bool:
        return near(paid, bids[firm]) or near(paid, rule.counts_as(firm, bids[firm]))

    if not market.reachable[firm]:
        return "No road can serve it."
    if served and market.served_anyway[firm]:
        owes = "owes nothing, and yet it pays" if paid > 0 else "pays nothing"
        return f"It is served even if nothing is built, so it {owes}."
    if cleared._bills:
        return cleared._bills.explain(firm, threshold)
    if rule.posted and (route := " > ".join(rule.posted.route(firm))):
        if served:
            return f"It pays the tolls on its cheapest route, {route}."
        return f"Its bid does not cover the tolls on its cheapest route, {route}."
    if not served:
        fate = "Its bid is below its critical bid" + (", and yet it pays." if paid > 0 else ".")
        if math.isnan(threshold):
            return "No bid of its own would get it served" + (", yet it pays." if paid > 0 else ".")
        if rule.excludes and rule.maximises and bids[firm] < price:
            return f"It is shut out, as its bid is below {its_price}: {price:.4g}."
        if bids[firm] < threshold:
            return fate
        if near(bids[firm], threshold):
            return "Its bid is just its critical bid, and it loses the tie."
        return "It is not served, though a lower bid would be."
    if not rule.truthful and near(paid, threshold) and pays_bid():
        return "It pays its bid, which is just its critical bid."
    if near(paid, threshold) or (paid < threshold and near(threshold, market.lows[firm])):
        if near(threshold, market.lows[firm]):
            return "It is served whatever it bids, so it pays only its prior's low end."
        reason = f"That is {its_price}."
        if goal.welfare == 1:
            reason = (
                "That is the lowest value of its prior that covers what its roads cost, less what "
                "others gain from them."
            )
        elif not near(threshold, price):
            reason = (
                f"That is below {its_price}, as the roads that serve it are wanted anyway."
                if threshold < price
                else f"That is above {its_price}, as it must make up for what serving it "
                "costs in roads, or in other firms served."
            )
        return f"It pays its critical bid, whatever it bids above that. {reason}"
    lower = f" A bid of {threshold:.4g} would have been served too."
    saving = lower if paid > threshold else ""
    if pays_bid():
        return f"It pays its bid.{saving}"
    return f"It pays {'more' if saving else 'less'} than its critical bid.{saving}"
