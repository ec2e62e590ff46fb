"""A scenario: its keys, checked and built into an experiment."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

from ..mechanisms.activity import doing
from ..mechanisms.errors import collecting
from ..mechanisms.market import Market
from ..mechanisms.options import about
from ..mechanisms.priors import Prior
from ..mechanisms.service import Kind
from ..simulation.agents.assumptions import check_strategies
from ..simulation.experiment import Experiment
from ..simulation.plugins.loading import plugin_files
from .choices import assign_strategies, choose_mechanisms, pick_mechanisms
from .copying import own_copy
from .firms import Population, build_firms
from .keys import with_key
from .networks import build_network
from .priors import with_samples
from .projects import build_town
from .readers.tables.files import recording
from .readers.tables.options import FirmsFile
from .readers.tables.readings import listening
from .schema import ScenarioKeys, validate
from .timing import build_timing, check_timing, knows_visits


@dataclass(frozen=True)
class Origin:
    """Where a scenario came from: its name in messages, and the folder of its relative paths."""

    source: str = "scenario"
    folder: Path = Path()
    hashes: tuple[tuple[Path, str], ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Built:
    sections: tuple[Mapping[str, Any], Mapping[str, Any], Mapping[str, Any] | None]
    visits: bool  # whether a firms file was read for arrivals and patience
    population: Population
    hashes: Mapping[Path, str]
    read: Sequence[str]
    warnings: Sequence[str]


class Scenario:
    """A checked scenario. Its arguments are the keys of a scenario file.

    In code, a prior may also be a `Prior`, and `network` may hold a networkx graph as `graph`. A
    scenario never changes: `replace` makes another.

    Attributes:
        name: Its title in tables and reports.
        currency: The label of its amounts, or "" if it has none.
        seed: Decides every draw.
        markets: How many markets a run has.
        market: The network, the firms and their priors.

    Raises:
        InputError: Something is wrong, and the message says where and how to mend it.
    """

    def __init__(self, **keys: Any) -> None:
        self._build({"name": "scenario"} | own_copy(keys), Origin(), None)

    @classmethod
    def from_graph(
        cls,
        graph: Any,
        *,
        root: object = None,
        roots: Sequence[object] | None = None,
        kind: Kind = "sites",
        prior: Prior | Mapping[str, Any] | None = None,
        strategy: Any = "truthful",
        firms: Sequence[Mapping[str, Any]] | None = None,
        correlation: float | None = None,
        cost: Any = None,
        existing: Any = None,
        time: str | None = None,
        congestion: bool | None = None,
        **keys: Any,
    ) -> "Scenario":
        """A scenario on a networkx graph of any class. `firms` is as `list` in a scenario file.

        `cost`, `existing`, `time` and `congestion` are as in `[network]`. The first three may name
        attributes of the edges.
        """
        section = _given(
            kind=kind, prior=prior, strategy=strategy, list=firms, correlation=correlation
        )
        network = {"graph": graph, "root": root}
        network |= _given(
            roots=roots, cost=cost, existing=existing, time=time, congestion=congestion
        )
        return cls(network=network, firms=section, **keys)

    def replace(self, changes: Mapping[str, Any]) -> "Scenario":
        """A copy with some keys changed, such as `{"seed": 2, "firms.prior.high": 3}`."""
        document = self._document
        with about(self._origin.source):
            # A whole table is set before the keys inside it, or it would wipe them out.
            for key, value in sorted(changes.items(), key=lambda change: change[0].count(".")):
                document = with_key(document, key, own_copy(value))
        return build(document, self._origin, self._built)

    @property
    def name(self) -> str:
        return str(self._document["name"])

    @property
    def currency(self) -> str:
        return str(self._document.get("currency", ""))

    @property
    def seed(self) -> int:
        return self._experiment.seed

    @property
    def markets(self) -> int:
        return int(self._document["markets"])

    @property
    def market(self) -> Market:
        return self._experiment.market

    def _repr_html_(self) -> str:
        market, experiment = self.market, self._experiment
        priors = [str(prior) for prior in market.by_prior]
        rows = {
            "network": f"{len(market.network.sites):,} sites, {len(market.network.roads):,} roads",
            "root": ", ".join(market.network.sites[root] for root in market.roots) or None,
            "cost of all roads": f"{market.costs.sum():,.6g}" if market.has_costs else None,
            "existing roads": int(market.existing.sum()) or None,
            "firms": f"{len(market.firms):,}, on {market.kind}",
            "priors": ", ".join(priors) if len(priors) <= 3 else f"{len(priors):,} distinct",
            "correlation": experiment.correlation or None,
            "strategies": ", ".join(experiment.by_strategy),
            "mechanisms": ", ".join(choice.label for choice in experiment.mechanisms),
            "markets": f"{self.markets:,}, with the seed {self.seed}",
        }
        cells = "".join(
            f"<tr><th>{key}</th><td>{escape(str(value))}</td></tr>"
            for key, value in _given(**rows).items()
        )
        caption = f"<caption><strong>{escape(self.name)}</strong></caption>"
        return f'<table class="tex2jax_ignore mathjax_ignore">{caption}{cells}</table>'

    def __repr__(self) -> str:
        market, labels = self.market, [choice.label for choice in self._experiment.mechanisms]
        return f"<Scenario {self.name!r}: {len(market.firms):,} firms on {market.kind}, {labels}>"

    def _build(self, document: Mapping[str, Any], origin: Origin, built: _Built | None) -> None:
        with collecting() as heard:
            self._assemble(document, origin, built)
        self._warnings = list(dict.fromkeys([*origin.warnings, *self._built.warnings, *heard]))

    def _assemble(self, document: Mapping[str, Any], origin: Origin, built: _Built | None) -> None:
        with about(origin.source):
            top = validate(ScenarioKeys, document)
            sections = document["network"], document.get("firms", {}), document.get("projects")
            visits = "file" in top.firms and knows_visits(top)
            if (
                built is None
                or built.visits != visits
                or any(a is not b for a, b in zip(built.sections, sections, strict=True))
            ):
                with (
                    recording() as hashes,
                    listening() as read,
                    collecting() as heard,
                    doing("reading the network and the firms"),
                ):
                    people = _populate(top, origin.folder, visits)
                    built = _Built(sections, visits, people, hashes, read, heard)
            people = built.population
            with recording() as own_hashes, listening() as own_read:
                timing = build_timing(top.timing, people.market.firms, people.visits, origin.folder)
                listed = [_with_belief(entry, origin.folder) for entry in top.mechanisms]
            mechanisms = choose_mechanisms(listed, people.market, top.seed)
            firms = people.market.firms
            strategies = assign_strategies(people.default, people.strategies, firms, top.seed)

        correlation = float(top.firms.get("correlation", 0))
        self._experiment = Experiment(
            people.market, mechanisms, strategies, timing, top.seed, correlation
        )
        with about(origin.source):
            check_timing(self._experiment)
        with about(origin.source), about("firms.strategy"):
            check_strategies(self._experiment)
        self._origin, self._built = origin, built
        self._hashes = {**dict(origin.hashes), **built.hashes, **own_hashes}
        self._read = list(dict.fromkeys([*built.read, *own_read]))
        given = {key: value for key, value in top if value is not None}
        self._document: dict[str, Any] = given | _given(
            network=sections[0], firms=sections[1], projects=sections[2]
        )


def _populate(top: ScenarioKeys, folder: Path, visits: bool) -> Population:
    if top.projects is not None:
        return build_town(top, folder, visits)
    return build_firms(top.firms, build_network(top.network, folder), folder, visits)


def build(document: Mapping[str, Any], origin: Origin, built: _Built | None = None) -> Scenario:
    scenario = Scenario.__new__(Scenario)
    scenario._build(document, origin, built)
    return scenario


def overridden(document: Mapping[str, Any], **overrides: Any) -> dict[str, Any]:
    """The keys that a command's flags change: `markets`, `seed` and `mechanisms`, where given."""
    changes: dict[str, Any] = own_copy(_given(**overrides))
    if (wanted := changes.get("mechanisms")) is not None:
        wanted = [wanted] if isinstance(wanted, str | Mapping) else list(wanted)
        changes["mechanisms"] = pick_mechanisms(document.get("mechanisms", []), wanted)
    return changes


def _given(**keys: Any) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if value is not None}


def experiment_of(scenario: Scenario) -> Experiment:
    return scenario._experiment


def firms_file_of(scenario: Scenario) -> FirmsFile | None:
    return scenario._built.population.file


def read_for(scenario: Scenario) -> list[str]:
    """A line for each of its files, which says what was read from it."""
    return list(scenario._read)


def header_of(scenario: Scenario) -> dict[str, Any]:
    """What a manifest records of the scenario. Input files are named as seen from its folder."""
    market, network = scenario.market, scenario._document["network"]
    folder = scenario._origin.folder
    if "generator" not in network and "graph" in network:
        network = {**network, "graph": market.network}
    if roots := [market.network.sites[root] for root in market.roots]:
        network = {**network, **({"roots": roots} if network.get("roots") else {"root": roots[0]})}
    return {
        "name": scenario.name,
        "source": scenario._origin.source,
        "scenario": scenario._document | {"network": network},
        "plugin_files": plugin_files(scenario._experiment),
        "inputs": {_seen_from(folder, path): sha for path, sha in scenario._hashes.items()},
        "read": read_for(scenario),
        "warnings": list(scenario._warnings),
    }


def _seen_from(folder: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()


def _with_belief(entry: Any, folder: Path) -> Any:
    """A mechanism's entry, with any file of samples that its seller's belief names read in."""
    seller = entry.get("seller") if isinstance(entry, Mapping) else None
    if not isinstance(seller, Mapping) or "belief" not in seller:
        return entry
    with about("mechanisms: seller.belief"):
        return {**entry, "seller": {**seller, "belief": with_samples(seller["belief"], folder)}}
