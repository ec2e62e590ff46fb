"""Split text into rows of cells, working out the delimiter."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence

from ....mechanisms.errors import InputError
from ... import limits
from .cells import is_number
from .options import SamplesFile, TableFile

Row = list[str]
IsHeader = Callable[[Row], bool]

NO_DELIMITER = "\x1f"
_DELIMITERS = "\t;|, "  # the rarer a character is inside cells, the earlier it comes
COMMENTS = "# ", "##", "% ", "%%"
# networkx writes a tuple as Python does, and ends a line with a dict of attributes.
_TUPLE = r"(?:\((?:[^(),]|\([^()]*\))*+,(?:[^()]|\([^()]*\))*+\)|\[[^\[\],]*,[^\[\]]*\])"
_WORD = re.compile(rf'"([^"]*)"|(\{{.*\}}|{_TUPLE}(?!\S)|\S+)')
_NETWORKX = re.compile(rf"[^,;\t|{{]+ \{{.*\}}\s*|({_TUPLE} +\S|[^\s,;]+ +{_TUPLE}(?!\S)).*")
_VISUM_TABLE = re.compile(r"\$(\w+):(.*)")
_SAMPLE = 200


def split_text(
    text: str, spec: TableFile, is_header: IsHeader
) -> tuple[str, list[tuple[int, Row]]]:
    """The delimiter, and each row with the number of its first line."""
    lines = text.split("\n")
    delimiter = spec.delimiter
    if is_visum(text):
        lines = _visum_table(lines, is_header)
    if hint := re.fullmatch(r'"?sep=(.)"?[,;\t ]*', lines[0], re.IGNORECASE):
        lines[0], delimiter = "", delimiter or hint[1]
    # A WKT geometry can be longer than the csv module allows by default.
    before = csv.field_size_limit(limits.MAX_FILE_BYTES)
    try:
        delimiter = delimiter or _find_delimiter(lines, spec, is_header)
        rows = []
        for first, last, row in rows_of(lines, delimiter):
            if last > first:
                _check_quotes(lines[first - 1 : last], delimiter, f"{spec.file.name}, line {first}")
            rows.append((first, row))
    finally:
        csv.field_size_limit(before)
    return delimiter, rows


def is_visum(text: str) -> bool:
    return text.startswith("$VISION")


def _visum_table(lines: list[str], is_header: IsHeader) -> list[str]:
    """A Visum file has tables that each begin `$NAME:COLUMN;…`. Blank all but the one wanted."""
    heads = {i: found for i, line in enumerate(lines) if (found := _VISUM_TABLE.match(line))}
    fitting = [i for i, head in heads.items() if is_header(re.split("[;\t,]", head[2]))]
    main = [i for i in fitting if heads[i][1] in ("LINK", "NODE", "STRECKE", "KNOTEN")]
    if not heads:
        return lines
    start = (main or fitting or [max(heads)])[0]
    stop = min((i for i in heads if i > start), default=len(lines))
    body = ["" if line.startswith("*") else line for line in lines[start + 1 : stop]]
    return [""] * start + [heads[start][2], *body]


def rows_of(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, int, Row]]:
    """Each row, after the numbers of its first and last lines."""
    if delimiter == " ":
        for number, line in enumerate(lines, 1):
            row = [quoted or bare for quoted, bare in _WORD.findall(line)]
            if row[:1] in (["#"], ["%"]):
                row[:2] = [f"{row[0]} {''.join(row[1:2])}"]
            elif "#" in row[2:] and is_number(row[1]):  # a remark after the cells
                row = row[: row.index("#", 2)]
            yield number, number, row
        return
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    first = 1
    for row in reader:
        yield first, reader.line_num, row
        first = reader.line_num + 1


def _check_quotes(lines: Sequence[str], delimiter: str, where: str) -> None:
    """A cell may span lines, but a stray quote would swallow the rows after it."""
    try:
        list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        raise InputError(
            f"{where}: a quote opens in {lines[0][:60]!r} and is not closed at the end of a cell. "
            "Close it or remove it."
        ) from None


def _find_delimiter(lines: Sequence[str], spec: TableFile, is_header: IsHeader) -> str:
    sample = [line for line in lines[: _SAMPLE * 10] if line.strip()][:_SAMPLE]
    body = [line for line in sample if not line.startswith(COMMENTS)]
    if isinstance(spec, SamplesFile) and _is_one_column_of_numbers(body, spec.decimal):
        return NO_DELIMITER
    split = {d: [row for _, _, row in rows_of(body, d)] for d in _DELIMITERS}
    for delimiter in _DELIMITERS[:-1]:
        if any(len(row) > 1 and is_header(row) for row in split[delimiter]):
            return delimiter
    if sum(_NETWORKX.fullmatch(line) is not None for line in body) * 2 > len(body):
        return " "
    if any(is_header([line]) for line in body[:1]):
        return NO_DELIMITER
    shares = {d: _share_split(rows) for d, rows in split.items()}
    fitting = [d for d in _DELIMITERS[:-1] if shares[d] >= 0.5]
    fitting = [d for d in fitting if shares[d] == max(shares[other] for other in fitting)]
    if "," in fitting:
        for other in (*fitting[:-1], " "):
            if shares[other] >= shares[","] and _commas_are_decimal(split[other]):
                fitting = [d for d in fitting if d != ","]
    if len(fitting) > 1:
        raise InputError(
            f"{spec.file.name}: both {fitting[0]!r} and {fitting[1]!r} could separate the cells "
            f"of {body[-1][:60]!r}. Set delimiter = {fitting[0]!r} or delimiter = {fitting[1]!r}."
        )
    if fitting:
        return fitting[0]
    return " " if shares[" "] > 0.5 else NO_DELIMITER


def _is_one_column_of_numbers(lines: Sequence[str], decimal: str | None) -> bool:
    """Under a header of one name, or with `decimal = ","`, `1,5` is one cell and not two."""
    numeric = [is_number(line.replace(" ", "_")) for line in map(str.strip, lines)]
    if sum(numeric) * 2 < len(lines) or not any(numeric):
        return False
    start = numeric.index(True)
    if start:
        return not re.search("[,;\t|]", lines[start - 1])
    return decimal == "," or not any("," in line for line in lines)


def _share_split(rows: Sequence[Row]) -> float:
    """The share of rows that have two cells or more."""
    return sum(len(row) > 1 for row in rows) / max(len(rows), 1)


def _commas_are_decimal(rows: Sequence[Row]) -> bool:
    cells = [cell for row in rows if len(row) > 1 for cell in row if "," in cell]
    return bool(cells) and all(is_number(cell) and not cell.endswith(",") for cell in cells)
