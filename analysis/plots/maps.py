"""One market on its network: the roads built, who pays, who rides free, and the tolls."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...mechanisms.arrays import Bools, Floats
from ...mechanisms.graphs.basics import components
from ...mechanisms.market import Market
from ..notes import shows_free_riding
from ..results import Results, measure_of, stored
from ..wording import Money, amount, counted, number
from . import basemap, canvas
from .canvas import GREY, INK, Entries
from .layout import firm_positions, layout_of, pair_arcs, road_lines
from .project_maps import project_map
from .text import plain

MARKED_PAIRS = 30  # beyond so many, their arcs would hide the map
_NAMED_TOLLS = 12
_GROUPS = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#332288", "#56B4E9", "#882255"
# Shape and lightness tell the statuses apart, since the roads may have any hue.
_STATUSES: dict[str, dict[str, Any]] = {
    "not served": {"marker": "x", "color": GREY, "mew": 0.16, "ms": 0.65},
    "served, pays nothing": {"marker": "o", "mfc": "white", "mec": INK, "mew": 0.14, "ms": 0.95},
    "pays": {"marker": "o", "mfc": INK, "mec": "white", "mew": 0.08, "ms": 1.15},
    "free rider": {"marker": "^", "mfc": "#FFE11A", "mec": INK, "mew": 0.11, "ms": 1.3},
}


@canvas.takes(Results)
def market_map(results: Results, mechanism: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The run's first market under `mechanism`, by default the first."""
    looks, market = canvas.looks(results.manifest["mechanisms"]), results.market
    label = next(iter(looks)) if mechanism is None else canvas.known(mechanism, list(looks))
    outcome, colour = stored(results).first_market["mechanisms"][label], looks[label].colour
    excludes = not shows_free_riding(stored(results), label)
    earned = sum(outcome["payments"]) - market.costs[outcome["built"]].sum()
    takings = plain(Money.of(results.manifest).label(number(earned, 3)), 44)
    title = f"{plain(label, 28)}: {measure_of(results)} {takings} in one market"
    return outcome_map(market, outcome, firm_statuses(market, outcome, excludes), title, colour, ax)


def outcome_map(
    market: Market,
    outcome: Mapping[str, Any],
    statuses: dict[str, Bools],
    title: str,
    colour: str,
    ax: Axes | None,
    focus: Floats | None = None,
) -> Axes:
    """One market, as a run or a plan stores it."""
    built = np.isin(np.arange(len(market.costs)), outcome["built"])
    new, tolls = built & ~market.existing, np.array(outcome["tolls"] or np.zeros(len(built)))

    def marks(ax: Axes, size: float) -> Entries:
        if shows_trips(market, outcome):
            entries = _trips(ax, market, new, tolls, np.array(outcome["flows"]), colour, size)
        elif market.service.between_sites and not outcome["tolls"]:
            entries = _groups(ax, market, built, size)
        else:
            basemap.roads(
                ax, market.network, new, color=colour, lw=0.4 * size, zorder=1.5, label="road built"
            )
            entries = [("road built", Line2D([], [], color=colour, lw=2.5))] if new.any() else []
            entries += _tolls(ax, market, tolls * new, size)
        entries += basemap.plain_roads(ax, market, ~built, size, "road not built")
        return entries + _firms(ax, market, statuses, size)

    if market.projects:
        remarks = [f": toll {amount(toll, 3)}" if toll else "" for toll in tolls]
        savings = np.array(outcome["savings"])
        return project_map(market, title, colour, built.astype(float), remarks, savings, ax)
    return basemap.draw_map(market, title, marks, ax, focus)


def shows_trips(market: Market, outcome: Mapping[str, Any]) -> bool:
    return bool(outcome.get("flows")) and (
        market.service.between_sites or bool((market.trips != 1).any())
    )


def firm_statuses(market: Market, outcome: Mapping[str, Any], excludes: bool) -> dict[str, Bools]:
    """For each status in the legend, the firms that have it. Each firm has just one.

    A seller who `excludes` has named its price, so a firm that pays it is not shown riding free.
    """
    served = np.zeros(len(market.firms), dtype=bool)
    served[outcome["served"]] = True
    charged = np.array(outcome["payments"]) > 0
    riding = market.free_riders(np.array(outcome["bids"]), served) & ~(charged & excludes)
    paying = served & ~riding & charged
    return dict(zip(_STATUSES, (~served, served & ~riding & ~paying, paying, riding), strict=True))


def _groups(ax: Axes, market: Market, built: Bools, size: float) -> Entries:
    """The built roads divide the sites into groups, and a pair is served within a group."""
    network, points = market.network, layout_of(market.network).points
    group = components(len(points), network.roads[built])
    sizes = np.bincount(group)
    largest = [each for each in np.argsort(-sizes, kind="stable").tolist() if sizes[each] > 1]
    entries: Entries = []
    for rank, colour in enumerate(_GROUPS[: len(largest)]):
        inside = np.isin(group, own := largest[rank :: len(_GROUPS)])
        chosen = built & ~market.existing & inside[network.roads[:, 0]]
        basemap.roads(
            ax, network, chosen, color=colour, lw=0.45 * size, zorder=1.5, label="road built"
        )
        ax.plot(*points[inside].T, "o", color=colour, ms=0.95 * size, mew=0, zorder=2.2)
        name = f"group of {counted(sizes[own[0]], 'site')}" + f", and {len(own) - 1} more" * (
            len(own) > 1
        )
        entries.append((name, Line2D([], [], color=colour, lw=2.5, marker="o", ms=5)))
    return entries


def _trips(
    ax: Axes, market: Market, new: Bools, tolls: Floats, flows: Floats, colour: str, size: float
) -> Entries:
    """Roads as wide as the trips on them: in the mechanism's colour if they take a toll."""
    most, entries = flows.max() or 1.0, Entries()
    for name, chosen, ink in (
        ("tolled", new & (tolls > 0), colour),
        ("free", new & (tolls == 0), GREY),
    ):
        grades = np.where(chosen, np.maximum(flows / most, 1e-9), 0)
        basemap.graded_roads(ax, market.network, grades, 1.3 * size + 1.5, color=ink, zorder=1.5)
        entries += [(f"{name} road", Line2D([], [], color=ink, lw=2))] if chosen.any() else []
    widest = Line2D([], [], color=colour, lw=1.3 * size + 1.5, solid_capstyle="butt")
    return entries + ([(f"{number(most, 3)} trips", widest)] if flows.any() else [])


def _tolls(ax: Axes, market: Market, tolls: Floats, size: float) -> Entries:
    """A dashed white line on black sets a tolled road apart, whatever the roads' colour."""
    if not (tolled := tolls > 0).any():
        return []
    amounts = dict.fromkeys(amount(end, 3) for end in (tolls[tolled].min(), tolls.max()))
    name, dashes, network = f"toll of {' to '.join(amounts)}", (0, (2, 1.5)), market.network
    basemap.roads(ax, network, tolled, color=INK, lw=0.7 * size, zorder=1.6, label=name)
    basemap.roads(ax, network, tolled, color="white", lw=0.22 * size, ls=dashes, zorder=1.7)
    if len(amounts) > 1 and tolled.sum() <= _NAMED_TOLLS:
        box = {"boxstyle": "round,pad=0.2", "fc": "white", "ec": INK, "lw": 0.5}
        style: dict[str, Any] = {"ha": "center", "va": "center", "size": "x-small", "bbox": box}
        points, owners = road_lines(network)
        for road in np.flatnonzero(tolled):
            x, y = np.nanmean(points[owners == road], axis=0)
            ax.text(x, y, amount(tolls[road], 3), clip_on=True, **style)
    key = Line2D([], [], color=INK, lw=4.5), Line2D([], [], color="white", lw=1.4, linestyle=dashes)
    return [(name, key)]


def _firms(ax: Axes, market: Market, statuses: dict[str, Bools], size: float) -> Entries:
    if market.service.between_sites:
        if len(market.firms) > MARKED_PAIRS:
            return []
        served, arcs = ~statuses["not served"], pair_arcs(market)
        arcs = np.concatenate([arcs, np.full((len(arcs), 1, 2), np.nan)], axis=1)
        for chosen, ink, dashes in (~served, GREY, ":"), (served, INK, "-"):
            ax.plot(*arcs[chosen].reshape(-1, 2).T, color=ink, lw=0.6, ls=dashes, zorder=1.2)
    spots = firm_positions(market)
    if size > 3:  # clear the road from under each cross
        ax.plot(*spots[statuses["not served"]].T, "o", color="white", ms=1.1 * size, mew=0)
    entries: Entries = []
    for status, firms in statuses.items():
        shape = _STATUSES[status]
        drawn, key = ({**shape, "ms": shape["ms"] * s, "mew": shape["mew"] * s} for s in (size, 7))
        ax.plot(*spots[firms].T, ls="", zorder=3, label=status, **drawn)
        if firms.any():
            entries.append((f"{status} ({firms.sum():,})", Line2D([], [], ls="", **key)))
    return entries[::-1]
