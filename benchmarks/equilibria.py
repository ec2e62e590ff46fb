"""How near to an equilibrium of `pay-as-bid` the search comes, and how long it takes."""

import os
import tempfile
import time

from common import UNIFORM, arguments, city, duration, table

import tollway

HEADERS = "network", "firms", "rounds", "gain", "at most", "revenue", "if truthful", "time"


def row(name: str, scenario: tollway.Scenario) -> list[object]:
    began = time.perf_counter()
    (found,) = tollway.equilibrium(scenario, mechanisms=["pay-as-bid"], markets=100_000)
    gains = [f"{gain:.2g}" for gain in (found.gain, found.gain_high)]
    money = [f"{revenue:.3f}" for revenue in (found.revenue, found.truthful_revenue)]
    taken = duration(time.perf_counter() - began)
    return [name, len(found.bids), found.rounds, *gains, *money, taken]


def grid(rows: int, columns: int) -> tollway.Scenario:
    network = {"generator": "grid", "rows": rows, "columns": columns}
    return tollway.Scenario(network=network, firms={"prior": UNIFORM})


if __name__ == "__main__":
    given = arguments(__doc__, ["grids", "city"])
    with tempfile.TemporaryDirectory() as cache:
        os.environ["TOLLWAY_CACHE"] = cache  # or a second run would search for nothing
        if "grids" in given.only:
            table(HEADERS, (row(f"{r} × {c} grid", grid(r, c)) for r, c in [(2, 3), (3, 4)]))
        if "city" in given.only:
            table(HEADERS, [row("Sioux Falls", city(given.data, "Sioux Falls"))])
