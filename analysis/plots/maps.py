"""One market on its network: the roads built, who pays, who rides free, and the tolls."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ...mechanisms.arrays import Bools, Floats, Ints
from ...mechanisms.market import Market
from ..results import Results, stored
from . import canvas
from .canvas import GREY, INK, Entries
from .layout import Layout, layout_of, sunflower
from .lettering import plain

_NAMED_SITES, _NAMED_TOLLS, _ARCS = 30, 12, 300  # beyond these many, they would hide the map
_FAINT = "#c9ced4"
# Shape and lightness tell the fates apart, since the roads may have any hue.
_FATES: dict[str, dict[str, Any]] = {
    "not served": {"marker": "x", "color": GREY, "mew": 0.16, "ms": 0.75},
    "served, pays nothing": {"marker": "o", "mfc": "white", "mec": INK, "mew": 0.14, "ms": 0.95},
    "pays": {"marker": "o", "color": INK, "mew": 0, "ms": 1.0},
    "free rider": {"marker": "^", "mfc": "#FFE11A", "mec": INK, "mew": 0.11, "ms": 1.3},
}


def market_map(results: Results, mechanism: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The run's first market under `mechanism`, by default the first."""
    looks, market = canvas.looks(results.manifest["mechanisms"]), results.market
    label = next(iter(looks)) if mechanism is None else canvas.known(mechanism, list(looks))
    outcome, layout = stored(results).first_market["mechanisms"][label], layout_of(market.network)
    ax = canvas.axes(ax, map_size(market))
    size = float(np.clip(150 / np.sqrt(max(len(layout.points), len(market.firms))), 1.6, 7))
    entries = _roads(ax, layout.points[market.network.roads], outcome, looks[label].colour, size)
    entries += _firms(ax, market, layout, fates(market, outcome), size)
    entries += _sites(ax, market, layout.points)
    ax.set_title(f"{plain(label, 40)}: revenue {sum(outcome['payments']):,.5g}", loc="left")
    canvas.legend(ax, entries, width=30)
    return _frame(ax, layout)


def map_size(market: Market) -> canvas.Size:
    layout = layout_of(market.network)
    across, down = np.ptp(layout.points, axis=0) * (1, layout.aspect)
    shape = max(down / (across or 1), 0.4 if market.kind == "pairs" else 0)
    tallest = 4.2 if len(layout.points) < 100 else 6.5
    scale = 1.0 if len(layout.points) < 3000 else 1.3
    return 8.0 * scale, float(np.clip(5.6 * shape + 0.8, 2.6, tallest)) * scale


def fates(market: Market, outcome: Mapping[str, Any]) -> dict[str, Bools]:
    """Each firm has one. A free rider is served with a bid below its monopoly price."""
    served = np.zeros(len(market.firms), dtype=bool)
    served[outcome["served"]] = True
    riding = served & (np.array(outcome["bids"]) < market.monopoly_prices)
    paying = served & ~riding & (np.array(outcome["payments"]) > 0)
    return dict(zip(_FATES, (~served, served & ~riding & ~paying, paying, riding), strict=True))


def _roads(
    ax: Axes, roads: Floats, outcome: Mapping[str, Any], colour: str, size: float
) -> Entries:
    built = np.zeros(len(roads), dtype=bool)
    built[outcome["built"]] = True
    tolls = np.array(outcome["tolls"] or np.zeros(len(roads)))
    tolled = built & (tolls > 0)
    layers = [
        ("road built", built, colour, 0.4 * size, 1.5),
        ("road not built", ~built, _FAINT, max(0.14 * size, 0.3), 1),
    ]
    if tolled.any():
        amounts = dict.fromkeys(f"{end:.3g}" for end in (tolls[tolled].min(), tolls[tolled].max()))
        layers.append((f"toll of {' to '.join(amounts)}", tolled, INK, 0.4 * size + 2.4, 1.4))
    entries: Entries = []
    for name, chosen, ink, width, depth in layers:
        _segments(ax, roads[chosen], color=ink, lw=width, zorder=depth, label=name)
        entries.append((name, Line2D([], [], color=ink, lw=max(width, 1.0))))
    if tolled.any():  # a tolled road is a built one with a dark casing
        core = Line2D([], [], color=colour, lw=max(0.4 * size, 1.0))
        entries[-1] = entries[-1][0], (entries[-1][1], core)
    if len(np.unique(tolls[tolled].round(9))) > 1 and tolled.sum() <= _NAMED_TOLLS:
        box = {"boxstyle": "round,pad=0.2", "fc": "white", "ec": INK, "lw": 0.5}
        for (x, y), toll in zip(roads[tolled].mean(axis=1), tolls[tolled], strict=True):
            ax.text(x, y, f"{toll:.3g}", ha="center", va="center", size="x-small", bbox=box)
    return entries


def _segments(ax: Axes, lines: Floats, **style: Any) -> None:
    """As one broken line, which draws many times faster than a collection of short ones."""
    broken = np.concatenate([lines, np.full((len(lines), 1, 2), np.nan)], axis=1).reshape(-1, 2)
    ax.plot(*broken.T, solid_capstyle="round", **style)


def _firms(
    ax: Axes, market: Market, layout: Layout, fated: dict[str, Bools], size: float
) -> Entries:
    points, scale = layout.points, np.array([1, layout.aspect])
    if market.kind == "pairs":
        arcs = _arcs(points[market.places] * scale) / scale
        spots, places = arcs[:, arcs.shape[1] // 2], np.sort(market.places, axis=1)
        served = ~fated["not served"]
        for chosen, ink, dashes in (~served, _FAINT, ":"), (served, GREY, "-"):
            if chosen.sum() <= _ARCS:
                _segments(ax, arcs[chosen], color=ink, lw=0.6, ls=dashes, zorder=1.2)
    else:
        at = points if market.kind == "sites" else points[market.network.roads].mean(axis=1)
        spots, places = at[market.places], market.places
    step = np.ptp(points * scale, axis=0).max() * size / 260
    spots = spots + step * sunflower(_ranks(places)) / scale
    entries: Entries = []
    for fate, firms in fated.items():
        shape = _FATES[fate]
        drawn, key = ({**shape, "ms": shape["ms"] * s, "mew": shape["mew"] * s} for s in (size, 7))
        ax.plot(*spots[firms].T, ls="", zorder=3, label=fate, **drawn)
        if firms.any() or fate != "served, pays nothing":
            entries.append((f"{fate} ({firms.sum():,})", Line2D([], [], ls="", **key)))
    return entries[::-1]


def _arcs(ends: Floats) -> Floats:
    """(pairs, 17, 2): a bow between each two ends, on the upper side."""
    along = ends[:, 1] - ends[:, 0]
    up = along[:, ::-1] * (-1, 1) * np.where(along[:, :1] < 0, -1, 1)
    t = np.linspace(0, 1, 17)[:, None]
    return np.asarray(ends[:, :1] + t * along[:, None] + 1.2 * t * (1 - t) * up[:, None])


def _ranks(places: Ints) -> Ints:
    """For each firm, how many firms before it share its place."""
    seen: Counter[str] = Counter()
    ranks = []
    for place in map(str, places.tolist()):
        ranks.append(seen[place])
        seen[place] += 1
    return np.array(ranks)


def _sites(ax: Axes, market: Market, points: Floats) -> Entries:
    bare = np.ones(len(points), dtype=bool)
    if market.kind == "sites":
        bare[market.places] = False
    if len(points) <= 300:
        ax.plot(*points[bare].T, ".", color=GREY, ms=4, zorder=2)
    if len(points) <= _NAMED_SITES:
        _name_sites(ax, market, points)
    if market.root is None:
        return []
    star = {"ls": "", "marker": "*", "ms": 13, "mfc": "white", "mec": INK, "mew": 1.1}
    ax.plot(*points[market.root], zorder=2.5 if not bare[market.root] else 4, label="root", **star)
    return [("root", Line2D([], [], **star))]


def _name_sites(ax: Axes, market: Market, points: Floats) -> None:
    """Each name goes in the widest gap between its site's roads; below, if that is as good."""
    roads = market.network.roads
    for site, (name, point) in enumerate(zip(market.network.sites, points, strict=True)):
        around = points[roads[:, ::-1][roads == site]] - point
        taken = np.arctan2(around[:, 1], around[:, 0])
        angles = np.arange(-2, 6) * np.pi / 4
        crowding = np.cos(angles[:, None] - taken).max(axis=1, initial=-1).round(2)
        angle = angles[crowding.argmin()]
        dx, dy = round(np.cos(angle)), round(np.sin(angle))
        ax.annotate(
            plain(name, 12),
            point,
            (7 * np.cos(angle), 7 * np.sin(angle)),
            textcoords="offset points",
            ha=("right", "center", "left")[dx + 1],
            va=("top", "center", "bottom")[dy + 1],
            size="x-small",
            color="#4a525a",
        )


def _frame(ax: Axes, layout: Layout) -> Axes:
    ax.margins(0.09 if len(layout.points) <= _NAMED_SITES else 0.03)
    ax.set_aspect(layout.aspect, adjustable="datalim")
    if layout.schematic:
        ax.set(xticks=[], yticks=[])
        for side in "left", "bottom":
            ax.spines[side].set_visible(False)
        return canvas.finish(ax, "Schematic: positions come from the roads alone", "", grid="")
    for axis in ax.xaxis, ax.yaxis:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.ticklabel_format(useOffset=False, scilimits=(-4, 10))
    x, y = ("Longitude (°)", "Latitude (°)") if layout.geographic else ("x", "y")
    if layout.guessed:
        x += f"\nSites with no coordinates, placed by their roads: {layout.guessed:,}"
    return canvas.finish(ax, x, y, grid="")
