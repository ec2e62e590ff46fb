"""GeoJSON lines. Sites are the points at which lines end, or meet."""

import json
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

from ....mechanisms.errors import InputError, some_of, suggest
from ... import limits
from ..tables.cells import key, to_id
from ..tables.ends import pairs_in
from ..tables.fields import Fields
from ..tables.options import NetworkFile
from ..tables.text import Text
from .links import Links, Point

_STRING = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
_BETWEEN_VALUES = re.compile(r"[\s\x1e]*")


@dataclass(frozen=True)
class _Line:
    feature: int
    points: list[Point]
    properties: dict[str, Any]


def read_geojson(spec: NetworkFile, text: Text) -> Links:
    name = spec.file.name
    skipped: Counter[str] = Counter()
    lines = list(_lines(name, _features(name, text.text), skipped))
    others = ", ".join(f"{count:,} {kind}" for kind, count in skipped.items())
    if not lines:
        raise InputError(
            f"{name}: there are no LineString or MultiLineString features"
            + (f", only {others}" if others else "")
            + ". Export the layer of roads."
        )
    notes = [f"Features that are not lines skipped: {others}."] if others else []
    tips = {line.points[i] for line in lines for i in (0, -1)}
    inner = _junctions(lines, tips)
    if inner and spec.join == "ends":
        notes.append(
            f"Inner points at which lines meet but were not joined: {len(inner):,}. "
            'Set join = "shared" to join them.'
        )
    stops = tips | inner if spec.join == "shared" else tips
    roads = [
        road
        for line in lines
        for road in pairwise(
            [point for point in line.points if point in stops]
            if spec.join == "shared"
            else (line.points[0], line.points[-1])
        )
    ]
    ids, note = _site_ids(spec, lines, list(dict.fromkeys(p for road in roads for p in road)))
    text.vouch(ids.values(), lambda _: name)
    points = {site: point for point, site in ids.items()}
    return Links(
        [(ids[u], ids[v]) for u, v in roads],
        Fields.of(name, [], str),
        (),
        points,
        notes=[*notes, note],
    )


def _features(name: str, text: str) -> Iterator[Any]:
    """The features of one document, or of several that follow each other."""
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
        if isinstance(document, dict) and document.get("type") == "Topology":
            raise InputError(f"{name}: this is TopoJSON. Convert it to GeoJSON.")
        features = document.get("features", document) if isinstance(document, dict) else document
        yield from features if isinstance(features, list) else [features]


def _lines(name: str, features: Iterator[Any], skipped: Counter[str]) -> Iterator[_Line]:
    for number, feature in enumerate(features, 1):
        if not isinstance(feature, dict):
            raise InputError(
                f"{name}, feature {number}: {str(feature)[:40]} is not a GeoJSON feature. "
                "Give a FeatureCollection of lines."
            )
        properties = feature.get("properties")
        properties = properties if isinstance(properties, dict) else {}
        for part in _parts(feature.get("geometry", feature), skipped):
            points = _points(f"{name}, feature {number}", part)
            if points:
                yield _Line(number, points, properties)
            else:
                skipped["empty"] += 1


def _parts(geometry: Any, skipped: Counter[str]) -> Iterator[Any]:
    kind = str(geometry.get("type", "")) if isinstance(geometry, dict) else ""
    if kind.lower() == "linestring":
        yield geometry.get("coordinates")
    elif kind.lower() == "multilinestring":
        parts = geometry.get("coordinates")
        yield from parts if isinstance(parts, list) and parts else [parts]
    elif kind == "GeometryCollection" and isinstance(geometry.get("geometries"), list):
        for member in geometry["geometries"]:  # no deeper than MAX_NESTING
            yield from _parts(member, skipped)
    else:
        skipped[kind[:30] if kind not in {"", "Feature"} else "without a geometry"] += 1


def _points(where: str, positions: Any) -> list[Point]:
    points: list[Point] = []
    for position in positions if isinstance(positions, list) else [positions] * bool(positions):
        try:
            x, y = map(float, position[:2] if isinstance(position, list) else ())
        except (TypeError, ValueError, OverflowError):
            x = y = math.nan
        if not math.isfinite(x + y):
            raise InputError(
                f"{where}: {json.dumps(position)[:60]} is not a position. Give two numbers, [x, y]."
            )
        # Ends that differ only by a float's last digits are one point.
        point = float(f"{x:.13g}"), float(f"{y:.13g}")
        if not points or point != points[-1]:
            points.append(point)
    return points * 2 if len(points) == 1 else points


def _junctions(lines: list[_Line], tips: set[Point]) -> set[Point]:
    """Inner points where ways part or a line ends. A street drawn once each way has none."""
    neighbours: defaultdict[Point, set[Point]] = defaultdict(set)
    for line in lines:
        for u, v in pairwise(line.points):
            neighbours[u].add(v)
            neighbours[v].add(u)
    inner = (point for line in lines for point in line.points[1:-1])
    return {point for point in inner if point in tips or len(neighbours[point]) > 2}


def _site_ids(
    spec: NetworkFile, lines: list[_Line], points: list[Point]
) -> tuple[dict[Point, str], str]:
    """Name sites as the features do, if they agree with each other, and number the rest."""
    named: dict[Point, str] = {}
    note = "Sites are numbered from 1, in the order in which the lines reach them."
    if fields := _end_fields(spec, lines[0]):
        named = _named_tips(lines, fields)
        if named:
            note = f"Sites are named by the properties {fields[0]!r} and {fields[1]!r}."
        elif spec.source is not None:
            raise InputError(
                f"{spec.file.name}: the properties {some_of(fields)} do not give each line end "
                "one name of its own. Leave out source and target, and sites will be numbered."
            )
        else:
            note += f" The properties {some_of(fields)} do not match the ends of the lines."
    taken = set(named.values())
    fresh = (str(n) for n in range(1, len(points) + len(taken) + 1) if str(n) not in taken)
    return {point: named.get(point) or next(fresh) for point in points}, note


def _end_fields(spec: NetworkFile, line: _Line) -> list[str]:
    fields = {key(field): field for field in line.properties}
    if spec.source is None and spec.target is None:
        return [fields[end] for pair in pairs_in(list(fields))[:1] for end in pair]
    for option, wanted in (("source", spec.source), ("target", spec.target)):
        if key(str(wanted)) not in fields:
            mend = suggest(str(wanted), line.properties) if wanted else "Set both, or neither."
            raise InputError(f"{spec.file.name}: {option} names no property ({wanted!r}). {mend}")
    return [fields[key(str(wanted))] for wanted in (spec.source, spec.target)]


def _named_tips(lines: list[_Line], fields: list[str]) -> dict[Point, str]:
    firsts = {line.feature: line for line in reversed(lines)}
    lasts = {line.feature: line for line in lines}
    named: dict[Point, str] = {}
    for feature, last in lasts.items():
        for point, field in zip((firsts[feature].points[0], last.points[-1]), fields, strict=True):
            value = last.properties.get(field)
            site = to_id(str(value)) if isinstance(value, str | int | float) else ""
            if not site or named.setdefault(point, site) != site:
                return {}
    return named if len(set(named.values())) == len(named) else {}
