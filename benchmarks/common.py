"""What the benchmarks share: real networks, timing, fresh processes, and the table of results."""

import argparse
import os
import platform
import resource
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from loky import ProcessPoolExecutor

import tollway

UNIFORM = {"family": "uniform", "low": 0, "high": 1}
CITIES = {  # a file of the Transportation Networks collection, and the root
    "Sioux Falls": ("SiouxFalls", "10"),
    "Eastern Massachusetts": ("EMA", "60"),
    "Friedrichshain": ("friedrichshain-center", "201"),
    "Anaheim": ("Anaheim", "330"),
    "Chicago": ("ChicagoSketch", "584"),
    "Winnipeg": ("Winnipeg", "573"),
    "Philadelphia": ("Philadelphia", "5000"),
}


def arguments(
    about: str | None, parts: Sequence[str], release: bool = False, **options: dict[str, Any]
) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("data", type=Path, help="the folder that holds the *_net.tntp files")
    if release:
        parser.add_argument("release", help="the Python of an environment that has the release")
    for name, keys in options.items():
        parser.add_argument(f"--{name}", **keys)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    given = parser.parse_args()
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    return given


def city(data: Path, name: str, kind: str = "sites", **keys: Any) -> tollway.Scenario:
    stem, root = CITIES[name]
    network = {"file": data / f"{stem}_net.tntp", "root": root, "zones": "through"}
    return tollway.Scenario(network=network, firms={"kind": kind, "prior": UNIFORM}, **keys)


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The shortest of several timings, which is the one least disturbed."""
    timings = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        timings.append(time.perf_counter() - began)
    return min(timings)


def apart(work: Callable[..., Any], *given: Any) -> Any:
    """Call `work` in a fresh process, whose peak memory is then its own."""
    with ProcessPoolExecutor(1) as executor:
        return executor.submit(work, *given).result()


def peak_megabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would count the parent's peak too
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def duration(time_taken: float) -> str:
    for limit, unit in (1, "s"), (1e-3, "ms"):
        if time_taken >= limit:
            return f"{time_taken / limit:.3g} {unit}"
    return f"{time_taken * 1e6:.3g} µs"


def table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, a row as soon as it is measured."""
    print("\n| " + " | ".join(headers) + " |\n" + "|---" * len(headers) + "|", flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
