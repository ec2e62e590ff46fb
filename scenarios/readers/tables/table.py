"""A table of text cells, from delimited text or a workbook: its header, columns and ids."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from ....mechanisms.errors import InputError, some_of
from .binary import kind_of
from .cells import (
    SPREADSHEET_ERRORS,
    UncomputedFormula,
    is_number,
    is_rounded,
    is_total,
    key,
    tidy,
    to_id,
)
from .delimited import COMMENTS, IsHeader, Row, split_text
from .excel import split_workbook
from .fields import Fields, Use
from .foreign import refuse_foreign
from .options import TableFile
from .packed import File, open_file
from .parquet import split_parquet
from .text import Text, decode

HEADER_WITHIN = 100
_UNIT = re.compile(r"|-+|[$€£¥%]|[(\[][^\d()\[\]]*[)\]]")


@dataclass(frozen=True)
class Table:
    """Rows that are not blank. Until `with_header` is called, titles and header are among them.

    Attributes:
        lines: For each row, its line in the file or its row in the sheet.
        names: The header's cells; empty if there is none.
        delimiter: None for a workbook or Parquet.
        notes: What was skipped or assumed, a sentence each.
        taken: As in `Fields`.
    """

    spec: TableFile
    name: str
    rows: Sequence[Row]
    lines: Sequence[int]
    delimiter: str | None
    text: Text
    names: Sequence[str] = ()
    notes: tuple[str, ...] = ()
    taken: dict[str, Use] = field(default_factory=dict)

    def where(self, row: int) -> str:
        return f"{self.name}, {'line' if self.delimiter else 'row'} {self.lines[row]}"

    def quote(self, row: int) -> str:
        return repr(", ".join(self.rows[row]).rstrip(", ")[:80])

    @cached_property
    def width(self) -> int:
        """The number of columns: the header's, or else that of most rows."""
        if self.names:
            return len(self.names)
        widths = Counter(_filled_width(row) for row in self.rows[:1000] if not is_comment(row))
        return max(widths, key=lambda width: (widths[width], width), default=0)

    def keeping(self, rows: Sequence[int], note: str | None = None) -> "Table":
        if len(rows) == len(self.rows):
            return self
        return replace(
            self,
            rows=[self.rows[i] for i in rows],
            lines=[self.lines[i] for i in rows],
            notes=(*self.notes, note) if note else self.notes,
        )

    def first_full_row(self) -> int:
        """The first row that is neither a comment nor a title of one cell."""
        for i, row in enumerate(self.rows[:HEADER_WITHIN]):
            if not is_comment(row) and sum(map(bool, row)) >= min(self.width, 2):
                return i
        return 0

    def find_header(self, is_header: IsHeader) -> int | None:
        for i, row in enumerate(self.rows[:HEADER_WITHIN]):
            # A comment is the header only as NumPy writes one: directly above the data.
            below = self.rows[i + 1] if i + 1 < len(self.rows) else row
            if is_comment(row) and (is_comment(below) or len(below) != len(row)):
                continue
            if is_header(row) and not (is_comment(row) and is_header(below)):
                return i
        return None

    def with_header(self, is_header: IsHeader, guess: Callable[["Table"], int | None]) -> "Table":
        """Split off the header: where the `header` key says, or else where `guess` finds it."""
        wanted = self.spec.header
        if wanted is None:
            at = guess(self)
        elif wanted is False:
            at = None
        elif wanted is True:
            at = self.find_header(is_header)
            at = self.first_full_row() if at is None else at
        elif wanted in self.lines:
            at = self.lines.index(wanted)
        else:
            raise InputError(f"{self.name}: header = {wanted}, but that line is empty. Correct it.")
        table = self._below(at)
        if not table.rows:
            raise InputError(f"{self.name}: there are no rows below the header. Add some.")
        table.check_widths()
        return table

    def _below(self, header: int | None) -> "Table":
        top = self.first_full_row() if header is None else header
        names = [] if header is None else self.rows[header]
        if header is None and self.spec.header is False:
            top = 0
        start = top if header is None else top + 1
        if names and start < len(self.rows) and all(map(_UNIT.fullmatch, self.rows[start])):
            start += 1
        if start < len(self.rows) and len(names) < self.width and all(map(is_number, names)):
            names = []  # counts of what follows, which name no columns
        rows = [i for i in range(start, len(self.rows)) if not is_comment(self.rows[i])]
        skipped = len(self.rows) - len(rows) - (header is not None)
        note = f"Title, comment or unit lines skipped: {skipped:,}." if skipped else None
        return replace(self.keeping(rows, note), names=names)

    def check_widths(self) -> None:
        """A delimiter inside a cell shifts the cells after it, and the row grows."""
        if not self.names or self.delimiter is None:
            return
        width = _filled_width(self.names)
        for i, row in enumerate(self.rows):
            if len(row) <= width:
                continue
            # A remark beside the table is harmless, but the second half of 1,5 is not.
            halved = self.delimiter == "," and row[width - 1].isdecimal() and row[width].isdecimal()
            if halved or any(map(tidy, row[len(self.names) :])):
                raise InputError(
                    f"{self.where(i)}: {self.quote(i)} has {_filled_width(row)} cells, but the "
                    f"header has {width}. Put quotes round a cell that holds {self.delimiter!r}, "
                    "name every column, or set delimiter."
                )

    def without_total(self, *needed: int) -> "Table":
        """Drop a last row that is labelled as a total, and lacks one of the `needed` ids."""
        last = self.rows[-1]
        ids = [cell_at(last, column) for column in needed]
        if len(self.rows) < 2 or not any(map(is_total, last)) or (ids and all(map(tidy, ids))):
            return self
        return self.keeping(range(len(self.rows) - 1), "The row of totals was skipped.")

    def find_all(self, names: Iterable[str]) -> list[int]:
        """The column under each of `names` that the header has."""
        return [column for name in names if (column := self.find([name])) is not None]

    def find(self, names: Iterable[str]) -> int | None:
        """The column under the first of `names` that the header has."""
        fields = replace(self.fields, names=[key(name) for name in self.names])
        return next((fields.find(name) for name in names if name and name in fields.names), None)

    @cached_property
    def fields(self) -> Fields:
        width = max(self.width, *map(len, self.rows[:1000]))
        names = [cell_at(self.names, column) for column in range(width)]
        return Fields(self.name, names, self.cells, self.where, self.delimiter == ";", self.taken)

    def title(self, column: int) -> str:
        return tidy(cell_at(self.names, column))

    def label(self, column: int) -> str:
        name = self.title(column)
        return f"column {name!r}" if name else f"column {column + 1}"

    def columns(self) -> str:
        return some_of([tidy(name)[:40] for name in self.names if name], 12)

    def cells(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    def ids(self, column: int, what: str, *, required: bool = True) -> list[str]:
        self.fields.take(column, what)
        cells = self.cells(column)
        self.text.vouch(cells, self.where)
        known: dict[str, str] = {}
        for i, cell in enumerate(cells):
            if cell not in known:
                known[cell] = to_id(cell)
                if fault := _id_fault(cell, known[cell], required):
                    raise InputError(
                        f"{self.where(i)}: the {what} in {self.label(column)} of "
                        f"{self.quote(i)} {fault}"
                    )
        return [known[cell] for cell in cells]


def read_table(spec: TableFile, is_header: IsHeader, file: File | None = None) -> Table:
    """Read the rows. `is_header` helps to choose among delimiters, and among sheets."""
    file = file or open_file(spec.file, spec.layer)
    name, data = file.name, file.data
    if kind_of(data) == "parquet":
        spec = spec.model_copy(update={"header": 0})
        return table_of(spec, name, split_parquet(file), None, Text(""))
    if file.is_workbook:
        sheet, rows = split_workbook(data, spec, is_header)
        name = name if sheet is None else f"{name}, sheet {sheet!r}"
        return table_of(spec, name, rows, None, Text(""))
    text = decode(data, name, spec.encoding)
    if getattr(spec, "format", None) != "csv":
        refuse_foreign(file, text.text)
    delimiter, rows = split_text(text.text, spec, is_header)
    return table_of(spec, name, rows, delimiter, text)


def table_of(
    spec: TableFile, name: str, rows: list[tuple[int, Row]], delimiter: str | None, text: Text
) -> Table:
    rows = [(line, row) for line, row in rows if any(map(tidy, row))]
    if not rows:
        raise InputError(f"{name}: the file is empty. Save or export it again.")
    return Table(spec, name, [row for _, row in rows], [line for line, _ in rows], delimiter, text)


def cell_at(row: Sequence[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def is_comment(row: Row) -> bool:
    """`#1` may be an id, so a comment needs the space after its sign."""
    return row[0].startswith(COMMENTS) or row in (["#"], ["%"])


def has_names(row: Row, *choices: Iterable[str]) -> bool:
    """Whether the row has a name from each of the `choices`."""
    keys = set(map(key, row))
    return all(not keys.isdisjoint(names) for names in choices)


def _filled_width(row: Sequence[str]) -> int:
    return max((i + 1 for i, cell in enumerate(row) if cell.strip()), default=0)


def _id_fault(cell: str, text: str, required: bool) -> str | None:
    if not text:
        return "is missing. Fill it in, or remove the row." if required else None
    if isinstance(cell, UncomputedFormula):
        return "is a formula with no stored result. Open the workbook and save it again."
    if text in SPREADSHEET_ERRORS:
        return f"is the spreadsheet error {text}. Mend the formula."
    if is_rounded(text):
        return (
            f"was rounded to {text} by a spreadsheet. Format the column as text and export again."
        )
    return None
