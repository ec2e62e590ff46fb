"""Tables as the sheets of a workbook, in which users' text stays text.

It is SpreadsheetML (ECMA-376) with inline strings, which are never formulas. openpyxl would take
as long over a city's cells as its map takes, and would drop the last digit of each amount.
"""

import math
import re
from collections.abc import Iterator, Mapping
from html import escape
from io import BytesIO
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import pandas as pd
from openpyxl.utils import get_column_letter

MOST_ROWS = 2**20 - 1  # below a sheet's header
_MOST_LETTERS, _MOST_WHOLE = 32_767, 10**15  # in a cell; a spreadsheet keeps 15 digits
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN, _KINDS = (
    f"{_SCHEMAS}/spreadsheetml/2006/main",
    f"{_SCHEMAS}/officeDocument/2006/relationships",
)
_TYPE = "application/vnd.openxmlformats-"
_FONT = '<sz val="11"/><name val="Calibri"/>'
_STYLES = (
    f'<styleSheet xmlns="{_MAIN}"><fonts><font>{_FONT}</font><font><b/>{_FONT}</font></fonts>'
    '<fills><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill></fills><borders><border/></borders>'
    '<cellStyleXfs><xf/></cellStyleXfs><cellXfs><xf/><xf fontId="1" applyFont="1"/></cellXfs>'
    '<cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
)


def workbook(tables: Mapping[str, pd.DataFrame]) -> bytes:
    kinds = {f"worksheets/{title}.xml": "worksheet" for title in tables} | {"styles.xml": "styles"}
    types = "".join(
        f'<Override PartName="/xl/{part}" ContentType="{_TYPE}officedocument.spreadsheetml.{kind}'
        '+xml"/>'
        for part, kind in (kinds | {"workbook.xml": "sheet.main"}).items()
    )
    sheets = "".join(
        f'<sheet name="{title}" sheetId="{at}" r:id="rId{at}"/>'
        for at, title in enumerate(tables, 1)
    )
    parts = {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types"><Default '
        f'Extension="rels" ContentType="{_TYPE}package.relationships+xml"/>{types}</Types>',
        "_rels/.rels": _relationships({"xl/workbook.xml": "officeDocument"}),
        "xl/_rels/workbook.xml.rels": _relationships(kinds),
        "xl/workbook.xml": f'<workbook xmlns="{_MAIN}" xmlns:r="{_KINDS}"><bookViews>'
        f"<workbookView/></bookViews><sheets>{sheets}</sheets></workbook>",
        "xl/styles.xml": _STYLES,
        **{f"xl/worksheets/{title}.xml": "".join(_sheet(table)) for title, table in tables.items()},
    }
    with ZipFile(file := BytesIO(), "w") as archive:
        for name, text in parts.items():
            declared = f'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n{text}'
            archive.writestr(ZipInfo(name), declared, ZIP_DEFLATED)
    return file.getvalue()


def _relationships(kinds: Mapping[str, str]) -> str:
    listed = "".join(
        f'<Relationship Id="rId{at}" Type="{_KINDS}/{kind}" Target="{part}"/>'
        for at, (part, kind) in enumerate(kinds.items(), 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{listed}</Relationships>'


def _sheet(table: pd.DataFrame) -> Iterator[str]:
    """Its header is bold, and stays in view."""
    columns = [[name, *table[name].tolist()] for name in table]
    letters = [get_column_letter(at + 1) for at in range(len(columns))]
    yield (
        f'<worksheet xmlns="{_MAIN}"><dimension ref="A1:{letters[-1]}{len(table) + 1}"/>'
        '<sheetViews><sheetView workbookViewId="0"><pane ySplit="1" topLeftCell="A2" '
        'activePane="bottomLeft" state="frozen"/></sheetView></sheetViews><cols>'
    )
    for at, cells in enumerate(columns, 1):
        longest = max(len(cell) if isinstance(cell, str) else 10 for cell in cells[:200])
        yield f'<col min="{at}" max="{at}" width="{min(longest + 2, 60)}" customWidth="1"/>'
    yield "</cols><sheetData>"
    for row, values in enumerate(zip(*columns, strict=True), 1):
        own, style = zip(letters, map(_content, values), strict=True), ' s="1"' * (row == 1)
        filled = "".join(f'<c r="{at}{row}"{style}{rest}</c>' for at, rest in own if rest)
        yield f'<row r="{row}">{filled}</row>'
    yield "</sheetData></worksheet>"


def _content(value: Any) -> str:
    """A cell's type and value; empty for a blank."""
    if isinstance(value, bool):
        return f' t="b"><v>{value:d}</v>'
    if isinstance(value, float):
        return f"><v>{value!r}</v>" if math.isfinite(value) else ""
    if isinstance(value, int) and abs(value) < _MOST_WHOLE:
        return f"><v>{value}</v>"
    if value is None or value == "":
        return ""
    text = _NOT_XML.sub(lambda found: ascii(found[0])[1:-1], str(value))[:_MOST_LETTERS]
    text = escape(text, quote=False).replace("\r", "&#13;")
    return f' t="inlineStr"><is><t xml:space="preserve">{text}</t></is>'
