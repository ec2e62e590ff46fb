"""One market on its network: the roads built, who pays, who rides free, and the tolls."""

from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from ...mechanisms.arrays import Bools, Floats, Ints
from ...mechanisms.market import Market
from ..results import Results, stored
from . import canvas
from .canvas import GREY, INK, Entries
from .layout import Layout, layout_of, sunflower
from .lettering import plain
from .site_names import name_sites

_NAMED_SITES, _NAMED_TOLLS, _ARCS = 30, 12, 300  # beyond these many, they would hide the map
_LARGE, _CLOSE_UP = 700, 110  # sites on a map that needs a close-up, and in the close-up
_FAINT = "#c9ced4"
_ROOT: dict[str, Any] = {"ls": "", "marker": "*", "ms": 13, "mfc": "white", "mec": INK, "mew": 1.1}
# Shape and lightness tell the fates apart, since the roads may have any hue.
_FATES: dict[str, dict[str, Any]] = {
    "not served": {"marker": "x", "color": GREY, "mew": 0.16, "ms": 0.65},
    "served, pays nothing": {"marker": "o", "mfc": "white", "mec": INK, "mew": 0.14, "ms": 0.95},
    "pays": {"marker": "o", "mfc": INK, "mec": "white", "mew": 0.08, "ms": 1.15},
    "free rider": {"marker": "^", "mfc": "#FFE11A", "mec": INK, "mew": 0.11, "ms": 1.3},
}


def market_map(results: Results, mechanism: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The run's first market under `mechanism`, by default the first."""
    looks, market = canvas.looks(results.manifest["mechanisms"]), results.market
    label = next(iter(looks)) if mechanism is None else canvas.known(mechanism, list(looks))
    outcome, layout = stored(results).first_market["mechanisms"][label], layout_of(market.network)
    ax = canvas.axes(ax, map_size(market))
    size = float(np.clip(130 / np.sqrt(max(len(layout.points), len(market.firms))), 1.6, 7))
    draw = partial(_draw, market, outcome, looks[label].colour)
    entries = draw(ax, size)
    if len(layout.points) >= _LARGE and market.root is not None:
        draw(_close_up(ax, layout, market.root), 4.5)
    ax.set_title(f"{plain(label, 40)}: revenue {sum(outcome['payments']):,.5g}", loc="left")
    canvas.legend(ax, entries, width=30)
    return _frame(ax, layout)


def _draw(
    market: Market, outcome: Mapping[str, Any], colour: str, ax: Axes, size: float
) -> Entries:
    """Everything, with markers `size` points across."""
    layout = layout_of(market.network)
    return [
        *_roads(ax, layout.points[market.network.roads], outcome, colour, size),
        *_firms(ax, market, layout, fates(market, outcome), size),
        *_sites(ax, market, layout.points),
    ]


def _close_up(ax: Axes, layout: Layout, root: int) -> Axes:
    """Axes under the legend, for the root's surroundings, which are boxed on the map."""
    centre, scale = layout.points[root], np.array([1, layout.aspect])
    distances = np.sort(np.abs((layout.points - centre) * scale).max(axis=1))
    half = (distances[_CLOSE_UP] or distances[-1]) / scale
    low, high = centre - half, centre + half
    ax.add_patch(Rectangle(tuple(low), *(2 * half), fill=False, ec=INK, lw=0.9, zorder=5))
    inches = ax.figure.dpi_scale_trans + ScaledTranslation(1, 0, ax.transAxes)  # type: ignore[arg-type]
    side = 0.21 * ax.figure.bbox.width / ax.figure.dpi
    inset = ax.inset_axes((0.12, 0, side, side), transform=inches)
    inset.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    inset.set(xticks=[], yticks=[])
    inset.set_title("Around the root", loc="left", fontsize="medium")
    return inset


def map_size(market: Market) -> canvas.Size:
    layout = layout_of(market.network)
    across, down = np.ptp(layout.points, axis=0) * (1, layout.aspect)
    shape = max(down / (across or 1), 0.4 if market.kind == "pairs" else 0)
    tallest = 6.5 if len(layout.points) >= 100 or shape > 1.3 else 4.4
    scale = 1.0 if len(layout.points) < _LARGE else 1.3
    return 8.0 * scale, float(
        np.clip(5.6 * shape + 0.6, 2.6 if scale == 1 else 4.2, tallest)
    ) * scale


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
    _segments(
        ax, roads[~built], color=_FAINT, lw=0.14 * size + 0.1, zorder=1, label="road not built"
    )
    _segments(ax, roads[built], color=colour, lw=0.4 * size, zorder=1.5, label="road built")
    entries: Entries = [
        ("road built", Line2D([], [], color=colour, lw=2.5)),
        ("road not built", Line2D([], [], color=_FAINT, lw=1)),
    ]
    return entries + (_tolls(ax, roads[tolled], tolls[tolled], size) if tolled.any() else [])


def _tolls(ax: Axes, roads: Floats, tolls: Floats, size: float) -> Entries:
    """A dashed white line on black sets a tolled road apart, whatever the roads' colour."""
    amounts = dict.fromkeys(f"{end:.3g}" for end in (tolls.min(), tolls.max()))
    name, dashes = f"toll of {' to '.join(amounts)}", (0, (2, 1.5))
    _segments(ax, roads, color=INK, lw=0.7 * size, zorder=1.6, label=name)
    _segments(ax, roads, color="white", lw=0.22 * size, ls=dashes, zorder=1.7)
    if len(amounts) > 1 and len(tolls) <= _NAMED_TOLLS:
        box = {"boxstyle": "round,pad=0.2", "fc": "white", "ec": INK, "lw": 0.5}
        for (x, y), toll in zip(roads.mean(axis=1), tolls, strict=True):
            style: dict[str, Any] = {"ha": "center", "va": "center", "size": "x-small", "bbox": box}
            ax.text(x, y, f"{toll:.3g}", clip_on=True, **style)
    key = Line2D([], [], color=INK, lw=4.5), Line2D([], [], color="white", lw=1.4, linestyle=dashes)
    return [(name, key)]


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
        for chosen, ink, dashes in (~served, GREY, ":"), (served, INK, "-"):
            if chosen.sum() <= _ARCS:
                _segments(ax, arcs[chosen], color=ink, lw=0.6, ls=dashes, zorder=1.2)
    else:
        at = points if market.kind == "sites" else points[market.network.roads].mean(axis=1)
        spots, places = at[market.places], market.places
    step = np.ptp(points * scale, axis=0).max() * min(0.027, 0.25 / len(points) ** 0.5)
    spots = spots + step * sunflower(_ranks(places)) / scale
    if size > 3:  # clear the road from under each cross
        ax.plot(*spots[fated["not served"]].T, "o", color="white", ms=1.1 * size, mew=0)
    entries: Entries = []
    for fate, firms in fated.items():
        shape = _FATES[fate]
        drawn, key = ({**shape, "ms": shape["ms"] * s, "mew": shape["mew"] * s} for s in (size, 7))
        ax.plot(*spots[firms].T, ls="", zorder=3, label=fate, **drawn)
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
        name_sites(ax, market.network, layout_of(market.network))
    if market.root is None:
        return []
    ax.plot(*points[market.root], zorder=2.5 if not bare[market.root] else 4, label="root", **_ROOT)
    return [("root", Line2D([], [], **_ROOT))]


def _frame(ax: Axes, layout: Layout) -> Axes:
    ax.margins(0.12 if len(layout.points) <= _NAMED_SITES else 0.03)
    ax.set_aspect(layout.aspect, adjustable="datalim")
    if layout.schematic:
        ax.set(xticks=[], yticks=[])
        for side in "left", "bottom":
            ax.spines[side].set_visible(False)
        return canvas.finish(ax, "Schematic: positions come from the roads alone", "", grid="")
    for axis in ax.xaxis, ax.yaxis:
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    ax.ticklabel_format(useOffset=False, scilimits=(-4, 10))
    x, y = ("Longitude (°)", "Latitude (°)") if layout.geographic else ("x", "y")
    if layout.guessed:
        x += f"\nSites with no coordinates, placed by their roads: {layout.guessed:,}"
    return canvas.finish(ax, x, y, grid="")
