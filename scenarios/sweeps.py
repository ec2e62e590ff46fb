"""The `[sweep]` section: the scenarios that it stands for."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from ..mechanisms.errors import InputError
from ..mechanisms.options import about, brief
from ..simulation.streams import derived_seed
from .keys import flattened
from .limits import check_limit
from .scenario import Scenario
from .schema import SweepKeys, keys_of, one_of, validate

MOST_RUNS = 100_000
_EXAMPLE = 'such as grid = { "firms.prior.high" = [1, 2, 4] }'


@dataclass(frozen=True)
class SweepDesign:
    """Each of `settings` is a table of dotted keys, and is run `replications` times."""

    base: Scenario
    settings: list[dict[str, Any]]
    replications: int

    def runs(self) -> Iterator[tuple[int, int, Scenario]]:
        """Each setting's number and replication, both from 1, with its scenario.

        The first replication has the scenario's own seed, and the others seeds derived from it.
        Settings share those seeds, so that differences between them are not down to luck.
        """
        for number, setting in enumerate(self.settings, start=1):
            with about(f"sweep, setting {number} {brief(setting, 200)}"):
                scenario = self.base.replace(setting)
            yield number, 1, scenario
            for replication in range(2, self.replications + 1):
                seed = derived_seed(scenario.seed, f"replication {replication}")
                yield number, replication, scenario.replace({"seed": seed})


def with_sweep(scenario: Scenario, grid: Any, replications: Any) -> Scenario:
    """The scenario with those of these keys of its `[sweep]` that are given."""
    if grid is None and replications is None:
        return scenario
    section = dict(scenario._document.get("sweep", {}))
    if grid is not None:
        section.pop("settings", None)
        section["grid"] = grid
    if replications is not None:
        section["replications"] = replications
    return scenario.replace({"sweep": section})


def design_sweep(scenario: Scenario) -> SweepDesign:
    section = scenario._document.get("sweep")
    with about(scenario._origin.source):
        if section is None:
            raise InputError(f"there is no [sweep] section. Add one with a grid, {_EXAMPLE}.")
        for key, value in section.items():
            if key not in keys_of(SweepKeys) and ("." in key or key in scenario._document):
                raise InputError(
                    f"sweep has the key {key!r} (set to {brief(value)}). "
                    f"Move it into a grid, {_EXAMPLE}."
                )
        sweep = validate(SweepKeys, section, "sweep")
        source = one_of("sweep", section, ("grid", "settings"))
        if not section[source] if source else sweep.replications == 1:
            empty = f"sweep.{source}" if source else "sweep"
            raise InputError(f"{empty} is empty. Give it something to vary, {_EXAMPLE}.")
        axes = {
            key: list(values) if isinstance(values, tuple | range | np.ndarray) else values
            for key, values in flattened(sweep.grid or {}).items()
        }
        for key, values in axes.items():
            if not isinstance(values, list) or not values:
                raise InputError(
                    f"the axis {key!r} of sweep.grid is {brief(values)}. Give it a list of values, "
                    "with at least one."
                )
        count = len(sweep.settings or ()) or math.prod(len(values) for values in axes.values())
        check_limit("sweep", count * sweep.replications, MOST_RUNS, "runs", "Use a coarser grid.")
        grid = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
        settings = [flattened(setting) for setting in sweep.settings or ()] or grid
        for key in {key for setting in settings for key in setting}:
            if key.split(".")[0] in ("sweep", "currency"):
                raise InputError(f"a sweep cannot vary {key!r}. Remove that key.")
    return SweepDesign(scenario, settings, sweep.replications)
