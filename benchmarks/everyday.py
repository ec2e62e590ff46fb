"""What users wait for every day, beside a release: a whole command, learners, a learning seller.

Every figure is from a fresh process, and is the least of several that take turns.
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

# This runs under the release's Python too, so it uses only what it has.
RUN = """
import json, sys, time, tollway
from common import peak_megabytes
given, markets = json.loads(sys.argv[1])
scenario = given if isinstance(given, str) else tollway.Scenario(**given)
tollway.run(scenario, markets=600)
began = time.perf_counter()
tollway.run(scenario, markets=markets)
print(json.dumps([time.perf_counter() - began, peak_megabytes()]))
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


def faster(what: str, old: float, new: float, target: int) -> list[str]:
    measured = f"{duration(new)} against {duration(old)}"
    return [what, measured, f"{old / new:.1f} times as fast", f"at least {target}"]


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
    for what, case, target in ("empty", cold, 2), ("warm", warm, 3):
        times = least(lambda own=case: own(release), lambda own=case: own(sys.executable))
        if len(revenues) > 1:
            sys.exit(f"the revenues differ: {revenues}")
        yield faster(f"`tollway run town` against the release, {what} caches", *times, target)


def run(python: str, caches: Path, scenario: Any, markets: int) -> list[float]:
    """The seconds of a run, once all is compiled, and the process's peak memory."""
    return json.loads(call(python, caches, "-c", RUN, json.dumps([scenario, markets])))


def learners(release: str, scratch: Path, markets: int = 6_000) -> Iterator[list[str]]:
    old, new = least(
        lambda: run(release, scratch / "old", "learners", markets)[0] / markets,
        lambda: run(sys.executable, scratch / "new", "learners", markets)[0] / markets,
    )
    yield faster("A market of `learners` against the release", old, new, 10)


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
        "at most 3",
    ]
    large = sell(LEARNING, 4 * MILLION)[1]
    yield [
        "Its peak memory, four million markets against one",
        f"{large:,.0f} MB against {small:,.0f} MB",
        f"{large / small:.2f} times as much",
        "no growth",
    ]


if __name__ == "__main__":
    given = arguments(__doc__, ["town", "learners", "seller"], release=True)
    with tempfile.TemporaryDirectory() as scratch:
        parts = {
            "town": town(given.release, Path(scratch)),
            "learners": learners(given.release, Path(scratch)),
            "seller": seller(given.data, Path(scratch)),
        }
        rows = (row for name in given.only for row in parts[name])
        table(["what", "measured", "ratio", "target"], rows)
