"""Kernels: their cache is never a reason to fail or to be wrong."""

import errno
import importlib
import os
import subprocess
import sys
from pathlib import Path

import pytest
from numba import config
from numba.core import event

from tollway.mechanisms import activity, compiled

SOURCES = {
    "tiny_constants": "GAIN = 3\nOFFSET = 0",
    "tiny_steps": """
from tollway.mechanisms.compiled import step
from tiny_constants import GAIN

@step
def scaled(x):
    return GAIN * x
""",
    "tiny_kernels": """
from tollway.mechanisms.compiled import kernel
import tiny_constants
from tiny_steps import scaled

@kernel
def answer(x):
    return scaled(x) + tiny_constants.OFFSET
""",
}


@pytest.fixture
def afresh(tmp_path, monkeypatch):
    """Import the tiny kernel as a new process would. Give its answer, and whether it was cached."""
    for name, source in SOURCES.items():
        Path(f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path / "cache"))

    def call(x=5):
        compiled._file_hash.cache_clear()
        answer = importlib.import_module("tiny_kernels").answer
        try:
            return answer(x), bool(answer.stats.cache_hits)
        finally:
            for name in SOURCES:
                del sys.modules[name]

    return call


def cached(ending="nbc"):
    return sorted(Path("cache").rglob(f"*answer*.{ending}"))


def flipped(stored):
    at = stored.index(b"\x7fELF") + 70 if b"\x7fELF" in stored else len(stored) // 4
    return stored[:at] + bytes([stored[at] ^ 1]) + stored[at + 1 :]


@pytest.mark.parametrize(
    "damage",
    [lambda stored: b"", lambda stored: stored[:-9], lambda stored: b"nonsense", flipped],
    ids=["empty", "truncated", "overwritten", "one bit of machine code"],
)
@pytest.mark.parametrize("ending", ["nbi", "nbc"], ids=["index", "data"])
def test_a_damaged_cache_is_passed_over_and_mended(afresh, damage, ending):
    assert afresh() == (15, False)
    for file in cached(ending):
        file.write_bytes(damage(file.read_bytes()))
    assert [afresh(), afresh()] == [(15, False), (15, True)]


def test_the_code_for_one_signature_is_never_taken_for_another(afresh):
    afresh(5), afresh(0.5)
    one, other = cached()
    one.rename("held"), other.rename(one), Path("held").rename(other)
    assert [afresh(5), afresh(0.5)] == [(15, False), (1.5, False)]


def test_a_full_disk_is_done_without(afresh, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", full)
        assert [afresh(), afresh()] == [(15, False), (15, False)]
    assert [afresh(), afresh()] == [(15, False), (15, True)]


def test_a_folder_in_the_place_of_a_file_is_done_without(afresh):
    afresh()
    (file,) = cached()
    file.unlink()
    file.mkdir()
    assert afresh() == (15, False)


def test_a_change_that_a_kernel_takes_nothing_from_compiles_nothing(afresh):
    afresh()
    Path("tiny_constants.py").write_text(SOURCES["tiny_constants"] + "\nOTHER = 1")
    assert afresh() == (15, True)


def test_the_settings_of_numba_are_left_as_they_were(afresh, tmp_path):
    afresh()
    assert str(tmp_path / "cache") == config.CACHE_DIR
    assert not config.CACHE_LOCATOR_CLASSES


@pytest.mark.parametrize(
    ("name", "old", "new", "right"),
    [
        ("tiny_steps", "GAIN * x", "GAIN + x", 8),
        ("tiny_constants", "GAIN = 3", "GAIN = 4", 20),
        ("tiny_constants", "OFFSET = 0", "OFFSET = 1", 16),
    ],
)
def test_a_change_in_another_file_is_not_missed(afresh, name, old, new, right):
    assert [afresh(), afresh()] == [(15, False), (15, True)]
    Path(f"{name}.py").write_text(SOURCES[name].replace(old, new))
    assert [afresh(), afresh()] == [(right, False), (right, True)]
    assert len(cached()) == 1  # the outdated code is gone


def test_compiling_names_itself(afresh):
    heard = []

    class Listener(event.Listener):
        def on_start(self, _):
            heard.append(activity.current())

        on_end = on_start

    with event.install_listener("numba:compile", Listener()):
        afresh()
    assert set(heard) == {"compiling to machine code"}
    assert activity.current() == ""


VECTORS = """
import numba, numpy as np
from tollway.mechanisms.compiled import kernel
from tollway.mechanisms.simd import larger, load, rows, store

@kernel
def best(table):
    store(table, 0, larger(load(table, 0) + 1, load(table, 1)))
    return np.zeros(2).sum()

table = rows(2)
table[1] = range(8)
best(table)
print(*table[0], len(best.stats.cache_hits), numba.config.DISABLE_JIT)
"""


def test_the_switch_that_disables_numba_is_ignored_but_left_for_the_user():
    Path("script.py").write_text(VECTORS)
    settings = os.environ | {"NUMBA_DISABLE_JIT": "1", "NUMBA_CACHE_DIR": "cache"}
    for hits in 0, 1:
        said = subprocess.check_output([sys.executable, "script.py"], env=settings, text=True)
        assert said == f"1 1 2 3 4 5 6 7 {hits} 1\n"
