"""`moulin`: what the search for routes gains, and a market's time beside `bounded-width`'s."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from common import arguments, city, duration, table

import tollway
from tollway.mechanisms.compiled import single_threaded
from tollway.mechanisms.sharing.routes import shortest_routes
from tollway.mechanisms.sharing.shares import CostShares
from tollway.simulation.estimates import Sample

RATES = {"Sioux Falls": 0.05, "Chicago": 0.1, "Philadelphia": 1.0}  # for a unit of length
BIDS, ROUNDS = 2_000_000, 10


def costly(data: Path, place: str) -> tollway.Market:
    cost = {"column": "length", "rate": RATES[place]}
    return city(data, place).replace({"network.cost": cost}).market


def timed(work: Callable[..., Any], *given: Any) -> tuple[Any, float]:
    """The result, and the CPU time that it took."""
    began = time.process_time()
    return work(*given), time.process_time() - began


def routes(data: Path) -> None:
    tollway.mechanism("moulin", costly(data, "Sioux Falls"))  # loads the kernels

    def row(place: str) -> list[str]:
        market, random = costly(data, place), np.random.default_rng(1)
        rule, preparation = timed(tollway.mechanism, "moulin", market)
        plain = CostShares.of(shortest_routes(market, market.costs)[0], market.costs, market.trips)
        samples = {"shortest": Sample(), "searched": Sample()}
        for _ in range(ROUNDS):
            values = random.random((BIDS // len(market.firms), len(market.firms)))
            for sharing, sample in zip((plain, rule.sharing), samples.values(), strict=True):
                served, payments = sharing.settle(values)
                sample.add((values * served - payments).sum(axis=1))
        means = [f"{each.mean:,.3f} ± {each.stderr:.3f}" for each in samples.values()]
        return [place, *means, duration(preparation)]

    table(["network", "net welfare, shortest routes", "searched", "search"], map(row, RATES))


def market(data: Path) -> None:
    """`bounded-width` takes over a minute to prepare."""
    market = costly(data, "Philadelphia")
    values, coins = np.random.default_rng(1).random((64, len(market.firms))), np.zeros(64)

    def clear(rule: tollway.Mechanism) -> object:
        return rule.clear(values, coins).built

    times = {}
    for name in "moulin", "bounded-width":
        rule = tollway.mechanism(name, market)
        with single_threaded():
            times[name] = min(timed(clear, rule)[1] for _ in range(3)) / len(values)
    ratio = times["moulin"] / times["bounded-width"]
    table([*times, "ratio"], [[*map(duration, times.values()), f"{ratio:.2g}"]])


PARTS = {part.__name__: part for part in (routes, market)}

if __name__ == "__main__":
    given = arguments(__doc__, list(PARTS))
    for part in given.only:
        PARTS[part](given.data)
