"""Tables as the sheets of a workbook, in which users' text stays text."""

import math
import re
from collections.abc import Mapping
from io import BytesIO
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

MOST_ROWS = 2**20 - 1  # below a sheet's header
_MOST_WHOLE = 10**15  # a spreadsheet keeps 15 digits
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def workbook(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """Each sheet's header is bold, and stays in view."""
    book = Workbook(write_only=True)
    for title, table in tables.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        columns = {str(name): table[name].tolist() for name in table}
        for at, (name, cells) in enumerate(columns.items(), 1):
            longest = max(len(c) if isinstance(c, str) else 10 for c in [name, *cells[:200]])
            sheet.column_dimensions[get_column_letter(at)].width = min(longest + 2, 60)
        sheet.append([_text(sheet, name, bold=True) for name in columns])
        for row in zip(*columns.values(), strict=True):
            sheet.append([_cell(sheet, value) for value in row])
    book.save(file := BytesIO())
    return file.getvalue()


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, int) and abs(value) < _MOST_WHOLE:
        return value
    return None if value is None or value == "" else _text(sheet, str(value))


def _text(sheet: Any, text: str, bold: bool = False) -> Any:
    """Left to itself, openpyxl takes `=A1` for a formula and `#N/A` for an error."""
    text = _NOT_XML.sub(lambda found: ascii(found[0])[1:-1], text)
    if not (bold or text.startswith(("=", "#"))):
        return text
    cell = WriteOnlyCell(sheet, text)
    cell.data_type, cell.quotePrefix = "s", True  # the prefix keeps it text when it is edited
    if bold:
        cell.font = Font(name="Calibri", size=11, bold=True)
    return cell
