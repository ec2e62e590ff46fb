"""The graphs and priors that the claims are tried on. Sites are numbered, and 0 is the root."""

from itertools import combinations
from random import Random

import networkx as nx

from ...mechanisms.market import Market
from ...mechanisms.network import Network
from ...mechanisms.priors import Prior, prior
from ...mechanisms.service import Kind


def market_on(graph: nx.Graph, kind: Kind, priors: Prior | list[Prior]) -> Market:
    """A firm at every place."""
    return Market.create(Network.from_edges(graph.edges), kind, priors, root=0)


def two_point(low: float, high: float, chance: float) -> Prior:
    return prior("discrete", values=[low, high], probabilities=[1 - chance, chance])


def two_point_priors() -> list[Prior]:
    """From nearly always low to nearly always high. Most have a mean weight of 0, the least."""
    return [*(two_point(0, 1, chance) for chance in (0.02, 0.5, 0.95)), two_point(1, 30, 0.1)]


def subdivided(graph: nx.Graph) -> nx.Graph:
    """The graph with a new site in the middle of every road."""
    middles = enumerate(graph.edges, start=len(graph))
    return nx.Graph((end, middle) for middle, ends in middles for end in ends)


def chain_of_squares(count: int) -> nx.Graph:
    """Squares glued at opposite corners."""
    corners = range(0, 3 * count, 3)
    return nx.Graph((at + end, at + side) for at in corners for end in (0, 3) for side in (1, 2))


def random_graphs(count: int, most_sites: int, most_roads: int) -> list[nx.Graph]:
    """Connected graphs, from trees to as dense as `most_roads` allows."""
    random, graphs = Random(0), []
    for _ in range(count):
        sites = random.randint(4, most_sites)
        graph = nx.Graph((random.randrange(site), site) for site in range(1, sites))
        absent = [pair for pair in combinations(range(sites), 2) if not graph.has_edge(*pair)]
        room = min(len(absent), most_roads - sites + 1)
        graph.add_edges_from(random.sample(absent, random.randint(0, room)))
        graphs.append(graph)
    return graphs


def random_roulettes(count: int) -> list[nx.Graph]:
    """A cycle with one site replaced by a second cycle, and a bridge to a dead end."""
    random, graphs = Random(0), []
    for _ in range(count):
        inner, outer = random.randint(3, 5), random.randint(2, 4)
        graph = nx.cycle_graph(inner)
        feet = random.randrange(inner), random.randrange(inner)
        nx.add_path(graph, [feet[0], *range(inner, inner + outer), feet[1]])
        graph.add_edge(random.randrange(len(graph)), len(graph))
        graphs.append(graph)
    return graphs


def awkward_graphs() -> list[nx.Graph]:
    """Connected graphs on which a step of the proofs is delicate."""
    theta = nx.Graph([(0, 2), (2, 1), (0, 3), (3, 1), (0, 4), (4, 5), (5, 1)])
    clique = list(combinations(range(1, 5), 2))
    return [
        subdivided(nx.complete_graph(4)),
        chain_of_squares(3),
        theta,
        nx.cycle_graph(7),
        nx.balanced_tree(2, 2),
        nx.Graph([(0, 1), *clique]),
        nx.Graph([(0, 1), (0, 2), *clique]),
        nx.complete_graph(5),
    ]
