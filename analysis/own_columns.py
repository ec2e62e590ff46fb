"""Put the user's own columns beside ours, so that rows join back to the inputs."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..mechanisms.attributes import Cell
from ..mechanisms.market import Market
from ..scenarios.readers.tables.fields import as_text
from .names import link_rows

# A spreadsheet keeps 15 digits, so a longer id stays text. So does 007.
_WHOLE = re.compile(r"0|-?[1-9]\d{0,14}", re.ASCII)
_DECIMAL = re.compile(r"-?(0|[1-9]\d*)\.\d+", re.ASCII)


def road_table(
    market: Market, ours: Mapping[str, Any], later: tuple[str, ...] = (), with_town: bool = False
) -> pd.DataFrame:
    """A row for each road: its ends, `ours`, and the user's columns.

    Under projects it has the new links, and `with_town` the roads that stand before them.
    """
    ends = market.appraisal.links if market.appraisal else market.network.roads
    own, rows = link_rows(market)
    theirs = own.columns(rows)
    if with_town:
        own, standing = link_rows(replace(market, appraisal=None))
        town, ends = own.columns(standing), np.vstack([market.network.roads, ends])
        theirs = {
            name: town.get(name, [None] * len(standing)) + theirs.get(name, [None] * len(rows))
            for name in town | theirs
        }
    source, target = np.array(market.network.sites, dtype=object)[ends.T]
    return _beside({"source": source, "target": target, **ours}, theirs, later)


def firm_table(
    market: Market, ours: Mapping[str, Any], later: tuple[str, ...] = ()
) -> pd.DataFrame:
    return _beside({"firm": market.firms, **ours}, market.firm_attributes.columns(), later)


def _beside(
    ours: Mapping[str, Any], theirs: dict[str, list[Cell]], later: tuple[str, ...]
) -> pd.DataFrame:
    """One of theirs with a name of ours, or of one to be added `later`, gets `input_` before it.

    If it also has the same cells, it stands once. GIS programs ignore case in names, and so do we.
    One of ours that is None is yet to be filled in.
    """
    is_text = all(set(map(type, cells)) <= {str, type(None)} for cells in theirs.values())
    columns, taken = dict(ours), {*ours, *later}
    wanted = set(map(str.casefold, theirs))
    for name, cells in theirs.items():
        if ours.get(name) is not None and _texts(ours[name]) == _texts(cells):
            continue
        free = name
        while free.casefold() in taken or (free != name and free.casefold() in wanted):
            free = f"input_{free}"
        taken.add(free.casefold())
        columns[free] = pd.Series(_as_numbers(cells) if is_text else cells, dtype=object)
    return pd.DataFrame(columns)


def _texts(cells: Any) -> list[str]:
    return [as_text(cell) for cell in cells]


def _as_numbers(cells: list[Any]) -> list[Cell]:
    """A text file has no types. A column holds numbers if each would be written back as it was."""
    numbers: dict[Any, Cell] = {"": None, None: None}
    for cell in set(cells) - numbers.keys():
        if _WHOLE.fullmatch(cell):
            numbers[cell] = int(cell)
        elif _DECIMAL.fullmatch(cell) and repr(float(cell)) == cell:
            numbers[cell] = float(cell)
        else:
            return [cell or None for cell in cells]
    return [numbers[cell] for cell in cells]
