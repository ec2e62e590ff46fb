"""The shape of the package: who may import whom, what is shipped, and what is promised."""

import ast
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import tollway

ROOT = Path(__file__).resolve().parents[1]
LAYERS = ["mechanisms", "simulation", "scenarios", "analysis", "cli", "api"]


def imports(path):
    """The absolute name of everything that a source file imports."""
    folders = path.relative_to(ROOT).parts[:-1]
    package = ["tollway", *(folders[1:] if folders[0] == "api" else folders)]
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else []
            base = base + (node.module.split(".") if node.module else [])
            yield from ([*base, alias.name] for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_folder_imports_only_from_those_before_it(layer):
    allowed = LAYERS[: LAYERS.index(layer) + 1]
    found = [(path, name) for path in (ROOT / layer).rglob("*.py") for name in imports(path)]
    assert any(name[0] == "tollway" for _, name in found)
    for path, name in found:
        assert name[0] not in LAYERS, f"{path} imports {name[0]} by a name that users may have"
        if name[0] == "tollway":
            assert name[1:2]
            assert name[1] in allowed, f"{path} imports {'.'.join(name)}"


def test_mechanisms_touch_no_files_and_print_nothing():
    for path in (ROOT / "mechanisms").rglob("*.py"):
        names = {
            node.id
            for node in ast.walk(ast.parse(path.read_text("utf-8")))
            if isinstance(node, ast.Name)
        }
        assert not names & {"open", "print", "Path"}, path


def test_every_folder_of_source_is_packaged():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {
        path.parent.relative_to(ROOT).parts
        for layer in LAYERS[:-1]
        for path in (ROOT / layer).rglob("*.py")
    }
    assert set(listed) == {"tollway"} | {".".join(("tollway", *parts)) for parts in folders}


def test_type_checkers_see_the_same_public_names():
    declared = {name[-1] for name in imports(ROOT / "api/__init__.py") if name[0] == "tollway"}
    assert declared == set(tollway.__all__)
    assert all(getattr(tollway, name) for name in declared)


@pytest.mark.parametrize("home_is_writable", [True, False])
def test_kernels_work_from_a_read_only_install(tmp_path, home_is_writable):
    """A file stands where each cache folder would go, which stops even the superuser."""
    package = tmp_path / "site/frozen"
    shutil.copytree(ROOT / "mechanisms", package, ignore=shutil.ignore_patterns("__pycache__"))
    for folder in [package, *filter(Path.is_dir, package.rglob("*"))]:
        (folder / "__pycache__").touch()
    home = tmp_path / "home"
    home.mkdir() if home_is_writable else home.touch()
    script = (
        "from frozen.priors import prior, table; "
        "print(prior('uniform', low=0, high=1).monopoly_price, "
        "len(table._invert.stats.cache_hits))"
    )
    places = {"PYTHONPATH": package.parent, "HOME": home, "XDG_CACHE_HOME": home}
    env = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | {
        k: str(v) for k, v in places.items()
    }
    runs = [
        subprocess.check_output([sys.executable, "-c", script], env=env, text=True)
        for _ in range(2)
    ]
    assert [run.split() for run in runs] == [
        ["0.5", "0"],
        ["0.5", "1" if home_is_writable else "0"],
    ]
