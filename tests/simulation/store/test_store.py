"""Run folders: continuing, refusing, and surviving."""

import errno
import json
import os
import signal
import subprocess
import time

import numpy as np
import pandas as pd
import pytest
from commands import COMMAND, TRIANGLE, call, contents, write

import tollway
from tollway import InputError, SolveError, TollwayWarning
from tollway.mechanisms.optimisers.circuits import compiler
from tollway.simulation.store import atomic
from tollway.simulation.workers import runner

LEARNING = TRIANGLE + 'strategy = [{ name = "bandit", share = 0.4 }, "hedge"]'


def same(one, other):
    for table in "markets", "summary", "strategies":
        pd.testing.assert_frame_equal(getattr(one, table), getattr(other, table), check_exact=True)


def run(path, **keys):
    return tollway.run(path, report=False, **keys)


@pytest.fixture
def path(tmp_path):
    return write(tmp_path / "s.toml", TRIANGLE)


@pytest.mark.parametrize("text", [TRIANGLE, LEARNING], ids=["truthful", "learners"])
def test_an_extended_run_equals_an_unbroken_one(tmp_path, text):
    path = write(tmp_path / "s.toml", text)
    run(path, markets=70, out="out")
    first = contents(tmp_path / "out/markets")
    same(run(path, markets=300, out="out"), run(path, markets=300))
    assert first.items() < contents(tmp_path / "out/markets").items()


def test_the_folder_opens_with_pandas_alone_and_without_its_inputs(path):
    results = run(path, out="out")
    path.unlink()
    pd.testing.assert_frame_equal(pd.read_parquet("out/markets"), results.markets)
    pd.testing.assert_frame_equal(pd.read_csv("out/summary.csv"), results.summary)
    opened = tollway.open_run("out")
    same(opened, results)
    assert opened.market.excludable_revenue == 0.75
    assert list(opened.manifest["inputs"]) == ["s.toml"]
    assert not (opened.folder / "firms").exists()


def test_asking_for_fewer_markets_loses_none(path):
    run(path, out="out")
    with pytest.warns(TollwayWarning, match="already holds 200"):
        assert run(path, markets=10, out="out").count == 200


@pytest.mark.parametrize(
    ("key", "value", "named"),
    [
        ("seed", 2, "seed"),
        ("mechanisms", ["myerson"], "mechanisms"),
        ("firms.prior.high", 2, "priors"),
        ("firms.strategy", "shade", "strategies"),
        ("network.root", "a", "root"),
        ("timing.deadline", 1, "timing"),
    ],
)
def test_another_scenario_is_refused_and_nothing_is_touched(tmp_path, path, key, value, named):
    run(path, out="out")
    before = contents(tmp_path / "out")
    with pytest.raises(InputError, match=f"different scenario.*{named}"):
        run(tollway.load(path).replace({key: value}), out="out")
    assert contents(tmp_path / "out") == before


def test_a_folder_of_other_files_is_refused(tmp_path, path):
    before = contents(tmp_path)
    for out, message in (tmp_path, "other files"), (path, "is a file"):
        with pytest.raises(InputError, match=message):
            run(path, out=out)
    assert contents(tmp_path) == before


def test_a_newer_format_is_refused(tmp_path, path):
    manifest = run(path, out="out").manifest | {"format_version": 99}
    (tmp_path / "out/manifest.json").write_text(json.dumps(manifest))
    for attempt in lambda: tollway.open_run("out"), lambda: run(path, out="out"):
        with pytest.raises(InputError, match=r"version 99.*Upgrade"):
            attempt()


def test_a_damaged_or_missing_part_is_named(tmp_path, path):
    run(path, out="out")
    part = min((tmp_path / "out/markets").iterdir())
    data = bytearray(part.read_bytes())
    data[data.index(pd.read_parquet(part).welfare.max().tobytes())] ^= 1
    part.write_bytes(data)
    with pytest.raises(InputError, match=f"{part.name}.*damaged"):
        print(tollway.open_run("out"))
    part.unlink()
    with pytest.raises(InputError, match=f"{part.name} is missing"):
        tollway.open_run("out")


def test_a_full_disk_at_any_write_leaves_a_folder_that_continues(tmp_path, monkeypatch):
    path = write(tmp_path / "s.toml", LEARNING)
    whole = run(path, markets=40)
    for allowed in range(9):
        writes = iter(range(allowed))

        def fsync(descriptor, writes=writes):
            if next(writes, None) is None:
                raise OSError(errno.ENOSPC, "No space left on device")

        words = "run", path, "--markets", 40, "--no-report", "--out", f"out{allowed}"
        with monkeypatch.context() as patch:
            patch.setattr(atomic.os, "fsync", fsync)
            answer = call(*words)
        assert answer.code == 2
        assert "disk is full" in answer.err
        assert "continue" in answer.err
        assert call(*words).code == 0
        same(tollway.open_run(f"out{allowed}"), whole)
        assert len(pd.read_parquet(f"out{allowed}/strategies")) == 40 * 2 * 2


def test_markets_before_an_unproved_solve_are_kept(path):
    @tollway.register("stuck")
    class Stuck(tollway.Mechanism):
        def clear(self, bids, coins):
            if (bids[:, 0] == hard).any():
                raise SolveError("not proved.")
            return tollway.mechanism("vcg", self.market).clear(bids, coins)

    hard = run(path, keep_firms=True).firms.query("market == 37").value.iloc[0]
    with pytest.raises(SolveError, match="37 markets before it are kept"):
        run(path, mechanisms=["stuck"], out="out")
    assert tollway.open_run("out").count == 37


def test_a_run_goes_on_under_a_longer_time_limit(path):
    for markets, limit in (10, 1), (20, 2):
        results = run(
            path, mechanisms=[{"name": "myerson", "time_limit": limit}], markets=markets, out="out"
        )
    assert results.count == 20


def test_summaries_do_not_depend_on_where_parts_were_cut(path, monkeypatch):
    whole = run(path, markets=150_000)
    monkeypatch.setattr(runner, "_MOST_ROWS", 34_567)
    same(run(path, markets=150_000), whole)
    assert whole.summary.revenue[0] == pytest.approx(whole.markets.revenue[::2].mean(), rel=1e-12)
    assert whole.summary.revenue_stderr[0] == pytest.approx(
        whole.markets.revenue[::2].sem(), rel=1e-9
    )


def start(words, folder, parts):
    """Start a command, and return once it has stored so many more parts."""
    parts += len(list(folder.glob("**/markets/part-*")))
    # A child would inherit SIGINT being ignored, as it is when the tests run in the background.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = subprocess.Popen([*COMMAND, *map(str, words)], stderr=subprocess.PIPE, text=True)
    signal.signal(signal.SIGINT, before)
    while len(list(folder.glob("**/markets/part-*"))) < parts:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.002)
    return process


SMALL_PARTS = """
    from tollway.simulation.workers import runner
    runner._MOST_ROWS = 40
"""


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize(
    ("command", "text"),
    [("run", LEARNING), ("sweep", TRIANGLE + "[sweep]\nreplications = 2\ngrid.seed = [1, 2]")],
    ids=["learners", "sweep"],
)
def test_killed_and_interrupted_runs_continue_to_the_same_markets(tmp_path, command, text):
    path, folder = write(tmp_path / "s.toml", text), tmp_path / "out"
    words = command, path, "--markets", 1_200, "--no-report", "--out", folder
    small = *words, "--plugin", write(tmp_path / "small.py", SMALL_PARTS)
    for parts in 1, 4, 7:
        with start(small, folder, parts) as process:
            process.kill()
        assert process.returncode == -signal.SIGKILL

    with start(small, folder, 2) as process:
        process.send_signal(signal.SIGSTOP)
        rival = call(*words)
        process.send_signal(signal.SIGINT)
        process.send_signal(signal.SIGCONT)
        said = process.communicate()[1]
    assert (rival.code, process.returncode) == (2, 130), said
    assert "another run is writing" in rival.err
    assert f"--out {folder}" in said
    assert "Traceback" not in said

    assert call(*words).code == 0
    if command == "run":
        same(tollway.open_run(folder), run(path, markets=1_200))
        assert np.array_equal(pd.read_parquet(folder / "markets").market[::2], np.arange(1_200))
    else:
        whole = tollway.sweep(path, markets=1_200).table
        pd.testing.assert_frame_equal(tollway.open_sweep(folder).table, whole, check_exact=True)


def test_circuits_are_cached_and_a_damaged_entry_is_rebuilt(tmp_path, path, monkeypatch):
    compiled = []
    real = compiler.compile_circuit
    monkeypatch.setattr(compiler, "compile_circuit", lambda p: compiled.append(p) or real(p))
    monkeypatch.setenv("TOLLWAY_CACHE", str(tmp_path / "cache"))
    first = run(path)
    same(run(path), first)
    assert len(compiled) == 1
    (entry,) = (tmp_path / "cache").iterdir()
    sound = entry.read_bytes()
    with np.load(entry) as arrays:
        at = sound.index(arrays["gates"].tobytes()) + 4
    for count, damaged in enumerate(
        [b"", sound[:-40], sound[:at] + b"\x7f" + sound[at + 1 :]], start=2
    ):
        entry.write_bytes(damaged)
        same(run(path), first)
        same(run(path), first)
        assert len(compiled) == count
    monkeypatch.setenv("TOLLWAY_CACHE", str(path / "not a folder"))
    same(run(path), first)
