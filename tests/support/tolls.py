"""Awkward priors, and brute force for tolls that shares no code with what it checks."""

from itertools import product

import networkx as nx
import numpy as np
from enumerator import priced_sets, served_by

from tollway.mechanisms.priors import prior


def spiky(seed):
    """A mixture of narrow bands, some of them rare and dear, so that revenue has sharp peaks."""
    random = np.random.default_rng([seed, 2])
    lows = random.lognormal(1, 2, 3)
    weights = random.uniform(0.5, 1, 3) / lows
    parts = [{"family": "uniform", "low": low, "high": low * 1.01} for low in lows.tolist()]
    return prior("mixture", parts=parts, weights=(weights / weights.sum()).tolist())


def best_single_profit(market, tolls):
    """Over all sets of roads and these tolls. Whoever the existing roads serve rides free."""
    tolls, (sets, costs) = np.atleast_1d(tolls), priced_sets(market)
    free = np.array(served_by(market, market.existing))
    revenues = np.array([tolls * each.survival(tolls) for each in market.priors])
    return ((sets & ~free) @ revenues - costs[:, None]).max()


def best_profit(market, tolls, units=1.0):
    """Give each new road each of these tolls, or leave it unbuilt; find fares by Floyd's method."""
    choices = [[0.0] if old else [*tolls, np.inf] for old in market.existing]
    posted, sites = np.array(list(product(*choices))), len(market.network.sites)
    fares = np.full((len(posted), sites, sites), np.inf)
    fares[:, range(sites), range(sites)] = 0
    u, v = market.network.roads.T
    fares[:, u, v] = fares[:, v, u] = posted
    for k in range(sites):
        fares = np.minimum(fares, fares[:, :, [k]] + fares[:, [k], :])
    ends = market.places.T if market.root is None else (market.places, market.root)
    prices = np.nan_to_num(fares[:, ends[0], ends[1]], posinf=0) * units
    revenues = sum(p * each.survival(p) for p, each in zip(prices.T, market.priors, strict=True))
    return (revenues - np.isfinite(posted) @ market.costs).max()


def best_flat_profit(market, units=1.0):
    """Build every road, and post the same toll on each new one."""
    graph = nx.empty_graph(len(market.network.sites))
    graph.add_weighted_edges_from(zip(*market.network.roads.T, 1 - market.existing, strict=True))
    hops = dict(nx.all_pairs_dijkstra_path_length(graph))
    ends = market.places if market.root is None else [(at, market.root) for at in market.places]
    times = np.array([hops[u].get(v, 0) for u, v in ends]) * units
    paying = [(n, each) for n, each in zip(times, market.priors, strict=True) if n]
    tolls = np.concatenate([np.geomspace(1e-3, 1e3, 2000), *(each.atoms / n for n, each in paying)])
    revenues = sum((n * tolls * each.survival(n * tolls) for n, each in paying), 0 * tolls)
    return revenues.max() - market.costs.sum()
