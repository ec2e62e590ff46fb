"""The claims about exact optima, and the two reductions that show them to be hard."""

from random import Random

import networkx as nx
import numpy as np

from ...mechanisms.arrays import Floats
from ...mechanisms.market import Market
from ...mechanisms.priors import prior
from ...mechanisms.random_bits import RandomBits
from ...mechanisms.registry import mechanism
from ...mechanisms.service import KINDS
from ...scenarios.hardness import independent_set, set_cover
from . import brute_force
from .claim import Claim
from .instances import awkward_graphs, market_on, random_graphs, random_roulettes, subdivided
from .revenues import expected_revenue

_MARKETS = 200
_ROUNDING = 1e-7


def theorem_1() -> Claim:
    irregular = prior("discrete", values=[2, 3, 12], probabilities=[0.5, 0.1, 0.4])
    regular = prior("discrete", values=[0, 4, 6], probabilities=[0.3, 0.3, 0.4])
    graphs = {"sites": nx.path_graph(4), "roads": nx.cycle_graph(3), "pairs": nx.path_graph(3)}
    mixes = [irregular] * 3, [irregular, regular, irregular], [regular, irregular, regular]
    markets = [market_on(graphs[kind], kind, priors) for kind in KINDS for priors in mixes]
    gap = max(
        abs(
            expected_revenue(mechanism("myerson", market))
            - brute_force.best_truthful_revenue(market)
        )
        for market in markets
    )
    return Claim(
        "Theorem 1",
        "No truthful auction earns more than the one that maximises ironed virtual surplus.",
        f"myerson is within {gap:.0e} of a linear program over all truthful auctions.",
        f"{len(markets)} markets of 3 firms, of every kind, with priors that need ironing",
        gap < _ROUNDING,
    )


def paths() -> Claim:
    uniform = prior("uniform", low=0, high=1)
    return _against_enumeration(
        "Paths (Appendix A)",
        "A dynamic program finds the optimum for pair firms on a path.",
        [market_on(nx.path_graph(sites), "pairs", uniform) for sites in range(2, 11)],
        "all pairs on paths of 2 to 10 sites",
    )


def trees() -> Claim:
    uniform = prior("uniform", low=0, high=1)
    return _against_enumeration(
        "Trees (Section 4.1)",
        "A dynamic program finds the optimum for site firms on a tree.",
        [market_on(nx.bfs_tree(graph, 0), "sites", uniform) for graph in random_graphs(30, 12, 12)],
        "30 random trees of up to 12 sites",
    )


def lemma_3() -> Claim:
    uniform = prior("uniform", low=0, high=1)
    return _against_enumeration(
        "Lemma 3",
        "A dynamic program finds the optimum for road firms on a roulette of treewidth 2.",
        [market_on(graph, "roads", uniform) for graph in random_roulettes(30)],
        "30 random roulettes",
    )


def lemma_3_repaired() -> Claim:
    graphs = [*awkward_graphs(), *random_graphs(30, 8, 12), subdivided(nx.wheel_graph(5))]
    gap = 0.0
    for graph in graphs:
        market = market_on(graph, "roads", prior("uniform", low=0, high=1))
        values = _uniform_values(market)
        weights = (2 * values - 1) * brute_force.in_small_cut(market.network.roads.tolist())
        served = mechanism("approx-4", market, candidate=4).clear(values, values[:, 0]).served
        best = (weights @ brute_force.feasible_sets(market).T).max(axis=1)
        gap = max(gap, float(np.abs((weights * served).sum(axis=1) - best).max()))
    return Claim(
        "Lemma 3, repaired",
        "The general optimiser solves G/S2 exactly, whatever its treewidth.",
        f"Candidate 4's weight on S1 is within {gap:.0e} of enumeration.",
        f"{len(graphs)} graphs, subdivided K4 among them, {_MARKETS} markets each",
        gap < _ROUNDING,
    )


def hard_star() -> Claim:
    graphs = [nx.petersen_graph(), *random_graphs(20, 9, 16)]
    right = 0
    for graph in graphs:
        market = independent_set(list(graph.edges)).market
        assert market is not None
        served = mechanism("myerson", market).clear(market.lows[None], np.zeros(1)).served[0]
        spokes, rivals = served[: len(graph)], served[len(graph) :]
        right += int(spokes.sum() == brute_force.independence_number(graph) and not rivals.any())
    return Claim(
        "The hard star (Section 3)",
        "The optimum for pair firms is NP-hard even on a star: it encodes independent set.",
        f"The optimum is a largest independent set in {right} of {len(graphs)} cases.",
        f"the Petersen graph and {len(graphs) - 1} random graphs",
        right == len(graphs),
    )


def lemma_6() -> Claim:
    random, rarity, elements, count = Random(0), 1e6, 7, 20
    gaps, holds = [], True
    for _ in range(count):
        sets = [random.sample(range(elements), random.randint(1, 4)) for _ in range(5)]
        alpha = random.choice([0.3, 0.6, 1.5])
        market = set_cover([list(members) for members in sets], alpha, rarity).market
        assert market is not None
        revenue = expected_revenue(mechanism("myerson", market))
        gaps.append(abs(revenue - brute_force.best_cover(sets, alpha)))
        # Each set is high once in L markets, and then moves the rest by at most all the prizes.
        holds &= gaps[-1] <= len(sets) * (1 + alpha * elements) / rarity
    return Claim(
        "Lemma 6",
        "As L grows, the optimal revenue tends to the optimum of prize-collecting set cover.",
        f"At L = {rarity:,.0f} the two differ by at most {max(gaps):.0e}.",
        f"{count} random families of 5 sets, by exact expectation",
        holds,
    )


def _uniform_values(market: Market) -> Floats:
    return RandomBits().uniform(_MARKETS, len(market.firms))


def _against_enumeration(name: str, claimed: str, markets: list[Market], instances: str) -> Claim:
    right, gap = 0, 0.0
    for market in markets:
        values = _uniform_values(market)
        outcome = mechanism("myerson", market).clear(values, np.zeros(len(values)))
        served, payments = brute_force.uniform_auction(market, values)
        right += int((outcome.served == served).all(axis=1).sum())
        gap = max(gap, float(np.abs(outcome.payments - payments).max()))
    total = _MARKETS * len(markets)
    computed = (
        f"It serves the same firms as enumeration in {right:,} of {total:,} markets, "
        f"with payments within {gap:.0e}."
    )
    return Claim(name, claimed, computed, instances, right == total and gap < _ROUNDING)
