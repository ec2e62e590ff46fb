"""The networks of the traffic simulators MATSim and SUMO."""

from dataclasses import replace
from itertools import groupby

from ....mechanisms.arrays import Floats
from ....mechanisms.coordinates import shifted
from ....mechanisms.errors import InputError
from ..tables.fields import Fields
from ..tables.markup import Element, elements
from ..tables.numeric import finite_number
from ..tables.options import NetworkFile
from ..tables.packed import File
from ..tables.text import Text, decode
from .geometry import as_line
from .links import Links, Point, TravelKeys
from .oversize import SizeCounter
from .traffic import names_for

_INSIDE_JUNCTIONS = "internal", "crossing", "walkingarea"


def read_matsim(spec: NetworkFile, file: File) -> Links:
    text = decode(file.data, file.name, spec.encoding)
    points, links, period, crs = {}, [], "", None
    counter = SizeCounter(file.name, text.text.count("<"))
    for element in elements(file.name, text.text, ["link", "attribute"], ["node", "links"]):
        if element.tag == "node":
            counter.add(element.line, element.need("id", file.name))
            points[element.need("id", file.name)] = _point(element, file.name)
        elif element.tag == "links":
            period = element.attributes.get("capperiod", "")
        elif element.tag == "link":
            counter.add(
                element.line, element.need("from", file.name), element.need("to", file.name)
            )
            element.attributes.setdefault("modes", "car")  # the default in MATSim's DTD
            links.append(_with_extras(element, "attribute", "name"))
        elif element.attributes.get("name") == "coordinateReferenceSystem":
            crs = element.text.strip()
    found = _links(file.name, text, links, points).declaring(capacity_hours=_hours(period))
    return replace(found, crs=None if crs == "Atlantis" else crs)  # its name for no real place


def _hours(period: str) -> float:
    """MATSim writes a period as hh:mm:ss, hh:mm, or seconds. By default it is an hour."""
    parts = [finite_number(part, ".") or 0.0 for part in period.split(":")]
    hours = sum(part / 60**place for place, part in enumerate(parts))
    return (hours / 3600 if len(parts) == 1 else hours) or 1.0


def read_sumo(spec: NetworkFile, file: File) -> Links:
    """Edges inside a junction are not roads. An edge has its first lane's length and speed."""
    text = decode(file.data, file.name, spec.encoding)
    points, links, crs = {}, [], None
    counter = SizeCounter(file.name, text.text.count("<"))
    for element in elements(file.name, text.text, ["edge"], ["junction", "location"]):
        own = element.attributes
        if element.tag == "location":
            crs = _projection(own)
        elif element.tag == "junction" and own.get("type") != "internal":
            counter.add(element.line, element.need("id", file.name))
            points[element.need("id", file.name)] = _point(element, file.name)
        elif element.tag == "edge" and own.get("function") not in _INSIDE_JUNCTIONS:
            counter.add(
                element.line, element.need("from", file.name), element.need("to", file.name)
            )
            lanes = [child.attributes for child in element.children if child.tag == "lane"]
            if isinstance(spec, TravelKeys):  # the first may be a footway
                lanes.sort(key=lambda lane: -(finite_number(lane.get("speed", ""), ".") or 0))
            for name, value in lanes[0].items() if lanes else ():
                if name in ("length", "speed"):
                    own.setdefault(name, value)
            own["allowed_uses"] = " ".join(_uses(own | lane, spec.uses) for lane in lanes)
            links.append(_with_extras(element, "param", "key"))
    found = _links(file.name, text, links, points)
    return replace(found, degrees=False, crs=crs, lines=[_shape(link, points) for link in links])


def _projection(location: dict[str, str]) -> str | None:
    """SUMO projects a map, and then moves it by `netOffset`. A drawing has the projection "!"."""
    offset = as_line([location.get("netOffset", "0,0").split(",")])
    crs = location.get("projParameter", "!")
    return None if offset is None or len(crs) < 2 else shifted(crs, *offset[0].tolist())


def _uses(lane: dict[str, str], wanted: str | None) -> str:
    barred = names_for(wanted).intersection(lane.get("disallow", "").split())
    return lane.get("allow") or ("none" if barred else "all")


def _shape(edge: Element, points: dict[str, Point]) -> Floats | None:
    """An edge's shape may stop short of its junctions."""
    own = edge.attributes
    try:
        given = (point.split(",") for point in own.get("shape", "").split())
        shape = [
            points[own["from"]],
            *((float(x), float(y)) for x, y, *_ in given),
            points[own["to"]],
        ]
    except ValueError:
        return None
    shape = [point for point, _ in groupby(shape)]
    return as_line(shape) if len(shape) > 2 else None


def _with_extras(link: Element, tag: str, key: str) -> Element:
    """Count a user's own attributes among the link's, and let go of its other content."""
    for extra in link.below():
        if extra.tag == tag:
            value = extra.attributes.get("value", extra.text)
            link.attributes.setdefault(extra.attributes.get(key, ""), value)
    link.children = []
    return link


def _point(node: Element, name: str) -> Point:
    x, y = (finite_number(node.need(axis, name), ".") for axis in "xy")
    if x is None or y is None:
        raise InputError(f"{name}, line {node.line}: x or y is not a number. Correct it.")
    return x, y


def _links(name: str, text: Text, links: list[Element], points: dict[str, Point]) -> Links:
    records = [link.attributes for link in links]
    fields = Fields.of(name, records, lambda i: f"{name}, line {links[i].line}")
    ends = [(link.need("from", name), link.need("to", name)) for link in links]
    for i, pair in enumerate(ends):
        for end in pair:
            if end not in points:
                raise InputError(f"{fields.where(i)}: there is no node {end!r}. Export it again.")
    text.vouch(points, lambda _: name)
    return Links(ends, fields, list(points), points).declaring(
        directed=True, length_unit="m", speed_unit="m/s", time_unit="seconds"
    )
