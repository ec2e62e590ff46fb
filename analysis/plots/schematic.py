"""A drawing of a network from its roads alone. The same network always gives the same drawing."""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array, eye_array
from scipy.sparse.csgraph import dijkstra

from ...mechanisms.arrays import Floats, Ints

Spots = NDArray[np.complex128]  # points in the plane, as x + iy
GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_ALL_PIVOTS, _PIVOTS = 200, 50  # up to the first many sites, every one is a pivot
_MOST_NEARBY = 1_000_000  # pairs of sites


def schematic(graph: csr_array, part: Ints) -> Floats:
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
    busiest = graph.sum(axis=1).max()
    if busiest > 2:  # separate sites that coincide; a path has none, and should stay straight
        spots += 0.3 * np.exp(1j * GOLDEN_ANGLE * np.arange(sites))
    spots = _relaxed(graph, spots, pivots, hops)
    if sites > _ALL_PIVOTS and 2 < busiest < math.sqrt(sites):  # neither a path nor a star
        spots = _spread(graph, spots)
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
    """Sparse stress majorisation: fit each site's distances to nearby sites and to the pivots."""
    sites, nearby = len(spots), _nearby(graph)
    tails, heads, lengths = nearby.row, nearby.col, nearby.data
    gather = csr_array((lengths**-2, (tails, np.arange(len(tails)))), (sites, len(tails)))
    # A pivot stands for the sites around it. At close range it counts less, or it would repel them.
    blurred = hops**2 + (2 * hops.min(axis=1).max()) ** 2
    weights = np.divide((sites / len(pivots)) ** 0.5, blurred, out=0 * hops, where=hops > 0)
    total, reach = weights.sum(axis=1) + gather.sum(axis=1), (weights * hops).astype(np.float32)
    for _ in range(min(max(600_000 // sites, 8), 5 * sites, 200)):
        rough = spots.astype(np.complex64)
        away, along = rough[:, None] - rough[pivots], rough[tails] - rough[heads]
        far = (away * (reach / (np.abs(away) + np.float32(1e-6)))).sum(axis=1)
        far += weights @ spots[pivots].real + 1j * (weights @ spots[pivots].imag)
        near = gather @ (spots[heads] + along * (lengths / (np.abs(along) + 1e-6)))
        spots = 0.2 * spots + 0.8 * (far + near) / total  # damped, since all move at once
    return spots


def _spread(graph: csr_array, spots: Spots) -> Spots:
    """Let crowded districts flow into the emptier ground around them, as a cartogram does.

    Meanwhile long roads pull their ends together, which irons out the folds that highways make.
    """
    from scipy.ndimage import gaussian_filter, map_coordinates  # slow, and real maps need none

    cells, rim = min(math.isqrt(len(spots)) // 2, 64), 12
    points = np.array([spots.real, spots.imag])
    points -= points.min(axis=1, keepdims=True)
    unit, side = points.max() / cells, cells + 2 * rim
    points, degrees = points / unit + rim, graph.sum(axis=1)
    (tails, heads), slack = graph.nonzero(), 0.6 * cells / len(spots) ** 0.5
    for _ in range(min(3_000_000 // len(spots), 200)):
        x, y = points.round().clip(0, side - 1).astype(np.int64)
        counts = np.bincount(x * side + y, minlength=side**2).reshape(side, side).astype(float)
        density = gaussian_filter(counts, 1.0)
        crowding = np.log(np.maximum(density, len(spots) / cells**2))
        slopes = np.gradient(gaussian_filter(crowding, 0.8))
        points -= 0.8 * np.array([map_coordinates(slope, points, order=1) for slope in slopes])
        along = points[:, heads] - points[:, tails]
        along *= np.maximum(1 - slack / (np.hypot(*along) + 1e-9), -0.3)
        points += 0.7 * np.array([np.bincount(tails, part) for part in along]) / degrees
    return np.asarray((points[0] + 1j * points[1]) * unit)


def _nearby(graph: csr_array) -> coo_array:
    """The distances between sites a few roads apart: as far out as stays cheap."""
    known, degrees = graph, graph.sum(axis=1)
    for length in 2, 3, 4:
        if degrees[known.indices].sum() > _MOST_NEARBY:
            break
        further = (known @ graph).sign()
        further = further - further.multiply(known.sign() + eye_array(graph.shape[0]))
        known = known + length * further
    return known.tocoo()
