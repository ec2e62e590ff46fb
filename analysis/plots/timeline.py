"""One market in time: a row for each road that is built, and one for each firm."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...mechanisms.arrays import Bools
from ...mechanisms.errors import InputError
from ...mechanisms.protocols.firms import Line
from ..names import firm_names
from ..results import Results, stored
from ..wording import counted, number
from . import canvas
from .canvas import GREY, INK, PALE, Entries, Size
from .maps import firm_statuses
from .text import distinct, plain

MOST_FIRMS, _MOST_ROADS = 30, 14
_MARKS: dict[str, dict[str, Any]] = {
    "bids": {"marker": "|", "color": INK, "ms": 7, "mew": 1.2},
    "accepts a price": {"marker": "o", "mfc": "white", "mec": INK, "ms": 4},
    "refuses it": {"marker": "s", "mfc": "white", "mec": "#D55E00", "ms": 4},
    "is not heard": {"marker": "d", "mfc": "white", "mec": GREY, "ms": 4},
    "leaves": {"marker": "x", "color": GREY, "ms": 5, "mew": 1.3},
    "rides free": {"marker": "^", "mfc": "#FFE11A", "mec": INK, "ms": 8, "mew": 0.8},
    "pays": {"marker": "o", "color": INK, "ms": 4.5},
}
_MARK_OF = {
    "bid": "bids",
    "accept": "accepts a price",
    "refuse": "refuses it",
    "late": "is not heard",
    "leave": "leaves",
    "charge": "pays",
}
_ENDS = {"leave": "left", "exclude": "shut out", "unserved": "not served"}


def protocols_in(results: Results) -> list[str]:
    """The mechanisms whose first market is stored with its events."""
    return [k for k, own in stored(results).first_market["mechanisms"].items() if "events" in own]


def events_of(results: Results, label: str) -> list[Line]:
    return [Line(*line) for line in stored(results).first_market["mechanisms"][label]["events"]]


def riding_for_nothing(results: Results, label: str) -> Bools:
    """The first market's free riders that pay nothing at all."""
    outcome = stored(results).first_market["mechanisms"][label]
    return firm_statuses(results.market, outcome, excludes=True)["free rider"]


def timeline_size(results: Results, label: str) -> Size:
    log = events_of(results, label)
    return 6.6, 1.9 + 0.2 * (len(_road_rows(log)) + len(_firms_shown(log)) + 1)


@canvas.takes(Results)
def market_timeline(
    results: Results, mechanism: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """The run's first market under the protocol `mechanism`, by default the first."""
    looks, protocols = canvas.looks(results.manifest["mechanisms"]), protocols_in(results)
    label = canvas.known([*protocols, *looks][0] if mechanism is None else mechanism, list(looks))
    if label not in protocols:
        raise InputError(
            f"{label!r} is not a protocol, such as 'clock' or 'stages', so it has no story in time."
        )
    market, log, colour = results.market, events_of(results, label), looks[label].colour
    ax = canvas.axes(ax, timeline_size(results, label))
    deadline = next(line.time for line in log if line.event == "deadline")
    roads, firms = _road_rows(log), _firms_shown(log)
    riding = riding_for_nothing(results, label)

    for time in {line.time for line in log if line.event == "build"}:
        ax.axvline(time, color=colour, lw=0.7, ls=":", zorder=1)
    for row, (_, built) in enumerate(roads):
        ax.plot([built[0].time, deadline], [row, row], color=colour, lw=1.2)
        ax.plot([line.time for line in built], [row] * len(built), "D", color=colour, ms=4)
        _beside(ax, row, f"costs {number(sum(line.amount or 0 for line in built), 2)}")
    marks: dict[str, list[tuple[float, int]]] = {name: [] for name in _MARKS}
    for row, firm in enumerate(firms, start=len(roads) + bool(roads)):
        own = [line for line in log if line.firm == firm and line.time <= deadline]
        _firm(ax, row, own, bool(riding[firm]), deadline, colour, marks)

    entries: Entries = [
        ("waits", Line2D([], [], color=PALE, lw=6)),
        ("is served", Line2D([], [], color=colour, alpha=0.35, lw=6)),
    ]
    for name, spots in marks.items():
        if spots:
            ax.plot(*np.transpose(spots), ls="", zorder=3, label=name, **_MARKS[name])
            entries.append((name, Line2D([], [], ls="", **_MARKS[name])))
    names = [name for name, _ in roads] + [""] * bool(roads)
    names += distinct([f"firm {firm_names(market)[firm]}" for firm in firms], 22)
    canvas.name_rows(ax, names or [""])
    ax.tick_params(axis="y", labelsize="small")
    ax.set_xlim(-0.03 * (deadline or 1), 1.03 * (deadline or 1))
    ax.set_title(f"{plain(label, 28)}: one market in time", loc="left")
    canvas.legend(ax, entries)
    return canvas.finish(ax, "time", "", grid="")


def _firm(
    ax: Axes,
    row: int,
    own: Sequence[Line],
    rides_free: bool,
    deadline: float,
    colour: str,
    marks: dict[str, list[tuple[float, int]]],
) -> None:
    last = {line.event: line for line in own}
    came, paid = last["arrive"].time, own[-1].amount or 0
    waited = last["reached"].time if "served" in last else last.get("leave", own[-1]).time
    ax.plot([came, waited], [row, row], color=PALE, lw=7, solid_capstyle="butt")
    if "served" in last:
        style: dict[str, Any] = {"color": colour, "alpha": 0.35, "solid_capstyle": "butt"}
        ax.plot([waited, deadline], [row, row], lw=7, **style)
    if rides_free:
        marks["rides free"].append((waited, row))
    for line in own:
        if line.event in _MARK_OF and (line.event != "charge" or line.amount):
            marks[_MARK_OF[line.event]].append((line.time, row))

    if "served" in last:
        fate = f"pays {number(paid, 2)}" if paid else "rides free" if rides_free else "pays nothing"
    else:
        ends = [_ENDS[line.event] for line in own if line.event in _ENDS]
        fate = ends[0]
        fate += f", pays {number(paid, 2)}" * bool(paid)
    if prices := [number(line.amount or 0, 2) for line in own if line.event == "offer"]:
        span = prices[0] if prices[0] == prices[-1] else f"{prices[0]} to {prices[-1]}"
        fate = f"offered {span}; {fate}"
    elif "bid" in last:
        fate = f"bid {number(last['bid'].amount or 0, 2)}; {fate}"
    _beside(ax, row, fate)


def _beside(ax: Axes, row: int, text: str) -> None:
    ax.text(1.005, row, text, transform=ax.get_yaxis_transform(), va="center", fontsize="small")


def _road_rows(log: Sequence[Line]) -> list[tuple[str, list[Line]]]:
    """A row for each road; or, of many, for each time of building; or else one for all."""
    built = [line for line in log if line.event == "build"]
    if len(built) <= _MOST_ROADS:
        return [(plain(f"road {line.route.replace(' > ', '–')}", 22), [line]) for line in built]
    by_time: dict[float, list[Line]] = {}
    for line in built:
        by_time.setdefault(line.time, []).append(line)
    groups = by_time.values() if len(by_time) <= _MOST_ROADS else [built]
    return [(counted(len(group), "road"), group) for group in groups]


def _firms_shown(log: Sequence[Line]) -> list[int]:
    """Those that came, in that order. Of many, some at even steps."""
    came = [line.firm for line in log if line.event == "arrive" and line.firm is not None]
    picks = np.linspace(0, len(came) - 1, min(len(came), MOST_FIRMS)).round().astype(int)
    return [came[at] for at in picks]
