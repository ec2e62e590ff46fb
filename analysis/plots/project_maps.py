"""Maps of a town that stands: its projects, and the firms that they speed up or slow down."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...mechanisms.arrays import Floats, Ints
from ...mechanisms.market import Market
from ..caching import cached_weakly
from ..wording import counted, number
from . import basemap
from .canvas import INK, Entries
from .layout import firm_positions, layout_of, pair_arcs
from .site_names import clearance, points_a_unit
from .text import plain

_STANDING = "#b9b3a6"
_GAINS: dict[str, Any] = {"marker": "o", "mfc": "#bfe3d4", "mec": "#00694d", "mew": 0.8, "ls": ""}
_LOSES: dict[str, Any] = {"marker": "v", "mfc": "#D55E00", "mec": "white", "mew": 0.6, "ls": ""}
_LOSER_NAMES: dict[str, Any] = {"textcoords": "offset points", "size": 7, "color": "#a33a00"}
_NAMED_PROJECTS, _NAMED_LOSERS = 12, 4
_CLEAR_SITES = 60  # among more, a name keeps clear only of the projects' and a few firms'
_SITE_AND_NAME = 16.0, 14.0  # points, each way from a site
_WAYS = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_REACHES = np.arange(4.0, 70, 6)  # points between a link and its name
DRAWN_LOSERS = 5  # among pairs, whose arcs would hide the map


@cached_weakly
def with_links(market: Market) -> Market:
    """For drawing only: the market with its projects' links as roads, after those that stand."""
    if market.appraisal is None:
        return market
    network, links = market.network, market.appraisal.links
    drawn = replace(
        network,
        roads=np.vstack([network.roads, links]),
        existing=np.arange(len(network.roads) + len(links)) < len(network.roads),
        lines=network.lines and (*network.lines, *[None] * len(links)),
    )
    return replace(market, network=drawn)


def project_of_roads(market: Market) -> Ints:
    """For each road of `with_links`, its project; -1 for one that stands."""
    return np.append(np.full(len(market.network.roads), -1), market.appraised.project_of)


def project_map(
    market: Market,
    title: str,
    colour: str,
    built: Floats,
    remarks: Sequence[str],
    savings: Floats,
    ax: Axes | None,
) -> Axes:
    """Each project is as wide as its share `built`, and its name is followed by its remark."""
    drawn, owners = with_links(market), project_of_roads(market)
    grades = np.where(owners < 0, 0, built[owners])

    def marks(ax: Axes, size: float) -> Entries:
        network, widest = drawn.network, 0.55 * size + 1.5
        basemap.roads(ax, network, owners < 0, color=_STANDING, lw=0.2 * size + 0.2, zorder=1)
        basemap.graded_roads(ax, network, grades, widest, color=colour, zorder=3.2)
        unbuilt: dict[str, Any] = {"color": INK, "lw": 0.9, "ls": (0, (2, 2))}
        basemap.roads(ax, network, (owners >= 0) & (grades < 0.25), zorder=3.3, **unbuilt)
        if len(market.projects) <= _NAMED_PROJECTS:
            _name_projects(ax, drawn, remarks)
        seldom = "seldom built" if ((built > 0) & (built < 0.25)).any() else "not built"
        keys = {
            "road that stands": (True, Line2D([], [], color=_STANDING, lw=1.5)),
            "project built": (built.any(), Line2D([], [], color=colour, lw=widest)),
            f"project {seldom}": ((built < 0.25).any(), Line2D([], [], **unbuilt)),
        }
        entries: Entries = [(name, key) for name, (shown, key) in keys.items() if shown]
        return entries + _firms(ax, drawn, savings * market.trips, size)

    return basemap.draw_map(drawn, title, marks, ax)


def _name_projects(ax: Axes, drawn: Market, remarks: Sequence[str]) -> None:
    """Each name goes as near its link as it can without hiding a site, a project or a name."""
    layout, appraisal = layout_of(drawn.network), drawn.appraised
    scale = points_a_unit(ax, layout)
    points = layout.points * scale
    starts, ends = points[appraisal.links.T]
    along = np.linspace(starts, ends, 21)  # (steps, links, 2)
    marked = np.union1d(appraisal.links, drawn.service.sites)
    sites = points[marked if len(marked) <= _CLEAR_SITES else np.unique(appraisal.links)]
    sites = points if len(points) <= _CLEAR_SITES else sites
    taken = np.vstack([sites, along.reshape(-1, 2)])
    sizes = np.where(np.arange(len(taken))[:, None] < len(sites), _SITE_AND_NAME, (2.0, 2.0))
    box = {"boxstyle": "round,pad=0.2", "fc": "white", "ec": INK, "lw": 0.5, "alpha": 0.92}
    style: dict[str, Any] = {"ha": "center", "va": "center", "size": 7, "bbox": box}
    style["arrowprops"] = {"arrowstyle": "-", "color": INK, "lw": 0.5, "shrinkA": 0, "shrinkB": 0}
    for project, (name, remark) in enumerate(zip(appraisal.names, remarks, strict=True)):
        text = plain(name, 20) + remark
        half = np.array([2.1 * len(text) + 2, 5.5])
        spots = along[[10, 7, 13]][:, appraisal.project_of == project].reshape(-1, 2)[:12]
        shifts = (_WAYS * (half + _REACHES[:, None, None])).reshape(-1, 2)  # the nearest first
        centres = (spots + shifts[:, None]).reshape(-1, 2)
        best = int(np.minimum(clearance(centres, half + sizes, taken), 0).argmax())
        taken, sizes = np.vstack([taken, centres[best]]), np.vstack([sizes, half + 1])
        at, shift = tuple(spots[best % len(spots)] / scale), tuple(shifts[best // len(spots)])
        ax.annotate(text, at, shift, textcoords="offset points", zorder=3.5, **style)


def _firms(ax: Axes, drawn: Market, times: Floats, size: float) -> Entries:
    """Marks with areas in proportion to the time saved or lost, by all a firm's trips."""
    spots, gains = firm_positions(drawn), np.maximum(times, 0)
    losers = np.argsort(times, kind="stable")[: np.count_nonzero(times < 0)]
    gained, counts = spots, (int(np.count_nonzero(gains)), len(losers))
    if drawn.service.between_sites:
        # Pairs are too many to mark, so gains are pooled at their ends. The worst hit have arcs.
        gained, losers = layout_of(drawn.network).points, losers[:DRAWN_LOSERS]
        gains = np.bincount(drawn.places.ravel(), gains.repeat(2) / 2, len(gained))
        for arc in pair_arcs(drawn)[losers]:
            ax.plot(*arc.T, color=_LOSES["mfc"], lw=0.8, zorder=1.8)
    if 0 < counts[1] <= _NAMED_LOSERS:
        for firm, side in zip(losers, (1, -1) * _NAMED_LOSERS, strict=False):
            name, align = plain(drawn.firms[firm], 16), "left" if side > 0 else "right"
            ax.annotate(name, tuple(spots[firm]), (7 * side, 4), ha=align, **_LOSER_NAMES)
    most, entries = max(gains.max(), -times.min()) or 1.0, Entries()
    for verb, count, where, amounts, look in (
        ("save", counts[0], gained[gains > 0], gains[gains > 0], _GAINS),
        ("lose", counts[1], spots[losers], -times[losers], _LOSES),
    ):
        if count:
            widths = np.maximum(2.2 * size * np.sqrt(amounts / most), 0.85 * size)
            paint = {"c": look["mfc"], "edgecolors": look["mec"], "linewidths": look["mew"]}
            x, y = where.T
            ax.scatter(x, y, widths**2, marker=look["marker"], zorder=3, label=verb, **paint)
            total = number(abs(times[times > 0 if verb == "save" else times < 0].sum()), 3)
            name = f"{counted(count, 'firm')} {verb}{'s' * (count == 1)} {total}"
            entries.append((name, Line2D([], [], ms=8, **look)))
    return entries
