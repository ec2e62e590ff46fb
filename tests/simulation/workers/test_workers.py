"""One worker, several, and a real Dask cluster on loopback give the same markets."""

import json
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest
from commands import COMMAND, TRIANGLE, call, write

import tollway
from tollway.simulation.workers import runner

PLUGIN = """
    import tollway
    from fees_beside import FEE

    @tollway.register("surcharge")
    class Surcharge(tollway.Mechanism):
        def __init__(self, market):
            super().__init__(market)
            self.inner = tollway.mechanism("myerson", market)

        def clear(self, bids, coins):
            outcome = self.inner.clear(bids, coins)
            return tollway.Outcome(outcome.built, outcome.served, outcome.payments + FEE())

    @tollway.register("timid")
    class Timid(tollway.Strategy):
        def bid(self, values, chances):
            return values * chances
"""


@pytest.fixture
def scenario(tmp_path, monkeypatch):
    """Its files, its plug-ins and the module they import are gone before any worker starts."""
    (home := tmp_path / "home").mkdir()
    write(home / "fees_beside.py", "import functools\n@functools.cache\ndef FEE():\n    return 0.1")
    monkeypatch.delitem(sys.modules, "fees_beside", raising=False)
    tollway.load_plugin(write(home / "mine.py", PLUGIN))
    text = TRIANGLE + 'strategy = { name = "timid", share = 0.4 }'
    loaded = tollway.load(
        write(home / "s.toml", text), markets=6_000, mechanisms=["myerson", "surcharge"]
    )
    home.rename(tmp_path / "elsewhere")
    monkeypatch.setattr(runner, "_MOST_ROWS", 600)
    return loaded


def same(one, other):
    pd.testing.assert_frame_equal(one.markets, other.markets, check_exact=True)


def test_one_worker_and_two_agree(scenario):
    same(tollway.run(scenario, workers=2), tollway.run(scenario, workers=1))


def test_a_sweep_with_learners_on_two_workers(tmp_path):
    text = TRIANGLE + '[sweep]\nreplications = 2\ngrid = { "firms.strategy" = ["hedge", "shade"] }'
    path = write(tmp_path / "s.toml", text)
    one, two = (tollway.sweep(path, workers=workers).table for workers in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)


@pytest.fixture
def cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    (away := tmp_path / "away").mkdir()
    file, processes = away / "scheduler.json", []

    def dask(*words):
        common = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        command = [sys.executable, "-m", "dask", *words, *common]
        processes.append(subprocess.Popen(command, cwd=away, stderr=subprocess.DEVNULL))

    try:
        dask("scheduler", "--port", "0", "--scheduler-file", file)
        while not (file.exists() and file.read_text().rstrip().endswith("}")):
            assert processes[0].poll() is None
            time.sleep(0.05)
        address = json.loads(file.read_text())["address"]
        for _ in range(2):
            dask("worker", address, "--nthreads", "1", "--no-nanny")
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_dask_cluster_agrees_even_when_a_worker_is_killed(scenario, cluster, monkeypatch):
    address, (_, *workers) = cluster
    here = tollway.run(scenario)
    same(tollway.run(scenario, scheduler=address), here)

    def kill_midway(done, total):
        if done > total / 3:
            workers[0].kill()

    same(tollway.run(scenario, scheduler=address, progress=kill_midway), here)
    assert workers[0].wait(10) != 0

    def kill_the_last(done, total):
        if done:
            workers[1].kill()

    monkeypatch.setattr("tollway.simulation.workers.cluster.WAIT", 1)
    with (
        pytest.warns(tollway.TollwayWarning, match="lost its last worker"),
        pytest.raises(tollway.TollwayError, match="no workers left"),
    ):
        tollway.run(scenario, scheduler=address, progress=kill_the_last, out="out")
    same(tollway.run(scenario, out="out", report=False), here)


def test_a_lost_scheduler_gets_one_message_and_all_listeners_were_on_loopback(cluster):
    address, processes = cluster
    family = [
        each
        for p in map(psutil.Process, (p.pid for p in processes))
        for each in (p, *p.children(True))
    ]
    heard = [c.laddr.ip for p in family for c in p.net_connections() if c.status == "LISTEN"]
    assert set(heard) == {"127.0.0.1"}
    words = "run", "highway", "--markets", "1000000000", "--scheduler", address, "--out", "out"
    with subprocess.Popen([*COMMAND, *words], stderr=subprocess.PIPE, text=True) as run:
        while not list(Path("out").glob("markets/part-*")):
            assert run.poll() is None
            time.sleep(0.05)
        processes[0].kill()
        said = run.communicate(timeout=60)[1]
    assert (run.returncode, said.count("Error"), said.count("Traceback")) == (2, 1, 0), said
    assert "stopped answering" in said


def test_contradictory_flags_are_refused():
    assert "Choose one" in call("run", "town", "--workers", 2, "--scheduler", "x").err
    assert "at least 1" in call("run", "town", "--workers", 0).err
