"""Starting and stopping: what a command does without, and that Ctrl-C always ends it."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from commands import COMMAND, TRIANGLE, call_apart, contents, write

import tollway

ENDLESS = """
    import sys
    from tollway.mechanisms.compiled import kernel
    from tollway.simulation.workers import simulator

    @kernel
    def spin(x):
        while x:
            x = (x * 6364136223846793005) | 1
        return x

    def play(self, start, *rest, usual=simulator.Simulator.play):
        if start >= 16:
            spin(0)
            print("spinning", file=sys.stderr, flush=True)
            print(spin(1))
        return usual(self, start, *rest)

    simulator.Simulator.play = play
"""


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ctrl_c_ends_a_kernel_that_never_returns_and_loses_nothing(tmp_path):
    scenario, plugin = write(tmp_path / "s.toml", TRIANGLE), write(tmp_path / "p.py", ENDLESS)
    words = [*COMMAND, "run", scenario, "--out", "out", "--plugin", plugin]
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a child inherits SIG_IGN
    process = subprocess.Popen(words, stderr=subprocess.PIPE, text=True)
    signal.signal(signal.SIGINT, before)
    try:
        assert "spinning\n" in process.stderr
        time.sleep(0.2)  # for it to enter the kernel
        stored = contents(Path("out"))
        process.send_signal(signal.SIGINT)
        said = process.communicate(timeout=60)[1]
    finally:
        process.kill()
    assert process.returncode == 130
    assert "Interrupted. Finished markets are kept" in said
    assert contents(Path("out")) == stored
    assert tollway.open_run("out").count == 16
    assert tollway.run(scenario, out="out", report=False).markets.equals(
        tollway.run(scenario).markets
    )


def test_the_town_and_its_report_do_without_slow_imports():
    script = """if True:
        import sys
        from tollway.cli import app
        app(["run", "town", "--markets", "20"], standalone_mode=False)
        print(*sys.modules)
    """
    settings = os.environ | {"TOLLWAY_CACHE": "empty"}
    said = subprocess.check_output([sys.executable, "-c", script], env=settings, text=True)
    imported = said.splitlines()[-1].split()
    assert Path("runs/town/report.html").exists()
    assert not {"scipy.stats", "scipy.optimize", "scipy.ndimage", "networkx"} & set(imported)


def test_a_file_that_a_plug_in_leaves_open_is_still_written(tmp_path):
    plugin = """
        import tollway

        @tollway.register("logging")
        class Logging(tollway.Strategy):
            log = open("log.txt", "w")
            log.write("kept")

            def bid(self, values, chances):
                return values
    """
    answer = call_apart("list", "--plugin", write(tmp_path / "p.py", plugin))
    assert answer.code == 0, answer.err
    assert Path("log.txt").read_text() == "kept"
