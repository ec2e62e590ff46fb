"""OpenStreetMap extracts, in XML or PBF. A site is a node where ways end or meet."""

import re
from array import array
from collections import Counter
from typing import Any

import numpy as np

from ....mechanisms.errors import InputError, some_of, suggest, warn
from ..tables.binary import gis_library, kind_of
from ..tables.fields import Fields
from ..tables.markup import cleaned
from ..tables.options import Cost, NetworkFile
from ..tables.packed import File, damaged, reading_as
from ..tables.text import decode
from .lines import Lines, cut
from .links import Links, TravelKeys

_MAIN = "motorway", "trunk", "primary", "secondary", "tertiary"
DRIVE = {*_MAIN, *(f"{tag}_link" for tag in _MAIN), "unclassified", "residential", "living_street"}
_NOT_ROADS = {  # not yet or no longer built, or not for travel
    *("proposed", "planned", "construction", "abandoned", "disused", "razed", "no"),
    *("platform", "raceway", "rest_area", "services"),
}
_ACCESS = "motorcar", "motor_vehicle", "vehicle", "access"  # the first that a way has decides
_CLOSED = {"no", "private", "agricultural", "forestry"}
_DELETED = re.compile(rb"<way\s(?=[^>]*\baction=.delete)[^>]*?\bid=.(-?\d+)")  # by the editor JOSM
_NOWHERE, _PER_DEGREE = 2**31 - 1, 1e7  # osmium keeps coordinates as whole numbers


def read_osm(spec: NetworkFile, file: File) -> Links:
    osmium = gis_library("osmium", file.name)
    is_pbf = kind_of(file.data) == "osm" or file.path.suffix == ".pbf"
    data = file.data if is_pbf else _xml(spec, file)
    source = osmium.io.FileBuffer(data, "pbf" if is_pbf else "osm")
    deleted = set(map(int, _DELETED.findall(data))) if b"action=" in data else set()
    wanted = DRIVE if spec.highways in (None, "drive") else spec.highways
    # Reading every tag is slow, so it is done only if a key can name one.
    column = spec.cost.column if isinstance(spec.cost, Cost) else None
    needs_tags = isinstance(spec.existing, str) or column not in (None, "length")
    needs_tags |= isinstance(spec, TravelKeys)

    seen: Counter[str] = Counter()
    ways: dict[int, dict[str, Any]] = {}
    sizes, nodes = [], array("q")
    last, barred = (0, 0), 0
    with reading_as(file.name, "OpenStreetMap data", RuntimeError, ValueError, IndexError):
        every = osmium.FileProcessor(source, osmium.osm.WAY)
        for way in every.with_filter(osmium.filter.KeyFilter("highway")):
            seen[highway := way.tags["highway"]] += 1
            if way.id == last[0] and way.version != last[1]:
                raise InputError(
                    f"{file.name}: it has several versions of way {way.id}, as a history has. "
                    "Keep the latest: osmium time-filter FILE -o roads.osm.pbf"
                )
            last = way.id, way.version
            if way.id in ways or way.id in deleted or way.deleted:
                continue
            if highway not in _NOT_ROADS if wanted == "all" else highway in (wanted or ()):
                if _is_barred(way.tags, for_cars=wanted != "all" and highway in DRIVE):
                    barred += 1
                    continue
                tags = way.tags
                kept = dict(tags) if needs_tags else {"name": tags.get("name"), "highway": highway}
                ways[way.id] = kept | {"osmid": way.id}
                ways[way.id].pop("length", None)  # a few bridges have one, in any unit
                sizes.append(len(way.nodes))
                for node in way.nodes:
                    nodes.extend((node.ref, node.x, node.y))
        table = np.array(nodes, dtype=np.int64).reshape(-1, 3)
        _locate(osmium, source, table)
    _check_tags(file.name, spec, seen, bool(ways))
    ids = list(ways)
    fields = Fields.of(file.name, [*ways.values()], lambda i: f"{file.name}, way {ids[i]}")
    links = _links(table, np.repeat(np.arange(len(ids)), sizes), fields)
    links = links.declaring(crowdsourced=True)
    if barred:
        links = links.noting(f"Ways left out as areas, or as closed to cars: {barred:,}.")
    if left := seen.total() - len(ways) - barred:
        mend = "List their tags in highways" if wanted == "all" else 'Set highways = "all"'
        links = links.noting(f"Other highways left out: {left:,}. {mend} for them.")
    return links


def _is_barred(tags: Any, for_cars: bool) -> bool:
    """Whether a way is the outline of a square, or one that the public may not drive on."""
    if tags.get("area") == "yes":
        return True
    access = next(filter(None, map(tags.get, _ACCESS)), "")
    return for_cars and _CLOSED.issuperset(map(str.strip, access.split(";")))


def _xml(spec: NetworkFile, file: File) -> bytes:
    """The file as osmium wants it: in UTF-8, and with a version."""
    text = cleaned(decode(file.data, file.name, spec.encoding).text)
    if stop := re.search(r"<remark>\s*(runtime error[^<]{0,100})", text[-2000:]):
        raise damaged(file.name, "OpenStreetMap data", f"Overpass stopped with a {stop[1]}")
    if re.search(r"<osm(?![^>]*\sversion\s*=)[\s>]", text[:2000]):
        text = text.replace("<osm", '<osm version="0.6"', 1)
    return text.encode()


def _locate(osmium: Any, source: Any, table: Any) -> None:
    """Fill in the coordinates of each row of (id, x, y). Nodes may come after their ways."""
    lacking = table[:, 1] == _NOWHERE
    ids, index = np.unique(table[lacking, 0], return_inverse=True)
    found = dict.fromkeys(ids.tolist(), (_NOWHERE, _NOWHERE))
    for node in osmium.FileProcessor(source, osmium.osm.NODE) if found else ():
        if node.id in found and (place := node.location).valid():
            found[node.id] = place.x, place.y
    table[lacking, 1:] = np.array([*found.values()], dtype=np.int64).reshape(-1, 2)[index]


def _links(table: Any, way: Any, fields: Fields) -> Links:
    present = table[:, 1] != _NOWHERE
    piece = np.cumsum(np.r_[True, np.diff(way) != 0][: len(way)] | ~present)
    kept = present & (np.bincount(piece, present)[piece] > 1)
    if not kept.any():
        raise InputError(
            f"{fields.source}: the file has ways but not their nodes. Export it again with both."
        )
    lines = Lines(table[:, 1:] / _PER_DEGREE, piece, way, fields, degrees=True).keeping(kept)
    ids = table[kept, 0]
    _, index, uses = np.unique(ids, return_inverse=True, return_counts=True)
    stops = lines.tips | (uses[index] > 1)
    sites = dict(zip(np.flatnonzero(stops).tolist(), map(str, ids[stops].tolist()), strict=True))
    links = cut(lines, lines.line, stops, sites)
    if broken := len(np.unique(way[~present])):
        links = links.noting(f"Ways cut where the file lacks a node: {broken:,}.")
    return links


def _check_tags(name: str, spec: NetworkFile, seen: Counter[str], any_kept: bool) -> None:
    if not any_kept:
        mend = f'Set highways = "all", or a list from {some_of(seen)}.' if seen else ""
        raise InputError(
            f"{name}: no way has a highway tag that is wanted. "
            + (mend or "Check that the file is whole, and that its area has roads.")
        )
    for tag in spec.highways if isinstance(spec.highways, tuple) else ():
        if tag not in seen and tag not in DRIVE:
            warn(f"{name}: no way has the highway tag {tag!r}. {suggest(tag, seen)}")
