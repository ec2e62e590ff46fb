"""Comparing mechanisms market by market, on the draws that they share."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..simulation.estimates import Estimate, Sample
from ..simulation.store.runs import StoredRun
from .run_estimates import amounts, known_reasons, samples_of

Weights = Mapping[str, float]  # a sum of columns of the table `markets`, each times its weight


def gaps(run: StoredRun, weights: Weights, first: Sequence[int], second: Sequence[int]) -> Sample:
    """What each of the `first` mechanisms has more than the `second`, in every market."""
    sample, first, second = Sample(), list(first), list(second)
    for block in amounts(run, list(weights)):
        draws, sizes = sum(weight * np.array(block[name]) for name, weight in weights.items())  # type: ignore[misc]
        larger = np.maximum(sizes[:, first], sizes[:, second])
        sample.add(draws[:, first] - draws[:, second], larger)
    certain = np.all([samples_of(run)[name].certain for name in weights], axis=0)
    sample.certain = certain[first] & certain[second]
    return sample


def paired(
    run: StoredRun, weights: Weights, first: Sequence[int], second: Sequence[int]
) -> Estimate:
    """The means of those `gaps`."""
    found = gaps(run, weights, first, second).estimate()
    for name in weights:
        reasons = known_reasons(run, name)
        found = found.unless(reasons[list(second)]).unless(reasons[list(first)])
    return found
