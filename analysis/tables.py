"""Tables as CSV files that are safe to open in a spreadsheet."""

from pathlib import Path

import pandas as pd

from ..scenarios.readers import as_cell
from ..simulation.store.atomic import write_atomically
from ..simulation.store.folders import writing


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    safe = table.map(lambda cell: as_cell(cell) if isinstance(cell, str) else cell)
    text = safe.rename(columns=as_cell).to_csv(index=False, lineterminator="\n")
    with writing(path.parent):
        # Excel needs the byte-order mark to read accents; without accents, no reader needs it.
        write_atomically(path, text.encode("ascii" if text.isascii() else "utf-8-sig"))
