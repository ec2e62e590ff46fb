"""Brute force, sharing no code with what it checks. It reads only a market's plain data."""

from itertools import product

import numpy as np


def served_by(market, built):
    """Which firms these roads serve, by relabelling components."""
    roads = market.network.roads.tolist()
    label = [
        market.root if x in market.other_roots else x for x in range(len(market.network.sites))
    ]
    for (u, v), is_built in zip(roads, built, strict=True):
        if is_built:
            label = [label[u] if x == label[v] else x for x in label]
    places = market.places.tolist()
    if market.kind == "pairs":
        return tuple(label[u] == label[v] for u, v in places)
    if market.kind == "sites":
        return tuple(label[site] == label[market.root] for site in places)
    return tuple(bool(built[e]) and label[roads[e][0]] == label[market.root] for e in places)


def needs_new_roads(market):
    """Only these firms pay, or count towards any surplus."""
    stands = market.network.existing
    return ~np.array(
        served_by(market, [False] * len(market.network.roads) if stands is None else stands)
    )


def priced_sets(market):
    """Every set of firms that some roads serve, (sets, firms), and the least that each costs."""
    network, cheapest = market.network, {}
    stands = [False] * len(network.roads) if network.existing is None else network.existing
    costs = [0.0] * len(stands) if network.costs is None else network.costs
    for built in product(*([True] if old else [False, True] for old in stands)):
        cost = sum(c for c, on, old in zip(costs, built, stands, strict=True) if on and not old)
        served = served_by(market, built)
        cheapest[served] = min(cost, cheapest.get(served, np.inf))
    sets = sorted(cheapest)
    return np.array(sets), np.array([cheapest[each] for each in sets], dtype=float)


def feasible_sets(market):
    return priced_sets(market)[0]


def threshold_weights(sets, weights, costs=0):
    """B - A for each market and firm: the weight above which it is served."""
    totals = weights @ sets.T - costs
    result = np.empty(weights.shape)
    for firm, inside in enumerate(sets.T):
        with_firm = totals[:, inside].max(axis=1, initial=-np.inf) - weights[:, firm]
        result[:, firm] = totals[:, ~inside].max(axis=1, initial=-np.inf) - with_firm
    return result


def all_profiles(market):
    """Every profile of discrete priors, (profiles, firms), with its probability."""
    values = np.array(list(product(*(p.values for p in market.priors))), dtype=float)
    chances = np.array(list(product(*(p.probabilities for p in market.priors)))).prod(axis=1)
    return values, chances


def hull_slopes(values, probabilities):
    """Ironed virtual values of a discrete prior with ascending values, by the min-max formula."""
    q = [sum(probabilities[k:]) for k in range(len(values))] + [0.0]
    revenue = [v * chance for v, chance in zip([*values, 0.0], q, strict=True)]
    n = len(values)
    return [
        max(
            min((revenue[i] - revenue[j]) / (q[i] - q[j]) for j in range(k + 1, n + 1))
            for i in range(k + 1)
        )
        for k in range(n)
    ]


def discrete_weights(market, values):
    weights = np.empty(values.shape)
    for firm, prior in enumerate(market.priors):
        slopes = np.array(hull_slopes(prior.values, prior.probabilities))
        weights[:, firm] = slopes[np.searchsorted(prior.values, values[:, firm])]
    return weights * needs_new_roads(market)


def optimal_revenue(market):
    """The optimal expected virtual surplus, for discrete priors."""
    values, chances = all_profiles(market)
    return chances @ (discrete_weights(market, values) @ feasible_sets(market).T).max(axis=1)
