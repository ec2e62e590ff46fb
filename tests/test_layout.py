"""The shape of the package: who may import whom, what is shipped, and what is promised."""

import ast
import os
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import networkx as nx
import pytest

import tollway

ROOT = Path(__file__).resolve().parents[1]
LAYERS = ["mechanisms", "simulation", "scenarios", "analysis", "api", "explorer", "cli"]
PARTS = {
    "mechanisms/optimisers": ["circuits", "pairs", "mips"],
    "simulation": ["equilibrium", "agents", "plugins", "engines", "store", "workers"],
    "scenarios/readers": ["tables", "networks", "firms"],
}


def module_of(path):
    parts = path.with_suffix("").parts
    parts = parts[1:] if parts[0] == "api" else parts
    return ("tollway", *(parts[:-1] if parts[-1] == "__init__" else parts))


def import_graph(root):
    """An arc from each source file to each that it imports, anywhere in it and by any spelling."""
    files = [path.relative_to(root) for layer in LAYERS for path in (root / layer).rglob("*.py")]
    homes = {module_of(path): path for path in files}
    graph = nx.DiGraph()
    for path in files:
        package = module_of(path.with_name("__init__.py"))
        for name in imports(root / path, package):
            assert name[0] not in LAYERS, f"{path} imports {name[0]} by a name that users may have"
            while name and name not in homes:
                name = name[:-1]
            if name and homes[name] != path:
                graph.add_edge(path, homes[name])
    return graph


def imports(path, package):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            base += tuple(node.module.split(".")) if node.module else ()
            yield from ((*base, alias.name) for alias in node.names)


def rings(graph):
    return [sorted(map(str, s)) for s in nx.strongly_connected_components(graph) if len(s) > 1]


def against_the_order(graph):
    wrong = []
    for parent, order in {"": LAYERS, **PARTS}.items():
        folders = [Path(parent, name) for name in order]
        rank = {p: at for p in graph for at, f in enumerate(folders) if p.is_relative_to(f)}
        if not parent:
            rank[Path("api/__main__.py")] = len(order)  # `python -m tollway` is the command line
        wrong += [(a, b) for a, b in graph.edges if rank.get(a, len(order)) < rank.get(b, -1)]
    return [f"{a} imports {b}" for a, b in wrong]


def test_no_modules_import_each_other_in_a_ring():
    assert rings(import_graph(ROOT)) == []


def test_a_folder_imports_only_from_those_before_it():
    assert against_the_order(import_graph(ROOT)) == []


def test_both_checks_see_an_import_inside_a_function(tmp_path):
    sources = {
        "analysis/low.py": "def late():\n    from ..running import run",
        "api/running.py": "from . import other",
        "api/other.py": "import tollway.analysis.low",
    }
    for name, source in sources.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(source)
    assert rings(import_graph(tmp_path)) == [sorted(sources)]
    assert against_the_order(import_graph(tmp_path)) == ["analysis/low.py imports api/running.py"]


def test_each_folder_of_tests_is_a_folder_of_the_source():
    tests = ROOT / "tests"
    folders = {path.parent.relative_to(tests) for path in tests.glob("*/**/test_*.py")}
    assert Path("mechanisms/auctions") in folders
    assert [folder for folder in folders if not (ROOT / folder / "__init__.py").exists()] == []


def test_mechanisms_touch_no_files_and_print_nothing():
    for path in (ROOT / "mechanisms").rglob("*.py"):
        if path.name == "compiled.py":  # it keeps the machine code, in Numba's place
            continue
        names = {
            node.id
            for node in ast.walk(ast.parse(path.read_text("utf-8")))
            if isinstance(node, ast.Name)
        }
        assert not names & {"open", "print", "Path"}, path


def test_every_public_name_is_found_and_none_is_hidden_by_a_module():
    assert len(tollway.__all__) > 30
    assert not {path.stem for path in (ROOT / "api").glob("*.py")} & set(tollway.__all__)
    for name in tollway.__all__:
        assert getattr(tollway, name).__name__.rpartition(".")[2] == name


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


def test_no_two_public_classes_share_a_name():
    names = Counter(
        node.name
        for layer in LAYERS
        for path in (ROOT / layer).rglob("*.py")
        for node in ast.parse(path.read_text("utf-8")).body
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
    )
    assert [name for name, count in names.items() if count > 1] == []
