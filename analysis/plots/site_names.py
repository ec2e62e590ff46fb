"""Writing sites' names on a small map, each where it has the most room."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...mechanisms.arrays import Floats
from ...mechanisms.market import Market
from ..names import named_firms, site_names
from .canvas import INK
from .layout import SiteLayout
from .text import plain

MOST_NAMES = 30  # beyond so many, names would hide the map
_SIZE, _MARKER = 7.0, 6.0  # points: the font, and the radius kept clear around a site
_BACKING = {"fc": "white", "lw": 0, "pad": 0.4, "alpha": 0.85}
_STYLE: dict[str, Any] = {"ha": "center", "va": "center", "color": "#4a525a", "bbox": _BACKING}
_WAYS = np.array([(0, -1), (0, 1), (1, 0), (-1, 0), (1, -1), (-1, -1), (1, 1), (-1, 1)])


def _labels(market: Market) -> dict[int, str]:
    """By site. Firms' names come first, and on a larger map alone."""
    sites, firms = site_names(market), named_firms(market)
    labels = {
        at: name if name == sites[at] or name.endswith(f"({sites[at]})") else f"{sites[at]}: {name}"
        for at, name in firms.items()
    }
    if len(sites) <= MOST_NAMES:
        return labels | {at: site for at, site in enumerate(sites) if at not in labels}
    if (own := market.service.sites).shape[1] == 1 and len(own) <= MOST_NAMES:
        labels |= {at: sites[at] for at in own[:, 0].tolist() if at not in labels}
    return labels if len(labels) <= MOST_NAMES else {}


def name_sites(ax: Axes, market: Market, layout: SiteLayout) -> None:
    """A name that would cover a mark or another name wherever it went is left out.

    On a larger map it may cover a bare junction, or a member in a dense street would have none.
    """
    network, firms, labels = market.network, named_firms(market), _labels(market)
    points = layout.points * points_a_unit(ax, layout)
    ends = points[network.roads]
    roads = np.linspace(ends[:, 0], ends[:, 1], 40).reshape(-1, 2)
    taken = points[list({*labels, *market.roots, *market.service.sites.flat})]
    sizes = np.full(taken.shape, _MARKER - 1)
    for site, label in labels.items():
        name, size = (plain(label, 20), 1.2 * _SIZE) if site in firms else (plain(label, 12), _SIZE)
        half = np.array([0.32 * len(name), 0.5]) * size
        shifts = _WAYS * (half + _MARKER / np.hypot(*_WAYS.T)[:, None] + 1)
        centres = points[site] + shifts
        free = clearance(centres, half + sizes, taken) > 0
        if not free.any():
            continue
        space = np.minimum(clearance(centres, half, roads), 2.0)
        best = np.where(free, space, -np.inf).argmax()
        taken, sizes = np.vstack([taken, centres[best]]), np.vstack([sizes, half + 1])
        at, shift = tuple(layout.points[site]), tuple(shifts[best])
        style = _STYLE | {"color": INK} if site in firms else _STYLE
        ax.annotate(name, at, shift, textcoords="offset points", size=size, **style)


def points_a_unit(ax: Axes, layout: SiteLayout) -> Floats:
    """About how many printer's points a unit of the layout will be, across and down."""
    shape = np.array([1, layout.aspect])
    room = np.array(ax.bbox.size) * 72 / ax.figure.dpi * (0.7, 0.85)  # once the legend is in
    return np.asarray(shape / ((np.ptp(layout.points * shape, axis=0) / room).max() or 1))


def clearance(centres: Floats, halves: Floats, others: Floats) -> Floats:
    """How far the nearest of `others` lies outside each box."""
    outside = (np.abs(centres[:, None] - others) - halves).max(axis=2)
    return np.asarray(outside.min(axis=1, initial=np.inf))
