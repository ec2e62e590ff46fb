"""What every map has: the roads along their lines, the sites, the root, and a bare frame."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.transforms import ScaledTranslation
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar  # type: ignore[import-untyped]

from ...mechanisms.arrays import Bools, Floats, Ints
from ...mechanisms.coordinates import EARTH_RADIUS, metres_in, stretch
from ...mechanisms.market import Market
from ...mechanisms.network import OSM_CREDIT, Network
from . import canvas
from .canvas import GREY, INK, Entries
from .layout import SiteLayout, layout_of, road_lines
from .site_names import MOST_NAMES, name_sites

FAINT = "#c9ced4"
_DOTTED = 300  # the most sites that are marked
_LARGE, _CLOSE_UP = 700, 110  # sites on a map that needs a close-up, and in the close-up
_ONE_SCALE = 0.1  # the most by which a scale bar may be wrong, anywhere on its map
_ROOT: dict[str, Any] = {"ls": "", "marker": "*", "ms": 13, "mfc": "white", "mec": INK, "mew": 1.1}

# Draws what is particular to one map, given the markers' size in points. Returns legend entries.
Marks = Callable[[Axes, float], Entries]


def draw_map(
    market: Market, title: str, marks: Marks, ax: Axes | None, focus: Floats | None = None
) -> Axes:
    """A large map shows only the surroundings of the points in `focus`, if they are close."""
    ax, whole = canvas.axes(ax, map_size(market)), layout_of(market.network)
    layout = _narrowed(whole, focus)
    in_view = int((layout.points == whole.points).all(axis=1).sum())
    places = max(in_view, 0 if market.service.between_sites else len(market.firms))
    size = float(np.clip(110 / np.sqrt(places), 1.6, 7))
    entries = marks(ax, size) + _sites(ax, market)
    if len(layout.points) <= _DOTTED or focus is not None:
        name_sites(ax, market, layout)
    large = in_view >= _LARGE
    for root in market.roots[:1] if large else []:
        marks(inset := _close_up(ax, whole, root), 4.5)
        _sites(inset, market)
    if layout is not whole:
        ax.dataLim.set_points(np.array([layout.points.min(axis=0), layout.points.max(axis=0)]))
    ax.set_title(title, loc="left")
    ax.margins(0.08 if len(layout.points) <= MOST_NAMES else 0.03)
    ax.set_aspect(layout.aspect, adjustable="datalim")
    ax.set(xticks=[], yticks=[])
    footed = _footer(ax, market.network, layout)
    for side in "left", "bottom":
        ax.spines[side].set_visible(False)
    said = f"Sites with no coordinates, placed by their roads: {layout.guessed:,}"
    said = "Schematic: positions come from the roads alone" if layout.schematic else said
    below = 0.05 + 0.25 * (bool(layout.guessed) + footed)
    canvas.legend(ax, entries, 30, below=None if large else below)
    ax.xaxis.labelpad += 18 * footed
    return canvas.finish(ax, said if layout.guessed else "", "", grid="")


def _narrowed(layout: SiteLayout, focus: Floats | None) -> SiteLayout:
    """The layout with the sites that are out of view moved to its edge."""
    if focus is None or len(layout.points) <= MOST_NAMES:
        return layout
    low, high, scale = np.nanmin(focus, axis=0), np.nanmax(focus, axis=0), (1, layout.aspect)
    span = ((high - low) * scale).max()
    if not 0 < span < 0.7 * np.ptp(layout.points * scale, axis=0).max():
        return layout
    margin = 0.1 * span / np.array(scale)
    return replace(layout, points=layout.points.clip(low - margin, high + margin))


def _footer(ax: Axes, network: Network, layout: SiteLayout) -> bool:
    """Put a scale bar under a real place, and OpenStreetMap's credit. Say if there is either."""
    if metres := _metres_across(network, layout):
        most = metres * np.ptp(layout.points * (1, layout.aspect), axis=0).max() / 4
        power = 10.0 ** np.floor(np.log10(most))
        length = max(step * power for step in (1, 2, 5) if step * power <= most * (1 + 1e-9))
        label = f"{length / 1000:,g} km" if length >= 1000 else f"{length:g} m"
        look = {"frameon": False, "pad": 0, "borderpad": 0.2, "color": INK}
        place = {"loc": "upper left", "bbox_to_anchor": (0, 0), "bbox_transform": ax.transAxes}
        font = {"size": "x-small"}
        bar = AnchoredSizeBar(
            ax.transData, length / metres, label, fontproperties=font, **look, **place
        )
        ax.add_artist(bar)
    if network.from_osm:
        style: dict[str, Any] = {"ha": "right", "va": "top", "size": "x-small", "color": GREY}
        ax.annotate(OSM_CREDIT, (1, 0), (0, -3), "axes fraction", "offset points", **style)
    return bool(metres or network.from_osm)


def _metres_across(network: Network, layout: SiteLayout) -> float | None:
    """The length on the ground of a unit of x, if the map is of a place and has one scale."""
    if layout.schematic:
        return None
    points = layout.points
    if layout.geographic:
        degree = float(np.radians(EARTH_RADIUS))
        middle, others = degree / layout.aspect, degree * np.cos(np.radians(points[:, 1]))
    elif unit := metres_in(network.crs):
        middle = unit / stretch(network.crs, points.mean(axis=0)[None])
        others = np.array([unit / stretch(network.crs, points)])
    else:
        return None
    return middle if np.abs(others / middle - 1).max() < _ONE_SCALE else None


def map_size(market: Market) -> canvas.Size:
    layout = layout_of(market.network)
    across, down = np.ptp(layout.points, axis=0) * (1, layout.aspect)
    shape = max(down / (across or 1), 0.4 if market.service.between_sites else 0)
    if len(layout.points) >= _LARGE:
        return 8.0, float(np.clip(5.6 * shape + 0.5, 4.4, 6.4))
    return 5.8, float(np.clip(5.4 * shape + 1.1, 2.6, 5.8 if len(layout.points) >= 100 else 5.2))


def roads(ax: Axes, network: Network, chosen: Bools, **style: Any) -> None:
    """Draw the `chosen` roads as one line with gaps, which is far faster than a line for each."""
    points, owners = road_lines(network)
    ax.plot(*points[chosen[owners]].T, solid_capstyle="round", **style)


def plain_roads(ax: Axes, market: Market, unbuilt: Bools, size: float, name: str) -> Entries:
    """Draw the `unbuilt` roads, called `name` in the legend, and the existing roads."""
    entries: Entries = []
    for label, chosen, style, zorder in (
        (name, unbuilt, {"color": FAINT, "lw": 0.14 * size + 0.1}, 1),
        ("existing road", market.existing, {"color": "#8a8170", "lw": 0.62 * size}, 1.4),
    ):
        roads(ax, market.network, chosen, label=label, zorder=zorder, **style)
        key = Line2D([], [], color=style["color"], lw=1 if zorder == 1 else 4)  # type: ignore[arg-type]
        entries += [(label, key)] if chosen.any() else []
    return entries


def graded_roads(ax: Axes, network: Network, grades: Floats, widest: float, **style: Any) -> None:
    """Draw roads with widths in proportion to `grades`, from 0 (not drawn) to 1, in 24 steps."""
    steps: Ints = np.ceil(24 * grades).astype(np.int64)
    for step in np.unique(steps[steps > 0]).tolist():
        roads(ax, network, steps == step, lw=widest * max(step / 24, 0.08), **style)


def _sites(ax: Axes, market: Market) -> Entries:
    layout = layout_of(market.network)
    points, bare = layout.points, np.ones(len(layout.points), dtype=bool)
    if (own := market.service.sites).shape[1] == 1:  # such a firm's mark stands in for its site's
        bare[own] = False
    if len(points) <= _DOTTED:
        ax.plot(*points[bare].T, ".", color=GREY, ms=4 if len(points) < 100 else 2, zorder=2)
    entries: Entries = []
    for root in market.roots:
        ax.plot(*points[root], zorder=4 if bare[root] else 2.5, label="root", **_ROOT)
    if market.roots:
        smaller: dict[str, Any] = _ROOT | {"ms": 10}
        entries.append(("root", Line2D([], [], **smaller)))
    return entries


def _close_up(ax: Axes, layout: SiteLayout, root: int) -> Axes:
    """Add inset axes for a close-up of the root's surroundings, and box that area on the map."""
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
