"""GeoJSON lines."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate
from typing import Any

from ....mechanisms.arrays import Floats
from ....mechanisms.errors import InputError
from ... import limits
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
    parts: list[list[Floats]] = []
    records, crs = [], "CRS84"

    def where(i: int) -> str:
        return f"{name}, feature {i + 1}"

    for document in _documents(name, text.text):
        features = document
        if isinstance(document, dict):
            features, crs = document.get("features", document), _crs(document) or crs
        for feature in features if isinstance(features, list) else [features]:
            if not isinstance(feature, dict):
                raise InputError(
                    f"{where(len(parts))}: {str(feature)[:40]} is not a GeoJSON feature. "
                    "Give a FeatureCollection of lines."
                )
            properties = feature.get("properties")
            records.append(properties if isinstance(properties, dict) else {})
            found = _parts(feature.get("geometry", feature), skipped)
            parts.append([_line(where(len(parts)), positions) for positions in found])
    links = join_lines(spec, Lines.of(parts, Fields.of(name, records, where)), skipped, crs)
    text.vouch(links.points, lambda _: name)
    return links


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


def _crs(document: dict[str, Any]) -> str | None:
    """The standard has dropped this member, but GIS programs still write it."""
    try:
        return str(document["crs"]["properties"]["name"])
    except (KeyError, TypeError):
        return None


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
