"""The savings of plans: equilibria beside AequilibraE's, a thousand plans, and a larger town."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from common import CITIES, UNIFORM, apart, arguments, duration, peak_megabytes, seconds, table

import tollway
from tollway.mechanisms.traffic.arcs import Arcs
from tollway.mechanisms.traffic.equilibrium import GAP, equilibrium
from tollway.mechanisms.traffic.quickest import Streets, Trips
from tollway.scenarios.networks import build_network
from tollway.scenarios.readers.firms.trips import read_trips
from tollway.scenarios.readers.tables.options import TripsFile

PEERS_GAP = 1e-6
# Made up: five two-way links across Winnipeg.
WINNIPEG = [
    {"name": f"{u}-{v}", "cost": 300, "links": [{"from": u, "to": v, "time": 2, "capacity": 1500}]}
    for u, v in [(573, 800), (300, 950), (200, 650), (420, 1000), (700, 900)]
]


def files(data: Path, name: str) -> tuple[Path, Path]:
    return data / f"{CITIES[name][0]}_net.tntp", data / f"{CITIES[name][0]}_trips.tntp"


def as_numbered(data: Path, name: str) -> tuple[Streets, Arcs, Trips]:
    """Each site's position is its number in the files, as the peer wants it."""
    links, demand = files(data, name)
    found, zones, _ = build_network({"file": links, "congestion": True}, Path(), True).standing
    number = np.array(found.sites).astype(int)
    arcs = found.arcs._replace(tail=number[found.arcs.tail], head=number[found.arcs.head])
    rows = [(int(o), int(d), n) for (o, d), n in read_trips(TripsFile(file=demand)).items()]
    trips = Trips(*map(np.array, zip(*sorted(r for r in rows if r[0] != r[1]), strict=True)))
    passable = np.array([str(site) not in zones for site in range(number.max() + 1)])
    return Streets.of(arcs, passable), arcs, trips


def by_peer(python: str, streets: Streets, arcs: Arcs, trips: Trips) -> dict[str, float]:
    zones = max(trips.origin.max(), trips.destination.max())
    matrix = np.zeros((zones, zones))
    matrix[trips.origin - 1, trips.destination - 1] = trips.demand
    given = dict(zip(["a_node", "b_node", *Arcs._fields[2:]], arcs, strict=True))
    with TemporaryDirectory() as folder:
        path = Path(folder, "town.npz")
        np.savez(path, **given, trips=matrix, blocked=not streets.passable.all(), gap=PEERS_GAP)
        script = Path(__file__).resolve().with_name("traffic_peer.py")
        printed = subprocess.check_output([python, script, path], text=True)
    return json.loads(printed.splitlines()[-1])


def beside_peer(data: Path, name: str, python: str, peers: dict[str, float]) -> list[str]:
    town = as_numbered(data, name)
    total = equilibrium(*town).times @ town[2].demand
    ours, finer = (seconds(lambda g=g: equilibrium(*town, gap=g), 9) for g in (PEERS_GAP, GAP))
    peer = by_peer(python, *town)
    if peer["gap"] > PEERS_GAP or abs(peer["total"] / total - 1) > 1e-4:
        raise SystemExit(f"{name}: the peer found {peer}, and tollway a total time of {total}.")
    peers[name] = peer["seconds"]
    times = f"{duration(peer['seconds'])}, in {peer['rounds']} rounds", duration(ours)
    return [name, *times, f"{peer['seconds'] / ours:,.0f}", duration(finer)]


def uncached(data: Path, name: str, projects: dict[str, Any], congestion: bool) -> tollway.Scenario:
    links, trips = files(data, name)
    with TemporaryDirectory() as os.environ["TOLLWAY_CACHE"]:
        return tollway.Scenario(
            network={"file": links, "congestion": congestion},
            projects=projects,
            firms={"kind": "pairs", "prior": UNIFORM, "trips": trips},
        )


def every_plan(data: Path, file: Path, congestion: bool, peer: float | None) -> list[str]:
    """The whole of loading the scenario, once machine code is loaded."""
    plans = len(uncached(data, "Sioux Falls", {"file": file}, congestion).market.plans)
    taken = seconds(lambda: uncached(data, "Sioux Falls", {"file": file}, congestion), 2)
    share = f"{taken / peer:.2f}" if peer and congestion else ""
    return [file.name, "yes" if congestion else "no", f"{plans:,}", duration(taken), share]


def winnipeg(data: Path) -> list[str]:
    began = time.perf_counter()
    scenario = uncached(data, "Winnipeg", {"list": WINNIPEG}, congestion=True)
    loaded = time.perf_counter()
    with TemporaryDirectory() as folder:
        os.environ["TOLLWAY_CACHE"] = folder
        tollway.run(scenario, markets=1000, out=Path(folder, "run"))
    times = duration(loaded - began), duration(time.perf_counter() - loaded)
    return [f"{len(scenario.market.firms):,}", *times, f"{peak_megabytes():,.0f} MB"]


def main() -> None:
    given = arguments(
        __doc__,
        ["peer", "plans", "winnipeg"],
        peer={"default": sys.executable, "help": "the Python of an environment with AequilibraE"},
        projects={"type": Path, "nargs": "+", "default": [], "help": "tables for Sioux Falls"},
    )
    peers: dict[str, float] = {}
    if "peer" in given.only:
        table(
            ["to a gap of 1e-6", "AequilibraE", "tollway", "times as fast", f"to {GAP:g}"],
            (beside_peer(given.data, n, given.peer, peers) for n in ("Sioux Falls", "Anaheim")),
        )
    if "plans" in given.only:
        table(
            ["projects", "congestion", "plans", "all savings", "share of the peer's one"],
            (
                every_plan(given.data, file, congestion, peers.get("Sioux Falls"))
                for file in given.projects
                for congestion in (True, False)
            ),
        )
    if "winnipeg" in given.only:
        headers = ["firms in Winnipeg", "savings of 32 plans", "1,000 markets", "peak memory"]
        table(headers, [apart(winnipeg, given.data)])


if __name__ == "__main__":
    main()
