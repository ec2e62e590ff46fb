"""Count the sites and roads of a very long edge list, before it is held as a table."""

import io
from collections.abc import Sequence

from ... import limits
from ..tables.cells import to_id
from ..tables.delimited import rows_of
from ..tables.packed import File
from ..tables.table import Table, cell_at, is_comment

SMALLER = "Use a smaller area, or leave out minor roads."


def head_if_long(file: File) -> File | None:
    """The first lines of a text file that has so many that it could be beyond a limit."""
    data = file.data
    if data.count(b"\n") <= min(limits.MAX_SITES, limits.MAX_ROADS) or b"\0" in data[:2000]:
        return None
    return File(file.name, data[: data.rfind(b"\n", 0, 200_000) + 1], file.beside)


def check_size(file: File, head: Table, ends: Sequence[int]) -> None:
    """Stop at the first row that is one too many. `head` is the table of the first lines."""
    text = io.TextIOWrapper(io.BytesIO(file.data), "utf-8-sig", "surrogateescape")
    sites: dict[str, int] = {}
    roads: set[int] = set()
    for line, _, row in rows_of((line.rstrip("\n") for line in text), head.delimiter or ","):
        pair = [to_id(cell_at(row, column)) for column in ends]
        if line < head.lines[0] or not all(pair) or is_comment(row) or row == head.names:
            continue
        low, high = sorted([sites.setdefault(end, len(sites)) for end in pair])
        if low != high:
            roads.add(low << 32 | high)
        if len(sites) > limits.MAX_SITES or len(roads) > limits.MAX_ROADS:
            where = f"{file.name}, up to line {line}"
            limits.check_limit(where, len(sites), limits.MAX_SITES, "sites", SMALLER)
            limits.check_limit(where, len(roads), limits.MAX_ROADS, "roads", SMALLER)
