"""Loading users' classes from files, and carrying them to workers."""

import ast
import contextlib
import functools
import hashlib
import importlib.util
import inspect
import io
import sys
from importlib.machinery import SourceFileLoader
from pathlib import Path
from typing import Any

import cloudpickle

from ..mechanisms.errors import InputError
from ..mechanisms.registry import MECHANISMS, Registry
from .experiment import Experiment
from .guards import blaming
from .strategy import STRATEGIES

_PREFIX = "_tollway_plugin_"
_REGISTRIES: tuple[Registry[Any], ...] = MECHANISMS, STRATEGIES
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


def plugins_in(experiment: Experiment) -> dict[str, type]:
    """The users' classes that the experiment names."""
    chosen = zip(_REGISTRIES, (experiment.mechanisms, experiment.strategies), strict=True)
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


def pack(experiment: Experiment) -> bytes:
    """The experiment with the code of its plug-ins, for a worker that has no copy of their files.

    One plug-in may build on another by name, so if any is used then all are sent.
    """
    used = bool(plugins_in(experiment))
    registered = [dict(registry.registered) if used else {} for registry in _REGISTRIES]
    homes = {sys.modules.get(c.__module__) for each in registered for c in each.values()}
    folders = {Path(file).resolve().parent for m in homes if (file := getattr(m, "__file__", None))}
    for name, module in list(sys.modules.items()) if folders else ():
        file = getattr(module, "__file__", None)
        ours = name.split(".")[0] == __package__.split(".")[0]
        beside = isinstance(file, str) and Path(file).resolve().parent in folders
        wanted = module in homes or (beside and "site-packages" not in str(file))
        if wanted and not ours and module.__name__ == name:
            cloudpickle.register_pickle_by_value(module)
    with blaming("sending the plug-ins to the workers"):
        _Pickler(packed := io.BytesIO()).dump((experiment, registered))
    return packed.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Cloudpickle sends a cached function by its name, which a worker could not look up."""

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, functools._lru_cache_wrapper):
            return _cached, (item.__wrapped__, item.cache_parameters())
        return super().reducer_override(item)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def unpack(packed: bytes) -> Experiment:
    with blaming("loading the plug-ins on a worker"):
        experiment, registered = cloudpickle.loads(packed)
    for registry, classes in zip(_REGISTRIES, registered, strict=True):
        registry.registered.update(classes)
    assert isinstance(experiment, Experiment)
    return experiment
