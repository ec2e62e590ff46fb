"""Read a network: tell its format, read its links and nodes, and merge the links into roads."""

import re
from dataclasses import replace
from pathlib import Path

from ....mechanisms.errors import InputError, warn
from ....mechanisms.network import Network
from ... import limits
from ..tables.excel import is_workbook
from ..tables.files import files_in, read_bytes
from ..tables.options import Format, NetworkFile
from ..tables.text import decode
from .costs import merge
from .edge_lists import read_edge_list
from .geojson import read_geojson
from .links import Links
from .nodes import read_nodes
from .tntp import is_tntp, is_trips, read_tntp_links

_SUFFIXES: dict[str, Format] = {
    ".tntp": "tntp",
    ".graphml": "graphml",
    ".geojson": "geojson",
    ".json": "geojson",
}
_TABLE_KEYS = {"delimiter", "header", "source", "target"}
_KEYS_OF: dict[Format, set[str]] = {
    "csv": _TABLE_KEYS,
    "gmns": _TABLE_KEYS,
    "excel": _TABLE_KEYS - {"delimiter"} | {"sheet"},
    "geojson": {"source", "target", "join"},
    "tntp": set(),
    "graphml": set(),
}


def read_network(spec: NetworkFile) -> Network:
    """Read a network in any format. `Network.notes` says what was merged, dropped or assumed."""
    if spec.file.is_dir():
        spec = spec.model_copy(update={"file": _link_table(spec.file)})
    links, is_gmns = _read_links(spec)
    if all(u == v for u, v in links.ends):
        raise InputError(
            f"{spec.file.name}: there are no roads. Give at least one link between two sites."
        )
    _check_size(spec.file.name, links)
    if spec.nodes is not None:
        links = _with_nodes(links, spec.nodes, spec)
    elif not links.points and (sibling := _node_file_beside(spec.file, is_gmns)):
        try:
            links = _with_nodes(links, sibling, spec)
        except InputError as error:  # nobody asked for this file, so it cannot stop the work
            links = replace(links, notes=[*links.notes, f"Coordinates were not read. {error}"])
    return merge(links, spec)


def _link_table(folder: Path) -> Path:
    files = files_in(folder)
    if found := files.get("link.csv") or files.get("links.csv"):
        return found
    raise InputError(
        f"{folder}: this folder has no link.csv, so it is not GMNS. Name a file in it."
    )


def _read_links(spec: NetworkFile) -> tuple[Links, bool]:
    name, data = spec.file.name, read_bytes(spec.file)
    if is_workbook(data):
        _warn_of_idle_keys(spec, "excel")
        return read_edge_list(spec, data)
    text = decode(data, name, spec.encoding)
    if not text.text.strip():
        raise InputError(f"{name}: the file is empty. Save or export it again.")
    form = spec.format or _format_of(spec.file, text.text)
    _warn_of_idle_keys(spec, form)
    if form == "tntp":
        return read_tntp_links(name, text), False
    if form == "geojson":
        return read_geojson(spec, text), False
    if form == "graphml":
        from .graphml import read_graphml

        return read_graphml(name, text), False
    return read_edge_list(spec, data)


def _format_of(path: Path, text: str) -> Format:
    """What the content shows it to be, or else what the name says."""
    if is_tntp(text) or is_trips(text):
        return "tntp"
    if re.match(r"\s*<(\?xml|!--|!doctype|graphml|html)", text, re.IGNORECASE):
        return "graphml"
    if re.match(r'[\s\x1e]*(\[\s*)?\{\s*"', text):
        return "geojson"
    if path.suffix.lower() in {".gml", ".dot", ".gv", ".mtx", ".gr", ".stp", ".adjlist"}:
        raise InputError(
            f"{path.name}: {path.suffix} files are not read. Save the network as GraphML or CSV; "
            'or if it is a list of roads already, set format = "csv".'
        )
    return _SUFFIXES.get(path.suffix.lower(), "csv")


def _warn_of_idle_keys(spec: NetworkFile, form: Format) -> None:
    given = spec.model_dump(exclude_defaults=True).keys()
    for name in sorted(given & (_TABLE_KEYS | {"sheet", "join"}) - _KEYS_OF[form]):
        warn(f"{spec.file.name}: {name} has no effect on a file of format {form}. Leave it out.")


def _check_size(name: str, links: Links) -> None:
    mend = "Use a smaller area, or leave out minor roads."
    sites = {*links.nodes, *(end for link in links.ends for end in link)}
    limits.check_limit(name, len(sites), limits.MAX_SITES, "sites", mend)
    if len(links.ends) > limits.MAX_ROADS:
        roads = {(u, v) if u < v else (v, u) for u, v in links.ends if u != v}
        limits.check_limit(name, len(roads), limits.MAX_ROADS, "roads", mend)


def _node_file_beside(path: Path, is_gmns: bool) -> Path | None:
    stem, suffix = path.stem.lower(), path.suffix.lower()
    found = re.fullmatch(r"(.*_)net" + (r"|(.*)links?" if is_gmns else ""), stem)
    if not found:
        return None
    start, files = found[1] or found[found.re.groups] or "", files_in(path.parent)
    return files.get(f"{start}node{suffix}") or files.get(f"{start}nodes{suffix}")


def _with_nodes(links: Links, path: Path, spec: NetworkFile) -> Links:
    sites = {end for link in links.ends for end in link}
    listed = read_nodes(path, spec, sites)
    if sites.isdisjoint(listed.nodes):
        raise InputError(
            f"{path.name}: none of its nodes is a site of {spec.file.name}, such as "
            f"{links.ends[0][0]!r}. Set nodes to the file that goes with this network."
        )
    # Two files may use different projections, so their coordinates are never mixed.
    nodes = [*links.nodes, *listed.nodes]
    links = replace(links, nodes=nodes, points=listed.points, degrees=listed.degrees, lines=None)
    return links.noting(f"Coordinates are from {path.name}.")
