"""What costs add to a market's time and to `bounded-width`, and the time without beside a release.

Every figure is from a fresh process, in seconds of CPU on one thread.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from common import CITIES, UNIFORM, arguments, duration, table

ROUNDS, MARKETS = 7, 400_000
RATES = {"Sioux Falls": 0.05, "Chicago": 0.05, "Philadelphia": 0.3}  # a road costs 0.1 to 0.2

# These run under the release's Python too, so they use only what it has.
RUN = """
import json, sys, time, tollway
scenario = tollway.Scenario(**json.loads(sys.argv[1]))
tollway.run(scenario, markets=100)
began = time.process_time()
tollway.run(scenario)
print(json.dumps((time.process_time() - began) / scenario.markets))
"""
PREPARE = """
import json, resource, sys, time, tollway
small, large = (tollway.Scenario(**json.loads(keys)).market for keys in sys.argv[1:])
tollway.mechanism("bounded-width", small, width=1)
began = time.process_time()
rule = tollway.mechanism("bounded-width", large)
taken = time.process_time() - began
rule.clear(large.monopoly_prices[None].repeat(8, axis=0), [0.0] * 8)
unit = 2**20 if sys.platform == "darwin" else 2**10
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
print(json.dumps([taken, peak, rule.describe().facts["gates"]]))
"""


def keys(data: Path, name: str, costs: bool) -> str:
    stem, root = CITIES[name]
    network: dict[str, Any] = {"file": str(data.resolve() / f"{stem}_net.tntp"), "root": root}
    if costs:
        network["cost"] = {"column": "length", "rate": RATES[name]}
    firms = {"kind": "sites", "prior": UNIFORM}
    return json.dumps(
        {"network": network, "firms": firms, "mechanisms": ["myerson"], "markets": MARKETS}
    )


def measure(python: str, script: str, *given: str) -> Any:
    """From an empty folder, so that each Python imports its own tollway."""
    with tempfile.TemporaryDirectory() as folder:
        settings = os.environ | {"TOLLWAY_CACHE": folder, "NUMBA_NUM_THREADS": "1"}
        command = [os.path.abspath(python), "-c", script, *given]
        return json.loads(subprocess.check_output(command, cwd=folder, env=settings))


def market(data: Path, release: str) -> None:
    """The three take turns, so that a busy spell of the machine falls on all."""
    cases = [(release, False), (sys.executable, False), (sys.executable, True)]
    rounds = [
        [measure(python, RUN, keys(data, "Sioux Falls", costs)) for python, costs in cases]
        for _ in range(ROUNDS)
    ]
    old, free, priced = map(min, zip(*rounds, strict=True))
    rows = [
        ["the release", duration(old), ""],
        ["without costs", duration(free), f"{free / old:.2f} of the release"],
        ["with costs", duration(priced), f"{priced / free:.2f} of that without"],
    ]
    table(["Sioux Falls, `myerson`", "a market", "ratio"], rows)


def preparation(data: Path, release: str, name: str) -> None:
    old, new = (
        measure(python, PREPARE, keys(data, "Sioux Falls", costs), keys(data, name, costs))
        for python, costs in [(release, False), (sys.executable, True)]
    )
    rows = [
        [label, duration(taken), f"{peak:,.0f} MB", f"{gates:,}"]
        for label, (taken, peak, gates) in [
            ("the release, without costs", old),
            ("with costs", new),
        ]
    ]
    ratios = ["ratio", f"{new[0] / old[0]:.2f}", f"{new[1] / old[1]:.2f}", ""]
    table([f"{name}, `bounded-width`", "preparation", "peak memory", "gates"], [*rows, ratios])


if __name__ == "__main__":
    given = arguments(__doc__, ["market", "chicago", "philadelphia"], release=True)
    for part in given.only:
        if part == "market":
            market(given.data, given.release)
        else:
            preparation(given.data, given.release, part.title())
