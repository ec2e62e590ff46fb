"""The list of everything that a scenario can name, each with a one-line description."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from ..mechanisms.priors.families import FAMILIES
from ..mechanisms.registry import MECHANISMS
from ..simulation.agents.registry import STRATEGIES
from .loading import bundled
from .networks import GENERATORS


def catalogue() -> dict[str, list[dict[str, Any]]]:
    """A bundled scenario is described by the comment on its first line."""
    mechanisms = {name: MECHANISMS.find(name) for name in MECHANISMS.names()}
    strategies = {name: STRATEGIES.find(name) for name in STRATEGIES.names()}
    return {
        "scenarios": [
            {"name": name, "about": path.read_text("utf-8").partition("\n")[0].lstrip("# ")}
            for name, path in bundled().items()
        ],
        "mechanisms": [
            {
                "name": name,
                "firms": list(found.kinds),
                "options": _keys(found)[1:],
                "guarantee": found.guarantee,
            }
            for name, found in mechanisms.items()
        ],
        "strategies": _described(strategies, skip=1),
        "priors": [{"name": name, "keys": _keys(make)} for name, make in FAMILIES.items()],
        "generators": _described(GENERATORS),
    }


def _keys(make: Callable[..., Any]) -> list[str]:
    return list(inspect.signature(make).parameters)


def _described(makers: Mapping[str, Callable[..., Any]], skip: int = 0) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "options": _keys(make)[skip:],
            "about": (make.__doc__ or "").strip().partition("\n")[0],
        }
        for name, make in makers.items()
    ]
