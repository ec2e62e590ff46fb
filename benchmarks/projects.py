"""A market of projects on Sioux Falls, payments included, beside plain NumPy over every plan."""

import time
from pathlib import Path

import numpy as np
from common import UNIFORM, arguments, duration, table

import tollway
from tollway.mechanisms.compiled import single_threaded

# Made up: a road between two sites, and its time. Each costs a twentieth of what it saves alone.
ROADS = [
    *[(7, 16, 3), (19, 22, 1), (11, 15, 1), (9, 11, 2), (13, 14, 1), (3, 11, 3), (4, 10, 5)],
    *[(2, 7, 4), (1, 18, 9), (13, 18, 8), (5, 10, 3), (12, 14, 4), (17, 20, 3), (8, 10, 3)],
]
CASES = {"5": (5, False), "10": (10, False), "14": (14, False), "10-congested": (10, True)}


def market_of(data: Path, count: int, congestion: bool) -> tollway.Market:
    projects = [
        {"name": f"{u}-{v}", "cost": 1, "links": [{"from": u, "to": v, "time": t, "capacity": 9e3}]}
        for u, v, t in ROADS[:count]
    ]
    scenario = tollway.Scenario(
        network={"file": data / "SiouxFalls_net.tntp", "congestion": congestion},
        projects={"list": projects},
        firms={"kind": "pairs", "trips": data / "SiouxFalls_trips.tntp", "prior": UNIFORM},
    )
    times = scenario.market.total_times
    for project, alone in zip(projects, times[1:], strict=False):
        project["cost"] = max(times[0] - alone, 0) / 20
    return scenario.replace({"projects.list": projects}).market


def plain(market: tollway.Market, bids: np.ndarray) -> np.ndarray:
    """Every firm walks down its envelope of all plans, for as long as it has a step left."""
    savings, costs, tops = market.savings, market.plans @ market.costs, market.highs
    weights, payments = 2 * bids - tops, np.zeros(bids.shape)
    for totals, weight, paid in zip(weights @ savings.T - costs, weights, payments, strict=True):
        at = np.full(len(tops), totals.argmax())
        firms = np.flatnonzero(savings[at[0]] > savings.min(axis=0))
        while len(firms):
            falls = savings[at[firms], firms] - savings[:, firms]
            with np.errstate(all="ignore"):
                drops = np.where(falls > 0, (totals[at[firms]] - totals[:, None]) / falls, np.inf)
            at[firms], own = drops.argmin(axis=0), np.arange(len(firms))
            values = (weight[firms] - drops[at[firms], own] + tops[firms]) / 2
            paid[firms] += falls[at[firms], own] * values.clip(0)
            firms = firms[values > 0]
    return payments


def each(work: object, bids: np.ndarray) -> float:
    timings = []
    for _ in range(3):
        began = time.process_time()
        work(bids)
        timings.append(time.process_time() - began)
    return min(timings) / len(bids)


def row(data: Path, count: int, congestion: bool) -> list[object]:
    market = market_of(data, count, congestion)
    rule, rng = tollway.mechanism("myerson", market), np.random.default_rng(0)
    bids = market.draw(rng.random((480, len(market.firms))))
    few = bids[: max(2**16 // len(market.plans), 8)]
    paid = rule.clear(few, np.zeros(len(few))).payments
    np.testing.assert_allclose(paid, plain(market, few), atol=1e-4)
    with single_threaded():
        ours = each(lambda some: rule.clear(some, np.zeros(len(some))).built, bids)
    theirs = each(lambda some: plain(market, some), few)
    times = duration(ours), duration(theirs), f"{theirs / ours:.0f}"
    return [count, "yes" if congestion else "no", f"{len(market.plans):,}", *times]


def main() -> None:
    given = arguments(__doc__, list(CASES))
    headers = ["projects", "congestion", "plans", "a market", "plain NumPy", "times as fast"]
    table(headers, (row(given.data, *CASES[name]) for name in given.only))


if __name__ == "__main__":
    main()
