"""Join places to a network by spurs, and cut its roads where the spurs meet them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..mechanisms.arrays import Floats, Ints
from ..mechanisms.errors import InputError
from ..mechanisms.graphs.nearest import Segments
from ..mechanisms.network import Network
from .readers.networks.geometry import distances, steps_along


class Feet(NamedTuple):
    """Where some places meet the roads.

    Attributes:
        steps: For each place, the point of `RoadLines.points` after which its foot lies.
        points: (places, 2), the feet.
        gaps: How far each place is from its foot.
    """

    steps: Ints
    points: Floats
    gaps: Floats


class RoadLines:
    """The lines of all roads, laid end to end. Lengths are in metres if they are in `degrees`."""

    def __init__(self, network: Network, degrees: bool) -> None:
        assert network.coordinates is not None
        self.network, self.degrees = network, degrees
        tips = network.coordinates[network.roads]
        self.points, sizes = tips.reshape(-1, 2), np.full(len(tips), 2)
        if network.lines:
            lines = [own if n is None else n for own, n in zip(tips, network.lines, strict=True)]
            self.points, sizes = np.concatenate(lines), np.array([*map(len, lines)])
        self.lasts = sizes.cumsum() - 1
        self.firsts, self.road = self.lasts + 1 - sizes, np.repeat(np.arange(len(sizes)), sizes)
        steps = self.rounded(steps_along(self.points, self.lasts, degrees))
        self.lengths: Floats = np.add.reduceat(steps, self.firsts)  # NaN without coordinates
        known = np.isfinite(self.lengths + tips.sum(axis=(1, 2)))[self.road]
        travelled = np.r_[0, np.nan_to_num(steps).cumsum()]
        self.along = travelled[:-1] - travelled[self.firsts][self.road]
        self._starts = np.flatnonzero(known[:-1] & (np.diff(self.road) == 0))
        if not len(self._starts):
            raise InputError("no road has coordinates at both ends. Give network.nodes.")
        self._segments = Segments(self.points[self._starts], self.points[self._starts + 1], degrees)

    def feet(self, places: Floats) -> Feet:
        segments, points, gaps = self._segments.nearest(places)
        steps = self._starts[segments]
        if self.degrees:  # as the road's own longitudes are, which may run to 360
            points[:, 0] += 360 * ((points[:, 0] < 0) & (self.points[steps, 0] > 180))
        return Feet(steps, points, gaps)

    def rounded(self, lengths: Floats) -> Floats:
        """Sines differ in their last digit between machines, and a stored run must still match."""
        return lengths.round(6) if self.degrees else lengths


def with_spurs(
    lines: RoadLines, feet: Feet, places: Floats, sites: Sequence[str], rate: float
) -> Network:
    """The network with new `sites` at the places, and a spur from each at `rate` for its length.

    A cut road's pieces take its place in the order of roads, share its cost by length, and exist if
    it does. The spurs come last.
    """
    network, count = lines.network, len(lines.network.roads)
    assert network.coordinates is not None
    road = lines.road[feet.steps]
    beyond = lines.rounded(distances(lines.points[feet.steps], feet.points, lines.degrees))
    along, whole = lines.along[feet.steps] + beyond, lines.lengths[road]
    slack = 1e-3 if lines.degrees else 1e-7 * whole  # feet this close are one

    # A spur meets an end of its road, or else a cut, which other spurs may share.
    joins = network.roads[road, (along > whole / 2).astype(int)]
    inner = np.flatnonzero((along > slack) & (along < whole - slack))
    inner = inner[np.lexsort([along[inner], road[inner]])]
    is_new = np.diff(along[inner], prepend=0) > np.broadcast_to(slack, along.shape)[inner]
    is_new |= np.diff(road[inner], prepend=-1) != 0
    cuts = inner[is_new]
    joins[inner] = len(network.sites) + is_new.cumsum() - 1
    cut_sites = len(network.sites) + np.arange(len(cuts))

    at = road[cuts]
    parent = np.insert(np.arange(count), at, at)
    tails = np.insert(network.roads[:, 0], at + 1, cut_sites)
    heads = np.insert(network.roads[:, 1], at, cut_sites)
    passed = along[cuts] / whole[cuts]
    shares = np.insert(np.ones(count), at, passed) - np.insert(np.zeros(count), at + 1, passed)
    coordinates = np.vstack([network.coordinates, feet.points[cuts], places])
    spurs = np.c_[joins, len(coordinates) - len(places) + np.arange(len(places))]
    lengths = lines.rounded(distances(coordinates[joins], places, lines.degrees))

    costs, existing, links, straight = network.costs, network.existing, network.links, len(places)
    return replace(
        network,
        sites=(*network.sites, *(junction_of(sites[i]) for i in cuts.tolist()), *sites),
        roads=np.vstack([np.c_[tails, heads], spurs]),
        coordinates=coordinates,
        costs=None if costs is None else np.r_[costs[parent] * shares, rate * lengths],
        existing=None if existing is None else np.r_[existing[parent], np.zeros(straight, bool)],
        lines=network.lines and (*_pieces(lines, feet, cuts), *[None] * straight),
        links=None if links is None else np.r_[links[parent], np.full(straight, -1)],
    )


def junction_of(site: str) -> str:
    return f"{site} junction"


def _pieces(lines: RoadLines, feet: Feet, cuts: Ints) -> list[Floats | None]:
    """The line of each road or piece, or None where it is straight."""
    steps = feet.steps[cuts]
    points = np.insert(lines.points, steps + 1, feet.points[cuts], axis=0)
    inserted = steps + 1 + np.arange(len(cuts))
    firsts, lasts = (
        np.sort(np.r_[tips + np.searchsorted(steps, tips), inserted]).tolist()
        for tips in (lines.firsts, lines.lasts)
    )
    return [points[i : j + 1] if j > i + 1 else None for i, j in zip(firsts, lasts, strict=True)]
