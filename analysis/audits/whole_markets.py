"""The checks that look at whole truthful markets: revenue against virtual surplus, and purity."""

import numpy as np
from scipy.special import stdtrit

from ...mechanisms.arrays import Floats
from ...mechanisms.mechanism import batch_rows
from ..statistics import Mean
from .bench import TOLERANCE, Bench, Case
from .findings import Revenue
from .search import Searched, random_profiles


def check_revenue(
    bench: Bench, searched: Searched, markets: int, random: np.random.Generator
) -> tuple[Revenue, bool]:
    """A truthful auction earns its expected virtual surplus. Return the figures, and if they agree.

    It may earn less than the *ironed* surplus, by treating values within an ironed interval
    differently; so may a toll, which need not be a supported value. Neither can earn more.
    """
    market = bench.market

    def totals(values: Floats, coins: Floats) -> Floats:
        served, payments = bench.clear(values, coins)
        revenue = payments.sum(axis=1)
        surplus = (market.ironed_virtual_values(values) * served).sum(axis=1)
        return np.column_stack([revenue, surplus, revenue - surplus])

    allowed = TOLERANCE * bench.scales.max()
    if searched.everything:
        values, chances, coins = searched.everything
        means = np.mean([chances @ totals(values, np.full(len(values), c)) for c in coins], axis=0)
        low = high = means[2]
        markets = len(values)
    else:
        mean, step = Mean(markets), batch_rows(market)
        for done in range(0, markets, step):
            mean.add(totals(*random_profiles(market, min(step, markets - done), random)))
        means, (low, high) = mean.mean, (end[2] for end in mean.interval)
        # A standard error knows nothing of values too rare to have been drawn, so allow for them.
        rare = (p.ironed_virtual_value(p.quantile([1e-9, 1 - 1e-9])) for p in market.by_prior)
        noise = stdtrit(markets - 1, 1 - 1e-7) * mean.stderr[2]
        allowed += noise + 20 * max(np.abs(ends).max() for ends in rare) / markets
    must_match = bench.prices is None and all(prior.is_regular for prior in market.by_prior)
    gap = abs(means[2]) if must_match else max(means[2], 0.0)
    bench.worst["revenue"] = float(gap)
    figures = Revenue(float(means[0]), float(means[1]), float(low), float(high), markets)
    return figures, bool(gap <= allowed)


def check_purity(bench: Bench, markets: int, random: np.random.Generator) -> None:
    """Clear the same markets again, in another order and in other company."""
    values, coins = random_profiles(bench.market, markets, random)
    served, payments = bench.clear(values, coins)
    rows = np.arange(markets)[::-2]
    again = bench.clear(values[rows], coins[rows])
    wrong = (again[0] != served[rows]) | (
        np.abs(again[1] - payments[rows]) > TOLERANCE * bench.scales
    )
    if wrong.any():
        at, firm = map(int, np.argwhere(wrong)[0])
        row, story = rows[at], "fares differently when the same market is cleared again"
        case = Case(1, firm, values[row], float(coins[row]), float(values[row, firm]), story)
        bench.count("pure", int(wrong.sum()), case)
