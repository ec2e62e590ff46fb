"""Loading users' classes from files, and knowing them again."""

import ast
import contextlib
import hashlib
import importlib.util
import inspect
import sys
from importlib.machinery import SourceFileLoader
from pathlib import Path

from ...mechanisms.errors import InputError
from ..agents.registry import REGISTRIES
from ..experiment import Experiment
from ..guards import blaming

_PREFIX = "_tollway_plugin_"
_loaded_files: dict[Path, None] = {}  # in order


def load_plugin(path: str | Path) -> None:
    """Run a Python file, so that the classes it registers can be named in scenarios."""
    path = Path(path)
    if not path.is_file():
        raise InputError(f"{path}: there is no such plug-in file. Check the path.")
    source = path.read_bytes()
    name = _PREFIX + _digest(path)
    spec = importlib.util.spec_from_loader(name, SourceFileLoader(name, str(path)))
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    _loaded_files[path] = None
    if (beside := str(path.resolve().parent)) not in sys.path:
        sys.path.append(beside)  # last, so that its neighbours can be imported but shadow nothing
    with blaming(f"the plug-in {str(path)!r}"):
        exec(compile(source, str(path), "exec"), vars(module))


def _digest(plugin: Path) -> str:
    """A hash of the file, and of the modules beside it that it imports, however indirectly."""
    digest, files = hashlib.sha256(), [plugin]
    for file in files:
        digest.update(source := file.read_bytes())
        with contextlib.suppress(SyntaxError, ValueError):  # running it will report these
            for node in ast.walk(ast.parse(source)):
                names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
                names += [node.module] if isinstance(node, ast.ImportFrom) and node.module else []
                for top in (plugin.parent / name.split(".")[0] for name in names):
                    found = [top.with_suffix(".py"), *sorted(top.rglob("*.py"))]
                    files += [other for other in found if other.is_file() and other not in files]
    return digest.hexdigest()


def name_of(plugin: type) -> str | None:
    """What a scenario calls a mechanism's or a strategy's class, which is registered if need be."""
    for registry in REGISTRIES:
        if issubclass(plugin, registry.base):
            return registry.name_of(plugin)
    return None


def plugins_in(experiment: Experiment) -> dict[str, type]:
    """The users' classes that the experiment names."""
    chosen = zip(REGISTRIES, (experiment.mechanisms, experiment.strategies), strict=True)
    return {
        f"{registry.noun} {name}": registry.find(name)
        for registry, choices in chosen
        for name in dict.fromkeys(choice.name for choice in choices)
        if name not in registry.built_in
    }


def plugin_files(experiment: Experiment) -> list[str]:
    """What to give `--plugin` to repeat this experiment."""
    return [path.as_posix() for path in _loaded_files] if plugins_in(experiment) else []


def fingerprint(plugin: type) -> str:
    """A hash of a plug-in's file, or else of its class, so that no other continues its run."""
    if plugin.__module__.startswith(_PREFIX):
        return plugin.__module__.removeprefix(_PREFIX)
    try:
        source = inspect.getsource(plugin)
    except (OSError, TypeError):  # typed at a prompt: its compiled methods are all there is
        codes = [f.__code__ for f in vars(plugin).values() if inspect.isfunction(f)]
        constants = [[c for c in code.co_consts if not inspect.iscode(c)] for code in codes]
        source = repr([(code.co_code, code.co_names) for code in codes] + constants)
    return hashlib.sha256(source.encode()).hexdigest()
