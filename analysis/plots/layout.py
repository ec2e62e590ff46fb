"""Where to draw each site: at its coordinates, or else in a layout made from the roads alone."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import spsolve

from ...mechanisms.arrays import Bools, Floats, Ints
from ...mechanisms.network import Network
from .schematic import GOLDEN_ANGLE, schematic
from .series import remembered


@dataclass(frozen=True)
class Layout:
    """`points` is (sites, 2). `guessed` counts those that are not real coordinates."""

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


@remembered
def layout_of(network: Network) -> Layout:
    sites, given = len(network.sites), network.coordinates
    ends = np.vstack([network.roads, network.roads[:, ::-1]]).T.astype(np.int32)
    graph = csr_array((np.ones(ends.shape[1]), ends), shape=(sites, sites))
    if given is not None:
        known = np.asarray(np.isfinite(given).all(axis=1))
        if 2 * known.sum() >= sites and np.ptp(given[known], axis=0).any():
            points = given if known.all() else _completed(network, graph, given, known)
            return Layout(points, int((~known).sum()), _in_degrees(given[known]))
    return Layout(schematic(graph, network.component), sites)


def sunflower(ranks: Ints) -> Floats:
    """Points about one unit apart that fill a disc from its centre."""
    angles, radii = ranks * GOLDEN_ANGLE, 0.6 * np.sqrt(ranks)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])


def _in_degrees(points: Floats) -> bool:
    """No file says so. Those on a plane are large, or whole, or start near their origin."""
    fits = (np.abs(points) <= (180, 90)).all() and (points % 1).any()
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    return bool(fits and np.ptp(points, axis=0).max() < np.hypot(*middle))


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
