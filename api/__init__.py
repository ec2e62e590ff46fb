"""Simulate selling roads that nobody can be kept off.

Each public name is imported when first used, so that importing `tollway` loads no numerical
library. A command's file is named for the doing (`running.py`), since a module `run` would take
the place of the function.
"""

import ast
from importlib import import_module
from pathlib import Path
from typing import Any

# The stub beside this file is the one list of public names, for type checkers and for us.
_HOMES = {
    alias.name: f".{line.module}"
    for line in ast.parse(Path(__file__).with_suffix(".pyi").read_bytes()).body
    if isinstance(line, ast.ImportFrom)
    for alias in line.names
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = import_module(_HOMES[name], __name__)
    return getattr(home, name, None) or import_module(f".{name}", home.__name__)


def __dir__() -> list[str]:
    return __all__
