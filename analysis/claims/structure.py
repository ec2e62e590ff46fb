"""The lemmas about graphs, with the counterexamples to the two that fail as printed."""

from collections.abc import Iterator

import networkx as nx
import numpy as np

from ...mechanisms.graphs.cuts import in_small_cut
from ...mechanisms.graphs.leafy import Tree, leafy_tree
from ...mechanisms.graphs.packing import three_trees
from . import brute_force
from .claim import Claim
from .instances import awkward_graphs, chain_of_squares, random_graphs, subdivided


def lemma_1_as_printed() -> Claim:
    edges = list(subdivided(nx.complete_graph(4)).edges)
    s1 = brute_force.in_small_cut(edges)
    core = brute_force.series_parallel_core(brute_force.contract(edges, ~s1))
    return Claim(
        "Lemma 1, as printed",
        "G/S2 is a roulette, which Lemma 3 takes to have treewidth at most 2.",
        f"Counterexample: S1 holds {s1.sum()} of {len(edges)} roads, and series-parallel steps "
        f"stop at {len(core)} sites and {len(core.edges)} roads, where treewidth 2 leaves none.",
        "K4 with a site in the middle of every road",
        holds=not core,
        expected=False,
    )


def lemma_1_repaired() -> Claim:
    graphs, right = _graphs(), 0
    for graph in graphs:
        edges = list(graph.edges)
        s1 = in_small_cut(len(graph), np.array(edges))
        rest = brute_force.contract(edges, s1)
        solid = not rest or not brute_force.in_small_cut(rest).any()
        right += int(solid and (s1 == brute_force.in_small_cut(edges)).all())
    return Claim(
        "Lemma 1, repaired",
        "One search finds S1, the roads in a cut of one or two, and G/S1 is 3-edge-connected.",
        f"Trying every cut confirms both on {right} of {len(graphs)} graphs.",
        f"{len(graphs)} graphs of up to 10 sites",
        right == len(graphs),
    )


def lemma_2() -> Claim:
    graphs = [list(graph.edges) for graph in _graphs()]
    contracted = [brute_force.contract(e, brute_force.in_small_cut(e)) for e in graphs]
    cases = [edges for edges in contracted if any(u != v for u, v in edges)]
    cases += [list(nx.circular_ladder_graph(rungs).edges) for rungs in range(3, 30)]
    right = 0
    for edges in cases:
        whole, array = nx.MultiGraph(edges), np.array(edges)
        trees = three_trees(int(array.max()) + 1, array)
        spans = (_spans(array[tree].tolist(), whole) for tree in trees)
        right += int(all(spans) and not trees.all(axis=0).any())
    return Claim(
        "Lemma 2",
        "A 3-edge-connected graph has three spanning trees with no road common to all.",
        f"They are found, and checked, on {right} of {len(cases)} graphs.",
        "the multigraphs G/S1 of Lemma 1's graphs, and prisms of up to 58 sites",
        right == len(cases),
    )


def lemma_5_as_printed() -> Claim:
    squares = 22
    short = brute_force.without_chains(chain_of_squares(squares))
    leaves = brute_force.most_leaves(short)
    return Claim(
        "Lemma 5, as printed",
        "Once chains of degree 2 are single roads, a spanning tree has 1/7 of the sites as leaves.",
        f"Counterexample: {len(short)} sites are left, and no spanning tree has more than "
        f"{leaves} leaves, a share of {leaves / len(short):.3f} against {1 / 7:.3f}.",
        f"a chain of {squares} squares glued at opposite corners",
        holds=7 * leaves >= len(short),
        expected=False,
    )


def lemma_5_repaired() -> Claim:
    shares = []
    for graph, root, start in _leafy_cases():
        tree = leafy_tree(len(graph), np.array(graph.edges), root, start)
        links = [link for link in tree.items() if link[0] != link[1]]
        leaves = sum(site != root and degree == 1 for site, degree in nx.Graph(links).degree)
        if s := sum(site != root and degree != 2 for site, degree in graph.degree):
            shares.append(leaves / s if _spans(links, graph) else 0.0)
    return Claim(
        "Lemma 5, repaired",
        f"On the graph itself, the two rules give s/7 = {1 / 7:.3f}·s leaves besides the root, "
        "where s counts the other sites whose degree is not 2.",
        f"The fewest are {min(shares):.3f}·s.",
        f"{len(shares):,} cases: every connected graph of up to 7 sites from every root, and "
        "the chain of squares, ladders and grids from a depth-first tree",
        min(shares) >= 1 / 7,
    )


def _graphs() -> list[nx.Graph]:
    return [*awkward_graphs(), *random_graphs(200, 10, 22)]


def _leafy_cases() -> Iterator[tuple[nx.Graph, int, Tree | None]]:
    for graph in nx.graph_atlas_g():
        if graph.edges and nx.is_connected(graph):
            yield from ((graph, root, None) for root in graph)
    # Any tree will do on 7 sites. The rules are put to work by large graphs and few leaves.
    large = [chain_of_squares(22), *(nx.circular_ladder_graph(rungs) for rungs in range(4, 40))]
    large += [nx.convert_node_labels_to_integers(nx.grid_2d_graph(k, 12)) for k in range(2, 12)]
    for graph in large:
        yield graph, 0, {0: 0} | nx.dfs_predecessors(graph, 0)


def _spans(links: brute_force.Edges, graph: nx.Graph) -> bool:
    """Whether `links` are a spanning tree of `graph`."""
    tree = nx.Graph(links)
    fits = len(links) + 1 == len(tree) == len(graph) and all(graph.has_edge(*e) for e in links)
    return fits and nx.is_connected(tree)
