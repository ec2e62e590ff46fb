"""Rows of cells from an Excel workbook."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from typing import Any

from ....mechanisms.errors import InputError, some_of, suggest
from ... import limits
from .cells import NumericCell, UncomputedFormula
from .delimited import IsHeader, Row
from .options import TableFile

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")


def split_workbook(
    data: bytes, spec: TableFile, is_header: IsHeader
) -> tuple[str | None, list[tuple[int, Row]]]:
    """The sheet's name, if there are several, and each of its rows with its number."""
    try:
        has_formulas = _check_archive(data, spec.file.name)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions that it drops
            with closing(_open(data, results=True)) as book:
                sheet = _choose_sheet(book, spec, is_header)
                rows = list(_rows(sheet))
                name = sheet.title if len(book.worksheets) > 1 else None
            if has_formulas:
                with closing(_open(data, results=False)) as book:
                    _mark_uncomputed(rows, book[sheet.title])
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in zipfile or openpyxl
        raise InputError(
            f"{spec.file.name}: cannot be read as an Excel workbook ({str(error)[:80]}). "
            "Save it again as .xlsx or CSV."
        ) from None
    return name, rows


def _check_archive(data: bytes, name: str) -> bool:
    """Refuse a workbook that is unsafe to unpack. Say whether it has formulas."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check_unpacked(name, sum(member.file_size for member in archive.infolist()))
        has_formulas = False
        for member in archive.infolist():
            part = archive.read(member)
            if b"<!ENTITY" in part:
                raise InputError(f"{name}: XML entities are never expanded. Save it again as CSV.")
            has_formulas = has_formulas or _FORMULA.search(part) is not None
    return has_formulas


def _open(data: bytes, *, results: bool) -> Any:
    import openpyxl

    book = openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=results, keep_links=False
    )
    sheets: list[Any] = book.worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs declare too few rows, and the rest would be lost
    return book


def _choose_sheet(book: Any, spec: TableFile, is_header: IsHeader) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if spec.sheet is not None:
        wanted = str(spec.sheet).strip().casefold()
        named = [sheet for title, sheet in sheets.items() if title.strip().casefold() == wanted]
        numbered = [sheet for i, sheet in enumerate(sheets.values(), 1) if str(i) == wanted]
        if found := (numbered + named if isinstance(spec.sheet, int) else named + numbered):
            return found[0]
        raise InputError(f"{spec.file.name}: no sheet {spec.sheet!r}. {suggest(wanted, sheets)}")
    tops = {
        title: top
        for title, sheet in sheets.items()
        if sheet.sheet_state == "visible" and (top := [row for _, row in islice(_rows(sheet), 50)])
    }
    fitting = [title for title, top in tops.items() if any(map(is_header, top))] or list(tops)
    if len(fitting) > 1:
        raise InputError(
            f"{spec.file.name}: the table could be on any of the sheets {some_of(fitting)}. "
            "Set sheet to the one that you mean."
        )
    return sheets[fitting[0]] if fitting else book.worksheets[0]


def _rows(sheet: Any) -> Iterator[tuple[int, Row]]:
    for number, cells in enumerate(sheet.iter_rows(), 1):
        row = [_text(cell) for cell in cells]
        while row and not row[-1] and not isinstance(row[-1], UncomputedFormula):
            row.pop()
        if row:
            yield number, row


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        # A blank that the file spells out may prove to be a formula with no result.
        return UncomputedFormula() if cell.data_type == "n" and hasattr(cell, "row") else ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        if isinstance(value, float) and not (value.is_integer() and abs(value) < 1e15):
            return NumericCell(repr(value))
        # The format 000 is how a spreadsheet keeps the id 007.
        shape = cell.number_format or ""
        return NumericCell(str(int(value)).zfill(len(shape) if set(shape) == {"0"} else 0))
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value)


def _mark_uncomputed(rows: list[tuple[int, Row]], formulas: Any) -> None:
    by_number = dict(rows)
    for number, cells in enumerate(formulas.iter_rows(), 1):
        row = by_number.get(number, [])
        for i, cell in enumerate(cells[: len(row)]):
            if cell.data_type == "f" and isinstance(row[i], UncomputedFormula):
                row[i] = UncomputedFormula(cell.value if isinstance(cell.value, str) else "=")
