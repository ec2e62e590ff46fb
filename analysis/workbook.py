"""Tables as the sheets of a workbook, in which users' text stays text."""

from collections.abc import Mapping
from io import BytesIO
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
from openpyxl.utils import get_column_letter

MOST_ROWS = 2**20 - 1  # below a sheet's header
_MOST_WHOLE = 10**15  # a spreadsheet keeps 15 digits


def workbook(tables: Mapping[str, pd.DataFrame]) -> bytes:
    book = Workbook(write_only=True)
    for title, table in tables.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        columns = [
            [name, *table[name].astype(object).where(table[name].notna(), None)] for name in table
        ]
        for at, cells in enumerate(columns, start=1):
            longest = max(len(cell) if isinstance(cell, str) else 9 for cell in cells[:200])
            sheet.column_dimensions[get_column_letter(at)].width = min(longest + 2, 60)
        for row in zip(*columns, strict=True):
            sheet.append([_cell(sheet, value) for value in row])
    book.save(file := BytesIO())
    return file.getvalue()


def _cell(sheet: Any, value: Any) -> Any:
    if not isinstance(value, str):
        return str(value) if isinstance(value, int) and abs(value) >= _MOST_WHOLE else value
    text = ILLEGAL_CHARACTERS_RE.sub(lambda found: ascii(found[0])[1:-1], value)
    if not text.startswith(("=", "#")):  # which would be taken for a formula, or an error
        return text
    cell = WriteOnlyCell(sheet, text)
    cell.data_type, cell.quotePrefix = "s", True
    return cell
