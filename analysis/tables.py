"""Tables for a spreadsheet or a notebook, in which users' text stays text."""

import csv
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from ..scenarios.readers.tables.cells import as_cell
from ..simulation.store.atomic import write_atomically
from ..simulation.store.folders import writing


def write_csv(table: pd.DataFrame, path: Path) -> None:
    with writing(path.parent):
        write_atomically(path, as_csv(table))


def as_csv(table: pd.DataFrame) -> bytes:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    safe = table.copy()
    quoting: Any = csv.QUOTE_MINIMAL
    for name in table.select_dtypes(exclude=["number", "bool"]):
        cells = [as_cell(cell) if isinstance(cell, str) else cell for cell in table[name].tolist()]
        safe[name] = pd.Series(cells, table.index, object)  # or a blank would turn 7 into 7.0
        # Readers skip a space that begins a bare cell, and two ids may differ by no more.
        if any(isinstance(cell, str) and cell[:1] == " " for cell in safe[name].unique()):
            quoting = csv.QUOTE_NONNUMERIC
    text: str = safe.rename(columns=as_cell).to_csv(
        index=False, lineterminator="\n", quoting=quoting
    )
    # Excel needs the byte-order mark to read accents; without accents, no reader needs it.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def as_html(title: str, table: pd.DataFrame, notes: Sequence[str] = ()) -> str:
    """For a notebook's `_repr_html_`. Its classes keep MathJax from reading a `$` as a formula."""
    body = table.to_html(index=False, na_rep="–", border=0, max_rows=60)
    said = "".join(f"<p>{escape(note)}</p>" for note in notes)
    head = f"<p><strong>{escape(title)}</strong></p>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{head}{body}{said}</div>'
