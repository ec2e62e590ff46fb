"""Setting up on systems other than the one that we test."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def test_every_help_prints_on_an_old_console():
    script = """if True:
        import contextlib, sys
        from tollway.cli import app, main
        for command in app.registered_commands:
            sys.argv[1:] = command.name, "--help"
            with contextlib.suppress(SystemExit):
                main()
    """
    old = os.environ | {"PYTHONIOENCODING": "cp437"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=old)
    assert b"Usage: tollway init" in printed


@pytest.mark.skipif(not shutil.which("make"), reason="there is no make")
def test_make_refuses_too_old_a_python_and_leaves_nothing():
    for name in "Makefile", "pyproject.toml", "constraints.txt":
        shutil.copy(ROOT / name, name)
    Path("sitecustomize.py").write_text("import sys; sys.version_info = 3, 9, 18")
    words = ["make", "run", f"PYTHON={sys.executable}"]
    done = subprocess.run(words, env=os.environ | {"PYTHONPATH": "."}, capture_output=True)
    assert done.returncode != 0
    assert b"needs Python 3.11" in done.stderr
    assert not Path(".venv").exists()
