"""GeoJSON lines and points."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate
from typing import Any

from ....mechanisms.arrays import Floats
from ....mechanisms.coordinates import LON_LAT
from ....mechanisms.errors import InputError
from ... import limits
from ..tables.cells import key
from ..tables.fields import Fields
from ..tables.options import NetworkFile
from ..tables.packed import File
from ..tables.text import decode
from .geometry import as_line
from .lines import Lines, join_lines
from .links import Links

_STRING = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
_BETWEEN_VALUES = re.compile(r"[\s\x1e]*")
_OTHER_JSON = {
    "arcs": "TopoJSON. Convert it to GeoJSON",
    "geometryType": "Esri JSON. Export it as GeoJSON",
    "elements": "JSON from Overpass or Cytoscape. Export it as OpenStreetMap XML or GraphML",
    "nodes": "a graph in JSON. Save it as GraphML",
}


def read_geojson(spec: NetworkFile, file: File) -> Links:
    name, text = file.name, decode(file.data, file.name, spec.encoding)
    skipped: Counter[str] = Counter()
    features, crs = _features(name, text.text)
    fields = _properties(name, features)
    parts = [
        [_line(fields.where(i), part) for part in _parts(feature.get("geometry", feature), skipped)]
        for i, feature in enumerate(features)
    ]
    links = join_lines(spec, Lines.of(parts, fields), skipped, crs)
    text.vouch(links.points, lambda _: name)
    return links


def is_json(file: File) -> bool:
    return re.match(rb'[\s\x1e\xef\xbb\xbf]*(\[\s*)?\{\s*"', file.data) is not None


def points_in(name: str, text: str) -> tuple[list[Any], Fields, str | None]:
    """Each feature's position or None, their properties with their own ids, and their system."""
    features, crs = _features(name, text)
    fields = _properties(name, features)
    if "id" not in map(key, fields.names) and any("id" in feature for feature in features):
        fields = _properties(name, features, "id")
    points = []
    for i, feature in enumerate(features):
        shape = feature.get("geometry") or {"type": "Point"}
        if not isinstance(shape, dict) or shape.get("type") != "Point":
            raise InputError(f"{fields.where(i)}: this is not a point. Give a layer of points.")
        position = shape.get("coordinates")
        points.append(_line(fields.where(i), [position])[0].tolist() if position else None)
    return points, fields, crs


def _features(name: str, text: str) -> tuple[list[dict[str, Any]], str | None]:
    """The features of every document, and their coordinate system."""
    found: list[dict[str, Any]] = []
    crs: str | None = LON_LAT
    for document in _documents(name, text):
        features = document
        if isinstance(document, dict):
            features, crs = document.get("features", document), _crs(document, crs)
        for feature in features if isinstance(features, list) else [features]:
            if not isinstance(feature, dict):
                raise InputError(
                    f"{name}, feature {len(found) + 1}: {str(feature)[:40]} is not a GeoJSON "
                    "feature. Give a FeatureCollection."
                )
            found.append(feature)
    return found, crs


def _properties(name: str, features: list[dict[str, Any]], *members: str) -> Fields:
    records = [own if isinstance(own := each.get("properties"), dict) else {} for each in features]
    for member in members:
        records = [own | {member: f.get(member)} for own, f in zip(records, features, strict=True)]
    return Fields.of(name, records, lambda i: f"{name}, feature {i + 1}")


def _documents(name: str, text: str) -> Iterator[Any]:
    """One document, or several that follow each other."""
    brackets = re.sub(r"[^\[\]{}]+", "", _STRING.sub("", text))
    depth = max(accumulate(1 if bracket in "[{" else -1 for bracket in brackets), default=0)
    limits.check_limit(name, depth, limits.MAX_NESTING, "nested brackets", "Export it again.")
    decoder = json.JSONDecoder(strict=False)
    position = 0
    while (gap := _BETWEEN_VALUES.match(text, position)) and gap.end() < len(text):
        try:
            document, position = decoder.raw_decode(text, gap.end())
        except json.JSONDecodeError as error:
            near = text[max(error.pos - 30, 0) : error.pos + 30].strip()
            raise InputError(
                f"{name}, line {error.lineno}: not valid JSON near {near!r} ({error.msg}). "
                "Mend it, or export the file again."
            ) from None
        except ValueError:
            raise InputError(f"{name}: a number is too long to read. Export it again.") from None
        for member, what in _OTHER_JSON.items():
            if isinstance(document, dict) and member in document and not _is_geojson(document):
                raise InputError(f"{name}: this is {what}.")
        yield document


def _is_geojson(document: dict[str, Any]) -> bool:
    return str(document.get("type")).startswith("Feature")


def _crs(document: dict[str, Any], default: str | None) -> str | None:
    """The standard has dropped this member, but GIS programs still write it."""
    try:
        about = document["crs"]["properties"]
        return f"EPSG:{about['code']}" if "code" in about else str(about["name"])
    except (KeyError, TypeError):
        return default


def _parts(geometry: Any, skipped: Counter[str]) -> Iterator[Any]:
    kind = str(geometry.get("type", "")) if isinstance(geometry, dict) else ""
    if kind.lower() in ("linestring", "multilinestring"):
        given = geometry.get("coordinates")
        is_several = kind.lower() != "linestring" and isinstance(given, list) and given
        for part in given if is_several else [given]:
            if part:
                yield part
            else:
                skipped["empty"] += 1
    elif kind == "GeometryCollection" and isinstance(geometry.get("geometries"), list):
        for member in geometry["geometries"]:  # no deeper than MAX_NESTING
            yield from _parts(member, skipped)
    else:
        skipped[kind[:30] if kind not in {"", "Feature"} else "without a geometry"] += 1


def _line(where: str, positions: Any) -> Floats:
    positions = positions if isinstance(positions, list) else [positions]
    if (line := as_line(positions)) is not None:
        return line
    bad = next(position for position in positions if as_line([position]) is None)
    raise InputError(
        f"{where}: {json.dumps(bad)[:60]} is not a position. Give two numbers, [x, y]."
    )
