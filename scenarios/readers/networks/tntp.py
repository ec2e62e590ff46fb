"""The formats of the Transportation Networks for Research collection."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from ....mechanisms.errors import InputError, warn
from ... import limits
from ..tables.cells import is_number, key, to_id, to_number
from ..tables.end_names import pairs_in
from ..tables.fields import Fields
from ..tables.options import NetworkFile
from ..tables.packed import File
from ..tables.table import cell_at
from ..tables.text import Text, decode
from .links import Ends, Links
from .nodes import is_node_header
from .oversize import SizeCounter

_COLUMNS: Sequence[str] = (
    *("init_node", "term_node", "capacity", "length", "free_flow_time"),
    *("b", "power", "speed", "toll", "link_type"),
)
_TAG = re.compile(r"^[ \t\"]*<([^<>\n]*)>(.*)$", re.MULTILINE)
_ORIGIN = re.compile(r"^[ \t]*origin[ \t]+([^\s:;,]+)[ \t;]*$", re.MULTILINE | re.IGNORECASE)
_ENTRY = re.compile(r"\s*([^\s:;]+)\s*:\s*([^\s:;]+)[\s;]*")


def is_tntp(text: str) -> bool:
    tags = _metadata(text)
    return any(tag in tags for tag in ("endofmetadata", "numberofzones", "numberofnodes"))


def is_trips(text: str) -> bool:
    origin = _ORIGIN.search(text, 0, 100_000)
    return origin is not None and (origin[1].isdecimal() or is_tntp(text))


def bars_zones(text: str) -> bool:
    return _count(_metadata(text), "firstthrunode") > 1


def read_tntp_links(spec: NetworkFile, file: File) -> Links:
    name, text = file.name, decode(file.data, file.name, spec.encoding)
    if is_trips(text.text):
        raise InputError(
            f"{name}: this is a TNTP trips file, not a network. Give the file of links, "
            "whose name usually ends in _net.tntp."
        )
    tags = _metadata(text.text)
    declared, expected = (_count(tags, tag) for tag in ("numberofnodes", "numberoflinks"))
    limits.check_limit(name, declared, limits.MAX_SITES, "nodes declared", "Use a smaller area.")
    ends, fields = _links(name, text.text)
    text.vouch(map(" ".join, ends), fields.where)
    notes = []
    if ends and expected and expected != len(ends):
        notes.append(f"The file declares {expected:,} links, but has {len(ends):,}.")
        warn(f"{name}: {notes[0]} Check that it is whole, and correct <NUMBER OF LINKS>.")
    nodes = [str(node) for node in range(1, declared + 1)]
    numbered = {end for link in ends for end in link}.issubset(nodes)
    count = _count(tags, "firstthrunode") - 1
    if count < 1 and spec.zones == "ends" and _count(tags, "numberofzones") < declared:
        count = _count(tags, "numberofzones")
    zones = {str(zone): [str(zone)] for zone in range(1, min(count, limits.MAX_SITES) + 1)}
    return Links(ends, fields, nodes if numbered else (), zones=zones, notes=notes)


def _links(name: str, text: str) -> tuple[list[Ends], Fields]:
    columns, header = [0, 1], _COLUMNS
    links: list[Ends] = []
    rows: list[tuple[int, str]] = []
    counter = SizeCounter(name, text.count("\n"))
    for number, line in _lines(text):
        cells = re.findall(r"[^\s;,\"~]+", line)
        if not links and not any(map(is_number, cells)):
            names = [cell.strip(' ~;"') for cell in re.split(r"[\t,]", line) if key(cell)]
            names = names if len(names) > 1 else cells
            if pairs := [pair for pair in pairs_in(names) if pair != ("a", "b")]:
                if "\t" in line or "," in line or line[0] != "~":
                    columns = [list(map(key, names)).index(end) for end in pairs[0]]
                header = names
                continue
            if is_node_header(cells):
                raise InputError(
                    f"{name}: this is a TNTP node file, not a network. Give the file of links, "
                    "whose name usually ends in _net.tntp."
                )
        if line.startswith("~") or not cells:
            continue
        ends = [to_id(cells[column]) for column in columns if column < len(cells)]
        if len(ends) < 2 or not (line.endswith(";") or all(map(str.isdecimal, ends))):
            raise InputError(
                f"{name}, line {number}: {line[:60]!r} is not a link. Begin it with the numbers "
                "of its two nodes, or with ~ if it is a comment."
            )
        counter.add(number, *ends)
        links.append((ends[0], ends[1]))
        rows.append((number, line))
    fields = _fields(name, header, rows)
    for column in columns:
        fields.take(column, "end")
    return links, fields


def _fields(name: str, header: Sequence[str], rows: list[tuple[int, str]]) -> Fields:
    def cells(column: int) -> list[str]:
        table = [_cells(line, len(header)) for _, line in rows]
        usual = Counter(map(len, table)).most_common(1)[0][0]
        for (number, line), row in zip(rows, table, strict=True):
            if len(row) != usual:
                raise InputError(
                    f"{name}, line {number}: {line[:60]!r} has {len(row)} cells, but most links "
                    f"have {usual}, so its {header[column]} cannot be told. Fill in each cell."
                )
        return [cell_at(row, column) for row in table]

    return Fields(name, header, cells, lambda i: f"{name}, line {rows[i][0]}")


def _cells(line: str, width: int) -> list[str]:
    """Commas separate cells only if one follows the first; elsewhere they are decimal.

    A run of tabs is one gap, unless the row has its `width` only with empty cells between them.
    """
    tabbed = line.removesuffix(";").rstrip(" ").removesuffix("\t").split("\t")
    if len(tabbed) == width > len(line.removesuffix(";").split()):
        return [cell.strip(' "') for cell in tabbed]
    return re.findall(r'[^\s;,"]+' if re.match(r"[^\s;,]+\s*,", line) else r'[^\s;"]+', line)


def read_tntp_trips(name: str, text: Text) -> Iterator[tuple[str, str, float]]:
    lines = [(number, line) for number, line in _lines(text.text) if not line.startswith("~")]
    text.vouch((line for _, line in lines), lambda i: f"{name}, line {lines[i][0]}")
    origin, total = None, 0.0
    for number, line in lines:
        where = f"{name}, line {number}"
        if found := _ORIGIN.match(line):
            origin = to_id(found[1])
            continue
        position = 0
        while position < len(line):
            entry = _ENTRY.match(line, position)
            demand = to_number(entry[2], ".") if entry and "," not in entry[2] else None
            if origin is None or not entry or demand is None or not 0 <= demand < math.inf:
                raise InputError(
                    f"{where}: cannot read {line[position:][:40]!r}. Below a line such as "
                    "'Origin 1', write each destination and its demand of 0 or more as '2 : 10.5;'."
                )
            total += demand
            position = entry.end()
            yield origin, to_id(entry[1]), demand
    stated = to_number(_metadata(text.text).get("totalodflow", ""), ".")
    if stated and not math.isclose(stated, total, rel_tol=1e-3):
        warn(
            f"{name}: the file declares a total flow of {stated:g}, but has {total:g}. "
            "Check that it is whole, and correct <TOTAL OD FLOW>."
        )


def _metadata(text: str) -> dict[str, str]:
    return {key(tag): value.strip(' \t,;"') for tag, value in _TAG.findall(text, 0, 100_000)}


def _count(tags: dict[str, str], tag: str) -> int:
    value = tags.get(tag, "")
    return int(value) if value.isdecimal() and len(value) < 20 else 0


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """The numbered lines that follow the metadata and are not blank."""
    tags = _TAG.finditer(text, 0, 100_000)
    end = next((tag.start() for tag in tags if key(tag[1]) == "endofmetadata"), 0)
    for number, line in enumerate(text[end:].split("\n"), text.count("\n", 0, end) + 1):
        line = line.strip()
        if line.strip(";") and not line.startswith("# ") and not _TAG.match(line):
            yield number, line
