"""Audit checks on whole truthful markets: mean revenue and cost, and that `clear` is pure."""

import numpy as np

from ...mechanisms.arrays import Floats
from ...mechanisms.measures import net_welfare
from ...mechanisms.mechanism import batch_rows
from ..evaluation import count_profiles, expectation
from .black_box import TOLERANCE, BlackBox, Breach
from .findings import Revenue
from .random_numbers import Sampler
from .search import SearchFindings
from .surplus import SurplusGap


def mean_revenue(
    box: BlackBox, searched: SearchFindings, markets: int, sampler: Sampler
) -> Revenue:
    market, gap = box.market, searched.gap
    if searched.exhaustive:
        return _summed(box, gap)

    def totals(values: Floats, coins: Floats) -> Floats:
        served, payments, costs = box.clear(values, coins)
        net = net_welfare(values, served, market.served_anyway, costs)
        return np.column_stack([payments.sum(axis=1), costs, net])

    step = batch_rows(market)
    counts = (min(step, markets - done) for done in range(0, markets, step))
    means = sum(totals(*sampler.markets(market, count)).sum(axis=0) for count in counts) / markets
    revenue, cost, net = np.asarray(means).tolist()
    if gap.surplus is not None:  # a plain mean of such payments misses their tail; strata do not
        revenue = gap.surplus + gap.mean
    spent = {"profit": revenue - cost, "cost": cost, "net_welfare": net} if market.has_costs else {}
    return Revenue(revenue, revenue - gap.mean, gap.low, gap.high, markets, **spent)


def _summed(box: BlackBox, gap: SurplusGap) -> Revenue:
    found = expectation(box.rule, box.market)
    revenue, count = found.means["revenue"], count_profiles(box.market)
    # The search's gap is free of rounding, but knows only the search's few coins.
    over = gap.mean if found.exact else revenue - found.means["virtual_surplus"]
    accounts = ("profit", "cost", "net_welfare") if box.market.has_costs else ()
    spent = {key: found.means[key] for key in accounts}
    return Revenue(revenue, revenue - over, over, over, count, found.exact, **spent)


def check_purity(box: BlackBox, markets: int, sampler: Sampler) -> None:
    """Clear the same markets again, in another order and in other company, and one alone."""
    values, coins = sampler.markets(box.market, markets)
    served, payments, _ = box.clear(values, coins)
    for rows in np.arange(markets)[::-2], np.arange(1):
        again = box.clear(values[rows], coins[rows])
        wrong = again[0] != served[rows]
        wrong |= np.abs(again[1] - payments[rows]) > TOLERANCE * box.scales
        if wrong.any():
            at, firm = map(int, np.argwhere(wrong)[0])
            row, story = rows[at], "fares differently when the same market is cleared again"
            case = Breach(1, firm, values[row], float(coins[row]), float(values[row, firm]), story)
            box.count("pure", int(wrong.sum()), case)
