"""Revenue, preparation, time and memory of the auctions on real networks and large towns."""

import logging
import os
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import CITIES, UNIFORM, apart, arguments, city, duration, peak_megabytes, seconds, table

import tollway
from tollway.mechanisms.mechanism import batch_rows
from tollway.scenarios.scenario import experiment_of
from tollway.simulation.estimates import Sample
from tollway.simulation.experiment import Choice
from tollway.simulation.workers.preparing import prepare

NARROW = "Sioux Falls", "Eastern Massachusetts", "Friedrichshain"
APPROXIMATIONS = ("sites", "approx-11"), ("roads", "approx-4"), ("roads", "approx-3")
ROWS = [
    *((place, "sites", "myerson" if place in NARROW else "bounded-width") for place in CITIES),
    ("Chicago", "roads", "bounded-width"),
    *(("Philadelphia", *each) for each in (*APPROXIMATIONS, ("sites", "toll-tree"))),
]
BIDS, MOST_MARKETS = 8_000_000, 100_000
PATIENCE = 120  # seconds a market, for steinerpy


class Measured(NamedTuple):
    share: float
    error: float
    markets: int
    preparation: float
    from_cache: float
    each: float
    peak: float


def measure(scenario: tollway.Scenario, name: str) -> Measured:
    """With an empty cache of circuits, but with the kernels already loaded."""
    experiment, market, choice = experiment_of(scenario), scenario.market, Choice(name, name)
    with tempfile.TemporaryDirectory() as cache:
        os.environ["TOLLWAY_CACHE"] = cache
        small = scenario.replace({"network": {"generator": "grid", "rows": 4}})
        # At its usual width, `bounded-width` would take the whole grid and never load its search.
        options = {"width": 1} if name == "bounded-width" else {}
        tollway.run(small, markets=20, mechanisms=[{"name": name, **options}])
        preparation = seconds(lambda: prepare(choice, market))
        began = time.perf_counter()
        rule = prepare(choice, market)
        from_cache = time.perf_counter() - began
    markets = min(BIDS // len(market.firms), MOST_MARKETS)
    revenue, step, clearing = Sample(), batch_rows(market), 0.0
    for start in range(0, markets, step):
        draws = experiment.draw(start, min(start + step, markets))
        began = time.perf_counter()
        payments = rule.clear(draws.values, draws.coins).payments
        clearing += time.perf_counter() - began
        revenue.add(payments.sum(axis=1) / market.excludable_revenue)
    figures = preparation, from_cache, clearing / markets, peak_megabytes()
    return Measured(float(revenue.mean), float(revenue.stderr), markets, *figures)


def cells(found: Measured) -> list[str]:
    times = map(duration, (found.preparation, found.from_cache, found.each))
    return [
        f"{found.share:.4f} ± {found.error:.4f}",
        f"{found.markets:,}",
        *times,
        f"{found.peak:,.0f} MB",
    ]


COLUMNS = ["share of excludable", "markets", "preparation", "from cache", "a market", "peak memory"]


def revenue(data: Path) -> None:
    rows = (
        [place, kind, f"`{name}`", *cells(apart(measure, city(data, place, kind), name))]
        for place, kind, name in ROWS
    )
    table(["network", "firms", "mechanism", *COLUMNS], rows)


def growth(data: Path) -> None:
    def town(sites: int) -> Measured:
        network = {"generator": "town", "sites": sites}
        return apart(
            measure, tollway.Scenario(network=network, firms={"prior": UNIFORM}), "bounded-width"
        )

    small, large = town(3_000), town(30_000)
    ratios = [f"{b / a:.1f}-fold" for a, b in zip(small[3:], large[3:], strict=True)]
    rows = [["3,000", *cells(small)], ["30,000", *cells(large)], ["growth", "", "", *ratios]]
    table(["sites in the town", *COLUMNS], rows)


def peer(data: Path) -> None:
    """The exact optimiser beside steinerpy, which finds the optimum alone and no payments."""
    from steinerpy import MaxWeightConnectedSubgraph

    logging.disable(logging.INFO)

    def row(place: str, markets: int) -> list[str]:
        market = city(data, place).market
        rule, root = tollway.mechanism("myerson", market), market.network.sites[market.root]
        values = np.random.default_rng(1).random((markets, len(market.firms)))
        weights, graph = 2 * values - 1, market.network.to_networkx()
        ours = (weights * rule.clear(values, np.zeros(markets)).served).sum(axis=1)
        our_time = seconds(lambda: rule.clear(values, np.zeros(markets)), 5) / markets

        def solve(own: np.ndarray) -> float:
            # Its exact mode is unrooted, so the root is made too heavy to leave out.
            by_site = dict(zip(market.firms, own.tolist(), strict=True)) | {root: float(len(own))}
            problem = MaxWeightConnectedSubgraph(graph.copy(), by_site, root, pc_transform=True)
            return sum(
                by_site[site] for site in problem.get_solution(time_limit=PATIENCE).selected_nodes
            ) - len(own)

        theirs: list[float] = []
        their_time = seconds(lambda: theirs.extend(map(solve, weights))) / markets
        gaps = ours - theirs
        agreement = f"{(np.abs(gaps) < 1e-6).sum()} of {markets}"
        if gaps.min() < -1e-6:
            raise SystemExit(
                f"On {place}, steinerpy found a total that is higher by {-gaps.min():g}."
            )
        return [
            place,
            duration(our_time),
            duration(their_time),
            f"{their_time / our_time:,.0f}",
            agreement,
        ]

    rows = map(row, CITIES, (16, 16, 2))
    table(["network", "tollway", "steinerpy", "times as fast", "same optimum"], rows)


PARTS = {part.__name__: part for part in (revenue, growth, peer)}

if __name__ == "__main__":
    given = arguments(__doc__, list(PARTS))
    for part in given.only:
        PARTS[part](given.data)
