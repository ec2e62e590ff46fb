"""Count the sites and roads of a very long file as they come, and stop at one too many."""

import io
from collections.abc import Sequence

from ... import limits
from ..tables.cells import key, to_id
from ..tables.delimited import rows_of
from ..tables.end_names import pairs_in, wanted_names
from ..tables.options import NetworkFile
from ..tables.packed import File
from ..tables.parquet import outline, stream_rows
from ..tables.table import Table, cell_at, is_comment

SMALLER = "Use a smaller area, or leave out minor roads."


class SizeCounter:
    """The sites and roads so far. It is idle in a file with too few `records` to pass a limit."""

    def __init__(self, name: str, records: int, place: str = "line") -> None:
        self.name, self.place, self.is_long = name, place, _is_long(records)
        self.sites: dict[str, int] = {}
        self.roads: set[int] = set()

    def add(self, line: int, *ends: str) -> None:
        """A node, or the two ends of a link."""
        if not (self.is_long and all(ends)):
            return
        numbers = sorted([self.sites.setdefault(end, len(self.sites)) for end in ends])
        if numbers[0] != numbers[-1]:
            self.roads.add(numbers[0] << 32 | numbers[-1])
        if len(self.sites) > limits.MAX_SITES or len(self.roads) > limits.MAX_ROADS:
            where = f"{self.name}, up to {self.place} {line}"
            limits.check_limit(where, len(self.sites), limits.MAX_SITES, "sites", SMALLER)
            limits.check_limit(where, len(self.roads), limits.MAX_ROADS, "roads", SMALLER)


def _is_long(records: int) -> bool:
    return records > min(limits.MAX_SITES, limits.MAX_ROADS)


def head_if_long(file: File) -> File | None:
    """The first lines of a text file that has so many that it could be beyond a limit."""
    data = file.data
    if not _is_long(data.count(b"\n")) or b"\0" in data[:2000]:
        return None
    return File(file.name, data[: data.rfind(b"\n", 0, 200_000) + 1], file.beside)


def count_text(file: File, head: Table, ends: Sequence[int]) -> None:
    """`head` is the table of the first lines."""
    text = io.TextIOWrapper(io.BytesIO(file.data), "utf-8-sig", "surrogateescape")
    counter = SizeCounter(file.name, file.data.count(b"\n"))
    for line, _, row in rows_of((line.rstrip("\n") for line in text), head.delimiter or ","):
        if row and line >= head.lines[0] and not is_comment(row) and row != head.names:
            counter.add(line, *[to_id(cell_at(row, column)) for column in ends])


def count_parquet(spec: NetworkFile, file: File) -> None:
    """Only where one pair of columns is named as the ends."""
    names, rows = outline(file)
    counter, pairs = (
        SizeCounter(file.name, rows, "row"),
        pairs_in(names, wanted_names(spec.source, spec.target)),
    )
    if counter.is_long and len(set(pairs)) == 1:
        ends = [next(name for name in names if key(name) == end) for end in pairs[0]]
        for number, row in enumerate(stream_rows(file, ends), 1):
            counter.add(number, *map(to_id, row))
