"""Mechanisms for a seller with a goal, and the linear program that they must match."""

from dataclasses import replace
from itertools import product

import numpy as np
from enumerator import all_profiles, needs_new_roads, priced_sets
from markets import UNIFORM
from scipy.optimize import linprog
from scipy.sparse import lil_array

from tollway.mechanisms.break_even import pursue
from tollway.mechanisms.goals import Goal
from tollway.mechanisms.market import Market
from tollway.mechanisms.network import Network
from tollway.mechanisms.registry import mechanism


def seeking(name, market, welfare=0.0, profit=None, **options):
    seen = replace(market, goal=Goal(welfare, profit))
    return pursue(lambda each: mechanism(name, each, **options), seen, name, options)


def star(costs, at, priors=UNIFORM):
    """A road from the root to each of the sites 1, 2, …"""
    network = Network.from_edges([(0, site + 1) for site in range(len(costs))])
    network = replace(network, costs=np.array(costs, dtype=float))
    return Market.create(network, "sites", priors, root=0, at=at)


def accounts(rule, values):
    """The profit and the net welfare of each market."""
    outcome = rule.clear(values, np.zeros(len(values)))
    cost = outcome.built @ rule.market.costs
    added = values * outcome.served * needs_new_roads(rule.market)
    return np.array([outcome.payments.sum(axis=1) - cost, added.sum(axis=1) - cost])


def expected_accounts(rule):
    values, chances = all_profiles(rule.market)
    return accounts(rule, values) @ chances


def best_truthful_rule(market, welfare, excludes=False):
    """The most profit plus `welfare` times utility of any truthful rule, lotteries included.

    The variables are each profile's chance of each outcome, and each firm's payment there. No
    virtual value appears: the rows say that no lie pays, and that no firm loses by taking part.
    """
    (sets, costs), new = priced_sets(market), needs_new_roads(market)
    if excludes:
        kept = np.array(list(product([False, True], repeat=len(new))))
        costs = np.array([costs[(sets >= each).all(axis=1)].min(initial=np.inf) for each in kept])
        sets, costs = kept[np.isfinite(costs)], costs[np.isfinite(costs)]
    sets, (values, chances) = sets * new, all_profiles(market)
    outcomes, firms = sets.shape
    width, index = outcomes + firms, {tuple(own): at for at, own in enumerate(values.tolist())}
    lies = [
        (at, firm, index[(*own[:firm], bid, *own[firm + 1 :])])
        for own, at in index.items()
        for firm, prior in enumerate(market.priors)
        for bid in prior.values
    ]
    regrets = lil_array((len(lies), len(values) * width))
    for row, (at, firm, told) in enumerate(lies):
        utility = np.append(values[at, firm] * sets[:, firm], -np.eye(firms)[firm])
        regrets[row, at * width : (at + 1) * width] = -utility
        if told != at:
            regrets[row, told * width : (told + 1) * width] = utility
    gains = np.c_[welfare * values @ sets.T - costs, np.full(values.shape, 1 - welfare)]
    lotteries = np.kron(np.eye(len(values)), np.append(np.ones(outcomes), np.zeros(firms)))
    bounds = ([(0, 1)] * outcomes + [(None, None)] * firms) * len(values)
    rows = regrets.tocsr(), np.zeros(len(lies)), lotteries, np.ones(len(values))
    return -linprog(-(gains * chances[:, None]).ravel(), *rows, bounds).fun
