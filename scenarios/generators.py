"""Networks made to order. Sites are numbered from 0, and every one has coordinates."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.sparse.csgraph import minimum_spanning_tree

from ..mechanisms.arrays import Floats, Ints
from ..mechanisms.errors import InputError
from ..mechanisms.graphs.spanning import sparse_graph
from ..mechanisms.market import Market
from ..mechanisms.network import Network
from ..mechanisms.options import Count, Share, Whole
from ..mechanisms.random_bits import RandomBits
from .limits import MAX_SITES
from .readers.networks.timed import Standing

Sites = Annotated[Count, Field(ge=2, le=MAX_SITES)]


@dataclass(frozen=True)
class Generated:
    """A network with its natural root, and the firms too if they are part of the construction."""

    network: Network
    root: str | None = None
    market: Market | None = None
    zones: Mapping[str, Sequence[str]] | None = None  # the nodes of each, as a file gives them
    standing: Standing | None = None  # in a scenario with projects
    other_roots: tuple[str, ...] = ()
    degrees: bool | None = None  # whether coordinates are longitude and latitude, if that is stated
    rate: float | None = None  # the cost of a unit of measured length, if roads are priced so

    @property
    def stands(self) -> bool:
        return self.standing is not None


def _numbered(edges: Ints, points: Floats, root: int = 0) -> Generated:
    network = Network.from_edges(edges.tolist(), coordinates=dict(enumerate(points.tolist())))
    return Generated(network, str(root))


def path(sites: Sites) -> Generated:
    """Sites in a row, rooted at one end."""
    along = np.arange(sites)
    return _numbered(np.c_[along[:-1], along[1:]], np.c_[along, 0 * along].astype(float))


def star(sites: Sites) -> Generated:
    """Site 0, with a road to each of the others."""
    leaves = np.arange(1, sites)
    angles = 2 * np.pi * leaves / len(leaves)
    points = np.vstack([[0.0, 0.0], np.c_[np.cos(angles), np.sin(angles)]])
    return _numbered(np.c_[0 * leaves, leaves], points)


def tree(sites: Sites, branching: Count | None = None, seed: Whole = 0) -> Generated:
    """Each site has `branching` children; without that, each hangs from a random earlier site."""
    children = np.arange(1, sites)
    if branching is None:
        parents = (RandomBits(seed).uniform(sites - 1) * children).astype(np.int64)
    else:
        parents = (children - 1) // branching
    return _numbered(np.c_[parents, children], _tree_coordinates(parents.tolist()))


def _tree_coordinates(parents: list[int]) -> Floats:
    """Draw a tree downwards, each site centred over its leaves."""
    count = len(parents) + 1
    width, left, depth = [0] * count, [0] * count, [0] * count
    for child in range(count - 1, 0, -1):
        width[child] = width[child] or 1
        width[parents[child - 1]] += width[child]
    used = [0] * count
    for child, parent in enumerate(parents, start=1):
        left[child], depth[child] = left[parent] + used[parent], depth[parent] + 1
        used[parent] += width[child]
    drop = 0.6 * width[0] / max(depth)
    return np.column_stack([np.add(left, np.divide(width, 2)), np.multiply(depth, -drop)])


def grid(rows: Count, columns: Count | None = None) -> Generated:
    """A lattice, square unless `columns` is given, numbered row by row from a corner."""
    columns = columns or rows
    if not 2 <= rows * columns <= MAX_SITES:
        raise InputError(
            f"rows = {rows} and columns = {columns} make {rows * columns:,} sites. "
            f"Make it from 2 to {MAX_SITES:,}."
        )
    at = np.arange(rows * columns).reshape(rows, columns)
    across = np.c_[at[:, :-1].ravel(), at[:, 1:].ravel()]
    down = np.c_[at[:-1].ravel(), at[1:].ravel()]
    points = np.c_[at.ravel() % columns, -(at.ravel() // columns)].astype(float)
    return _numbered(np.vstack([across, down]), points)


def town(sites: Sites, density: Share = 0.3, seed: Whole = 0) -> Generated:
    """A random planar town, numbered outwards from its centre.

    Its roads are the shortest spanning tree of the sites, and a share `density` of the other
    edges of their Delaunay triangulation, short ones first but with some luck. The default gives
    about 1.6 roads a site, as real networks have.
    """
    from scipy.spatial import Delaunay

    if sites < 3:
        return path(sites)
    random = RandomBits(seed)
    # A sunflower spiral fills a disc evenly, so jitter cannot put two sites on one spot.
    turn = np.arange(sites) * math.pi * (3 - math.sqrt(5))
    points = np.sqrt(np.arange(sites) + 0.5)[:, None] * np.c_[np.cos(turn), np.sin(turn)]
    points += -0.55 + 1.1 * random.uniform(*points.shape)

    corners = Delaunay(points).simplices
    sides = np.vstack([corners[:, :2], corners[:, 1:], corners[:, ::2]])
    edges = np.unique(np.sort(sides, axis=1), axis=0).astype(np.int64)
    lengths = np.hypot(*(points[edges[:, 0]] - points[edges[:, 1]]).T)
    spanning = minimum_spanning_tree(sparse_graph(sites, edges, lengths))
    in_tree = np.asarray((spanning + spanning.T)[edges[:, 0], edges[:, 1]]).ravel() > 0
    rank = np.where(in_tree, 0.0, lengths * (1 + random.uniform(len(edges))))
    count = sites - 1 + round(density * (len(edges) - sites + 1))
    return _numbered(edges[np.sort(np.argsort(rank, kind="stable")[:count])], points)
