"""`corridors` on real towns' trips: its revenue, its speed beside `myerson`, and other ranges."""

import time
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from unittest.mock import patch

import numpy as np
from common import arguments, duration, table
from groups import by_trips, values_of

import tollway
from tollway.mechanisms.auctions.corridors import Corridors
from tollway.mechanisms.auctions.range_auction import RangeAuction
from tollway.mechanisms.compiled import single_threaded
from tollway.mechanisms.optimisers.pairs.problem import Paired
from tollway.mechanisms.ranges.corridors.divisions import CorridorRange
from tollway.mechanisms.ranges.corridors.order_search import OrderSearch
from tollway.mechanisms.ranges.corridors.orders import StopGraph, nearest_territories, redraw
from tollway.mechanisms.ranges.road_values import weight_quantiles

ZONED = "Friedrichshain", "Anaheim"
MARKETS = {"Sioux Falls": 40_000, "Eastern Massachusetts": 4_000} | dict.fromkeys(ZONED, 8_000)
EXACT_MARKETS, COMPARED_ORDERS, COMPARED_MARKETS = 80, 16, 2_000


def measure(rule: tollway.Mechanism, markets: int) -> tuple[np.ndarray, np.ndarray, float]:
    """Each market's payments and virtual surplus, which have one mean, and the time for one."""
    market = rule.market
    values = values_of(market, markets)
    rule.clear(values[:1], np.zeros(1))  # compiles
    began = time.process_time()
    outcome = rule.clear(values, np.zeros(markets))
    taken = (time.process_time() - began) / markets
    surplus = (market.ironed_virtual_values(values) * outcome.served).sum(axis=1)
    return outcome.payments.sum(axis=1), surplus, taken


def mean(samples: np.ndarray, digits: int = 0) -> str:
    return f"{samples.mean():,.{digits}f} ± {samples.std() / len(samples) ** 0.5:,.{digits}f}"


def revenue(data: Path) -> Iterator[list[object]]:
    for name, markets in MARKETS.items():
        market, began = by_trips(data, name), time.process_time()
        rule = Corridors(market)
        prepared = time.process_time() - began
        paid, surplus, taken = measure(rule, markets)
        earned = mean(paid), mean(surplus / market.excludable_revenue, 4)
        yield [name, rule.describe().facts["orders"], duration(prepared), duration(taken), *earned]


def speed(data: Path) -> Iterator[list[object]]:
    market = by_trips(data, "Sioux Falls")
    _, optimum, exact = measure(tollway.mechanism("myerson", market), EXACT_MARKETS)
    yield ["`myerson`", duration(exact), 1, 1]
    for orders in 1, 16, None:
        rule = Corridors(market, orders)
        _, surplus, taken = measure(rule, 4_000)
        share = surplus[:EXACT_MARKETS].sum() / optimum.sum()
        name = f"`corridors`, orders = {rule.describe().facts['orders']}"
        yield [name, duration(taken), f"{exact / taken:,.0f}", f"{share:.2f}"]


def fixed(graph, *_):
    """Each site stays with its nearest zone, whatever the order."""
    return nearest_territories(graph)


def ranges(data: Path) -> Iterator[list[object]]:
    for name in ZONED:
        market = by_trips(data, name)
        problem = Paired.of(market).trimmed()
        zones = StopGraph.of(problem)
        spare = 0, problem.sites - len(zones.pair_at)
        sites = zones._replace(
            pair_at=np.pad(zones.pair_at, spare, constant_values=len(zones.pairs))
        )
        for label, rule_for_territories, listed in (
            ("runs of all sites", redraw, sites),
            ("runs of zones, each with its nearest sites", fixed, zones),
            ("runs of zones, with territories drawn for the order", redraw, zones),
        ):
            given = problem.places, weight_quantiles(market), np.zeros_like(problem.roads)
            with patch(f"{OrderSearch.__module__}.redraw", rule_for_territories):
                found = list(islice(OrderSearch(listed, *given), COMPARED_ORDERS))
            orders = np.array([o.sequence for o in found]), np.array([o.territory for o in found])
            rule = RangeAuction(market, [CorridorRange(problem, listed, *orders)])
            _, surplus, taken = measure(rule, COMPARED_MARKETS)
            yield [name, label, duration(taken), mean(surplus / market.excludable_revenue, 4)]


def main() -> None:
    given = arguments(__doc__, ["revenue", "speed", "ranges"])
    Corridors(by_trips(given.data, "Sioux Falls"), orders=1)  # compiles
    share = "of the excludable revenue"
    with single_threaded():
        if "revenue" in given.only:
            headers = ["town", "orders", "prepares in", "a market", "revenue", share]
            table(headers, revenue(given.data))
        if "speed" in given.only:
            headers = ["Sioux Falls", "a market", "times as fast", "of the optimum"]
            table(headers, speed(given.data))
        if "ranges" in given.only:
            headers = ["town", f"range, with {COMPARED_ORDERS} orders", "a market", share]
            table(headers, ranges(given.data))


if __name__ == "__main__":
    main()
