"""Simulate selling roads that nobody can be kept off.

The names here are the public interface. Each is imported when first used, so that importing
`tollway` loads no numerical library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .analysis import plots as plots
    from .analysis.audits import Findings as Findings
    from .analysis.audits import audit as audit
    from .analysis.clearing import clear as clear
    from .analysis.inspecting import inspect as inspect
    from .analysis.results import Results as Results
    from .analysis.results import open_run as open_run
    from .analysis.running import run as run
    from .analysis.sweeping import SweepResults as SweepResults
    from .analysis.sweeping import open_sweep as open_sweep
    from .analysis.sweeping import sweep as sweep
    from .mechanisms.errors import InputError as InputError
    from .mechanisms.errors import PluginError as PluginError
    from .mechanisms.errors import SolveError as SolveError
    from .mechanisms.errors import TollwayError as TollwayError
    from .mechanisms.errors import TollwayWarning as TollwayWarning
    from .mechanisms.market import Market as Market
    from .mechanisms.mechanism import Mechanism as Mechanism
    from .mechanisms.mechanism import Outcome as Outcome
    from .mechanisms.payments import threshold_payments as threshold_payments
    from .mechanisms.priors import Prior as Prior
    from .mechanisms.priors import prior as prior
    from .mechanisms.registry import mechanism as mechanism
    from .mechanisms.registry import register as register
    from .mechanisms.tolls.posted import PostedTolls as PostedTolls
    from .scenarios.loading import load as load
    from .scenarios.scenario import Scenario as Scenario
    from .simulation.plugins import load_plugin as load_plugin
    from .simulation.strategy import Feedback as Feedback
    from .simulation.strategy import Learner as Learner
    from .simulation.strategy import Seat as Seat
    from .simulation.strategy import Strategy as Strategy

_HOMES = {
    ".analysis.audits": ("Findings", "audit"),
    ".analysis.clearing": ("clear",),
    ".analysis.inspecting": ("inspect",),
    ".analysis.results": ("Results", "open_run"),
    ".analysis.running": ("run",),
    ".analysis.sweeping": ("SweepResults", "open_sweep", "sweep"),
    ".mechanisms.errors": (
        "InputError",
        "PluginError",
        "SolveError",
        "TollwayError",
        "TollwayWarning",
    ),
    ".mechanisms.market": ("Market",),
    ".mechanisms.mechanism": ("Mechanism", "Outcome"),
    ".mechanisms.payments": ("threshold_payments",),
    ".mechanisms.priors": ("Prior", "prior"),
    ".mechanisms.registry": ("mechanism", "register"),
    ".mechanisms.tolls.posted": ("PostedTolls",),
    ".scenarios.loading": ("load",),
    ".scenarios.scenario": ("Scenario",),
    ".simulation.plugins": ("load_plugin",),
    ".simulation.strategy": ("Feedback", "Learner", "Seat", "Strategy"),
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}

if not TYPE_CHECKING:  # a type checker reads the imports above, and should reject other names
    __all__ = sorted([*_HOME_OF, "plots"])

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return import_module("importlib.metadata").version(__name__)
        if name == "plots":
            return import_module(".analysis.plots", __name__)
        if name not in _HOME_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_HOME_OF[name], __name__), name)

    def __dir__() -> list[str]:
        return __all__
