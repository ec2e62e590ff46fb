"""Carrying an experiment, with the code of its plug-ins, to a worker."""

import functools
import io
import sys
from pathlib import Path
from typing import Any

import cloudpickle

from ..agents.registry import REGISTRIES
from ..experiment import Experiment
from ..guards import blaming
from .loading import plugins_in


def pack(experiment: Experiment) -> bytes:
    """The experiment with the code of its plug-ins, for a worker that has no copy of their files.

    One plug-in may build on another by name, so if any is used then all are sent.
    """
    used = bool(plugins_in(experiment))
    registered = [dict(registry.registered) if used else {} for registry in REGISTRIES]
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
    for registry, classes in zip(REGISTRIES, registered, strict=True):
        registry.registered.update(classes)
    assert isinstance(experiment, Experiment)
    return experiment
