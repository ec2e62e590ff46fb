"""GraphML, read as a stream. Only ids and coordinates are kept, so no attribute can be wrong."""

import math
import re
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import XMLParser

from ....mechanisms.errors import InputError
from ... import limits
from ..tables.cells import key, to_id, to_number
from ..tables.fields import Fields
from ..tables.text import Text
from .links import Links, Point
from .nodes import AXIS_NAMES


class _Collector:
    """The parser's target: it is told of each tag in turn."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.ends: list[tuple[str, str]] = []
        self.nodes: list[str] = []
        self.points: dict[str, Point] = {}
        self.open: list[str] = []
        self.graphs = 0
        self.attribute_names: dict[str, str] = {}
        self.open_nodes: list[tuple[str, dict[str, str]]] = []
        self.attribute: str | None = None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition("}")[2]
        self._check(tag)
        parent = self.open[-1] if self.open else None
        self.open.append(tag)
        if tag == "key":
            name = attributes.get("id", "")
            self.attribute_names[name] = key(attributes.get("attr.name", name))
        elif tag == "edge" and parent == "graph":
            source, target = (self._id(tag, attributes, end) for end in ("source", "target"))
            self.ends.append((source, target))
        elif tag == "node" and parent == "graph":
            self.nodes.append(self._id(tag, attributes, "id"))
            self.open_nodes.append((self.nodes[-1], {}))
        elif tag == "data" and parent == "node" and self.open_nodes:
            name = attributes.get("key", "")
            self.attribute = self.attribute_names.get(name, key(name))
        elif tag == "Geometry" and self.open_nodes:  # yEd, whose y runs down the page
            y = attributes.get("y", "")
            y = y[1:] if y.startswith("-") else f"-{y}"
            self.open_nodes[-1][1].update(pagex=attributes.get("x", ""), pagey=y)

    def data(self, text: str) -> None:
        if self.attribute is not None:
            values = self.open_nodes[-1][1]
            values[self.attribute] = (values.get(self.attribute, "") + text).lstrip()[:100]

    def end(self, tag: str) -> None:
        self.attribute = None
        if self.open.pop() == "node" and self.open[-1] == "graph":
            node, values = self.open_nodes.pop()
            axes = next((a for a in (*AXIS_NAMES, ("pagex", "pagey")) if a[0] in values), None)
            if axes:
                x, y = (_coordinate(values.get(axis, "")) for axis in axes)
                if math.isfinite(x + y):
                    self.points[node] = x, y

    def close(self) -> None:
        """Nothing is built that would need finishing."""

    def _check(self, tag: str) -> None:
        if not self.open and tag != "graphml":
            mend = "Save it with OSMnx's save_graphml." if tag == "osm" else "Export it as GraphML."
            raise InputError(f"{self.name}: this XML file holds <{tag}>, not <graphml>. {mend}")
        mend = "Export the graph again."
        limits.check_limit(self.name, len(self.open) + 1, limits.MAX_NESTING, "nested tags", mend)
        self.graphs += tag == "graph" and len(self.open) == 1
        if self.graphs > 1:
            raise InputError(f"{self.name}: there are several graphs. Save each in its own file.")
        if tag == "hyperedge":
            raise InputError(f"{self.name}: a <hyperedge> is not a road. Give each as an <edge>.")

    def _id(self, tag: str, attributes: dict[str, str], name: str) -> str:
        if text := to_id(attributes.get(name, "")):
            return text
        number = len(self.ends if tag == "edge" else self.nodes) + 1
        raise InputError(f"{self.name}: <{tag}> number {number} has no {name}. Give it one.")


def _coordinate(text: str) -> float:
    for mark in ".,":
        if (number := to_number(text, mark)) is not None:
            return number
    return math.nan


def read_graphml(name: str, text: Text) -> Links:
    found = _Collector(name)
    parser = XMLParser(target=found)
    # The text is decoded already, whatever its declaration says.
    body = re.sub(r"\A(\s*)<\?xml[^>]*\?>", r"\1", text.text)
    # Control characters are not XML, but turn up in street names.
    body = re.sub(r"[\0-\x08\x0b\x0c\x0e-\x1f]", "", body)
    try:
        parser.feed(body)
        parser.close()
    except DefusedXmlException:
        raise InputError(
            f"{name}: the file declares XML entities, which are never expanded. "
            "Remove its <!DOCTYPE>, and write their text in place."
        ) from None
    except ParseError as error:
        line, column = error.position
        near = "".join(body.split("\n")[line - 1 : line])[max(column - 30, 0) : column + 30]
        raise InputError(
            f"{name}, line {line}: not valid XML near {near.strip()!r} "
            f"({str(error).partition(':')[0]}). Mend it, or export the graph again."
        ) from None
    text.vouch((end for link in found.ends for end in link), lambda _: name)
    return Links(found.ends, Fields.of(name, [], str), found.nodes, found.points)
