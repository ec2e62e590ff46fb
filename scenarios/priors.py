"""Priors as a scenario gives them, whose samples or survey may be in a file."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..mechanisms import priors
from .paths import located
from .readers.firms.samples import read_samples
from .readers.tables.options import SamplesFile
from .schema import one_of


def prior(family: Any, **keys: Any) -> priors.Prior:
    """Make a prior from the keys that a scenario file would give it.

    A frozen distribution of `scipy.stats` may stand alone in place of the family. A `file` is
    looked for from the working directory.

    >>> prior("uniform", low=0, high=1).monopoly_price
    0.5

    Raises:
        InputError: The keys do not fit, values could be negative, or no price is best.
    """
    if isinstance(family, str):
        family, keys = {"family": family, **keys}, {}
    return priors.prior(with_samples(family, Path()), **keys)


def with_samples(spec: Any, folder: Path) -> Any:
    """A prior's table, with the samples of any `empirical` part read from its file."""
    if isinstance(spec, list | tuple):
        return [with_samples(part, folder) for part in spec]
    if not isinstance(spec, Mapping):
        return spec
    if spec.get("family") == "empirical" and one_of("it", spec, ("samples", "file")) == "file":
        keys = {key: value for key, value in spec.items() if key != "family"}
        samples, weights = read_samples(located(SamplesFile, keys, folder, ""))
        if weights is None:
            return {"family": "empirical", "samples": samples.tolist()}
        values, index = np.unique(samples, return_inverse=True)
        shares = np.bincount(index, weights) / math.fsum(weights)
        return {"family": "discrete", "values": values.tolist(), "probabilities": shares.tolist()}
    nested = "parts", "prior"
    return {k: with_samples(v, folder) if k in nested else v for k, v in spec.items()}
