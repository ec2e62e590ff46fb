"""Bids for `clear`, however they are given: a file, mappings, or a DataFrame."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..mechanisms.arrays import Floats
from ..mechanisms.errors import InputError, some_of, suggest, warn
from ..mechanisms.market import Market
from ..mechanisms.mechanism import Mechanism
from ..mechanisms.network import as_id
from ..mechanisms.options import brief
from ..mechanisms.protocols.timetable import USUAL, Timetable
from .readers.firms.bids import Bids, read_bids, read_members_bids
from .readers.tables.options import FirmsFile, TableFile
from .schema import validate

Profile = Mapping[Any, float]


def gather_bids(
    market: Market,
    bids: Any,
    reading: Mapping[str, Any],
    rule: type[Mechanism],
    members: FirmsFile | None = None,
) -> Bids:
    """For a `rule` that rounds bids, none may be below its prior's low end. A protocol has times.

    `members` is the table that the firms were read from, which may hold their bids too.
    """
    from_zero, timed = rule.rounds_bids is False, rule.takes_time is True
    if isinstance(bids, str | Path):
        spec = validate(TableFile, {"file": bids, **reading})
        lows, own = (market.lows * (not from_zero)).tolist(), None
        if members and not reading and members.file.resolve() == spec.file.resolve():
            own = read_members_bids(members, market, lows, timed)
        given = own or read_bids(spec, market.firms, lows, timed)
    elif reading:
        raise InputError(
            f"{next(iter(reading))!r} is no keyword of clear for bids that are not in a file. "
            + suggest(next(iter(reading)), ["mechanism", "market", "out"])
        )
    elif hasattr(bids, "columns"):
        given = _from_frame(market, bids, timed)
    else:
        given = _from_mappings(market, [bids] if hasattr(bids, "items") else bids)
    market.check_bids(given.bids, from_zero)
    return given


def timetable_of(market: Market, given: Bids, row: int, deadline: float) -> Timetable:
    """The times that the table gives for one market."""
    own = {
        name: np.where(np.isnan(times[row]), USUAL[name], times[row]).tolist()
        for name, times in (given.times or {}).items()
    }
    return Timetable(deadline, market.firms, own)


def warn_if_lowered(market: Market, given: Bids) -> None:
    counted = market.supported(given.bids)
    if len(lowered := np.argwhere(counted < given.bids)):
        row, firm = lowered[0]
        others = f" So are {len(lowered) - 1:,} other bids." if len(lowered) > 1 else ""
        warn(
            f"market {given.markets[row]}: firm {market.firms[firm]!r} bids "
            f"{given.bids[row, firm]:.15g}, which its prior does not support, so the bid is "
            f"lowered to {counted[row, firm]:.15g}, the nearest value below that it does.{others}"
        )


def _from_frame(market: Market, frame: Any, timed: bool) -> Bids:
    """A row for each bid, as in a file; or a row for each market, with a column for each firm."""
    names = {str(name).strip().casefold(): name for name in frame.columns}
    if "bid" not in names or set(map(as_id, frame.columns)) == set(market.firms):
        given = _from_mappings(market, frame.to_dict("records"))
        numbered = frame.index.tolist() == list(range(len(frame)))
        return given if numbered else replace(given, markets=tuple(map(as_id, frame.index)))
    firms = _firm_column(market, frame, names)
    markets = frame[names["market"]] if "market" in names else [1] * len(frame)
    profiles: dict[str, dict[str, float]] = {}
    for name, firm, bid in zip(markets, firms, frame[names["bid"]], strict=True):
        if as_id(firm) in (own := profiles.setdefault(as_id(name), {})):
            raise InputError(f"market {as_id(name)}: firm {as_id(firm)!r} bids twice. Keep one.")
        own[as_id(firm)] = bid
    given = replace(_from_mappings(market, list(profiles.values())), markets=tuple(profiles))
    if timed and names.keys() >= USUAL.keys():
        at = {
            (as_id(m), as_id(f)): row for row, (m, f) in enumerate(zip(markets, firms, strict=True))
        }
        rows = [[at[name, firm] for firm in market.firms] for name in profiles]
        given = replace(given, times={name: _times(frame, names[name])[rows] for name in USUAL})
    if "coin" not in names:
        return given
    tossed = list(dict.fromkeys(zip(map(as_id, markets), frame[names["coin"]], strict=True)))
    coins = np.array([coin for _, coin in tossed], dtype=float)
    if len(coins) != len(profiles) or not ((coins >= 0) & (coins < 1)).all():
        raise InputError("the column 'coin' needs one number for each market, from 0 to below 1.")
    return replace(given, coins=coins)


def _firm_column(market: Market, frame: Any, names: Mapping[str, Any]) -> Any:
    """A members' table may have its ids under another name than `firm`."""
    if "firm" in names:
        return frame[names["firm"]]
    others = (frame[name] for word, name in names.items() if word not in ("bid", "market"))
    fitting = (
        each for each in (frame.index, *others) if set(map(as_id, each)) == set(market.firms)
    )
    return next(fitting, frame.index)


def _times(frame: Any, column: Any) -> Floats:
    if frame[column].dtype.kind not in "iuf" or (frame[column] < 0).any():
        raise InputError(f"the column {column!r} needs numbers of at least 0, or blanks.")
    return np.asarray(frame[column], dtype=float)


def _from_mappings(market: Market, profiles: Sequence[Profile]) -> Bids:
    rows = []
    for number, profile in enumerate(profiles, start=1):
        if not hasattr(profile, "items") or getattr(profile, "ndim", 1) != 1:
            raise InputError(
                f"market {number}: a {type(profile).__name__} does not say who bids what. Give a "
                "dict or a Series from firm to bid for each market, or the path of a table."
            )
        bids = {as_id(firm): bid for firm, bid in profile.items()}
        for firm in bids.keys() - market.firms:
            raise InputError(
                f"market {number}: unknown firm {firm!r}. {suggest(firm, market.firms)}"
            )
        if missing := [firm for firm in market.firms if firm not in bids]:
            raise InputError(
                f"market {number}: no bid from {some_of(missing)}. Give every firm one."
            )
        for firm, bid in bids.items():
            if not isinstance(bid, int | float | np.number):
                raise InputError(
                    f"market {number}: firm {firm!r} bids {brief(bid)}. Give a number."
                )
        rows.append([bids[firm] for firm in market.firms])
    names = tuple(str(number) for number in range(1, len(rows) + 1))
    return Bids(names, np.reshape(rows, (-1, len(market.firms))).astype(float), None)
