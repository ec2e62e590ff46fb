"""Small markets for tests."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from tollway.mechanisms.market import Market
from tollway.mechanisms.network import Network
from tollway.mechanisms.priors import prior

UNIFORM = prior("uniform", low=0, high=1)
IRONED = prior(
    "mixture",
    parts=[{"family": "uniform", "low": 0, "high": 3}, {"family": "uniform", "low": 3, "high": 8}],
    weights=[0.75, 0.25],
)
CONTINUOUS = (UNIFORM, prior("uniform", low=1, high=4), prior("exponential", mean=2))


def discrete(values, probabilities):
    return prior("discrete", values=values, probabilities=probabilities)


# Their weights are small whole numbers and thirds, 0 among them, so ties abound.
DISCRETE = (
    discrete([0, 1], [0.5, 0.5]),
    discrete([1, 2], [0.5, 0.5]),
    discrete([0, 1], [0.75, 0.25]),
    discrete([1, 2, 10], [0.6, 0.1, 0.3]),
    discrete([1, 2, 3], [1 / 3, 1 / 3, 1 / 3]),
    prior("constant", value=0),
    prior("constant", value=1),
)


def market_of(edges, kind="sites", priors=UNIFORM, root=0, at=None):
    return Market.create(Network.from_edges(edges), kind, priors, root=root, at=at)


def random_market(seed, kind, priors, most_sites=6, most_roads=8, most_firms=6):
    """A graph with loops, repeats, lone and firmless sites, and firms that may share a place."""
    random = np.random.default_rng(seed)
    sites = int(random.integers(2, most_sites + 1))
    edges = [(0, 1), *random.integers(0, sites, (random.integers(1, most_roads), 2)).tolist()]
    network = Network.from_edges(edges, nodes=range(sites))
    places = {
        "sites": list(range(sites)),
        "roads": [network.road_ends(road) for road in range(len(network.roads))],
        "pairs": list(combinations(range(sites), 2)),
    }[kind]
    count = int(random.integers(1, most_firms + 1))
    at = [places[k] for k in random.integers(0, len(places), count)]
    chosen = [priors[k] for k in random.integers(0, len(priors), count)]
    return Market.create(network, kind, chosen, root=int(random.integers(0, sites)), at=at)


def draw(market, markets, seed=0):
    """Values and coins."""
    random = np.random.default_rng(seed)
    return market.draw(random.random((markets, len(market.firms)))), random.random(markets)


def with_costs(market, seed, existing=0.2):
    """The same market with costs that tie often, some of them 0, and some existing roads."""
    random = np.random.default_rng([seed, 1])
    roads = len(market.network.roads)
    costs = random.choice([0, 0.1, 0.25, 0.25, 0.5, 1, 1.5], roads)
    network = replace(market.network, costs=costs, existing=random.random(roads) < existing)
    return replace(market, network=network)
