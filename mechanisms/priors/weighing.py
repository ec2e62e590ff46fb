"""The weights of a seller who counts the firms' utility: w·v + (1 - w)·φ(v), ironed.

In any truthful mechanism a firm expects to pay φ(v) for each unit of service, and so to keep
v - φ(v). Profit plus w times utility is therefore the expected sum of these weights, less cost.
"""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from .base import Prior
from .ironing import iron
from .table import Tables, WeightTable


def weight_tables(priors: Iterable[Prior], welfare: float) -> list[WeightTable]:
    """A table for each prior, with `welfare` as w. Rescaled priors still share their cells."""
    shared: dict[int, WeightTable] = {}
    tables = []
    for prior in priors:
        key = id(prior.table.cells)
        if key not in shared:
            shared[key] = _unit_table(_base(prior), welfare)
        tables.append(shared[key].scaled(prior.table.factor))
    return tables


def best_price(prior: Prior, welfare: float) -> float:
    """The price with the greatest `Prior.gain`: Ramsey's, and the monopoly price for a w of 0."""
    if not welfare:
        return prior.monopoly_price
    return float(Tables(weight_tables([prior], welfare)).invert(np.zeros((1, 1)))[0, 0])


def _base(prior: Prior) -> Prior:
    while (base := prior.unscaled[0]) is not prior:
        prior = base
    return prior


@lru_cache(maxsize=64)
def _unit_table(prior: Prior, welfare: float) -> WeightTable:
    """The table in the units of the prior's own cells, with a factor of 1."""
    table = prior.table
    if not welfare:
        return WeightTable(table.cells, table.ironed)
    if welfare == 1 or prior.is_regular:
        return table.mixed(welfare)
    # Less needs ironing than for φ alone, so the ironed φ is of no use.
    return iron(prior.measure.scaled(1 / table.factor), welfare)
