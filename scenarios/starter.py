"""A minimal scenario for a network file, to show to a user who has only that file."""

import json
import re
import tomllib
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..mechanisms.errors import InputError, command_line
from ..mechanisms.network import Network
from .readers.networks.costs import merge, price
from .readers.networks.links import Links
from .readers.networks.reading import read_links
from .readers.tables.options import Cost, NetworkFile
from .readers.tables.text import read_text
from .schema import validate

_TYPICAL_COST = 0.1  # beside values up to 1, so that some roads pay and some do not
_MOST_CYCLES = 150  # beyond these the exact auction may be slow
_MANY_ROADS = 20_000


def starter(keys: Mapping[str, Any], written: Mapping[str, Any] | None = None) -> str:
    """A scenario for the network that `keys` read. `written` has their paths as it should."""
    spec = validate(NetworkFile, keys)
    links = read_links(spec)
    network = merge(links, spec)
    cycles = len(network.roads) - len(network.sites) + int(network.component.max()) + 1
    auction = "myerson" if cycles <= _MOST_CYCLES else "bounded-width"
    name = spec.file.absolute().name.partition(".")[0].removesuffix("_net") or "network"
    lines = [
        f"name = {_toml(name)}",
        f"markets = {1000 if len(network.roads) < _MANY_ROADS else 100}",
        f'mechanisms = ["{auction}", "toll-iid"]',
        "",
        "[network]",
        *(f"{key} = {_toml(value)}" for key, value in {**keys, **(written or {})}.items()),
        f"root = {_toml(_middle(network))}  # near the middle; any site will do",
    ]
    if spec.cost is None and (rate := _rate(links, spec)):
        cost = _toml({"column": "length", "rate": rate})
        lines.append(f"cost = {cost}  # a road costs about {_TYPICAL_COST} on average")
    lines += ["", "[firms]", 'kind = "sites"', 'prior = { family = "uniform", low = 0, high = 1 }']
    return "\n".join(lines) + "\n"


def refuse_network(path: Path) -> None:
    """If what was given as a scenario is a network, say how to run it."""
    if path.suffix.lower() == ".toml" or not (path.is_file() or path.is_dir()):
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if path.is_file() and _may_be_toml(path):
            return
        command = command_line("tollway", "init", "--network", path)
        try:
            lines = starter({"file": path})
        except InputError as error:
            if path.is_dir():
                return
            raise InputError(
                f"{path}: this is not a scenario in TOML. If it is a network, this writes one for "
                f"it: {command}\nBut first: {error}"
            ) from None
    raise InputError(
        f"{path}: this is a network, not a scenario. This scenario would run it:\n\n{lines}\n"
        f"To write that as scenario.toml: {command}"
    )


def _may_be_toml(path: Path) -> bool:
    """A scenario with a slip in it still has its table of the network."""
    try:
        text = read_text(path, guess=True)
        return bool(re.search(r"(?m)^\s*(\[network|network *[=.])", text) or tomllib.loads(text))
    except (ValueError, RecursionError):
        return False


def _middle(network: Network) -> str:
    """In the largest part, the site nearest the middle, or else that with the most roads."""
    inside = np.flatnonzero(network.component == np.bincount(network.component).argmax())
    if network.coordinates is None or np.isnan(points := network.coordinates[inside]).all():
        return str(network.sites[inside[np.bincount(network.roads.ravel())[inside].argmax()]])
    offsets = points - np.nanmedian(points, axis=0)
    return str(network.sites[inside[np.nanargmin(np.hypot(*offsets.T))]])


def _rate(links: Links, spec: NetworkFile) -> float | None:
    """A round rate that suits the lengths, if every road has one."""
    try:
        each, _ = price(links, spec.model_copy(update={"cost": Cost("length", 1.0)}))
    except InputError:
        return None
    lengths = Network.from_edges(links.ends, costs=each).costs
    if lengths is None or not lengths.any():
        return None
    return float(f"{_TYPICAL_COST / lengths.mean():.1g}")


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, float):
        return np.format_float_positional(value, trim="0")
    return json.dumps(value.as_posix() if isinstance(value, Path) else value, ensure_ascii=False)
