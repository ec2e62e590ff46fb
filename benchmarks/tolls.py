"""`toll-routes` on real towns' trips, beside the best flat toll. Its revenues are exact."""

import time
from pathlib import Path

import numpy as np
from common import arguments, duration, table
from groups import by_trips

import tollway

TOWNS = ["Sioux Falls", "Eastern Massachusetts", "Friedrichshain", "Anaheim"]


def best_flat(market: tollway.Market) -> float:
    """By trying tolls on a grid: one trip is worth at most 1."""
    roads = np.ones(len(market.network.roads))
    hops = tollway.PostedTolls(market, roads > 0, roads).prices
    fares = np.linspace(0, 1, 10_001)[:, None] * hops[market.reachable]
    return float(((fares * (1 - fares).clip(min=0)) @ market.trips[market.reachable]).max())


def row(data: Path, name: str) -> list[object]:
    market, began = by_trips(data, name), time.process_time()
    rule = tollway.mechanism("toll-routes", market)
    prepared = duration(time.process_time() - began)
    earned = best_flat(market), rule.expected_revenue()
    shares = [f"{revenue / market.excludable_revenue:.4f}" for revenue in earned]
    return [name, f"{len(market.firms):,}", prepared, *shares]


def main() -> None:
    given = arguments(__doc__, TOWNS)
    tollway.mechanism("toll-routes", tollway.load("commuters").market)  # compiles
    headers = ["town", "firms", "prepares in", "the best flat toll", "`toll-routes`"]
    table(headers, (row(given.data, name) for name in given.only))


if __name__ == "__main__":
    main()
