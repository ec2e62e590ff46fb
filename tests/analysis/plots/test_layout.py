"""Where a map puts the sites."""

import networkx as nx
import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from tollway.analysis.plots.layout import layout_of
from tollway.mechanisms.network import Network


def laid_out(graph, coordinates=None):
    network = Network.from_edges(graph.edges, coordinates=coordinates)
    return network, layout_of(network)


@pytest.mark.parametrize("side", [6, 30])
def test_a_lattice_is_recovered_from_its_roads_alone(side):
    graph = nx.grid_2d_graph(side, side)
    network, layout = laid_out(graph)
    true = {str(node): node for node in graph}
    distances = pdist(layout.points), pdist([true[site] for site in network.sites])
    assert layout.schematic
    assert np.corrcoef(*distances)[0, 1] > 0.98
    assert (laid_out(graph)[1].points == layout.points).all()


@pytest.mark.parametrize(
    "graph",
    [
        nx.path_graph(2),
        nx.path_graph(300),
        nx.star_graph(20),
        nx.balanced_tree(3, 3),
        nx.disjoint_union_all([nx.complete_graph(size) for size in range(2, 8)]),
    ],
    ids=["road", "path", "star", "tree", "parts"],
)
def test_no_two_sites_of_a_schematic_coincide(graph):
    network, layout = laid_out(graph)
    road = np.hypot(*np.diff(layout.points[network.roads], axis=1)[:, 0].T).mean()
    assert KDTree(layout.points).query(layout.points, 2)[0][:, 1].min() > 0.1 * road


def test_a_site_with_no_coordinates_goes_between_its_neighbours():
    graph = nx.Graph([(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (4, 6), ("x", "y")])
    known = {0: (0, 0), 2: (400, 200), 3: (500, 0), 4: (600, 0), 5: (700, 0)}
    network, layout = laid_out(graph, known)
    at = dict(zip(network.sites, map(tuple, layout.points), strict=True))
    assert layout.guessed == 4
    assert all(at[str(site)] == point for site, point in known.items())
    assert at["1"] == pytest.approx((200, 100))
    assert len(set(at.values())) == 9
    assert min(at["x"][0], at["y"][0]) > 700


@pytest.mark.parametrize(
    ("corners", "aspect"),
    [
        ([(10.75, 59.9), (10.8, 60.1)], 2),  # at 60° north, a degree east is half one north
        ([(0.5, 0.5), (79.5, 79.5)], 1),
        ([(50, 60), (51, 61)], 1),
        ([(600_000.5, 60.5), (600_100.5, 70.5)], 1),
    ],
)
def test_only_degrees_are_stretched(corners, aspect):
    assert laid_out(nx.path_graph(2), dict(enumerate(corners)))[1].aspect == pytest.approx(aspect)


def test_coordinates_that_are_all_the_same_are_no_coordinates():
    assert laid_out(nx.path_graph(3), dict.fromkeys(range(3), (0, 0)))[1].schematic
