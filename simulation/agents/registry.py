"""The strategies by name, and the decorator that adds a user's class to either registry."""

from collections.abc import Callable
from typing import Any, TypeVar

from ...mechanisms.errors import PluginError
from ...mechanisms.registry import MECHANISMS, Registry
from .strategy import Strategy

Class = TypeVar("Class", bound=type)

STRATEGIES: Registry[Strategy] = Registry(
    "strategy",
    Strategy,
    "tollway.strategies",
    __package__,
    {
        "truthful": ".strategies:Truthful",
        "shade": ".strategies:Shade",
        "overbid": ".strategies:Overbid",
        "free-ride": ".strategies:FreeRide",
        "random": ".strategies:Random",
        "best-response": ".strategies:BestResponse",
        "equilibrium": ".strategies:Equilibrium",
        "curve": ".strategies:Curve",
        "bandit": ".learners:Bandit",
        "hedge": ".learners:Hedge",
    },
)
REGISTRIES: tuple[Registry[Any], ...] = MECHANISMS, STRATEGIES


def register(name: str) -> Callable[[Class], Class]:
    """Decorate a `Mechanism` or a `Strategy`, so that scenarios can call it by `name`."""
    if not isinstance(name, str):
        raise PluginError('register needs a name: write @tollway.register("my-name").')

    def decorate(plugin: Class) -> Class:
        for registry in REGISTRIES:
            if isinstance(plugin, type) and issubclass(plugin, registry.base):
                registry.add(name, plugin)
                return plugin
        raise PluginError(f"{name!r} must be a subclass of tollway.Mechanism or tollway.Strategy.")

    return decorate
