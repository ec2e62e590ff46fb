"""Writing a city's plan, against drawing the report of a run. Times are CPU seconds."""

import time
import warnings
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from common import arguments, city, duration, table

import tollway
from tollway.redrawing import redraw


def seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def row(data: Path, name: str, folder: Path) -> list[str]:
    """The run has one mechanism, and so the cheapest report that a run can have."""
    scenario = city(data, name, mechanisms=["toll-iid"])
    firms = scenario.market.firms
    bids = dict(zip(firms, np.random.default_rng(1).random(len(firms)), strict=True))
    tollway.run(scenario, markets=200, out=folder / "run", report=False)
    tollway.clear(scenario, bids)
    clearing = seconds(lambda: tollway.clear(scenario, bids))
    report = seconds(lambda: redraw(folder / "run"))
    plan = seconds(lambda: tollway.clear(scenario, bids, out=folder / "plan")) - clearing
    size = (folder / "plan" / "report.html").stat().st_size / 1e6
    return [name, duration(report), duration(plan), f"{plan / report:.2f}", f"{size:.2f} MB"]


if __name__ == "__main__":
    given = arguments(__doc__, ["Sioux Falls", "Philadelphia"])
    warnings.simplefilter("ignore", tollway.TollwayWarning)
    with TemporaryDirectory() as folder:
        rows = (row(given.data, name, Path(folder, name)) for name in given.only)
        table(["network", "a run's report", "a plan", "ratio", "the plan's page"], rows)
