"""The `[projects]` section: new links for a town that stands, and what they save its firms."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..mechanisms.errors import InputError, some_of, suggest, warn
from ..mechanisms.memo import using
from ..mechanisms.network import Network
from ..mechanisms.projects.appraisal import Appraisal
from ..mechanisms.traffic.arcs import Arcs
from ..mechanisms.traffic.plans import plans_within
from ..mechanisms.traffic.savings import savings_of
from ..mechanisms.traffic.town import Town
from ..simulation.store.appraisals import digest, stored_savings
from ..simulation.store.cache import DiskCache
from .choices import assign_strategies, check_mechanisms
from .firms import Population, build_firms
from .journeys import journeys, refuse_stranded
from .networks import build_network
from .paths import located
from .readers.networks.links import Links, TravelKeys
from .readers.networks.projects import Projects, listed_projects, read_projects
from .readers.networks.timed import timed
from .readers.networks.times import SECONDS
from .readers.tables.options import TableFile
from .readers.tables.readings import counted, say_read
from .schema import ProjectsKeys, ScenarioKeys, keys_of, one_of, validate


def build_town(top: ScenarioKeys, folder: Path, visits: bool) -> Population:
    """Read the network, the projects and the firms, check them all, and then work out savings."""
    keys, projects = _read(top.projects or {}, folder)
    made = build_network(top.network, folder, stands=True)
    standing = made.standing
    assert standing is not None
    added = _new_sites(projects.links, made.network)
    new = timed(projects.links, TravelKeys(congestion=standing.congestion), projects.decimal)
    if keys.listed is None:
        links = projects.links
        say_read(links.fields, counted(len(links.ends)), counted(len(projects.names), "project"))

    # New sites wait among the unused, so that no firm is put there by default.
    network = replace(made.network, unused=tuple(dict.fromkeys([*made.network.unused, *added])))
    people = build_firms(top.firms, replace(made, network=network), folder, visits)
    market = people.market
    network = _with_sites(market.network, added, people.trips or {})
    trips, shares = journeys(replace(market, network=network), people.trips, people.listed)
    passable = np.array([site not in standing.zones for site in network.sites])
    arcs = _in_unit(new.on(network), new.unit, standing.links.unit)
    town = Town(standing.links.on(network), arcs, projects.project_of[new.link_of], passable, trips)
    refuse_stranded(town, network)
    check_mechanisms(top.mechanisms, market.kind, standing.congestion)
    assign_strategies(people.default, people.strategies, market.firms, top.seed)  # as a check

    costs = projects.costs * keys.rate
    if not np.isfinite(costs.sum()):
        raise InputError("projects: the costs are not finite. Lower them, or the rate.")
    plans = plans_within(costs, math.inf if keys.budget is None else keys.budget, len(market.firms))
    source = digest(
        *town.standing, *town.new, town.project_of, passable, *trips, *shares, plans.built
    )
    with using(DiskCache()):
        stored = stored_savings(source)
        savings, total_times = stored or savings_of(town, plans, shares, len(market.firms))
    ends = np.array([[network.site_index[end] for end in link] for link in projects.links.ends])
    appraisal = Appraisal(
        names=projects.names,
        costs=costs,
        links=ends,
        project_of=projects.project_of,
        congestion=standing.congestion,
        plans=plans.built,
        savings=savings,
        total_times=total_times,
        source=source,
    )
    _warn_if_idle(appraisal, standing.links.unit)
    market = replace(market, network=network, project_attributes=projects.links.fields.attributes())
    return replace(people, market=market.with_projects(appraisal))


def _read(section: Mapping[str, Any], folder: Path) -> tuple[ProjectsKeys, Projects]:
    source = one_of("projects", section, ("file", "list"))
    reading = {k: v for k, v in section.items() if k in keys_of(TableFile) and source == "file"}
    keys = validate(
        ProjectsKeys, {k: v for k, v in section.items() if k not in reading}, "projects"
    )
    if source is None or (source == "list" and not keys.listed):
        raise InputError("projects names no project. Give it a file, or a list.")
    if source == "list":
        return keys, listed_projects(keys.listed or [])
    return keys, read_projects(located(TableFile, reading, folder, "projects"))


def _new_sites(links: Links, network: Network) -> list[str]:
    """The ends that are on no road yet. One that leads nowhere is more likely misspelt than new."""
    neighbours: dict[str, set[str]] = defaultdict(set)
    rows: dict[str, int] = {}
    for row, (first, second) in enumerate(links.ends):
        if first == second:
            raise InputError(
                f"{links.fields.where(row)}: the link runs from {first!r} to itself. "
                "Give it two different ends."
            )
        for end, other in (first, second), (second, first):
            if end not in network.site_index:
                neighbours[end].add(other)
                rows.setdefault(end, row)
    for site, others in neighbours.items():
        if site in network.unused:
            continue
        unknown = f"{links.fields.where(rows[site])}: {site!r} is not a site of the network"
        hint = suggest(site, [*network.sites, *(each for each in neighbours if each != site)])
        is_near = hint.startswith("Did")
        if len(others) > 1:
            if is_near and not any(map(str.isdigit, site)):
                warn(f"{unknown}, and was read as a new one. {hint}")
        elif is_near or site.isdecimal():
            raise InputError(f"{unknown}. {hint} If it is a new site, give it a second link.")
        else:
            warn(f"{unknown}. It was read as a new one, but leads nowhere, so no trip goes by it.")
    return list(neighbours)


def _with_sites(
    network: Network, added: list[str], trips: Mapping[tuple[str, str], float]
) -> Network:
    """With the new sites, and any other node on no road that a trip names."""
    network = network.including({*added, *(end for pair in trips for end in pair)})
    if not added:
        return network
    note = f"New sites of projects: {len(added):,} ({some_of(added, 4)})."
    return replace(network, notes=(*network.notes, note))


def _in_unit(arcs: Arcs, own: str, wanted: str) -> Arcs:
    """The projects' times are in the network's unit, unless both say that they differ."""
    if own and wanted:
        return arcs._replace(time=arcs.time * (SECONDS[own] / SECONDS[wanted]))
    return arcs


def _warn_if_idle(appraisal: Appraisal, unit: str) -> None:
    if len(appraisal.plans) == 1:
        warn(
            "projects.budget allows no project, as the cheapest costs "
            f"{appraisal.costs.min():,.6g} after the rate. So nothing is ever built."
        )
    elif not (appraisal.savings > 0).any():
        warn(
            "no plan of projects saves any firm any time. Check that the projects' times are in "
            f"the network's unit{f', {unit}' if unit else ''}."
        )
