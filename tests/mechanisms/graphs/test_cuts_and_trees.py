"""Small cuts, the cactus, tree packing and the leafy tree, against networkx and plain search."""

import random
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from tollway.mechanisms.graphs.cactus import cactus_of, feet
from tollway.mechanisms.graphs.cuts import in_small_cut, three_edge_classes
from tollway.mechanisms.graphs.leafy import leafy_tree, leaves_of
from tollway.mechanisms.graphs.packing import three_trees
from tollway.scenarios.readers.networks.reading import read_network
from tollway.scenarios.readers.tables.options import NetworkFile

CITIES = ["SiouxFalls", "EMA", "friedrichshain-center", "Anaheim", "ChicagoSketch", "Winnipeg"]


def multigraph(seed, most_sites=10, connected=False):
    """Sparse enough for many small cuts, with loops and parallel edges."""
    rng = np.random.default_rng(seed)
    sites = int(rng.integers(1, most_sites + 1))
    edges = rng.integers(0, sites, (rng.integers(0, (2 - connected) * sites + 3), 2))
    if connected:
        tree = [(site, rng.integers(site)) for site in range(1, sites)]
        edges = np.array([*tree, *edges], dtype=np.int64).reshape(-1, 2)
    return sites, rng.permutation(edges)


def cuts(sites, edges):
    """For every division of the sites, the side of each, and the edges that cross."""
    sides = np.arange(2**sites)[:, None] >> np.arange(sites) & 1
    return sides, sides[:, edges[:, 0]] != sides[:, edges[:, 1]]


def array(graph):
    return np.array(list(graph.edges()), dtype=np.int64).reshape(-1, 2)


def city(shared, name):
    return read_network(NetworkFile(file=shared / "data" / "tntp" / f"{name}_net.tntp"))


def test_classes_and_small_cuts_match_trying_every_cut():
    for seed in range(1500):
        sites, edges = multigraph(seed)
        sides, crossing = cuts(sites, edges)
        small = crossing.sum(axis=1) <= 2
        together = (sides[small, :, None] == sides[small, None, :]).all(axis=0)
        classes = three_edge_classes(sites, edges)
        assert ((classes[:, None] == classes) == together).all(), seed
        assert (in_small_cut(sites, edges) == crossing[small].any(axis=0)).all(), seed


@pytest.mark.parametrize("seed", range(5))
def test_classes_match_networkx_on_larger_graphs(seed):
    graph = nx.gnm_random_graph(60, 85, seed=seed)
    classes = three_edge_classes(60, array(graph))
    found = {frozenset(np.flatnonzero(classes == c).tolist()) for c in classes}
    assert found == set(map(frozenset, nx.k_edge_components(graph, 3)))


def test_a_very_deep_graph_needs_no_recursion():
    assert in_small_cut(20_000, array(nx.cycle_graph(20_000))).all()


def test_the_cactus_has_each_cut_edge_once_and_in_order():
    for seed in range(400):
        sites, edges = multigraph(seed, 14, connected=True)
        cactus = cactus_of(sites, edges, seed % sites)
        listed = [edge for branch in cactus.branches for edge in branch.edges]
        assert sorted(listed) == np.flatnonzero(in_small_cut(sites, edges)).tolist()
        reached = {cactus.classes[seed % sites]}
        for branch in reversed(cactus.branches):
            assert branch.top in reached
            assert reached.isdisjoint(branch.classes)
            reached.update(branch.classes)
            walk = [branch.top, *branch.classes, branch.top]
            for k, edge in enumerate(branch.edges):
                assert set(cactus.classes[edges[edge]]) == {walk[k], walk[k + 1]}


def assert_three_spanning_trees(edges, trees, parts):
    assert not trees.all(axis=0).any()
    for tree in trees:
        graph = nx.MultiGraph(edges[tree].tolist())
        graph.add_nodes_from(site for part in parts for site in part)
        assert nx.is_forest(graph)
        assert set(map(frozenset, nx.connected_components(graph))) == set(map(frozenset, parts))


def test_each_class_with_its_virtual_edges_has_three_trees():
    for seed in range(600):
        sites, edges = multigraph(seed, 16, connected=True)
        cactus = cactus_of(sites, edges, 0)
        cycles = [branch for branch in cactus.branches if branch.is_cycle]
        links = np.vstack([edges[~in_small_cut(sites, edges)], feet(cactus, edges, cycles)])
        parts = [np.flatnonzero(cactus.classes == c).tolist() for c in set(cactus.classes)]
        assert_three_spanning_trees(links, three_trees(sites, links), parts)


@pytest.mark.parametrize("sites", [4, 10, 50, 400])
def test_cubic_graphs_less_an_edge_have_three_trees_with_almost_nothing_to_spare(sites):
    for seed in range(8):
        edges = array(nx.random_regular_graph(3, sites, seed=seed))
        if not in_small_cut(sites, edges).any():
            edges = np.random.default_rng(seed).permutation(edges)[1:]
            assert_three_spanning_trees(edges, three_trees(sites, edges), [range(sites)])


def test_the_packing_is_as_large_as_the_matroid_union_theorem_allows():
    for seed in range(60):
        sites, edges = multigraph(seed, 4)
        bounds = []
        for size in range(len(edges) + 1):
            for inside in combinations(edges.tolist(), size):
                parts = nx.utils.UnionFind(range(sites))
                for u, v in inside:
                    parts.union(u, v)
                bounds.append(2 * (len(edges) - size) + 3 * (sites - len(list(parts.to_sets()))))
        assert three_trees(sites, edges).sum() == min(bounds), seed


@pytest.mark.parametrize("name", [*CITIES, "Philadelphia"])
def test_real_networks_have_three_trees_once_s1_is_contracted(shared, name):
    network = city(shared, name)
    s1 = in_small_cut(len(network.sites), network.roads)
    parts = nx.utils.UnionFind()
    for u, v in network.roads[s1].tolist():
        parts.union(u, v)
    edges = np.array([(parts[u], parts[v]) for u, v in network.roads[~s1].tolist()])
    whole = list(nx.connected_components(nx.Graph(edges.tolist())))
    assert_three_spanning_trees(edges, three_trees(len(network.sites), edges), whole)


def checked_leafy_tree(graph, root, start=None):
    tree = leafy_tree(len(graph), array(graph), root, start)
    built = nx.Graph((site, parent) for site, parent in tree.items() if site != root)
    assert tree[root] == root
    assert set(built) == nx.node_connected_component(graph, root)
    assert nx.is_tree(built)
    assert all(graph.has_edge(*edge) for edge in built.edges)
    leaves = [site for site in sorted(built) if built.degree[site] == 1 and site != root]
    assert np.flatnonzero(leaves_of(len(graph), tree)).tolist() == leaves
    assert 7 * len(leaves) >= sum(graph.degree[site] != 2 for site in built if site != root)
    return built


def test_the_leafy_tree_on_the_whole_atlas_from_every_root():
    graphs = [graph for graph in nx.graph_atlas_g() if graph.edges and nx.is_connected(graph)]
    assert len(graphs) == 995
    for graph in graphs:
        for root in graph:
            checked_leafy_tree(graph, root)


@pytest.mark.parametrize("name", [*CITIES, "Philadelphia"])
def test_the_leafy_tree_on_real_networks(shared, name):
    graph = nx.Graph(city(shared, name).roads.tolist())
    assert len(checked_leafy_tree(graph, 0)) == len(graph)


def test_from_a_path_the_rules_run_until_neither_applies():
    for seed in range(300):
        rng, sites = random.Random(seed), 8 + seed % 50
        graph = nx.path_graph(sites)
        graph.add_edges_from(rng.sample(range(sites), 2) for _ in range(rng.randrange(sites)))
        start = {site: max(site - 1, 0) for site in graph}
        built = checked_leafy_tree(graph, rng.randrange(sites), start)
        middles = [v for v in built if all(built.degree[u] == 2 for u in [v, *built[v]])]
        targets = [u for v in middles for u in graph[v] if not built.has_edge(u, v)]
        assert all(built.degree[u] == 1 for u in targets)
        assert len(targets) == len(set(targets))


def test_rule_2_gains_a_leaf_when_its_two_sites_are_neighbours():
    graph = nx.path_graph(8)
    graph.add_edges_from([(0, 3), (0, 4)])
    built = checked_leafy_tree(graph, 0, {site: max(site - 1, 0) for site in graph})
    assert sorted(site for site, degree in built.degree if degree == 1) == [2, 3, 7]
