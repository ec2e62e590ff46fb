"""Demand between sites: TNTP trips files, tables with a row for each pair, and matrices."""

from collections.abc import Iterable, Iterator

from ....mechanisms.errors import InputError, warn
from ..networks.tntp import is_tntp, is_trips, read_tntp_trips
from ..tables.cells import is_number, is_total, tidy, to_id
from ..tables.ends import (
    DEMAND_NAMES,
    chosen_ends,
    guess_header,
    named_ends,
    pairs_in,
    rows_with_ends,
    wanted_names,
)
from ..tables.excel import is_workbook
from ..tables.files import read_bytes
from ..tables.matrices import find_matrix
from ..tables.numeric import check_not_negative, decimal_mark, number_in, numbers
from ..tables.options import TripsFile
from ..tables.table import Table, read_table
from ..tables.text import decode

Trip = tuple[str, str, float]
_KEYS = ("origin", "destination")


def read_trips(spec: TripsFile) -> dict[tuple[str, str], float]:
    """The demand from each origin to each destination, where it is above zero.

    Trips that start and end at one site are kept. A pair that is given again is added up.
    """
    demands: dict[tuple[str, str], float] = {}
    repeats = 0
    for origin, destination, demand in _trips(spec):
        if demand > 0:
            repeats += (origin, destination) in demands
            demands[origin, destination] = demands.get((origin, destination), 0.0) + demand
    if not demands:
        raise InputError(f"{spec.file.name}: there are no trips. Give some demand above 0.")
    if repeats:
        warn(f"{spec.file.name}: rows that repeat a pair were added to its demand: {repeats:,}.")
    return demands


def _trips(spec: TripsFile) -> Iterable[Trip]:
    name, data = spec.file.name, read_bytes(spec.file)
    if not is_workbook(data):
        text = decode(data, name, spec.encoding)
        if is_trips(text.text):
            return read_tntp_trips(name, text)
        if is_tntp(text.text):
            raise InputError(
                f"{name}: this TNTP file has no line such as 'Origin 1', so it holds no trips. "
                "Give the file whose name ends in _trips.tntp."
            )
    known = wanted_names(spec.origin, spec.destination)

    def is_header(row: list[str]) -> bool:
        return bool(pairs_in(row, known))

    table = read_table(spec, is_header, data)
    if spec.origin is None and (matrix := find_matrix(table)):
        return _from_matrix(matrix)
    return _from_rows(table.with_header(is_header, lambda table: guess_header(table, known)), spec)


def _from_matrix(table: Table) -> Iterator[Trip]:
    table.check_widths()
    table.text.vouch(table.names[1:], lambda _: table.name)
    sites = {i: to_id(name) for i, name in enumerate(table.names) if i and tidy(name)}
    sites = {i: site for i, site in sites.items() if not is_total(site)}
    mark = decimal_mark(table, sites)
    for i, origin in enumerate(table.ids(0, "origin")):
        for column, cell in enumerate(table.rows[i]):
            if column in sites and tidy(cell) not in {"", "-", "–"}:
                demand = number_in(table, i, cell, "demand", mark)
                check_not_negative(table, i, demand, "demand")
                yield origin, sites[column], demand


def _from_rows(table: Table, spec: TripsFile) -> Iterable[Trip]:
    ends = chosen_ends(table, _KEYS, (spec.origin, spec.destination)) or named_ends(table, _KEYS)
    if ends is None and (table.names or table.width != 3 or _may_be_a_matrix(table)):
        raise InputError(
            f"{table.name}: cannot tell the origin and the destination in "
            f"{table.columns() or table.quote(0)}. Set origin, destination and demand to their "
            "columns; or give a matrix the same sites along its top and down its side."
        )
    ends = ends or [0, 1]
    table = rows_with_ends(table, ends)
    column = _demand_column(table, spec, ends)
    demands = [1.0] * len(table.rows)
    if column is not None:
        demands = numbers(table, column, "demand", decimal_mark(table, [column]), required=True)
    for i, demand in enumerate(demands):
        check_not_negative(table, i, demand, "demand")
    return zip(
        table.ids(ends[0], "origin"), table.ids(ends[1], "destination"), demands, strict=True
    )


def _may_be_a_matrix(table: Table) -> bool:
    """Three rows of three numbers, with nothing from any site to itself."""
    rows = table.rows
    return len(rows) == 3 and all(
        all(map(is_number, row)) and [to_id(cell) for cell in row[i : i + 1]] == ["0"]
        for i, row in enumerate(rows)
    )


def _demand_column(table: Table, spec: TripsFile, ends: list[int]) -> int | None:
    """The column of demand, or None if there are only the ends, and each row is one trip."""
    if spec.demand is not None:
        return table.column("demand", spec.demand)
    others = [i for i in range(table.width) if i not in ends and any(map(tidy, table.cells(i)))]
    named = [i for name in DEMAND_NAMES if (i := table.find([name])) is not None]
    if named and (len(named) == 1 or named[0] == table.find(["demand"])):
        return named[0]
    if not others:
        return None
    if len(others) == 1 and not table.names:
        return others[0]
    column = (named or others)[0]
    example = f'"{tidy(table.names[column])}"' if table.names else column + 1
    raise InputError(
        f"{table.name}: cannot tell which of {table.columns() or table.quote(0)} is the demand. "
        f"Set demand = {example}, or another column."
    )
