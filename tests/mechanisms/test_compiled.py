"""Kernels: their cache is never a reason to fail or to be wrong, and Python gives the same bits."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from numba import config
from numba.core import event

from tollway.mechanisms import activity
from tollway.mechanisms.compiled import in_python, kernel, kernel_beyond
from tollway.mechanisms.graphs.basics import adjacency
from tollway.mechanisms.optimisers.circuits import compiler, simplify
from tollway.mechanisms.optimisers.rooted import Rooted
from tollway.mechanisms.tolls import tree_pricing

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
        sys.modules[kernel.__module__]._source.cache_clear()
        answer = importlib.import_module("tiny_kernels").answer
        try:
            return answer(x), bool(answer.stats.cache_hits)
        finally:
            for name in SOURCES:
                del sys.modules[name]

    return call


def cached(name="answer"):
    return sorted(Path("cache").rglob(f"*{name}*"))


def flipped(stored):
    at = stored.index(b"\x7fELF") + 70 if b"\x7fELF" in stored else len(stored) // 4
    return stored[:at] + bytes([stored[at] ^ 1]) + stored[at + 1 :]


@pytest.mark.parametrize(
    "damage",
    [lambda stored: b"", lambda stored: stored[:-9], lambda stored: b"nonsense", flipped],
    ids=["empty", "truncated", "overwritten", "one bit of machine code"],
)
def test_a_damaged_cache_is_passed_over_and_mended(afresh, damage):
    assert afresh() == (15, False)
    for file in cached("tiny"):
        file.write_bytes(damage(file.read_bytes()))
    assert [afresh(), afresh()] == [(15, False), (15, True)]


def test_the_code_for_one_signature_is_never_taken_for_another(afresh):
    afresh(5), afresh(0.5)
    one, other = cached()
    one.rename("held"), other.rename(one), Path("held").rename(other)
    assert [afresh(5), afresh(0.5)] == [(15, False), (1.5, False)]


def test_a_cache_that_cannot_be_written_is_done_without(afresh):
    """A folder in the file's place stops even the superuser."""
    afresh()
    (file,) = cached()
    file.unlink()
    file.mkdir()
    assert afresh() == (15, False)
    assert cached() == [file]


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
from tollway.mechanisms.optimisers.vectors import larger, load, rows, store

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


def test_a_kernel_is_compiled_only_once_it_has_had_enough_work():
    first = kernel_beyond(10)(lambda values: values[0])
    compiled = []
    for _ in range(3):
        assert first(np.arange(7, 11)) == 7
        compiled.append(len(first.__wrapped__.signatures))
    assert compiled == [0, 0, 1]


def both_ways(monkeypatch, kernels, work):
    results = []
    for way in in_python, lambda compiled: compiled:
        with monkeypatch.context() as patch, np.errstate(all="ignore"):
            for module, name in kernels:
                patch.setattr(module, name, way(getattr(module, name).__wrapped__))
            results.append(work())
    return results


def small_graph(seed):
    return np.array(nx.connected_watts_strogatz_graph(9, 4, 0.5, seed=seed).edges)


@pytest.mark.parametrize("kind", ["sites", "roads"])
@pytest.mark.parametrize("costs", [False, True])
def test_python_writes_the_very_same_circuits(monkeypatch, kind, costs):
    kernels = (compiler, "join"), (compiler, "moved"), (simplify, "_group"), (simplify, "_merge")
    for seed in range(3):
        edges = small_graph(seed)
        places = np.arange(1, 9 if kind == "sites" else len(edges))
        priced = np.arange(len(edges)) % 3.0 if costs else None
        problem = Rooted(kind, 9, edges, 0, places, priced).reduced()
        python, machine = both_ways(
            monkeypatch, kernels, lambda own=problem: compiler.compile_circuit(own).gates
        )
        assert len(python) > 50
        assert np.array_equal(python, machine)


@pytest.mark.parametrize("seed", range(10))
def test_python_grows_the_very_same_trees(monkeypatch, seed):
    starts, neighbours, _ = adjacency(9, small_graph(seed))
    keys = np.random.default_rng(seed).integers(3, size=9).astype(float)

    def grow():
        order, parents = tree_pricing._grow(starts, neighbours, 0, keys)
        return np.array([order, parents, tree_pricing._outward(order, parents)])

    assert np.array_equal(
        *both_ways(monkeypatch, [(tree_pricing, "_grow"), (tree_pricing, "_outward")], grow)
    )
