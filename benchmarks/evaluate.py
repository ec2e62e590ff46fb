"""`evaluate`, beside clearing as many markets: CPU time, and the peak memory of a fresh process."""

import time

import numpy as np
from common import apart, duration, peak_megabytes, table

import tollway

PRIOR = {"family": "discrete", "values": [1, 3], "probabilities": [0.6, 0.4]}
CASES = [  # a grid's columns, of three rows; the mechanism; the cost of a road; the coin's faces
    (6, "myerson", None, 1),
    (7, "myerson", None, 1),
    (6, "myerson", 0.5, 1),
    (6, "approx-11", None, 5),
    (7, "moulin", 0.5, 1),
    (7, "toll-iid", None, 1),
]


def row(columns: int, name: str, cost: float | None, faces: int) -> list[object]:
    network = {"generator": "grid", "rows": 3, "columns": columns} | (
        {"cost": cost} if cost else {}
    )
    scenario = tollway.Scenario(network=network, firms={"prior": PRIOR}, mechanisms=[name])
    tollway.evaluate(scenario.replace({"network.columns": 2}))  # loads the kernels
    market, random = scenario.market, np.random.default_rng(0)
    tollway.mechanism(name, market)  # fills the caches
    markets = faces * 2 ** len(market.firms)
    bids, coins = market.draw(random.random((4096, len(market.firms)))), random.random(4096)

    began = time.process_time()
    rule = tollway.mechanism(name, market)
    for _ in range(markets // len(bids)):
        outcome = rule.clear(bids, coins)
        if cost:
            market.cost_of(outcome.built)
    cleared = time.process_time()
    tollway.evaluate(scenario)
    clearing, evaluating = cleared - began, time.process_time() - cleared
    times = duration(clearing), duration(evaluating), f"{evaluating / clearing:.2f}"
    label = f"`{name}`" + ", with costs" * bool(cost)
    return [label, f"{markets // faces:,}", *times, f"{peak_megabytes():.0f} MB"]


if __name__ == "__main__":
    headers = ["mechanism", "profiles", "clearing", "`evaluate`", "ratio", "peak memory"]
    table(headers, (apart(row, *case) for case in CASES))
