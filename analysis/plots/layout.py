"""Where to draw each site: at its coordinates, or else in a layout made from the roads alone."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import spsolve

from ...mechanisms.arrays import Bools, Floats, Ints
from ...mechanisms.coordinates import in_degrees, is_degrees
from ...mechanisms.market import Market
from ...mechanisms.network import Network
from ..caching import cached_weakly
from .schematic import GOLDEN_ANGLE, schematic

_ARC_POINTS = 17


@dataclass(frozen=True)
class SiteLayout:
    """Where the sites are drawn.

    Attributes:
        points: (sites, 2).
        guessed: How many sites have no coordinates, and were placed by their roads.
        geographic: Whether the points are longitudes and latitudes.
    """

    points: Floats
    guessed: int
    geographic: bool = False

    @property
    def schematic(self) -> bool:
        return self.guessed == len(self.points)

    @property
    def aspect(self) -> float:
        """How much longer on the ground a unit of y is than a unit of x."""
        latitude = (self.points[:, 1].min() + self.points[:, 1].max()) / 2
        return 1 / max(math.cos(math.radians(latitude)), 0.05) if self.geographic else 1.0


@cached_weakly
def layout_of(network: Network) -> SiteLayout:
    sites, given = len(network.sites), network.coordinates
    ends = np.vstack([network.roads, network.roads[:, ::-1]]).T.astype(np.int32)
    graph = csr_array((np.ones(ends.shape[1]), ends), shape=(sites, sites))
    if given is not None:
        known = np.asarray(np.isfinite(given).all(axis=1))
        if 2 * known.sum() >= sites and np.ptp(given[known], axis=0).any():
            across = _spans_the_antimeridian(given[known])
            given = np.column_stack([given[:, 0] % 360, given[:, 1]]) if across else given
            points = given if known.all() else _completed(network, graph, given, known)
            geographic = across or in_degrees(given[known], is_degrees(network.crs))
            return SiteLayout(points, int((~known).sum()), geographic)
    return SiteLayout(schematic(graph, network.component), sites)


@cached_weakly
def road_lines(network: Network) -> tuple[Floats, Ints]:
    """The points along all roads, with a NaN after each road, and the road that each belongs to."""
    layout, gap = layout_of(network), np.full((1, 2), np.nan)
    ends = layout.points[network.roads]
    if network.lines is None or layout.schematic:
        broken = np.concatenate([ends, np.broadcast_to(gap, (len(ends), 1, 2))], axis=1)
        return broken.reshape(-1, 2), np.arange(len(ends)).repeat(3)
    lines = [
        own if line is None else _unwrapped(line, layout)
        for own, line in zip(ends, network.lines, strict=True)
    ]
    sizes = [len(line) + 1 for line in lines]
    points = np.vstack([part for line in lines for part in (line, gap)])
    return points, np.arange(len(ends)).repeat(sizes)


@cached_weakly
def firm_positions(market: Market) -> Floats:
    """Where each firm is marked: at its site, halfway along its road, or on top of its arc."""
    layout = layout_of(market.network)
    points, scale, places = layout.points, np.array([1, layout.aspect]), market.places
    if market.service.between_sites:
        spots, places = pair_arcs(market)[:, _ARC_POINTS // 2], np.sort(places, axis=1)
    elif market.service.on_roads:
        along, owners = road_lines(market.network)
        first, count = np.searchsorted(owners, places), np.bincount(owners)[places] - 1
        spots = (along[first + (count - 1) // 2] + along[first + count // 2]) / 2
    else:
        spots = points[places]
    step = np.ptp(points * scale, axis=0).max() * min(0.027, 0.25 / len(points) ** 0.5)
    ranks = pd.DataFrame(places).groupby(list(np.atleast_2d(places.T))).cumcount()  # at each place
    return np.asarray(spots + step * _sunflower(ranks.to_numpy()) / scale)


def pair_arcs(market: Market) -> Floats:
    """(pairs, points, 2): a bow between each pair's two sites, on the upper side."""
    layout = layout_of(market.network)
    ends = layout.points[market.places] * (scale := np.array([1, layout.aspect]))
    along = ends[:, 1] - ends[:, 0]
    up = along[:, ::-1] * (-1, 1) * np.where(along[:, :1] < 0, -1, 1)
    t = np.linspace(0, 1, _ARC_POINTS)[:, None]
    return np.asarray((ends[:, :1] + t * along[:, None] + 1.2 * t * (1 - t) * up[:, None]) / scale)


def _unwrapped(points: Floats, layout: SiteLayout) -> Floats:
    """Longitudes as the layout has them, which beyond the antimeridian is above 180."""
    if not (layout.geographic and layout.points[:, 0].max() > 180):
        return points
    return np.column_stack([points[:, 0] % 360, points[:, 1]])


def _sunflower(ranks: Ints) -> Floats:
    """Points about one unit apart that fill a disc from its centre."""
    angles, radii = ranks * GOLDEN_ANGLE, 0.6 * np.sqrt(ranks)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])


def _spans_the_antimeridian(points: Floats) -> bool:
    x = points[:, 0]
    return bool((np.abs(points) <= (180, 90)).all() and np.abs(x).min() > 150 and np.ptp(x) > 180)


def _completed(network: Network, graph: csr_array, given: Floats, known: Bools) -> Floats:
    """Put each unplaced site amid its neighbours, and wholly unplaced parts to the right."""
    points, part = given.copy(), network.component
    low, high = given[known].min(axis=0), given[known].max(axis=0)
    span = (high - low).max()
    anchored = np.isin(part, part[known])
    if len(free := np.flatnonzero(anchored & ~known)):
        laplacian = (diags_array(graph.sum(axis=1)) - graph).tocsr()[free]
        pull = -laplacian[:, np.flatnonzero(known)] @ given[known]
        # A dead end would sit on its one neighbour, so each is pushed a little its own way.
        angles = np.arange(len(free)) * GOLDEN_ANGLE
        push = np.column_stack([np.cos(angles), np.sin(angles)]) * span / (2 * known.sum() ** 0.5)
        dead_end = graph.sum(axis=1)[free, None] == 1
        points[free] = spsolve(laplacian[:, free].tocsc(), pull).reshape(-1, 2) + push * dead_end
    if len(adrift := np.flatnonzero(~anchored)):
        aside = schematic(graph[adrift][:, adrift], part[adrift])
        aside *= 0.2 * span / (np.ptp(aside, axis=0).max() or 1)
        points[adrift] = aside - aside.min(axis=0) + (high[0] + 0.08 * span, low[1])
    return points
