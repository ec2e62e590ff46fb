"""The nearest point of the nearest segment, for many places at once, on a plane or on the Earth.

A k-d tree holds marks along the segments, so close that every point of a segment is near one of its
own. A place's nearest marks propose segments, and more are taken until none could be nearer.
"""

import numpy as np

from ..arrays import Floats, Ints
from ..coordinates import EARTH_RADIUS

_CELLS = 2**16  # places times marks, tried at once


class Segments:
    """Straight segments; or, in `degrees` of longitude and latitude, arcs of great circles."""

    def __init__(self, starts: Floats, ends: Floats, degrees: bool) -> None:
        from scipy.spatial import KDTree  # a slow import, which few scenarios need

        self._degrees = degrees
        first, last = self._in_space(starts), self._in_space(ends)
        self._middles, self._spans = (first + last) / 2, last - first
        lengths = np.linalg.norm(self._spans, axis=1)
        self._squares = np.where(lengths > 0, lengths**2, 1.0)
        self._depths = _dot(self._middles, self._middles)
        counts = np.ceil(lengths / (1.01 * lengths.mean() or 1.0)).astype(np.int64).clip(1)
        self._owners = np.repeat(np.arange(len(counts)), counts)
        rank = np.arange(len(self._owners)) - (counts.cumsum() - counts)[self._owners]
        marks = self._along(self._owners, (rank + 0.5) / counts[self._owners] - 0.5)
        bulge = EARTH_RADIUS / np.sqrt(self._depths) if degrees else 1.0  # of an arc over its chord
        self._reach = float((bulge * lengths / counts).max()) / 2
        self._tree = KDTree(marks, balanced_tree=False)

    def nearest(self, places: Floats) -> tuple[Ints, Floats, Floats]:
        """Each place's segment, the point on it, and the distance. Of equals the first is taken."""
        points, every = self._in_space(places), len(self._owners)
        segments, gaps = np.zeros(len(points), np.int64), np.zeros(len(points))
        feet, unsure, count = np.empty_like(points), np.arange(len(points)), 6
        while len(unsure):
            count, again = min(count, every), []
            for some in np.array_split(unsure, min(len(unsure) * count // _CELLS + 1, len(unsure))):
                far, marks = self._tree.query(points[some], [*range(1, count + 1)])
                tried, rows = np.sort(self._owners[marks], axis=1), np.arange(len(some))
                near = self._feet(tried, points[some, None])
                apart = np.sqrt(_dot(offsets := near - points[some, None], offsets))
                best = (apart <= apart.min(axis=1, keepdims=True) * (1 + 1e-9)).argmax(axis=1)
                segments[some], feet[some] = tried[rows, best], near[rows, best]
                gaps[some] = apart[rows, best]
                # A nearer foot is an end or has a mark beside it, so within `reach` of one.
                again.append(some[far[:, -1] <= gaps[some] + self._reach])
            unsure, count = np.concatenate(again)[: len(points) * (count < every)], count * 3
        if not self._degrees:
            return segments, feet, gaps
        x, y, z = feet.T
        feet = np.degrees(np.c_[np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
        return segments, feet, 2 * EARTH_RADIUS * np.arcsin((gaps / 2 / EARTH_RADIUS).clip(0, 1))

    def _feet(self, segments: Ints, points: Floats) -> Floats:
        middles = self._middles[segments]
        shares = _dot(points - middles, self._spans[segments]) / self._squares[segments]
        if self._degrees:  # seen from the Earth's centre
            shares /= np.maximum(_dot(points, middles) / self._depths[segments], 1e-12)
        return self._along(segments, shares.clip(-0.5, 0.5))

    def _along(self, segments: Ints, shares: Floats) -> Floats:
        """The points so far from the segments' middles, as shares of their lengths."""
        points = self._middles[segments] + shares[..., None] * self._spans[segments]
        if self._degrees:
            points *= (EARTH_RADIUS / np.sqrt(_dot(points, points)))[..., None]
        return np.asarray(points)

    def _in_space(self, points: Floats) -> Floats:
        if not self._degrees:
            return points
        lon, lat = np.radians(points).T
        ring = np.cos(lat)
        return np.asarray(EARTH_RADIUS * np.c_[ring * np.cos(lon), ring * np.sin(lon), np.sin(lat)])


def _dot(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("...i,...i", first, second))
