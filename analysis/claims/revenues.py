"""The claims that a mechanism earns a share of the optimum, or of the excludable revenue."""

import math
from random import Random

import networkx as nx

from ...mechanisms.market import Market
from ...mechanisms.mechanism import Mechanism
from ...mechanisms.priors import prior
from ...mechanisms.registry import mechanism
from ...mechanisms.service import Kind
from ...mechanisms.tolls.posted import PostedTolls
from ..evaluation import expectation
from . import brute_force
from .claim import Claim
from .instances import awkward_graphs, market_on, random_graphs, two_point_priors

_ROUNDING = 1e-9


def expected_revenue(rule: Mechanism) -> float:
    return expectation(rule, rule.market).means["revenue"]


def lemma_4() -> Claim:
    return _share("Lemma 4", "approx-4", "roads", 4)


def factor_11() -> Claim:
    return _share("The factor 11 (Section 4.2)", "approx-11", "sites", 11)


def factor_3() -> Claim:
    return _share("The factor 3 (not in the paper)", "approx-3", "roads", 3)


def _share(name: str, auction: str, kind: Kind, factor: int) -> Claim:
    random, priors = Random(0), two_point_priors()
    graphs = [*awkward_graphs(), *random_graphs(30, 8, 10)]
    markets = [market_on(graph, kind, shared) for graph in graphs for shared in priors]
    if kind == "roads":
        markets += [market_on(g, kind, random.choices(priors, k=len(g.edges))) for g in graphs]
    least = min(
        expected_revenue(mechanism(auction, market)) / brute_force.two_point_optimum(market)
        for market in markets
    )
    firms = "road firms" if kind == "roads" else "site firms that share a prior"
    return Claim(
        name,
        f"{auction} earns at least 1/{factor} = {1 / factor:.4f} of the optimum from {firms}.",
        f"Its least share is {least:.4f}.",
        f"{len(graphs)} graphs under {len(markets) // len(graphs)} choices of two-point priors, "
        "by exact expectation",
        least >= 1 / factor - _ROUNDING,
    )


def equal_tolls() -> Claim:
    irregular = prior("discrete", values=[2, 3, 12], probabilities=[0.5, 0.1, 0.4])
    graphs, priors = random_graphs(30, 7, 10), [*two_point_priors(), irregular]
    gap = 0.0
    for market in (market_on(graph, "sites", shared) for graph in graphs for shared in priors):
        benchmark = sum(
            max(price * sum(chances[k:]) for k, price in enumerate(values))
            for values, chances in brute_force.atoms(market)
        )
        gap = max(gap, abs(expected_revenue(mechanism("toll-iid", market)) / benchmark - 1))
    return Claim(
        "Tolls, one prior (Section 5)",
        "If site firms share a prior, tolls earn the whole excludable revenue.",
        f"toll-iid's share is within {gap:.0e} of 1.",
        f"{len(graphs)} random graphs under {len(priors)} priors, by exact expectation",
        gap < _ROUNDING,
    )


def mhr_tolls() -> Claim:
    """Means that fall as 1/k are the hard case: every toll then earns about the same."""
    found = []
    for firms in (3, 30, 300):
        for decay in (0.5, 1, 2):
            means = [k**-decay for k in range(1, firms + 1)]
            priors = [prior("exponential", mean=mean) for mean in means]
            market = market_on(nx.cycle_graph(firms + 1), "sites", priors)
            routes = zip(_cheapest_routes(market), means, strict=True)
            revenue = sum(price * math.exp(-price / mean) for price, mean in routes)
            found.append((revenue / (sum(means) / math.e), 1 / (2 + math.log(firms)), firms))
    share, bound, firms = min(found, key=lambda case: case[0] / case[1])
    return Claim(
        "Tolls, MHR priors (Section 5)",
        "With n firms of MHR priors, tolls earn 1/(2 + ln n) of the excludable revenue.",
        f"Where it is closest, toll-mhr earns {share:.4f} against {bound:.4f}, at n = {firms}.",
        f"{len(found)} rings of up to 300 firms with unequal exponential priors, in closed form",
        share >= bound,
    )


def _cheapest_routes(market: Market) -> list[float]:
    """What each firm would pay under `toll-mhr`, found afresh from the posted tolls."""
    posted = mechanism("toll-mhr", market)
    assert isinstance(posted, PostedTolls)
    roads = zip(market.network.roads.tolist(), posted.tolls.tolist(), posted.built, strict=True)
    graph = nx.Graph((u, v, {"weight": toll}) for (u, v), toll, built in roads if built)
    costs = nx.single_source_dijkstra_path_length(graph, market.root)
    return [costs[site] for site in market.places.tolist()]
