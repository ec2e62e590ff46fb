"""What users wait for every day, beside a release: a whole command, clearing, learners, a seller.

Every figure is from a fresh process, and is the least of several that take turns. To set up the
release: `git worktree add ../old COMMIT`, and install that folder in an environment of its own.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from common import CITIES, UNIFORM, arguments, duration, seconds, table

ROUNDS, MILLION = 3, 1_000_000
LEARNING = {"name": "myerson", "seller": {"samples": 1, "learn": True}}
CLEARED = [  # a city, the kind of firm, the mechanism, and how many markets
    ("Sioux Falls", "sites", "myerson", 100_000),
    ("Sioux Falls", "roads", "myerson", 20_000),
    ("Sioux Falls", "sites", "approx-11", 100_000),
    ("Eastern Massachusetts", "sites", "myerson", 10_000),
]

# These run under the release's Python too, so they use only what it has.
RUN = """
import json, sys, time, tollway
from common import peak_megabytes
given, markets, warm_up = json.loads(sys.argv[1])
scenario = given if isinstance(given, str) else tollway.Scenario(**given)
tollway.run(scenario, markets=warm_up)
began = time.perf_counter()
tollway.run(scenario, markets=markets)
print(json.dumps([time.perf_counter() - began, peak_megabytes()]))
"""
CLEAR = """
import json, sys, time, tollway
from tollway.mechanisms.compiled import single_threaded
found = []
for keys, markets in json.loads(sys.argv[1]):
    scenario, timings = tollway.Scenario(**keys), []
    for _ in range(4):
        began = time.process_time()
        with single_threaded():
            revenue = tollway.run(scenario, markets=markets).markets["revenue"].sum()
        timings.append((time.process_time() - began) / markets)
    found.append([min(timings), float(revenue).hex()])
print(json.dumps(found))
"""


def call(python: str, caches: Path, *words: str) -> bytes:
    """From an empty folder, so that each Python imports its own tollway."""
    places = {"NUMBA_CACHE_DIR": caches / "numba", "TOLLWAY_CACHE": caches / "tollway"}
    places["PYTHONPATH"] = Path(__file__).resolve().parent
    places["PYTHONPYCACHEPREFIX"] = caches.parent / "bytecode"  # which an installer would write
    settings = os.environ | {name: str(place) for name, place in places.items()}
    settings.pop("PYTHONDONTWRITEBYTECODE", None)
    with tempfile.TemporaryDirectory() as folder:
        command = [os.path.abspath(python), *words]
        done = subprocess.run(command, cwd=folder, env=settings, capture_output=True)
    if done.returncode:
        sys.exit(done.stderr.decode())
    return done.stdout


def least(*cases: Callable[[], Any]) -> list[Any]:
    """They take turns, so that a busy spell of the machine falls on all."""
    rounds = [[case() for case in cases] for _ in range(ROUNDS)]
    return [min(each) for each in zip(*rounds, strict=True)]


def compared(what: str, old: float, new: float) -> list[str]:
    return [what, f"{duration(new)} against {duration(old)}", f"{new / old:.2f} times as long"]


def town(release: str, scratch: Path) -> Iterator[list[str]]:
    revenues = set()

    def whole(python: str, caches: Path) -> float:
        def work() -> None:
            said = json.loads(call(python, caches, "-m", "tollway", "run", "town", "--json"))
            revenues.add(tuple(f"{row['revenue']:.9g}" for row in said["mechanisms"]))

        return seconds(work)

    def cold(python: str) -> float:
        return whole(python, Path(tempfile.mkdtemp(dir=scratch)))

    def warm(python: str) -> float:
        return whole(python, scratch / ("old" if python == release else "new"))

    warm(release), warm(sys.executable)
    for what, case in ("empty", cold), ("warm", warm):
        times = least(lambda own=case: own(release), lambda own=case: own(sys.executable))
        if len(revenues) > 1:
            sys.exit(f"the revenues differ: {revenues}")
        yield compared(f"`tollway run town` against the release, {what} caches", *times)


def clearing(data: Path, release: str, scratch: Path) -> Iterator[list[str]]:
    """The processor time of a market in the batch engine, on one thread."""
    cases = {}
    for name, kind, mechanism, markets in CLEARED:
        stem, root = CITIES[name]
        network = {"file": str(data.resolve() / f"{stem}_net.tntp"), "root": root}
        firms = {"kind": kind, "prior": UNIFORM}
        keys = {"network": network | {"zones": "through"}, "firms": firms}
        cases[f"{mechanism}, {kind} of {name}"] = keys | {"mechanisms": [mechanism]}, markets

    def clear(python: str, caches: str) -> Any:
        return json.loads(
            call(python, scratch / caches, "-c", CLEAR, json.dumps([*cases.values()]))
        )

    rounds = [(clear(release, "old"), clear(sys.executable, "new")) for _ in range(ROUNDS)]
    for at, what in enumerate(cases):
        old, new = (min(turn[side][at] for turn in rounds) for side in (0, 1))
        if old[1] != new[1]:
            sys.exit(f"the revenues differ: {what}")
        yield compared(f"A market against the release: {what}", old[0], new[0])


def run(python: str, caches: Path, scenario: Any, markets: int, warm_up: int = 600) -> list[float]:
    """The seconds of a run, once all is compiled, and the process's peak memory."""
    return json.loads(call(python, caches, "-c", RUN, json.dumps([scenario, markets, warm_up])))


def learners(release: str, scratch: Path, markets: int = 6_000) -> Iterator[list[str]]:
    old, new = least(
        lambda: run(release, scratch / "old", "learners", markets)[0] / markets,
        lambda: run(sys.executable, scratch / "new", "learners", markets)[0] / markets,
    )
    yield compared("A market of `learners` against the release", old, new)


def seller(data: Path, scratch: Path) -> Iterator[list[str]]:
    stem, root = CITIES["Sioux Falls"]
    network = {"file": str(data.resolve() / f"{stem}_net.tntp"), "root": root}

    def sell(mechanism: Any, markets: int = MILLION) -> list[float]:
        firms = {"kind": "sites", "prior": UNIFORM}
        keys = {"network": network, "firms": firms, "mechanisms": [mechanism]}
        return run(sys.executable, scratch / "new", keys, markets)

    sell(LEARNING, 1_000)  # or the compiler's memory would count
    (plain, _), (learning, small) = least(lambda: sell("myerson"), lambda: sell(LEARNING))
    yield [
        "A million markets on Sioux Falls, a learning seller against `myerson`",
        f"{duration(learning)} against {duration(plain)}",
        f"{learning / plain:.1f} times as long",
    ]
    large = sell(LEARNING, 4 * MILLION)[1]
    yield [
        "Its peak memory, four million markets against one",
        f"{large:,.0f} MB against {small:,.0f} MB",
        f"{large / small:.2f} times as much",
    ]


def many_firms(scratch: Path) -> Iterator[list[str]]:
    network = {"generator": "path", "sites": 200, "cost": 0.1}
    seller = {"name": "myerson", "seller": {"samples": 1, "learn": True}}
    firms = {"kind": "pairs", "prior": UNIFORM}
    keys = {"network": network, "firms": firms, "mechanisms": [seller]}
    time, peak = run(sys.executable, scratch / "new", keys, 600, warm_up=1)
    yield ["600 markets of a seller who learns of 19,900 firms", duration(time), f"{peak:,.0f} MB"]


if __name__ == "__main__":
    given = arguments(__doc__, ["town", "clearing", "learners", "seller", "firms"], release=True)
    with tempfile.TemporaryDirectory() as scratch:
        parts = {
            "town": town(given.release, Path(scratch)),
            "clearing": clearing(given.data, given.release, Path(scratch)),
            "learners": learners(given.release, Path(scratch)),
            "seller": seller(given.data, Path(scratch)),
            "firms": many_firms(Path(scratch)),
        }
        rows = (row for name in given.only for row in parts[name])
        table(["what", "measured", "ratio"], rows)
