"""Tables of bids, for one market or several."""

import math
from collections.abc import Collection, Container, Sequence
from dataclasses import dataclass

import numpy as np

from ....mechanisms.arrays import Floats
from ....mechanisms.errors import InputError, some_of, suggest, warn
from ....mechanisms.market import Market
from ....mechanisms.protocols.timetable import Times
from ..tables.cells import as_cell, is_total, key, tidy, to_id
from ..tables.contents import below_labels, numbers_in
from ..tables.delimited import Row
from ..tables.numeric import decimal_mark
from ..tables.options import FirmsFile, TableFile
from ..tables.readings import counted, range_of, say_read
from ..tables.spelling import unused_columns
from ..tables.table import Table, cell_at, has_names, read_table
from .listed import BIDS, firm_rows

_NAMES = {
    "firm": ("firm", "firmid", "bidder", "firms", "id", "name", "site", "member", "memberid"),
    "bid": ("bid", "bids", "offer", "amount", "price", "value"),
    "market": ("market", "marketid", "markets", "round", "auction"),
    "coin": ("coin", "coins"),
}


@dataclass(frozen=True, eq=False)
class Bids:
    """Every firm's bid in each market.

    Attributes:
        markets: Their ids, in the file's order; `("1",)` if there is no column of markets.
        bids: (markets, firms).
        coins: (markets,), if the file has them.
        times: By name, (markets, firms) with NaN for a blank, if it has all of `Times`.
    """

    markets: tuple[str, ...]
    bids: Floats
    coins: Floats | None
    times: dict[str, Floats] | None = None

    def only(self, row: int) -> "Bids":
        coins = None if self.coins is None else self.coins[[row]]
        times = self.times and {name: each[[row]] for name, each in self.times.items()}
        return Bids((self.markets[row],), self.bids[[row]], coins, times)


def read_bids(
    spec: TableFile, firms: Sequence[str], lows: Sequence[float], timed: bool = False
) -> Bids:
    """Read one bid for each of `firms` in each market. `lows` are their least possible values.

    If `timed`, the columns of `Times` are read too.
    """
    spellings = _spellings(firms)
    table = read_table(spec, _is_header)
    table = table.with_header(_is_header, lambda table: _guess_header(table, spellings))
    firm, bid, market, coin = _columns(table, spellings)
    last = table.rows[-1]
    if any(map(is_total, last)) and to_id(cell_at(last, firm)) not in spellings:
        table = table.without_total()
    if to_id(cell_at(table.rows[0], firm)) not in spellings:
        table = below_labels(table, [bid], [firm])
    who = _firms(table, firm, firms)
    return _bids_in(table, who, firms, lows, bid, market, coin, timed)


def read_members_bids(
    spec: FirmsFile, market: Market, lows: Sequence[float], timed: bool
) -> Bids | None:
    """The column `bid` of the table that the firms were read from, while all else is as it was."""
    network, firms = market.network, market.firms
    spurs = set() if network.links is None else set(network.roads[network.links < 0, 1].tolist())
    sites = {site for at, site in enumerate(network.sites) if at not in spurs}
    table = firm_rows(spec, {*sites, *network.unused}).table
    then, now = (
        {name: cells for name, cells in own.packed.items() if key(name) not in BIDS}
        for own in (market.firm_attributes, table.fields.attributes())
    )
    if (bid := table.find(BIDS)) is None or then != now:
        return None
    coin = table.find(_NAMES["coin"])
    return _bids_in(table, range(len(firms)), firms, lows, bid, None, coin, timed)


def _bids_in(
    table: Table,
    who: Sequence[int],
    firms: Sequence[str],
    lows: Sequence[float],
    bid: int,
    market: int | None,
    coin: int | None,
    timed: bool,
) -> Bids:
    """`who` has each row's firm, and `bid`, `market` and `coin` are columns."""
    markets = ["1"] * len(who) if market is None else table.ids(market, "market")
    mark = decimal_mark(table, [bid] if coin is None else [bid, coin])
    amounts = numbers_in(
        table.fields, bid, "bid", mark, summary=range_of, required=True, signed=True, mend=None
    ).tolist()

    rows: dict[str, dict[int, int]] = {}
    for i, (name, index, amount) in enumerate(zip(markets, who, amounts, strict=True)):
        first = rows.setdefault(name, {}).setdefault(index, i)
        if first != i:
            mend = "Remove one" + ("." if market is not None else ", or add a column 'market'.")
            raise InputError(
                f"{table.where(i)}: firm {firms[index]!r} bids {amount!r}, but has bid already "
                f"on line {table.lines[first]}. {mend}"
            )
        if amount < lows[index]:
            low = float(lows[index])
            raise InputError(
                f"{table.where(i)}: firm {firms[index]!r} bids {amount!r}, below {low!r}"
                f"{', the low end of its prior' if low else ''}. Bid at least {low!r}."
            )
    for name, present in rows.items():
        if len(present) < len(firms):
            absent = some_of(firm for i, firm in enumerate(firms) if i not in present)
            place = "" if market is None else f", market {name!r}"
            raise InputError(f"{table.name}{place}: no bid from {absent}. Add a row for each firm.")
    coins = None if coin is None else _coins(table, coin, mark, markets)
    in_order = [[row[i] for i in range(len(firms))] for row in rows.values()]
    bids = np.array(amounts)[in_order]
    times = _times(table, in_order) if timed else None
    say_read(table.fields, f"{counted(len(who), 'bid')} in {counted(len(rows), 'market')}")
    return Bids(tuple(rows), bids, coins, times)


def _times(table: Table, rows: list[list[int]]) -> dict[str, Floats] | None:
    """An audit's witness against a protocol has these."""
    columns = {name: at for name in Times._fields if (at := table.find([name])) is not None}
    if len(columns) < len(Times._fields):
        return None
    mark = decimal_mark(table, columns.values())
    return {
        name: numbers_in(table.fields, at, name, mark, summary=range_of, mend=None)[rows]
        for name, at in columns.items()
    }


def _is_header(row: Row) -> bool:
    return has_names(row, _NAMES["firm"], _NAMES["bid"])


def _guess_header(table: Table, spellings: dict[str, int]) -> int | None:
    at, top = table.find_header(_is_header), table.first_full_row()
    return top if at is None and to_id(table.rows[top][0]) not in spellings else at


def _columns(table: Table, spellings: Container[str]) -> tuple[int, int, int | None, int | None]:
    if not table.names and all(not any(map(tidy, row[2:])) for row in table.rows):
        return 0, 1, None, None
    found = {role: table.find(names) for role, names in _NAMES.items()}
    for column in table.find_all(_NAMES["firm"]):  # of an id and a name, the one that firms go by
        if any(to_id(cell) in spellings for cell in table.cells(column)):
            found["firm"] = column
            break
    missing = {role: [role] for role in found if table.find([role]) is None}
    unused = unused_columns(table, found.values(), missing)
    firm, bid, market, coin = found.values()
    if firm is None or bid is None:
        raise InputError(
            f"{table.name}: no column {'firm' if firm is None else 'bid'!r} in "
            f"{table.columns() or table.quote(0)}. Begin with a header that names the columns "
            "firm and bid, and market if there are several."
        )
    if unused and "bid" in missing:
        warn(f"{table.name}: bids were read from {table.label(bid)}, not {some_of(unused)}.")
    return firm, bid, market, coin


def _spellings(firms: Sequence[str], cells: Collection[str] = ()) -> dict[str, int]:
    """The ways in which a table may write each firm.

    A firm's exact id beats any other's guise, unless the `cells` are as tollway writes them, with
    every guard: `'=q` is then the firm `=q`, even if there is a firm `'=q` too.
    """
    guarded = [as_cell(firm).replace("\r\n", "\n").replace("\r", "\n") for firm in firms]
    ours = all(name in cells for name in guarded)
    guises = (map(to_id, guarded), map(to_id, firms), guarded, () if ours else firms)
    return {name: i for names in guises for i, name in enumerate(names)}


def _firms(table: Table, column: int, firms: Sequence[str]) -> list[int]:
    who, spellings = [], _spellings(firms, {cell_at(row, column) for row in table.rows})
    for i, name in enumerate(table.ids(column, "firm")):
        index = spellings.get(cell_at(table.rows[i], column), spellings.get(name))
        if index is None:
            mend = suggest(name, firms[:20_000])
            raise InputError(f"{table.where(i)}: there is no firm {name[:60]!r}. {mend}")
        who.append(index)
    return who


def _coins(table: Table, column: int, mark: str, markets: Sequence[str]) -> Floats | None:
    coins: dict[str, float] = {}
    given = numbers_in(table.fields, column, "coin", mark, summary=range_of, signed=True, mend=None)
    for i, coin in enumerate(given.tolist()):
        if math.isnan(coin):
            continue
        if not 0 <= coin < 1:
            raise InputError(
                f"{table.where(i)}: the coin is {coin!r}. Give a number from 0 to just below 1."
            )
        if coins.setdefault(markets[i], coin) != coin:
            raise InputError(
                f"{table.where(i)}: the coin is {coin!r}, but was {coins[markets[i]]!r} earlier "
                "in this market. Give each market one coin."
            )
    if not coins:
        return None
    for i, market in enumerate(markets):
        if market not in coins:
            raise InputError(
                f"{table.where(i)}: market {market!r} has no coin. Give every market one, or none."
            )
    return np.array([coins[market] for market in dict.fromkeys(markets)])
