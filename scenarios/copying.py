"""A scenario's own copy of what it was given, so that nothing can change it afterwards."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..mechanisms.priors import distribution
from ..simulation.plugins.loading import name_of


def own_copy(given: Any) -> Any:
    """Containers and graphs are copied. A class becomes its name, and SciPy's priors ours."""
    if isinstance(given, str | int | float | None):
        return given
    if isinstance(given, type):
        return name_of(given) or given
    if hasattr(given, "is_multigraph"):
        graph = given.copy()  # which shares the attributes' values
        for _, attributes in graph.nodes(data=True):
            attributes.update(own_copy(attributes))
        return graph
    if isinstance(given, Mapping):
        return {key: own_copy(value) for key, value in given.items()}
    if type(given) in (list, tuple, set):
        return type(given)(map(own_copy, given))
    if isinstance(given, np.ndarray):
        return given.copy()
    if hasattr(given, "dist") and hasattr(given, "kwds"):
        return distribution(given)
    if type(given).__module__.startswith("pandas") and hasattr(given, "copy"):
        return given.copy()
    return given
