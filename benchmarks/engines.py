"""Speed and memory of the batch engine, the audit and the workers, mostly on Sioux Falls."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from baselines import FlowMip
from common import UNIFORM, apart, arguments, city, duration, peak_megabytes, seconds, table

import tollway

Row = tuple[str, str, str]


def batch(data: Path) -> Iterator[Row]:
    scenario, markets = city(data, "Sioux Falls"), 4_000_000
    sample = tollway.run(scenario, markets=40, keep_firms=True).firms
    values, paid = (sample[name].to_numpy().reshape(40, -1) for name in ("value", "payment"))
    mip, found = FlowMip(scenario.market), []
    theirs = seconds(lambda: found.extend(map(mip.payments, values))) / len(values)
    np.testing.assert_allclose(found, paid, atol=1e-5)
    ours = seconds(lambda: tollway.run(scenario, markets=markets), 3) / markets
    yield (
        "Batch engine against a flow MIP",
        f"{duration(ours)} against {duration(theirs)} a market",
        f"{theirs / ours:,.0f} times as fast",
    )


def audit(data: Path) -> Iterator[Row]:
    scenario = city(data, "Sioux Falls")
    tried = tollway.audit(scenario)["myerson"].tried
    ours = seconds(lambda: tollway.audit(scenario), 3)
    plain = seconds(lambda: tollway.run(scenario, markets=tried), 3)
    yield (
        "Default audit against the batch engine",
        f"{tried:,} misreports in {duration(ours)}: {tried / ours:,.0f} a second",
        f"{ours / plain:.1f} times as long",
    )


def paths(data: Path) -> Iterator[Row]:
    def timed(sites: int) -> tuple[int, float]:
        network, firms = {"generator": "path", "sites": sites}, {"kind": "pairs", "prior": UNIFORM}
        market = tollway.Scenario(network=network, firms=firms).market
        rule, bids = (
            tollway.mechanism("myerson", market),
            np.random.default_rng(0).random((32, len(market.firms))),
        )
        return len(market.firms), seconds(lambda: rule.clear(bids, np.zeros(32)), 7) / 32

    few, quick = timed(150)
    for sites in 300, 600:
        many, slow = timed(sites)
        yield (
            f"All {many:,} pairs on a path of {sites} sites against those of 150",
            f"{duration(slow)} against {duration(quick)} a market",
            f"{slow / quick:.1f} times as long, for {many / few:.1f} times the firms",
        )


def _peak_of_run(data: Path, markets: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        scenario = city(data, "Sioux Falls", mechanisms=["myerson", "toll-iid"])
        tollway.run(scenario, markets=markets, out=folder)
    return peak_megabytes()


def memory(data: Path) -> Iterator[Row]:
    apart(_peak_of_run, data, 100)  # compiling a kernel has a peak of its own
    small, large = (apart(_peak_of_run, data, markets) for markets in (10**6, 10**7))
    yield (
        "Peak memory at 10 million markets against 1 million, report included",
        f"{large:.0f} MB against {small:.0f} MB",
        f"{large / small:.2f} times as much",
    )


def workers(data: Path) -> Iterator[Row]:
    grid = {"grid": {"firms.prior.high": [1, 2, 3, 4]}, "replications": 2}
    scenario = city(data, "Friedrichshain", markets=80_000, sweep=grid)
    one, two = (seconds(lambda n=n: tollway.sweep(scenario, workers=n)) for n in (1, 2))
    yield (
        "Two workers against one, on a sweep of 8 Friedrichshain runs",
        f"{duration(two)} against {duration(one)}, start-up included",
        f"{one / two:.2f} times as fast",
    )


PARTS = {part.__name__: part for part in (batch, audit, paths, memory, workers)}

if __name__ == "__main__":
    given = arguments(__doc__, list(PARTS))
    rows = (row for name in given.only for row in PARTS[name](given.data))
    table(["comparison", "measured", "ratio"], rows)
