"""What a seller's goal costs in time, on Sioux Falls with costs. All times are CPU times."""

import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from common import CITIES, UNIFORM, arguments, duration, table

import tollway

COST = {"column": "length", "rate": 0.05}
IRREGULAR = {
    "family": "mixture",
    "parts": [UNIFORM, {"family": "uniform", "low": 1, "high": 2.7}],
    "weights": [0.75, 0.25],
}


def scenario(data: Path, seller: dict[str, float], prior: Any = UNIFORM) -> tollway.Scenario:
    stem, root = CITIES["Sioux Falls"]
    network = {"file": data / f"{stem}_net.tntp", "root": root, "zones": "through", "cost": COST}
    auction = {"name": "myerson", "seller": seller}
    return tollway.Scenario(network=network, firms={"prior": prior}, mechanisms=[auction])


def cpu(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def a_market(data: Path, name: str, prior: Any, markets: int = 300_000) -> list[object]:
    both = [scenario(data, seller, prior) for seller in ({}, {"welfare": 0.5})]
    turns = [[cpu(lambda s=s: tollway.run(s, markets=markets)) for s in both] for _ in range(4)]
    plain, weighed = (min(own) / markets for own in zip(*turns, strict=True))
    return [name, duration(plain), duration(weighed), f"{weighed / plain:.2f}"]


def the_weight(data: Path) -> list[object]:
    tollway.run(scenario(data, {"profit": 1}), markets=10)  # compiles, and loads SciPy
    even, plain = scenario(data, {"profit": 0}), scenario(data, {})
    first, again = (cpu(lambda: tollway.run(even, markets=10)) for _ in range(2))
    run = cpu(lambda: tollway.run(plain, markets=2_000_000))
    return [duration(first), duration(again), duration(run), f"{first / run:.2f}"]


def main() -> None:
    given = arguments(__doc__, ["market", "weight"])
    with tempfile.TemporaryDirectory() as cache:
        os.environ["TOLLWAY_CACHE"] = cache
        if "market" in given.only:
            priors = {"uniform": UNIFORM, "irregular": IRREGULAR}
            headers = ["prior", "a market for profit", "with `welfare = 0.5`", "ratio"]
            table(headers, (a_market(given.data, *each) for each in priors.items()))
        if "weight" in given.only:
            headers = ["finding the weight", "from the cache", "2 million markets", "ratio"]
            table(headers, [the_weight(given.data)])


if __name__ == "__main__":
    main()
