"""All the markets on one map: how often each road is built, and each firm rides free."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D

from ...mechanisms.arrays import Floats
from ...mechanisms.market import Market
from ..notes import shows_free_riding
from ..results import Results, stored
from ..totals import has_firm_totals
from ..wording import percent
from . import basemap, canvas
from .canvas import INK, Entries
from .layout import firm_positions, layout_of
from .project_maps import project_map
from .text import plain

_RIDING = LinearSegmentedColormap.from_list("riding", ["white", "#FFE11A", "#D55E00"])


@canvas.takes(Results)
def build_map(results: Results, mechanism: str | None = None, *, ax: Axes | None = None) -> Axes:
    """A map: widths show how often roads are built, and colours how often firms ride free.

    No firm is coloured under a seller who means to sell below the monopoly price.
    Pair firms are pooled at each of their two sites. `mechanism` is by default the first.
    Under projects, marks show the time that firms save or lose on average.
    """
    looks, market = canvas.looks(results.manifest["mechanisms"]), results.market
    label = next(iter(looks)) if mechanism is None else canvas.known(mechanism, list(looks))
    if market.projects:
        often = results.projects["built"][results.projects["mechanism"] == label].to_numpy()
        savings = results.by_firm["served"][results.by_firm["mechanism"] == label].to_numpy()
        title = f"{plain(label, 28)}: what is built, and who saves time"
        remarks = [f": {percent(share)}" for share in often]
        return project_map(market, title, looks[label].colour, often, remarks, savings, ax)
    built = (
        results.roads["built"][results.roads["mechanism"] == label].to_numpy() * ~market.existing
    )
    riding = None
    if has_firm_totals(run := stored(results)) and shows_free_riding(run, label):
        riding = results.by_firm["free_rider"][results.by_firm["mechanism"] == label].to_numpy()

    def marks(ax: Axes, size: float) -> Entries:
        colour, widest = looks[label].colour, 0.75 * size + 0.4
        basemap.graded_roads(ax, market.network, built, widest, color=colour, zorder=1.5)
        shares = [
            share for share in (1, 0.5, 0.1) if (np.abs(built[built > 0] - share) < 0.3).any()
        ]
        entries: Entries = [
            (f"built in {share:.0%}", Line2D([], [], color=colour, lw=share * widest))
            for share in shares
        ]
        never = (built == 0) & ~market.existing
        entries += basemap.plain_roads(ax, market, never, size, "never built")
        return entries + ([] if riding is None else _riders(ax, market, riding, size))

    return basemap.draw_map(market, f"{plain(label, 28)}: how often each road is built", marks, ax)


def _riders(ax: Axes, market: Market, riding: Floats, size: float) -> Entries:
    spots = firm_positions(market)
    if market.service.between_sites:
        sites, which = np.unique(market.places.ravel(), return_inverse=True)
        spots = layout_of(market.network).points[sites]
        riding = np.bincount(which, riding.repeat(2)) / np.bincount(which)
    size *= float(np.interp(len(spots), [40, 200], [1, 0.6]))  # or they would hide short streets
    top, edge = max(np.ceil(10 * riding.max() - 1e-9) / 10, 0.1), min(0.1 * size, 0.7)
    style = {"edgecolors": INK, "linewidths": edge, "zorder": 3, "label": "rides free"}
    x, y = spots.T
    ax.scatter(x, y, s=(1.25 * size) ** 2, c=riding, cmap=_RIDING, vmin=0, vmax=top, **style)  # type: ignore[arg-type]
    return [
        (
            f"rides free in {share:.0%}" if share else "never rides free",
            Line2D([], [], ls="", marker="o", ms=8, mec=INK, mew=0.7, mfc=_RIDING(share / top)),
        )
        for share in ((top, top / 2, 0.0) if riding.any() else (0.0,))
    ]
