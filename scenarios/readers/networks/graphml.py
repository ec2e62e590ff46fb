"""GraphML. Attributes stay text until a key names one, so no other can be wrong."""

import math
from collections import Counter

from ....mechanisms.coordinates import LON_LAT
from ....mechanisms.errors import InputError
from ..tables.cells import key, to_id, to_number
from ..tables.fields import Fields
from ..tables.markup import Element, elements
from ..tables.options import NetworkFile
from ..tables.packed import File
from ..tables.text import decode
from .geometry import wkt_line
from .links import Links, Point
from .oversize import SizeCounter
from .points import AXIS_NAMES

Record = dict[str, str]


def read_graphml(spec: NetworkFile, file: File) -> Links:
    name, text = file.name, decode(file.data, file.name, spec.encoding)
    titles: Record = {}
    defaults: dict[str, Record] = {"node": {}, "edge": {}}
    found: dict[str, list[tuple[Element, Record]]] = {"node": [], "edge": []}
    graphs, crs, directed = 0, None, False
    counter = SizeCounter(name, text.text.count("<"))
    for element in elements(
        name, text.text, ("key", "node", "edge", "data"), ("graph", "hyperedge")
    ):
        own = element.attributes
        if element.parent == "graphml" and element.tag == "graph":
            directed = own.get("edgedefault") == "directed"
        if element.tag == "key":
            title = titles[own.get("id", "")] = own.get("attr.name", own.get("id", ""))
            for kind, record in defaults.items():
                for part in element.children:
                    if part.tag == "default" and own.get("for", "all") in (kind, "all"):
                        record[title] = part.text
        elif element.tag in found and element.parent == "graph":
            ids = ("id",) if element.tag == "node" else ("source", "target")
            counter.add(element.line, *(element.need(each, name) for each in ids))
            found[element.tag].append((element, defaults[element.tag] | _data(element, titles)))
            if "directed" in own:
                found[element.tag][-1][1]["directed"] = own["directed"]
            element.children = []
        elif element.parent == "graph" and titles.get(own.get("key", "")) == "crs":
            crs = element.text.strip() or None
        elif element.tag == "hyperedge":
            raise InputError(f"{name}: a <hyperedge> is not a road. Give each as an <edge>.")
        elif element.parent == "graphml" and (graphs := graphs + (element.tag == "graph")) > 1:
            raise InputError(f"{name}: there are several graphs. Save each in its own file.")

    nodes, edges = found.values()
    labels, fields = (_fields(name, each) for each in (nodes, edges))
    sites = _sites(spec, [node.need("id", name) for node, _ in nodes], labels)
    pairs = ((edge.need("source", name), edge.need("target", name)) for edge, _ in edges)
    ends = [(sites.get(u) or to_id(u), sites.get(v) or to_id(v)) for u, v in pairs]
    text.vouch((end for link in ends for end in link), lambda i: fields.where(i // 2))
    points = {sites[n.attributes["id"]]: point for n, data in nodes if (point := _point(data))}
    if any(key(title) in ("lat", "latitude") for title in labels.names) and "x" not in labels.names:
        crs = crs or LON_LAT
    lines = [wkt_line(data.get("geometry")) for _, data in edges]
    links = Links(ends, fields, [*sites.values()], points, lines=lines, labels=labels, crs=crs)
    # OSMnx writes an undirected edge's ends in either order, and a person as they are meant.
    return links.declaring(directed=directed, unordered=not directed and "osmid" in fields.names)


def _data(element: Element, titles: Record) -> Record:
    record = {}
    for part in element.below():
        own = part.attributes
        if part.tag == "data" and not part.children:
            record[titles.get(own.get("key", ""), own.get("key", ""))] = part.text.strip()
        elif part.tag == "NodeLabel":  # this and the next are yEd's, whose y runs down the page
            record.setdefault("label", part.text.strip())
        elif part.tag == "Geometry":
            y = own.get("y", "")
            record.update(pagex=own.get("x", ""), pagey=y[1:] if y.startswith("-") else f"-{y}")
    return record


def _fields(name: str, found: list[tuple[Element, Record]]) -> Fields:
    records = [record for _, record in found]
    return Fields.of(name, records, lambda i: f"{name}, line {found[i][0].line}")


def _sites(spec: NetworkFile, ids: list[str], labels: Fields) -> Record:
    """Each node's site. `3.0` is `3` as in a table, unless that would make two nodes one."""
    if spec.names is None:
        sites = {node: to_id(node) for node in ids}
        counts = Counter(sites.values())
        return {node: site if counts[site] == 1 else node for node, site in sites.items()}
    given = labels.cells(labels.need("names", spec.names))
    owners: Record = {}
    for i, (node, label) in enumerate(zip(ids, given, strict=True)):
        site = to_id(label or "") or node
        if owners.setdefault(site, node) != node:
            raise InputError(
                f"{labels.where(i)}: nodes {owners[site]!r} and {node!r} both have the "
                f"{spec.names} {site!r}. Rename one, or leave out names."
            )
    return {node: site for site, node in owners.items()}


def _point(data: Record) -> Point | None:
    values = {key(title): value for title, value in data.items()}
    axes = next((a for a in (*AXIS_NAMES, ("pagex", "pagey")) if a[0] in values), ("", ""))
    x, y = (_coordinate(values.get(axis, "")) for axis in axes)
    return (x, y) if math.isfinite(x + y) else None


def _coordinate(text: str) -> float:
    for mark in ".,":
        if (number := to_number(text, mark)) is not None:
            return number
    return math.nan
