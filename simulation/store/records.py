"""An experiment as the JSON that a run folder keeps, and back."""

import json
from collections.abc import Mapping
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from ...mechanisms.arrays import Floats
from ...mechanisms.attributes import Attributes
from ...mechanisms.market import Market
from ...mechanisms.mechanism import Traits
from ...mechanisms.network import Network
from ...mechanisms.priors import Prior, distribution
from ..experiment import Experiment
from ..plugins.loading import fingerprint, plugins_in
from .appraisals import appraisal_record
from .atomic import write_atomically
from .folders import FORMAT, MANIFEST, writing

_HARMLESS_OPTIONS = {"time_limit"}  # these change no result, so a run may continue under others


def to_json(data: Any, indent: int | None = None) -> str:
    return json.dumps(data, indent=indent, default=_plain) + "\n"


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Prior):
        return value.spec()
    if isinstance(value, PurePath):
        return value.as_posix()
    if isinstance(value, Network):
        return f"a graph of {len(value.sites)} sites, as in market.json"
    return dict(value) if isinstance(value, Mapping) else str(value)


def market_record(experiment: Experiment) -> dict[str, Any]:
    """All of the market, so that a stored run needs none of the files that it was read from."""
    market, network = experiment.market, experiment.market.network
    prior_of = np.empty(len(market.firms), dtype=np.int64)
    for number, firms in enumerate(market.by_prior.values()):
        prior_of[firms] = number
    points, existing = network.coordinates, network.existing
    optional = {
        "costs": network.costs,
        "existing": np.flatnonzero(existing) if existing is not None and existing.any() else None,
        "other_roots": market.other_roots or None,
        "lines": network.lines,
        "crs": network.crs,
        "from_osm": network.from_osm or None,
        "projects": market.appraisal and appraisal_record(market.appraisal),
        "own": _own_record(market) or None,
    }
    return {
        "sites": network.sites,
        "roads": network.roads,
        "coordinates": None if points is None else np.where(np.isfinite(points), points, None),  # type: ignore[call-overload]
        "kind": market.kind,
        "root": market.root,
        "firms": market.firms,
        "places": market.places,
        "priors": list(market.by_prior),
        "prior_of": prior_of,
        "strategy_of": [choice.label for choice in experiment.strategies],
        "trips": market.trips,
        **{key: value for key, value in optional.items() if value is not None},
    }


def _own_record(market: Market) -> dict[str, Any]:
    """The user's own columns, by road, firm and new link, and the roads that are spurs."""
    links = [] if market.network.links is None else market.network.links.tolist()
    record = {
        "roads": market.network.attributes.columns(links),
        "spurs": [road for road, link in enumerate(links) if link < 0],
        "firms": market.firm_attributes.columns(),
        "projects": market.project_attributes.columns(),
    }
    return {key: value for key, value in record.items() if value}


def read_market(record: Mapping[str, Any]) -> Market:
    roads = np.array(record["roads"], dtype=np.int64).reshape(-1, 2)
    own, links = record.get("own", {}), np.arange(len(roads))
    links[own.get("spurs", [])] = -1
    network = Network(
        tuple(record["sites"]),
        roads,
        _floats(record["coordinates"]),
        costs=_floats(record.get("costs")),
        existing=np.isin(np.arange(len(roads)), record.get("existing", [])),
        lines=tuple(map(_floats, record["lines"])) if "lines" in record else None,
        crs=record.get("crs"),
        from_osm=record.get("from_osm", False),
        links=links,
        attributes=Attributes.of(own.get("roads", {})),
    )
    priors = [distribution(spec) for spec in record["priors"]]
    places = np.array(record["places"], dtype=np.int64)
    each = tuple(priors[number] for number in record["prior_of"])
    firms, trips = tuple(record["firms"]), np.array(record.get("trips", [1] * len(each)), float)
    return Market(
        *(network, record["kind"], record["root"], firms, places, each, trips),
        other_roots=tuple(record.get("other_roots", ())),
        firm_attributes=Attributes.of(own.get("firms", {})),
        project_attributes=Attributes.of(own.get("projects", {})),
    )


def _floats(numbers: Any) -> Floats | None:
    return None if numbers is None else np.array(numbers, dtype=float)


def read_traits(entry: Mapping[str, Any]) -> Traits:
    """What a manifest's mechanism declared. Of what older folders lack, its name tells the rest."""
    name, toll = entry["name"], entry.get("toll", entry["of"] == "excludable")
    truthful = None if entry["guarantee"] == "None stated." else name != "pay-as-bid"
    auction = entry.get("truthful", truthful) and not toll
    older = {
        "truthful": truthful,
        "toll": toll,
        "excludes": toll,
        "takes_time": False,
        "tosses_coin": True,
        "maximises": ("welfare" if name == "vcg" else "profit") if auction else None,
        "needs_certificate": name in ("bounded-width", "corridors"),
        "welfare_weight": float(name == "vcg"),
        "least_profit": None,
    }
    return Traits(**{key: entry.get(key, value) for key, value in older.items()})


def identity(experiment: Experiment, keep_firms: bool) -> dict[str, Any]:
    """With the market, all that must match for a run to be continued."""
    mechanisms = [choice.record() for choice in experiment.mechanisms]
    for entry in mechanisms:
        entry["options"] = {k: v for k, v in entry["options"].items() if k not in _HARMLESS_OPTIONS}
    strategies = {choice.label: choice for choice in experiment.strategies}
    timing = experiment.timing
    return {
        "seed": experiment.seed,
        "mechanisms": mechanisms,
        "strategies": [choice.record() for choice in strategies.values()],
        "timing": timing and timing.record(),
        "plugins": {name: fingerprint(plugin) for name, plugin in plugins_in(experiment).items()},
        "keep_firms": keep_firms,
        "correlation": experiment.correlation or None,
    }


def new_manifest(kind: str, entries: Mapping[str, Any]) -> dict[str, Any]:
    """A manifest as it would read back, so that it can be compared with a stored one."""
    manifest = {"format_version": FORMAT, "kind": kind, **entries, "versions": versions()}
    return dict(json.loads(to_json(manifest)))


def write_manifest(folder: Path, manifest: Mapping[str, Any]) -> None:
    with writing(folder):
        write_atomically(folder / MANIFEST, to_json(manifest, indent=2))


def versions() -> dict[str, str]:
    import platform
    from importlib.metadata import version

    packages = "tollway", "numpy", "scipy", "numba", "simpy", "highspy", "pandas", "pyarrow"
    return {"python": platform.python_version(), **{name: version(name) for name in packages}}


def changed_keys(stored: dict[str, Any], manifest: dict[str, Any], *keys: str) -> list[str]:
    """Those in which two manifests differ. The currency is only a label, and does not count."""
    then, now = (m | {"scenario": m["scenario"] | {"currency": ""}} for m in (stored, manifest))
    return [key for key in keys if then[key] != now[key]]
