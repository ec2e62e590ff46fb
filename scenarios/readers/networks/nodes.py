"""Files that list nodes, with their coordinates."""

import math
import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....mechanisms.coordinates import LON_LAT, transformed
from ....mechanisms.errors import InputError, warn
from ..tables.cells import is_number, key, tidy, to_id, to_number
from ..tables.delimited import Row
from ..tables.end_names import pairs_in
from ..tables.numeric import decimal_mark
from ..tables.options import NetworkFile, TableFile
from ..tables.packed import File, open_file
from ..tables.readings import counted, range_of, say_read
from ..tables.table import Table, has_names, read_table, table_of
from ..tables.text import decode
from .links import Links, Point
from .points import AXIS_NAMES, read_points

ID_NAMES = (
    *("nodeid", "node", "siteid", "site", "osmid", "nodeno", "nodenr", "nodenum", "nodenumber"),
    *("id", "nodes", "n", "no", "nr", "number", "i", "inode", "nodename", "name", "label"),
)
_ROW_NUMBERS = "", "unnamed0", "index", "fid", "objectid"


def is_node_header(row: Row) -> bool:
    return any(has_names(row, [x], [y]) for x, y in AXIS_NAMES)


def with_nodes(links: Links, spec: NetworkFile, file: File) -> Links:
    """Add the node file that the key `nodes` names, or else one that goes with `file`."""
    if spec.nodes is not None:
        return _with(links, spec, open_file(spec.nodes, likely=r"nodes?\.\w+$"))
    try:
        beside = _beside(file, links)
        return links if beside is None else _with(links, spec, beside)
    except InputError as error:  # nobody asked for this file, so it cannot stop the work
        return links.noting(f"Coordinates were not read. {error}")


def _beside(file: File, links: Links) -> File | None:
    if file.data.lstrip(b"\xef\xbb\xbf").startswith(b"$VISION"):
        return file if re.search(rb"\n\$(NODE|KNOTEN):", file.data) else None
    if (links.nodes and links.points) or links.lengths is not None:  # it has its own
        return None
    is_gmns = ("fromnodeid", "tonodeid") in pairs_in(links.fields.names)
    ending = r"((?<=_)net|links?)$" if is_gmns else r"(?<=_)net$"
    start, suffix = re.sub(ending, "", file.path.stem), file.path.suffix
    if start == file.path.stem:
        return None
    return file.beside(f"{start}node{suffix}") or file.beside(f"{start}nodes{suffix}")


def _with(links: Links, spec: NetworkFile, file: File) -> Links:
    sites = {end for link in links.ends for end in link}
    table, crs = _read(file, spec)
    table = table.with_header(is_node_header, _guess_header)
    axes = next(
        (found for names in AXIS_NAMES if len(found := table.find_all(names)) == 2),
        [1, 2] if not table.names and table.width >= 3 else [],
    )
    zone = table.find(["zoneid", "zone", "taz"])
    is_placed = any(tidy(cell) for axis in axes for cell in table.cells(axis))
    if not axes and zone is None:
        raise InputError(
            f"{table.name}: no coordinates were found in {table.columns() or table.quote(0)}. "
            "Give the columns node, x and y."
        )
    column = _id_column(table, axes, sites)
    table = table.without_total(column)
    ids = table.ids(column, "node", required=False)
    if sites.isdisjoint(ids):
        raise InputError(
            f"{file.name}: none of its nodes is a site of {links.fields.source}, such as "
            f"{links.ends[0][0]!r}. Set nodes to the file that goes with this network."
        )
    has_own = bool(links.nodes and links.points)
    links = replace(links, nodes=[*links.nodes, *filter(None, ids)])
    if zone is not None:
        links = links if links.zones else _with_zones(links, table, ids, zone)
        table.fields.take(zone, "zone")
        if not is_placed:
            say_read(table.fields, counted(len(ids), "node"))
            return links.noting(f"Zones are from {file.name}, which has no coordinates.")
    points = _points(table, ids, axes)
    for column, axis, values in zip(axes, "xy", np.array([*points.values()]).T, strict=True):
        table.fields.take(column, axis, range_of(values))
    if len(points) > 1 and set(points.values()) == {(0, 0)}:
        warn(f"{table.name}: every node is at (0, 0). Check that its coordinates were exported.")
    placed = f"coordinates for {len(sites & points.keys()):,} of {counted(len(sites), 'site')}"
    say_read(table.fields, counted(len(ids), "node"), placed)
    degrees = key(table.title(axes[1])).startswith("lat") or None
    moved = transformed(
        np.array([*points.values()]), crs or (LON_LAT if degrees else None), links.crs
    )
    if moved is not None and links.lines and np.isfinite(moved).all():  # to lie on the lines
        points, crs = dict(zip(points, map(tuple, moved.tolist()), strict=True)), links.crs
    # A table of links declares its system for its nodes too. A layer's is for its own lines alone.
    if not crs and links.lengths is None and not has_own and not degrees:
        crs = links.crs
    return replace(
        links.noting(f"Coordinates are from {file.name}."),
        points=points,
        degrees=degrees,
        crs=crs,
    )


def _points(table: Table, ids: list[str], axes: list[int]) -> dict[str, Point]:
    mark = decimal_mark(table, axes)
    points: dict[str, Point] = {}
    unread = []
    for i, (node, *cells) in enumerate(zip(ids, *map(table.cells, axes), strict=True)):
        x, y = (to_number(cell, mark) for cell in cells)
        if not node or x is None or y is None or not math.isfinite(x + y):
            if node and all(re.search(r"\d", cell) for cell in cells):
                unread.append(i)
            continue
        if points.setdefault(node, (x, y)) != (x, y):
            raise InputError(
                f"{table.where(i)}: node {node!r} is at {(x, y)}, but was at {points[node]} "
                "before. Remove one of the two rows."
            )
    if not points:
        raise InputError(
            f"{table.where(0)}: neither {table.quote(0)} nor any other row has two numbers for "
            "its coordinates. Write them in digits alone, or set decimal."
        )
    if unread:
        warn(
            f"{table.where(unread[0])}: the coordinates in {table.quote(unread[0])} are not "
            f"numbers. Write them in digits alone. Nodes left with none: {len(unread):,}."
        )
    return points


def _with_zones(links: Links, table: Table, ids: list[str], column: int) -> Links:
    """Of the nodes in each zone: its centroid, or else the one of its own number, or else all."""
    kinds = table.find(["nodetype"])
    types = [""] * len(ids) if kinds is None else table.cells(kinds)
    centroids = {node for node, kind in zip(ids, types, strict=True) if "centroid" in kind.lower()}
    members = defaultdict(list)
    for node, zone in zip(ids, map(to_id, table.cells(column)), strict=True):
        if node and zone and zone != "NaN":
            members[zone].append(node)
    chosen = {
        zone: [n for n in nodes if n in centroids] or [n for n in nodes if n == zone]
        for zone, nodes in members.items()
    }
    # If some zone has several nodes, the column says where a node lies, and not what it is.
    locates = any(len(nodes) > 1 for nodes in members.values())
    junctions = [n for zone, own in members.items() if locates and not chosen[zone] for n in own]
    zones = {zone: chosen[zone] or nodes for zone, nodes in members.items()}
    return replace(links, zones=zones, junctions=frozenset(junctions))


def _read(file: File, network: NetworkFile) -> tuple[Table, str | None]:
    spec = TableFile(file=Path(file.name), encoding=network.encoding, decimal=network.decimal)
    if layer := read_points(spec, file):
        return layer
    if file.path.suffix != ".tntp" or file.is_workbook:
        return read_table(spec, is_node_header, file), None
    # Any run of blanks separates two cells: some published files have empty cells between them.
    text = decode(file.data, file.name, network.encoding)
    lines = [(i, line.strip()) for i, line in enumerate(text.text.split("\n"), 1)]
    rows = [
        (i, row)
        for i, line in lines
        if (row := re.findall(r"[^\s;~]+", line))
        and (not line.startswith(("~", "<")) or is_node_header(row))
    ]
    return table_of(spec, file.name, rows, " ", text), None


def _guess_header(table: Table) -> int | None:
    at, top = table.find_header(is_node_header), table.first_full_row()
    return top if at is None and not any(map(is_number, table.rows[top])) else at


def _id_column(table: Table, axes: list[int], sites: set[str]) -> int:
    """Of the columns that may hold ids (`id` and `name`, say), the one that the roads use."""
    usual = table.find_all(ID_NAMES) or [0 if 0 not in axes else max(axes) + 1]
    others = [
        column
        for column, name in enumerate(table.names)
        if column not in (*usual, *axes) and key(name) not in _ROW_NUMBERS
        if len(set(table.cells(column))) == len(table.rows)
    ]
    found = {column: [to_id(cell) for cell in table.cells(column)] for column in usual + others}
    covered = {column: len(sites.intersection(ids)) for column, ids in found.items()}
    best = max(covered, key=covered.__getitem__)
    for rival, ids in found.items():
        is_likely = covered[rival] == covered[best] or (best in others and rival in usual)
        if is_likely and covered[rival] and ids != found[best]:
            warn(
                f"{table.name}: the sites could be in {table.label(best)} or in "
                f"{table.label(rival)}. They were taken from the first. "
                "Remove the one that is not meant."
            )
    return best
