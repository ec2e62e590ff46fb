"""Tables of firms: a row for each, with its place and perhaps its prior and strategy."""

import math
import re
import tomllib
from collections.abc import Container
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

from ....mechanisms.attributes import Attributes
from ....mechanisms.coordinates import is_lon_lat, name_of
from ....mechanisms.errors import InputError, some_of, warn
from ... import limits
from ..networks.nodes import is_node_header
from ..networks.points import read_points
from ..tables.binary import kind_of
from ..tables.cells import is_no_answer, is_number, key, tidy, to_id
from ..tables.contents import BLANK_THEM, below_labels, numbers_in
from ..tables.delimited import Row
from ..tables.end_names import END_NAMES, pairs_in
from ..tables.ends import guess_header, named_ends
from ..tables.numeric import decimal_mark, number_in
from ..tables.options import FirmsFile
from ..tables.packed import File, open_file
from ..tables.parquet import count_rows
from ..tables.readings import counted, range_of, say_read, total_of
from ..tables.spelling import unused_columns
from ..tables.table import HEADER_WITHIN, Table, cell_at, has_names, read_table
from .places import Places, axes_of, places_in

_PLACES = ("at", "site", "node", "place", "siteid", "nodeid", "location", "sites", "nodes")
_MEMBERS = ("member", "memberid", "customer", "customerid")
_NUMBERS = ("low", "high", "mean", "sd", "mu", "sigma", "scale", "shape", "value")
_VISITS = ("arrival", "patience")
_LISTS = ("values", "probabilities")
_SYNONYMS = {
    "low": ("min", "minimum", "lower", "lo"),
    "high": ("max", "maximum", "upper", "hi"),
    "sd": ("std", "stdev", "stddev", "standarddeviation"),
    "probabilities": ("probs", "probability"),
}
_NAMES = {
    "id": ("id", "firm", "firmid", "name", "firmname", "company"),
    "at": _PLACES,
    "family": ("family", "priorfamily", "distribution"),
    "prior": ("prior",),
    **{name: (name, f"prior{name}", *_SYNONYMS.get(name, ())) for name in _NUMBERS + _LISTS},
    "strategy": ("strategy", "strategyname"),
    "trips": ("trips",),
    "factor": ("factor", "strategyfactor"),
}
BIDS = "bid", "bids"  # for `clear`, which may be given the same table
_KEYS = "source", "target"
_END_NAMES = (*END_NAMES, ("at1", "at2"))


class FirmRows(NamedTuple):
    """A table cut down to a row for each firm, with its layer's system and its columns by role."""

    table: Table
    crs: str | None
    columns: dict[str, int]
    numeric: dict[str, int]
    place: list[int]
    axes: list[int]
    unused: list[str]


def read_firms(
    spec: FirmsFile, sites: Container[str] = (), visits: bool = False
) -> tuple[list[tuple[str, dict[str, Any]]], Places | None, Attributes]:
    """Each row's place in the file, and its firm as an item of `firms.list` would give it.

    A blank cell leaves its key out, so that the default applies. Firms that are given by their
    coordinates have no `at`, and their places come second. A table that also names some of the
    network's `sites` is read by those. Last come all the table's columns, as they are.
    The columns `arrival` and `patience` count only with `visits`.
    """
    table, declared, columns, numeric, place, axes, unused = firm_rows(spec, sites, visits)
    if idle := [name for name in unused if key(name) in _VISITS]:
        warn(
            f"{table.name}: these columns are not used: {some_of(idle)}. If they say when firms "
            "come or how long they wait, set arrival = 0 under [timing]."
        )
    if unused := [name for name in unused if key(name) not in (*BIDS, *_VISITS, "name")]:
        warn(f"{table.name}: these columns are not used: {some_of(unused)}. Results keep them.")
    if spec.crs and not axes:
        warn(f"{table.name}: crs has no effect, as the firms are given by their sites.")
    places = list(zip(*(table.ids(column, "site") for column in place), strict=True))
    ids = table.ids(columns["id"], "id", required=False) if "id" in columns else []
    points = places_in(table, axes, declared, spec.crs) if axes else None
    amounts = _amounts(table, numeric)
    worded = {role: columns[role] for role in columns if role not in ("id", "at", *numeric)}
    for role, column in worded.items():
        table.fields.take(column, role)
    _point_out_marks(table, [*numeric.values(), *worded.values()])
    firms = []
    for i, row in enumerate(table.rows):
        cells = {r: cell for r, at in worded.items() if not is_no_answer(cell := cell_at(row, at))}
        numbers = {role: own[i] for role, own in amounts.items() if not math.isnan(own[i])}
        entry = {
            "id": ids[i] if ids else None,
            "at": _place(places[i]) if places else None,
            "prior": _prior(table, i, cells, numbers),
            "strategy": _strategy(table, i, cells, numbers),
        }
        given: dict[str, Any] = {name: value for name, value in entry.items() if value}
        given |= {name: numbers[name] for name in ("trips", *_VISITS) if name in numbers}
        firms.append((table.where(i), given))
    crs = points.crs if points else None
    system = f"places in {name_of(crs)}" if crs and not is_lon_lat(crs) else ""
    say_read(table.fields, counted(len(firms), "firm"), system)
    return firms, points, table.fields.attributes()


def firm_rows(spec: FirmsFile, sites: Container[str], visits: bool = False) -> FirmRows:
    file = open_file(spec.file, spec.layer)
    _count_first(file)
    layer = read_points(spec, file, limits.MAX_FIRMS)
    table, declared = layer or (read_table(spec, _is_header, file), None)
    table = table.with_header(_is_header, _guess_header)
    limits.check_limit(table.name, len(table.rows), limits.MAX_FIRMS, "firms", "List fewer.")
    if not table.names and not any(tidy(cell) for row in table.rows for cell in row[1:]):
        table = replace(table, names=["at"])
    axes = axes_of(table, spec.crs or declared)
    if axes and not layer and _names_sites(table, sites):
        axes = []
    columns, place, unused = _columns(table, axes, visits)
    table = table.without_total(*place, *axes)
    numeric = {
        role: columns[role] for role in (*_NUMBERS, "factor", "trips", *_VISITS) if role in columns
    }
    if not any(to_id(cell_at(table.rows[0], column)) in sites for column in place):
        table = below_labels(table, [*numeric.values(), *axes], place)
    return FirmRows(table, declared, columns, numeric, place, axes, unused)


def _count_first(file: File) -> None:
    """Refuse far too many rows before they are held as a table."""
    most = limits.MAX_FIRMS + HEADER_WITHIN
    if kind_of(file.data) == "parquet":
        limits.check_limit(file.name, count_rows(file), limits.MAX_FIRMS, "firms", "List fewer.")
    elif file.data.count(b"\n") > most and not file.is_workbook:
        rows = re.finditer(rb"(?m)^(?![#%][ #%])[^\w\n]*\w", file.data)
        count = sum(1 for _ in islice(rows, most + 1)) - HEADER_WITHIN
        limits.check_limit(file.name, count, limits.MAX_FIRMS, "firms or more", "List fewer.")


def _amounts(table: Table, columns: dict[str, int]) -> dict[str, list[float]]:
    mark = decimal_mark(table, columns.values())
    return {
        role: numbers_in(
            table.fields,
            column,
            role,
            mark,
            summary=total_of if role == "trips" else range_of,
            signed=True,
            mend=None if role in ("low", "mu", "factor", *_VISITS) else BLANK_THEM,
        ).tolist()
        for role, column in columns.items()
    }


def _point_out_marks(table: Table, columns: list[int]) -> None:
    """A blank asks for the default, but NA may mean that the firm's own figure was lost."""
    for column in columns:
        cells = table.cells(column)
        if marks := {cell for cell in set(cells) if tidy(cell) and is_no_answer(cell)}:
            rows = [i for i, cell in enumerate(cells) if cell in marks]
            warn(
                f"{table.where(rows[0])}: {tidy(cells[rows[0]])!r} in {table.label(column)} was "
                f"read as a blank, so any default applies (rows: {len(rows):,}). Leave such cells "
                "empty to confirm that."
            )


def _is_header(row: Row) -> bool:
    return has_names(row, _PLACES) or bool(pairs_in(row, _END_NAMES)) or is_node_header(row)


def _guess_header(table: Table) -> int | None:
    """The row with the most names of ours. A title may have one, and `a,b` may be two sites."""
    known = {name for names in _NAMES.values() for name in names}
    top = table.first_full_row()
    counts = {
        i: len(known.intersection(map(key, row)))
        for i, row in enumerate(table.rows[:HEADER_WITHIN])
        if _is_header(row) and (i >= top or len(row) > 1) and not any(map(is_number, row))
    }
    if any(counts.values()):
        return max(counts, key=counts.__getitem__)
    if table.width == 1:
        return top if key(table.rows[top][0]) in known else None
    placed = (i for i in counts if is_node_header(table.rows[i]))
    return next(placed, guess_header(table, _END_NAMES)) if counts else top


def _names_sites(table: Table, sites: Container[str]) -> bool:
    """Beside coordinates, a column such as `site` or `location` may only be an address."""
    columns = [*table.find_all(_PLACES), *(named_ends(table, _KEYS, _END_NAMES) or ())]
    cells = (_place((to_id(cell),)) for column in columns for cell in table.cells(column))
    return any(isinstance(cell, list) or cell in sites for cell in cells)


def _columns(
    table: Table, axes: list[int], visits: bool
) -> tuple[dict[str, int], list[int], list[str]]:
    """The column of each key, those of sites unless `axes` stand in, and the others' names."""
    known = _NAMES | {name: (name,) for name in _VISITS if visits}
    names = known | {"id": (*_NAMES["id"], *_MEMBERS), "at": ()} if axes else known
    columns = {role: i for role, own in names.items() if (i := table.find(own)) is not None}
    ends = [] if axes else named_ends(table, _KEYS, _END_NAMES) or []
    places = table.find_all(names["at"])
    missing = {role: [n for n in names if len(n) > 3 or n == role] for role, names in known.items()}
    missing = {role: names for role, names in missing.items() if role not in columns}
    if ends or axes:
        missing.pop("at", None)
    unused = unused_columns(table, {*columns.values(), *ends, *axes}, missing)
    if len(places) + bool(ends) > 1 and key(table.names[places[0]]) != "at":
        rivals = some_of(table.names[i] for i in places + ends)
        raise InputError(
            f"{table.name}: the columns {rivals} could each say where a firm is. "
            "Rename those that do not."
        )
    if not (places or ends or axes):
        raise InputError(
            f"{table.name}: no column of {table.columns() or table.quote(0)} says where each firm "
            "is. Begin with a header that has a column at; or the two columns from and to, "
            "lon and lat, or x and y."
        )
    return columns, places[:1] or ends, unused


def _place(sites: tuple[str, ...]) -> str | list[str]:
    if len(sites) == 1 and sites[0].startswith("[") and sites[0].endswith("]"):
        parts = re.findall(r"""\s*(?:"([^"]*)"|'([^']*)'|([^,]+))""", sites[0][1:-1])
        if len(parts) == 2:
            return [to_id("".join(part)) for part in parts]
    return list(sites) if len(sites) == 2 else sites[0]


def _prior(
    table: Table, row: int, cells: dict[str, str], numbers: dict[str, float]
) -> dict[str, Any]:
    prior: dict[str, Any] = {}
    for role in ("prior", "family"):
        if text := tidy(cells.get(role, "")):
            given = _inline(table, row, text) if "=" in text or "{" in text else None
            _merge(table, row, prior, {"family": text.casefold()} if given is None else given)
    _merge(table, row, prior, {n: numbers[n] for n in _NUMBERS if n in numbers})
    _merge(table, row, prior, {n: _list(table, row, cells[n], n) for n in _LISTS if n in cells})
    return prior


def _strategy(
    table: Table, row: int, cells: dict[str, str], numbers: dict[str, float]
) -> str | dict[str, Any]:
    text = tidy(cells.get("strategy", ""))
    is_inline = "=" in text or "{" in text
    if "factor" not in numbers and not is_inline:
        return text
    strategy = _inline(table, row, text) if is_inline else {"name": text} if text else {}
    if "factor" in numbers:
        _merge(table, row, strategy, {"factor": numbers["factor"]})
    return strategy


def _merge(table: Table, row: int, into: dict[str, Any], given: dict[str, Any]) -> None:
    for name, value in given.items():
        if into.setdefault(name, value) != value:
            raise InputError(
                f"{table.where(row)}: {name} is given twice, as {into[name]!r} and {value!r}. "
                "Remove one."
            )


def _inline(table: Table, row: int, text: str) -> dict[str, Any]:
    table.text.vouch([text], lambda _: table.where(row))
    text = text.translate(str.maketrans("“”‘’\n", "\"\"'' "))  # as a spreadsheet corrects them
    braced = text if text.startswith("{") else "{" + text + "}"
    try:
        found: dict[str, Any] = tomllib.loads(f"cell = {braced}")["cell"]
    except (ValueError, RecursionError):
        raise InputError(
            f"{table.where(row)}: cannot read {text[:80]!r}. Write it as in a scenario file, "
            'such as { family = "uniform", low = 0, high = 1 } or { name = "shade", factor = 0.8 }.'
        ) from None
    return found


def _list(table: Table, row: int, cell: str, what: str) -> list[float]:
    """Numbers in one cell. Commas separate them only where nothing else does."""
    text = tidy(cell).strip("[]() ")
    separator = next((s for s in (";", r"\|", r",\s", r"\s") if re.search(s, text)), ",")
    if separator == "," and table.spec.decimal == "," and text.count(",") == 1:
        separator = ";"
    items = [item for item in re.split(separator, text) if item.strip()]
    listed = replace(table, rows=[[item] for item in items], lines=[table.lines[row]] * len(items))
    mark = decimal_mark(listed, [0])
    return [number_in(table, row, item, f"entry of {what}", mark) for item in items]
