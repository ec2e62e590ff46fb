"""Where to draw each site: at its coordinates, or else in a layout made from the roads alone."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import spsolve

from ...mechanisms.arrays import Bools, Floats, Ints
from ...mechanisms.network import Network
from .series import remembered

Spots = NDArray[np.complex128]  # points in the plane, as x + iy
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_ALL_PIVOTS, _PIVOTS = 200, 50  # up to the first many sites, every one is a pivot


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
    return Layout(_schematic(graph, network.component), sites)


def sunflower(ranks: Ints) -> Floats:
    """Points about one unit apart that fill a disc from its centre."""
    angles, radii = ranks * _GOLDEN_ANGLE, 0.6 * np.sqrt(ranks)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])


def _in_degrees(points: Floats) -> bool:
    """No file says so. Coordinates on a plane are large, or whole, or start near their origin."""
    fits = (np.abs(points) <= (180, 90)).all() and (points % 1).any()
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    return bool(fits and np.ptp(points, axis=0).max() < np.hypot(*middle))


def _completed(network: Network, graph: csr_array, given: Floats, known: Bools) -> Floats:
    """Put each unplaced site amid its neighbours, and the parts with no placed site to the right."""
    points, part = given.copy(), network.component
    low, high = given[known].min(axis=0), given[known].max(axis=0)
    span = (high - low).max()
    anchored = np.isin(part, part[known])
    if len(free := np.flatnonzero(anchored & ~known)):
        laplacian = (diags_array(graph.sum(axis=1)) - graph).tocsr()[free]
        pull = -laplacian[:, np.flatnonzero(known)] @ given[known]
        # A dead end would sit on its one neighbour, so each is pushed a little its own way.
        angles = np.arange(len(free)) * _GOLDEN_ANGLE
        push = np.column_stack([np.cos(angles), np.sin(angles)]) * span / (2 * known.sum() ** 0.5)
        dead_end = graph.sum(axis=1)[free, None] == 1
        points[free] = spsolve(laplacian[:, free].tocsc(), pull).reshape(-1, 2) + push * dead_end
    if len(adrift := np.flatnonzero(~anchored)):
        aside = _schematic(graph[adrift][:, adrift], part[adrift])
        aside *= 0.2 * span / (np.ptp(aside, axis=0).max() or 1)
        points[adrift] = aside - aside.min(axis=0) + (high[0] + 0.08 * span, low[1])
    return points


def _schematic(graph: csr_array, part: Ints) -> Floats:
    """Lay out each connected part with roads of about unit length, and set the parts in rows."""
    order = np.argsort(part, kind="stable")
    graph = graph[order][:, order]
    cuts = [0, *(np.flatnonzero(np.diff(part[order])) + 1).tolist(), len(part)]
    spans = sorted(pairwise(cuts), key=lambda span: span[0] - span[1])
    drawn = [
        _connected(graph[a:b, a:b]) if b - a > 2 else np.array([[0.0, 0], [1, 0]])[: b - a]
        for a, b in spans
    ]
    boxes = np.array([np.ptp(each, axis=0) + 1.5 for each in drawn])
    width = max(boxes[:, 0].max(), 1.2 * math.sqrt(boxes.prod(axis=1).sum()))
    points, x, top, bottom = np.empty((len(part), 2)), 0.0, 0.0, 0.0
    for (a, b), each, box in zip(spans, drawn, boxes, strict=True):
        if x + box[0] > width:
            x, top = 0.0, bottom
        points[order[a:b]] = each - each.min(axis=0) + (x, top - box[1])
        x, bottom = x + box[0], min(bottom, top - box[1])
    return points


def _connected(graph: csr_array) -> Floats:
    """Pivot MDS (Brandes and Pich) for the shape, then stress majorisation for the detail."""
    sites = graph.shape[0]
    if sites <= _ALL_PIVOTS:
        pivots, hops = np.arange(sites), dijkstra(graph).T
    else:
        pivots, hops = _far_apart(graph)
    centred = hops**2 - (hops**2).mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    strengths, directions = np.linalg.eigh(centred.T @ centred)
    points = centred @ directions[:, :-3:-1] / np.maximum(strengths[:-3:-1], 1e-6) ** 0.25
    spots = points[:, 0] + 1j * points[:, 1]
    spots *= hops.mean() / np.abs(spots[:, None] - spots[pivots]).mean()
    if graph.sum(axis=1).max() > 2:  # part the twins; a path has none, and should stay straight
        spots += 0.3 * np.exp(1j * _GOLDEN_ANGLE * np.arange(sites))
    spots = _relaxed(graph, spots, pivots, hops)
    spots -= spots.mean()
    spots *= np.exp(-0.5j * np.angle((spots**2).sum()))  # the long axis lies across the page
    return np.column_stack([spots.real, spots.imag]).round(6)


def _far_apart(graph: csr_array) -> tuple[Ints, Floats]:
    """Pivots, each as far as can be from those before, and (sites, pivots) distances."""
    pivots, rows, nearest = [], [], np.full(graph.shape[0], np.inf)
    for _ in range(_PIVOTS):
        pivots.append(int(nearest.argmax()))
        rows.append(dijkstra(graph, indices=pivots[-1]))
        nearest = np.minimum(nearest, rows[-1])
    return np.array(pivots), np.column_stack(rows)


def _relaxed(graph: csr_array, spots: Spots, pivots: Ints, hops: Floats) -> Spots:
    """Move each site to where its roads and its distances to the pivots would have it."""
    sites, (tails, heads) = len(spots), graph.nonzero()
    stands_for = math.sqrt(sites / len(pivots))  # a pivot pulls for the sites around it too
    weights = np.divide(stands_for, hops**2, out=np.zeros_like(hops), where=hops > 0)
    total, reach = weights.sum(axis=1) + graph.sum(axis=1), (weights * hops).astype(np.float32)
    gather = csr_array((np.ones(len(tails)), (tails, np.arange(len(tails)))), (sites, len(tails)))
    for _ in range(min(max(600_000 // sites, 8), 5 * sites, 200)):
        rough = spots.astype(np.complex64)
        away = rough[:, None] - rough[pivots]
        far = (away * (reach / (np.abs(away) + np.float32(1e-6)))).sum(axis=1)
        along = spots[tails] - spots[heads]
        near = gather @ (spots[heads] + along / (np.abs(along) + 1e-6))
        wanted = weights @ spots[pivots].real + 1j * (weights @ spots[pivots].imag) + far + near
        spots = 0.2 * spots + 0.8 * wanted / total  # damped, since all move at once
    return spots
