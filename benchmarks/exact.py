"""The exact auction on networks too wide for a circuit, and what its LP certifies of others.

Times are in seconds of CPU. The part `anaheim` takes some minutes, nearly all in the release.
Cologne is read from DATA/../steiner/i101M2.stp.
"""

import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from common import arguments, city, duration, table
from costs import keys, measure

import tollway
from tollway.analysis.results import certificates_of

MARKETS = 16
COLOGNE = 315_925.310428  # the published optimum: the cost, plus the prizes forgone
CERTIFIED = {"Anaheim": 200, "Chicago": 100, "Winnipeg": 40, "Philadelphia": 16}  # markets

# This runs under the release's Python too, so it uses only what that has.
CLEAR = """
import json, sys, time, warnings, numpy, tollway
warnings.simplefilter("ignore")
market = tollway.Scenario(**json.loads(sys.argv[1])).market
rule = tollway.mechanism("myerson", market)
bids = numpy.random.default_rng(1).random((int(sys.argv[2]), 1, len(market.firms)))
rule.clear(bids[-1], numpy.zeros(1))
rows = []
for each in bids:
    began = time.process_time()
    outcome = rule.clear(each, numpy.zeros(1))
    rows.append([time.process_time() - began, outcome.served.tolist(), outcome.payments.tolist()])
print(json.dumps(rows))
"""


def cleared(python: str, data: Path, name: str) -> list[Any]:
    """Each market's time, served firms and payments, from a fresh process."""
    rows = measure(python, CLEAR, keys(data, name, costs=False), str(MARKETS))
    return [np.array(column) for column in zip(*rows, strict=True)]


def spread(times: Any) -> list[str]:
    return [duration(each(times)) for each in (np.mean, np.median, np.max)]


def anaheim(data: Path, release: str) -> None:
    old, new = (cleared(python, data, "Anaheim") for python in (release, sys.executable))
    ratios = [each(old[0]) / each(new[0]) for each in (np.mean, np.median, np.max)]
    rows = [
        ["the release", *spread(old[0])],
        ["now", *spread(new[0])],
        ["ratio", *(f"{ratio:.1f}" for ratio in ratios)],
    ]
    table([f"Anaheim, `myerson`, {MARKETS} markets", "mean", "median", "slowest"], rows)
    others, apart = (old[1] != new[1]).sum(), np.abs(old[2] - new[2]).max()
    print(f"\nFirms served otherwise: {others}. Payments differ by at most {apart:.1g}.")
    if others or apart > 1e-8:
        sys.exit("The outcomes differ from the release's.")


def chicago(data: Path) -> None:
    times = cleared(sys.executable, data, "Chicago")[0]
    headers = [f"Chicago, `myerson`, {MARKETS} markets", "mean", "median", "slowest"]
    table(headers, [["a market, with its payments", *spread(times)]])


def cologne(instance: Path) -> None:
    """A prize is a firm of constant value, who pays all of it."""
    lines = [line.split() for line in instance.read_text().splitlines() if line.strip()]
    edges = [[line[1], line[2], float(line[3])] for line in lines if line[0] == "E"]
    prizes = {line[1]: float(line[2]) for line in lines if line[0] == "TP"}
    root = next(line[1] for line in lines if line[0] == "RootP")
    firms = [{"at": at, "prior": {"family": "constant", "value": v}} for at, v in prizes.items()]
    scenario = tollway.Scenario(
        network={"edges": edges, "root": root}, firms={"list": firms}, mechanisms=["myerson"]
    )
    began = time.process_time()
    profit = tollway.run(scenario, markets=1).markets["profit"].item()
    taken, found = duration(time.process_time() - began), sum(prizes.values()) - profit
    row = [f"{len(edges):,} roads", f"{found:,.6f}", f"{COLOGNE:,.6f}", taken]
    table(["Cologne, `tollway.run`", "optimum", "published", "time"], [row])
    if abs(found - COLOGNE) > 1e-5:
        sys.exit("That is not the published optimum.")


def certificates(data: Path) -> Iterator[list[object]]:
    """The second run finds its markets stored and its mechanism prepared, and only bounds."""
    for name, markets in CERTIFIED.items():
        scenario = city(data, name, mechanisms=["bounded-width"], markets=markets, seed=1)
        with tempfile.TemporaryDirectory() as out:
            loose = tollway.run(scenario, out=out, report=False).certificates["bounded-width"]
            began = time.process_time()
            results = tollway.run(scenario, out=out, report=False, certify=markets)
            taken = duration((time.process_time() - began) / markets)
            tight = certificates_of(results)["bounded-width"]
        share = f"{tight.measured:.4f} ± {tight.stderr:.4f}"
        yield [name, markets, f"{loose:.3f}", share, taken]


if __name__ == "__main__":
    given = arguments(__doc__, ["anaheim", "chicago", "cologne", "certificates"], release=True)
    warnings.simplefilter("ignore", tollway.TollwayWarning)
    for part in given.only:
        if part == "anaheim":
            anaheim(given.data, given.release)
        elif part == "chicago":
            chicago(given.data)
        elif part == "cologne":
            cologne(given.data.resolve().parent / "steiner" / "i101M2.stp")
        else:
            headers = ["`bounded-width`", "markets", "without `--certify`", "with it"]
            table([*headers, "CPU a market"], certificates(given.data))
