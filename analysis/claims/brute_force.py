"""Brute force, which shares no code with the mechanisms and reads only a market's plain data."""

from itertools import combinations, permutations, product

import networkx as nx
import numpy as np
from scipy.optimize import linprog

from ...mechanisms.arrays import Bools, Floats
from ...mechanisms.market import Market

Edges = list[tuple[int, int]]


def subsets(count: int) -> Bools:
    return np.asarray(np.arange(2**count)[:, None] >> np.arange(count) & 1, dtype=bool)


def feasible_sets(market: Market) -> Bools:
    """Every set of firms that some roads serve, (sets, firms)."""
    roads, places = market.network.roads, market.places
    built = subsets(len(roads))
    part = np.tile(np.arange(len(market.network.sites)), (len(built), 1))
    for road, (u, v) in enumerate(roads):
        part = np.where(built[:, [road]] & (part == part[:, [v]]), part[:, [u]], part)
    if market.root is None:
        served = part[:, places[:, 0]] == part[:, places[:, 1]]
    elif market.kind == "sites":
        served = part[:, places] == part[:, [market.root]]
    else:
        served = built[:, places] & (part[:, roads[places, 0]] == part[:, [market.root]])
    return np.asarray(np.unique(served, axis=0))


def _sets_for_sale(market: Market) -> Bools:
    """The feasible sets, less the firms that are in all of them and so can be sold nothing."""
    sets = feasible_sets(market)
    return np.asarray(sets & ~sets.all(axis=0))


def atoms(market: Market) -> list[tuple[list[float], list[float]]]:
    """Each firm's ascending values and their probabilities, if its prior is discrete."""
    specs = [prior.spec() for prior in market.priors]
    return [(spec["values"], spec["probabilities"]) for spec in specs]


def profiles(market: Market) -> tuple[Floats, Floats]:
    """Every profile of values, (profiles, firms), and its probability."""
    values, chances = zip(*atoms(market), strict=True)
    return np.array(list(product(*values)), float), np.prod(list(product(*chances)), axis=1)


def two_point_optimum(market: Market) -> float:
    """The greatest expected virtual surplus. Two-point priors need no ironing."""
    weights = [(low - (high - low) * up / down, high) for (low, high), (down, up) in atoms(market)]
    totals = np.array(list(product(*weights))) @ _sets_for_sale(market).T
    return float(profiles(market)[1] @ totals.max(axis=1))


def uniform_auction(market: Market, values: Floats) -> tuple[Bools, Floats]:
    """Who is served, and what each pays, in the optimal auction with U[0,1] priors."""
    sets, weights = feasible_sets(market), 2 * values - 1
    totals = weights @ sets.T
    served = sets[totals.argmax(axis=1)]
    without = np.array([totals[:, ~inside].max(axis=1) for inside in sets.T]).T
    thresholds = weights - (totals.max(axis=1)[:, None] - without)
    return served, np.maximum((thresholds + 1) / 2, 0) * served


def best_truthful_revenue(market: Market) -> float:
    """The most that any truthful auction earns, by a linear program that knows no virtual values.

    For each profile, the unknowns are a lottery over the feasible sets and a payment for each firm.
    """
    (values, chances), sets = profiles(market), _sets_for_sale(market)
    count, firms = values.shape
    width = len(sets) + firms

    def utility(firm: int, true: int, told: int) -> Floats:
        row = np.zeros((count, width))
        row[told, : len(sets)] = values[true, firm] * sets[:, firm]
        row[told, len(sets) + firm] = -1
        return row.ravel()

    regrets = [-utility(firm, at, at) for firm in range(firms) for at in range(count)]
    for true, told in permutations(range(count), 2):
        liar, *more = np.flatnonzero(values[true] != values[told]).tolist()
        if not more:
            regrets.append(utility(liar, true, told) - utility(liar, true, true))
    is_payment = np.arange(width) >= len(sets)
    lotteries = np.kron(np.eye(count), ~is_payment)
    costs = -np.kron(chances, is_payment)
    return -float(linprog(costs, regrets, np.zeros(len(regrets)), lotteries, np.ones(count)).fun)


def independence_number(graph: nx.Graph) -> int:
    chosen = subsets(len(graph))
    clash = np.any([chosen[:, u] & chosen[:, v] for u, v in graph.edges], axis=0)
    return int(chosen[~clash].sum(axis=1).max())


def best_cover(sets: list[list[int]], alpha: float) -> float:
    """The optimum of prize-collecting set cover."""
    choices = (c for size in range(len(sets) + 1) for c in combinations(sets, size))
    return max(alpha * len(set().union(*chosen)) + len(sets) - len(chosen) for chosen in choices)


def in_small_cut(edges: Edges) -> Bools:
    """For each edge of a connected multigraph, whether it is in a cut of at most two."""
    sites, ends = np.unique(edges, return_inverse=True)
    sides = subsets(len(sites))[:, ends.reshape(-1, 2)]
    cut = sides[..., 0] != sides[..., 1]
    return np.asarray(cut[cut.sum(axis=1) <= 2].any(axis=0))


def contract(edges: Edges, chosen: Bools) -> Edges:
    """The other edges, once the ends of each chosen one are a single site."""
    parts = nx.utils.UnionFind()
    for edge in np.flatnonzero(chosen):
        parts.union(*edges[edge])
    return [(parts[u], parts[v]) for (u, v), gone in zip(edges, chosen, strict=True) if not gone]


def without_chains(graph: nx.Graph) -> nx.MultiGraph:
    """The paper's shortcut: each chain of sites of degree 2 becomes one edge."""
    short = nx.MultiGraph(graph)
    for site in graph:
        ends = [other for _, other in short.edges(site)]
        if graph.degree[site] == 2 and site not in ends:
            short.remove_node(site)
            short.add_edge(*ends)
    return short


def series_parallel_core(edges: Edges) -> nx.Graph:
    """What is left on bypassing sites with at most two neighbours: nothing, if treewidth <= 2."""
    graph = nx.Graph((u, v) for u, v in edges if u != v)
    while thin := [site for site in graph if graph.degree[site] <= 2]:
        graph.add_edges_from(list(combinations(graph[thin[0]], 2)))
        graph.remove_node(thin[0])
    return graph


def most_leaves(graph: nx.MultiGraph) -> int:
    """The most leaves of any spanning tree. Loops and second copies of an edge add no tree."""
    simple = nx.Graph((u, v) for u, v in graph.edges() if u != v)
    trees = (nx.Graph(edges) for edges in combinations(simple.edges, len(simple) - 1))
    spanning = (tree for tree in trees if len(tree) == len(simple) and nx.is_tree(tree))
    return max(sum(degree == 1 for _, degree in tree.degree) for tree in spanning)
