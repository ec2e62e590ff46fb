"""What was read from a scenario or a network file, and which mechanisms fit it."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from .analysis.projects import appraisals
from .mechanisms.errors import InputError, SolveError, warn
from .mechanisms.market import Market
from .mechanisms.network import Network
from .mechanisms.priors import prior
from .mechanisms.registry import fitting
from .mechanisms.service import KINDS
from .scenarios.loading import bundled, load
from .scenarios.readers.networks.reading import read_network
from .scenarios.readers.tables.options import NetworkFile
from .scenarios.readers.tables.readings import listening
from .scenarios.scenario import Scenario, experiment_of, read_for
from .scenarios.schema import validate
from .simulation.experiment import Choice
from .simulation.workers.preparing import prepare_and_warn, remarks

_MOST_PRIORS = 20


def inspect(source: str | Path | Scenario, /, **reading: Any) -> dict[str, Any]:
    """Describe a scenario, or a network file with `reading` as its keys (`source`, `join`, …).

    It warns if `myerson` would be slow here, as it finds by preparing it.
    """
    if isinstance(source, Scenario) or _names_a_scenario(source):
        for key in reading:
            raise InputError(
                f"{key!r} is for a network file. In a scenario, set it under [network]."
            )
        return _of_scenario(load(source))
    with listening() as read:
        network = read_network(validate(NetworkFile, {"file": source, **reading}))
    facts = _of_network(network) | {"read": read}
    facts |= {"mechanisms": {kind: fitting(kind) for kind in KINDS}}
    if len(network.roads):  # the root matters little to the width, so any will do
        hub = network.sites[np.bincount(network.roads.ravel()).argmax()]
        facts |= _of_myerson(
            Market.create(network, "sites", prior("uniform", low=0, high=1), root=hub)
        )
    return facts


def _names_a_scenario(source: str | Path) -> bool:
    path = Path(source)
    if str(source) in bundled() and not path.is_file():
        return True
    return path.suffix.lower() == ".toml" or not (path.suffix or path.exists())


def _of_network(network: Network) -> dict[str, Any]:
    costs, existing = network.costs, network.existing
    priced: dict[str, Any] = {} if existing is None else {"existing": int(existing.sum())}
    if costs is not None:
        priced["cost"] = math.fsum(costs if existing is None else costs[~existing])
    return {
        "sites": len(network.sites),
        "roads": len(network.roads),
        "components": int(network.component.max(initial=-1)) + 1,
        "coordinates": network.coordinates is not None,
        "notes": list(network.notes),
        **priced,
    }


def _of_scenario(scenario: Scenario) -> dict[str, Any]:
    market = scenario.market
    priors = [
        {
            "prior": str(each),
            "firms": len(firms),
            "monopoly_price": each.monopoly_price,
            "regular": each.is_regular,
            "mhr": each.is_mhr,
        }
        for each, firms in list(market.by_prior.items())[:_MOST_PRIORS]
    ]
    strategies = experiment_of(scenario).by_strategy
    return {
        "name": scenario.name,
        **({"currency": scenario.currency} if scenario.currency else {}),
        **_of_network(market.network),
        "read": read_for(scenario),
        "root": None if market.root is None else market.network.sites[market.root],
        "roots": [market.network.sites[root] for root in market.roots],
        "kind": market.kind,
        "firms": len(market.firms),
        "unreachable": int((~market.reachable).sum()),
        "excludable_revenue": market.excludable_revenue,
        "distinct_priors": len(market.by_prior),
        "priors": priors,
        "strategies": {label: len(firms) for label, firms in strategies.items()},
        "mechanisms": {market.kind: fitting(market.kind, market.appraisal)},
        **(_of_projects(market) if market.projects else _of_myerson(market)),
    }


def _of_projects(market: Market) -> dict[str, Any]:
    table = appraisals(market).rename(columns={"project": "name"})
    return {
        "projects": table.astype(object).where(table.notna(), None).to_dict("records"),
        "plans": len(market.plans),
        "congestion": market.appraised.congestion,
        "total_time": float(market.total_times[0]),
    }


def _of_myerson(market: Market) -> dict[str, Any]:
    try:
        description = prepare_and_warn(Choice("myerson", "myerson"), market).describe()
    except SolveError as refusal:
        warn(advice := f"myerson: {refusal}")
        return {"myerson": {"route": "none", "advice": [advice]}}
    return {"myerson": {**description.facts, "advice": remarks("myerson", description)}}
