"""One cleared market, by name, and why each firm pays what it pays."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from ..mechanisms.activity import doing
from ..mechanisms.arrays import Floats, Ints
from ..mechanisms.market import Market
from ..mechanisms.measures import net_welfare
from ..mechanisms.mechanism import EVERY_FIRM, Mechanism, batch_rows
from ..simulation.estimates import without_noise
from .bills import Bills
from .critical_bids import in_full
from .reasons import Fate, OneMarket, explain, whatever_the_rule, winning
from .savings import explain_savings
from .tables import as_html
from .wording import Money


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
        market, rule, bids, _, _ = self._setting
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
            return table.assign(why=explain_savings(self._setting, np.arange(len(bids))))
        every, exact = np.arange(len(bids)), table["threshold"].fillna(np.inf).to_numpy()
        return table.assign(why=_why(self, every, exact, self._winning))

    @cached_property
    def _winning(self) -> Floats:
        exact = np.array([math.inf if t is None else t for t in self.thresholds.values()])
        return winning(self._setting, np.arange(len(exact)), exact)

    @property
    def _setting(self) -> OneMarket:
        setting: OneMarket = vars(self)["setting"]  # no field, so that `asdict` gives plain data
        return setting

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key not in ("setting", "roads")}

    def _repr_html_(self) -> str:
        revenue = self._setting.money(self.revenue)
        title = f"Market {self.market}, {self.mechanism}: revenue {revenue}"
        shown = self.explanation.assign(threshold=list(critical_bids(self).values()))
        return as_html(title, shown)


def clear_named(
    market: Market,
    rule: Mechanism,
    label: str,
    names: list[str],
    bids: Floats,
    coins: Floats,
    currency: str = "",
) -> list[Cleared]:
    """Clear each row of `bids` as the market of that name."""
    cleared, money = [], Money(currency)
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
            vars(one)["setting"] = OneMarket(
                market, rule, bids[start + row], coins[start + row], money
            )
            vars(one)["roads"] = outcome.built[row]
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


def winning_bids(cleared: Cleared) -> Floats:
    """Each firm's critical bid, rounded up to one that is served; infinite if there is none."""
    return cleared._winning


def critical_bids(cleared: Cleared) -> dict[str, str]:
    """The same in print, by firm. Whatever shows a critical bid shows these, to the last digit."""
    return dict(zip(cleared.payments, map(in_full, cleared._winning.tolist()), strict=True))


def winning_bid(cleared: Cleared, firm: int, threshold: float) -> float:
    """One entry of `winning_bids`."""
    return float(winning(cleared._setting, np.array([firm]), np.array([threshold]))[0])


def why_it_pays(cleared: Cleared, firm: int, threshold: float | None) -> str:
    """One entry of `explanation`."""
    firms, exact = np.array([firm]), np.array([math.inf if threshold is None else threshold])
    if cleared.savings is not None:
        return explain_savings(cleared._setting, firms)[0]
    return _why(cleared, firms, exact, winning(cleared._setting, firms, exact))[0]


def _thresholds(setting: OneMarket, firms: Ints | slice = EVERY_FIRM) -> Floats:
    market, rule, bids, coin, _ = setting
    if rule.posted:
        found = rule.posted.cutoffs[firms]
    else:
        with doing("finding the critical bids"):
            found = rule.thresholds(bids[None], np.array([coin]), firms)[0]
    least = market.lows[firms] * rule.rounds_bids
    return np.asarray(np.where(market.served_anyway[firms], 0, np.maximum(found, least)))


def _weights(market: Market, bids: Floats) -> Floats:
    return np.asarray(market.weights.read(np.maximum(bids, market.lows)[None])[1][0])


def _why(cleared: Cleared, firms: Ints, thresholds: Floats, critical: Floats) -> list[str]:
    one, named = cleared._setting, set(cleared.served)
    market, sharing = one.market, one.rule.sharing
    served, paid = np.array([f in named for f in market.firms]), list(cleared.payments.values())
    fates = [
        Fate(firm, bool(served[firm]), paid[firm], exact, shown)
        for firm, exact, shown in zip(firms.tolist(), thresholds, critical, strict=True)
    ]
    if sharing is None:
        return explain(one, vars(cleared)["roads"], served, fates)
    bills = Bills(market, sharing, served, one.money)
    return [
        whatever_the_rule(market, each) or bills.explain(each.firm, each.critical) for each in fates
    ]
