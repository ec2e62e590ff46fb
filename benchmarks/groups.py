"""The exact auction for pairs: its speed and memory on Sioux Falls, and how soon it refuses."""

import time
from pathlib import Path

import numpy as np
from baselines import FlowMip
from common import CITIES, UNIFORM, apart, arguments, city, duration, peak_megabytes, seconds, table

import tollway
from tollway.mechanisms.compiled import single_threaded
from tollway.mechanisms.errors import SolveError

MARKETS = 100


def by_trips(data: Path, name: str, **network: object) -> tollway.Market:
    stem = CITIES[name][0]
    firms = {"kind": "pairs", "prior": UNIFORM, "trips": data / f"{stem}_trips.tntp"}
    network |= {"file": data / f"{stem}_net.tntp", "zones": "through"}
    return tollway.Scenario(network=network, firms=firms).market


def values_of(market: tollway.Market, markets: int) -> np.ndarray:
    return market.draw(np.random.default_rng(1).random((markets, len(market.firms))))


def flow_mip(data: Path) -> float:
    """Seconds a market, for site firms."""
    market = city(data, "Sioux Falls").market
    baseline, values = FlowMip(market), values_of(market, 20)
    return seconds(lambda: [baseline.payments(row) for row in values]) / len(values)


def exact(data: Path, rate: float, baseline: float) -> list[str]:
    costs = {"cost": {"column": "length", "rate": rate}} if rate else {}
    market = by_trips(data, "Sioux Falls", **costs)
    values, coins = values_of(market, MARKETS), np.zeros(MARKETS)
    began = time.perf_counter()
    rule = tollway.mechanism("myerson", market)
    rule.clear(values[:1], coins[:1])
    preparing = time.perf_counter() - began
    with single_threaded():
        each = [seconds(lambda row=row: rule.clear(row[None], coins[:1])) for row in values]
    began = time.perf_counter()
    outcome = rule.clear(values, coins)
    together = (time.perf_counter() - began) / MARKETS
    profit = outcome.payments.sum(axis=1) - market.cost_of(outcome.built)
    return [
        f"{rate:g}",
        f"{profit.mean():,.0f} ± {profit.std(ddof=1) / MARKETS**0.5:,.0f}",
        *map(duration, (preparing, np.mean(each), max(each), together)),
        f"{np.mean(each) / baseline:.2f}",
        f"{peak_megabytes():,.0f} MB",
    ]


def refusal(data: Path, name: str) -> list[str]:
    market, began = by_trips(data, name), time.perf_counter()
    try:
        answer = tollway.mechanism("myerson", market).describe().facts["route"]
    except SolveError:
        answer = "refused"
    return [name, f"{len(market.firms):,}", answer, duration(time.perf_counter() - began)]


def main() -> None:
    given = arguments(__doc__, ["speed", "refusals"])
    if "speed" in given.only:
        baseline = flow_mip(given.data)
        print(f"The flow MIP takes {duration(baseline)} a market for site firms.")
        headers = ["cost a length", "profit", "preparing", "a market", "at worst", "on all cores"]
        table(
            [*headers, "over the flow MIP", "memory"],
            (apart(exact, given.data, rate, baseline) for rate in (0, 200)),
        )
    if "refusals" in given.only:
        names = "Eastern Massachusetts", "Friedrichshain", "Anaheim"
        table(["network", "firms", "answer", "after"], (refusal(given.data, n) for n in names))


if __name__ == "__main__":
    main()
