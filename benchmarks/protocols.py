"""The events engine beside bare SimPy, and the environment beside the engine, on Sioux Falls."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path
from unittest import mock

import simpy
from baselines import bare_simpy
from common import arguments, city, duration, table

import tollway

Row = tuple[str, str, str]
MARKETS, REPEATS = 2_000, 3
TIMING = {"period": 10, "deadline": 10, "delay": {"family": "exponential", "mean": 0.2}}
GROWING = {"arrival": {"family": "uniform", "low": 0, "high": 10}, "patience": 2.5}
CASES = {
    "myerson": ("myerson", TIMING),
    "toll-iid": ("toll-iid", TIMING),
    "clock": ("clock", TIMING),
    "stages, with arrivals": ({"name": "stages", "count": 4}, TIMING | GROWING),
}


def scenarios(data: Path) -> Iterator[tuple[str, tollway.Scenario]]:
    for name, (mechanism, timing) in CASES.items():
        made = city(data, "Sioux Falls", markets=MARKETS, timing=timing, mechanisms=[mechanism])
        yield name, made.replace({"network.cost": 0.2})


def side_by_side(*works: Callable[[], object]) -> list[float]:
    """The least processor time a market of each. They take turns, so that load hits all alike."""
    timings: list[list[float]] = [[] for _ in works]
    for _ in range(REPEATS):
        for work, own in zip(works, timings, strict=True):
            began = time.process_time()
            work()
            own.append((time.process_time() - began) / MARKETS)
    return list(map(min, timings))


def _against_simpy(name: str, scenario: tollway.Scenario) -> Row:
    count, step = 0, simpy.Environment.step

    def counted(env: simpy.Environment) -> None:
        nonlocal count
        count += 1
        step(env)

    with mock.patch.object(simpy.Environment, "step", counted):
        tollway.run(scenario, engine="events")
    ours, bare = side_by_side(
        lambda: tollway.run(scenario, engine="events"),
        lambda: bare_simpy(len(scenario.market.firms) + 1, count),
    )
    return (
        f"Events engine against bare SimPy: {name}",
        f"{duration(ours)} against {duration(bare)} a market, of {count / MARKETS:.0f} events",
        f"{ours / bare:.1f} times as long",
    )


def _against_the_engine(name: str, scenario: tollway.Scenario) -> Row:
    env = tollway.environment(scenario)

    def episode() -> None:
        values, _ = env.reset()
        while env.agents:
            values, *_ = env.step(values)

    step, market = side_by_side(episode, lambda: tollway.run(scenario, engine="events"))
    return (
        f"A step of the environment against a market of the events engine: {name}",
        f"{duration(step)} against {duration(market)}",
        f"{step / market:.1f} times as long",
    )


PARTS = {"events": _against_simpy, "environment": _against_the_engine}

if __name__ == "__main__":
    given = arguments(__doc__, list(PARTS))
    rows = (PARTS[part](*case) for part in given.only for case in scenarios(given.data))
    table(["comparison", "measured", "ratio"], rows)
