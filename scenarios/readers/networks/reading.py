"""Read a network file: tell its format, read its links and nodes, and keep those that count."""

import re
from collections.abc import Callable
from pathlib import Path

from ....mechanisms.activity import doing
from ....mechanisms.errors import InputError, warn
from ....mechanisms.network import Network
from ... import limits
from ..tables.binary import kind_of
from ..tables.files import files_in
from ..tables.markup import root_tag
from ..tables.options import NetworkFile
from ..tables.packed import GEODATABASE, File, open_file
from ..tables.text import decode
from .costs import merge
from .edge_lists import read_edge_list
from .geojson import read_geojson
from .gmns import is_gmns, with_gmns
from .graphml import read_graphml
from .layers import read_geopackage, read_geoparquet, read_shapefile
from .links import Links, TravelKeys, uncollected
from .nodes import with_nodes
from .osm import read_osm
from .oversize import SMALLER
from .simulators import read_matsim, read_sumo
from .systems import with_system
from .tntp import bars_zones, is_tntp, is_trips, read_tntp_links
from .traffic import for_use, with_zones

_LINES = "source target join"
_TABLE = f"{_LINES} header"

# Each format's reader, its suffixes, and the keys that only some formats take.
FORMATS: dict[str, tuple[Callable[[NetworkFile, File], Links], str, str]] = {
    "csv": (read_edge_list, "", f"{_TABLE} delimiter"),
    "gmns": (read_edge_list, "", f"{_TABLE} delimiter"),
    "matrix": (read_edge_list, "", "delimiter sheet"),
    "excel": (read_edge_list, "", f"{_TABLE} sheet"),
    "parquet": (read_geoparquet, ".parquet .geoparquet", _LINES),
    "tntp": (read_tntp_links, ".tntp", ""),
    "graphml": (read_graphml, ".graphml", "names"),
    "geojson": (read_geojson, ".geojson .json", _LINES),
    "shapefile": (read_shapefile, ".shp", _LINES),
    "geopackage": (read_geopackage, ".gpkg", f"{_LINES} layer"),
    "osm": (read_osm, ".osm .pbf", "highways"),
    "matsim": (read_matsim, "", ""),
    "sumo": (read_sumo, "", ""),
}
_XML_ROOTS = {"graphml": "graphml", "osm": "osm", "network": "matsim", "net": "sumo"}
_XML_ADVICE = {
    "edges": "Build SUMO's .net.xml from it, with netconvert.",
    "OpenDRIVE": "Convert it to a SUMO network, with netconvert --opendrive-files.",
    **dict.fromkeys(["kml", "gpx", "FeatureCollection"], "Export it as GeoJSON or a GeoPackage."),
}
_NETWORK_NAME = (
    r"(\.(shp|gpkg|geojson|graphml|osm|pbf)"
    r"|(net|network|links?|edges|roads)\.(csv|tsv|txt|tntp|xml|json|xlsx|parquet|att))$"
)


def read_network(spec: NetworkFile) -> Network:
    """Read a network in any format. `Network.notes` says what was merged, dropped or assumed."""
    return merge(read_links(spec), spec)


def read_links(spec: NetworkFile) -> Links:
    path = _link_table(spec.file) if spec.file.is_dir() else spec.file
    with doing(f"reading {path.name}"), uncollected():
        file = open_file(path, spec.layer, _NETWORK_NAME)
        form = _format_of(spec, file)
        _warn_of_idle_keys(spec, file, form)
        links = FORMATS[form][0](spec, file)
        _check_size(file.name, links)
        if form == "gmns" or is_gmns(links):
            links = with_gmns(links, spec, file)
        links = with_system(with_nodes(links, spec, file), spec)
        if isinstance(spec, TravelKeys):  # routes keep out of zones, so no connector is dropped
            if spec.source is not None and spec.target is not None:
                links = links.declaring(end_columns=(spec.source, spec.target))
            return for_use(links.declaring(directed=True) if form == "tntp" else links, spec.uses)
        barred = form == "tntp" and bars_zones(_start(spec, file))
        return with_zones(for_use(links, spec.uses), spec, barred=barred)


def _link_table(folder: Path) -> Path:
    files = files_in(folder)
    for name, path in files.items():
        if re.fullmatch(r"links?\.csv(\.(gz|bz2|xz))?", name):
            return path
    if any(name.endswith(".gdbtable") for name in files):
        raise InputError(f"{folder}: this is {GEODATABASE}.")
    likely = [f", such as {path}" for name, path in files.items() if re.search(_NETWORK_NAME, name)]
    raise InputError(
        f"{folder}: this folder has no link.csv, so it is not GMNS. "
        f"Name a file in it{''.join(likely[:1])}."
    )


def _format_of(spec: NetworkFile, file: File) -> str:
    """What the key says, or else the content, or else the name."""
    if (kind := kind_of(file.data)) in FORMATS:
        return str(kind)
    if file.is_workbook:
        return "matrix" if spec.format == "matrix" else "excel"
    named = [form for form, (_, ends, _) in FORMATS.items() if file.path.suffix in ends.split()]
    if file.data and not kind and file.path.suffix in (".shp", ".gpkg", ".pbf", ".parquet"):
        return named[0]  # whose reader says how it is damaged
    text = _start(spec, file)
    if not text.strip() and len(text) < 1000:
        raise InputError(f"{file.name}: the file is empty. Save or export it again.")
    if spec.format:
        return spec.format
    if is_tntp(text) or is_trips(text):
        return "tntp"
    tag = root_tag(text)
    if tag in _XML_ROOTS:
        return _XML_ROOTS[tag]
    if tag and re.search(r"\A\s*<[?!]|</\w|[\"' ]/>", text):
        advice = _XML_ADVICE.get(tag, "Give GraphML, OpenStreetMap, or a MATSim or SUMO network.")
        raise InputError(f"{file.name}: this XML file holds <{tag}>, which is not read. {advice}")
    if re.match(r"\s*<[?!]", text):
        return "graphml"  # whose reader says where the XML breaks off
    if re.match(r'[\s\x1e]*(\[\s*)?\{\s*"', text):
        return "geojson"
    return named[0] if named else "csv"


def _start(spec: NetworkFile, file: File) -> str:
    return decode(file.data[:400_000], file.name, spec.encoding).text


def _warn_of_idle_keys(spec: NetworkFile, file: File, form: str) -> None:
    special = {name for _, _, keys in FORMATS.values() for name in keys.split()}
    for name in sorted(special - set(FORMATS[form][2].split())):
        if getattr(file if name == "layer" else spec, name) is not None:
            warn(f"{file.name}: {name} has no effect on a file of format {form}. Leave it out.")


def _check_size(name: str, links: Links) -> None:
    if all(u == v for u, v in links.ends):
        raise InputError(f"{name}: there are no roads. Give at least one link between two sites.")
    if len(links.nodes) + 2 * len(links.ends) > limits.MAX_SITES:
        sites = {*links.nodes, *(end for link in links.ends for end in link)}
        limits.check_limit(name, len(sites), limits.MAX_SITES, "sites", SMALLER)
    if len(links.ends) > limits.MAX_ROADS:
        roads = {(u, v) if u < v else (v, u) for u, v in links.ends if u != v}
        limits.check_limit(name, len(roads), limits.MAX_ROADS, "roads", SMALLER)
