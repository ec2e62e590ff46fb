"""The claims come out as expected, and each row turns when what it checks is broken."""

import networkx as nx
import numpy as np
import pytest
from enumerator import feasible_sets, optimal_revenue
from markets import DISCRETE, discrete, random_market

from tollway.analysis.claims import brute_force, check_claims, optima, revenues, structure
from tollway.analysis.claims.instances import random_graphs
from tollway.mechanisms.auctions import approx11
from tollway.mechanisms.auctions.weights import Weights
from tollway.mechanisms.graphs import leafy, packing
from tollway.mechanisms.market import KINDS
from tollway.mechanisms.ranges import cactus, candidates
from tollway.mechanisms.tolls import flat_toll


def test_every_claim_has_a_row_and_only_the_printed_lemmas_1_and_5_fail():
    rows = list(check_claims())
    assert [row.name for row in rows if row.holds != row.expected] == []
    assert [row.name for row in rows if not row.holds] == [
        "Lemma 1, as printed",
        "Lemma 5, as printed",
    ]
    names = "; ".join(row.name for row in rows)
    wanted = ["Theorem 1", "Paths", "star", "Trees", "factor 11", "one prior", "MHR", "factor 3"]
    assert all(name in names for name in wanted + [f"Lemma {n}" for n in range(1, 7)])


def take_every_weight_as_positive(patch):
    weigh = Weights.weigh
    patch.setattr(Weights, "weigh", lambda self, b: (weigh(self, b)[0], abs(weigh(self, b)[1])))


def undercharge(patch):
    thresholds = Weights.thresholds
    patch.setattr(Weights, "thresholds", lambda *given: 0.999 * thresholds(*given))


def miss_cuts_of_two(patch):
    def bridges(sites, edges):
        found = set(map(frozenset, nx.bridges(nx.MultiGraph(edges.tolist()))))
        return np.array([frozenset(edge) in found for edge in edges.tolist()])

    patch.setattr(structure, "in_small_cut", bridges)
    patch.setattr(candidates, "in_small_cut", bridges)


def pack_without_exchanges(patch):
    patch.setattr(packing._Packing, "_new_on_cycle", lambda *_: [])


def force_every_road(patch):
    def everything(sites, edges):
        return np.ones((3, len(edges)), dtype=bool)

    patch.setattr(candidates, "three_trees", everything)
    patch.setattr(cactus, "three_trees", everything)


def skip_the_rules(patch):
    patch.setattr(leafy, "_apply_rules", lambda *_: False)


def find_no_leaves(patch):
    patch.setattr(approx11, "leaves_of", lambda sites, _: np.zeros(sites, dtype=bool))


def post_the_lowest_price(patch):
    patch.setattr(flat_toll, "best_among", lambda demand, prices, welfare: prices.min())


def halve_the_toll(patch):
    patch.setattr(flat_toll, "best_among", lambda demand, prices, welfare: prices.min() / 2)


def subdivide_a_triangle(patch):
    patch.setattr(structure, "subdivided", lambda _: nx.cycle_graph(6))


def shorten_the_chain(patch):
    chain = structure.chain_of_squares
    patch.setattr(structure, "chain_of_squares", lambda _: chain(5))


@pytest.mark.parametrize(
    ("check", "plant"),
    [
        (optima.theorem_1, take_every_weight_as_positive),
        (optima.paths, undercharge),
        (optima.hard_star, take_every_weight_as_positive),
        (optima.trees, take_every_weight_as_positive),
        (structure.lemma_1_as_printed, subdivide_a_triangle),
        (structure.lemma_1_repaired, miss_cuts_of_two),
        (structure.lemma_2, pack_without_exchanges),
        (optima.lemma_3, undercharge),
        (optima.lemma_3_repaired, miss_cuts_of_two),
        (revenues.lemma_4, force_every_road),
        (structure.lemma_5_as_printed, shorten_the_chain),
        (structure.lemma_5_repaired, skip_the_rules),
        (revenues.factor_11, find_no_leaves),
        (optima.lemma_6, undercharge),
        (revenues.equal_tolls, halve_the_toll),
        (revenues.mhr_tolls, post_the_lowest_price),
        (revenues.factor_3, force_every_road),
    ],
    ids=lambda function: function.__name__,
)
def test_a_planted_fault_turns_the_row(check, plant, monkeypatch):
    plant(monkeypatch)
    for module in (optima, revenues):  # a few small graphs show the faults, and save time
        monkeypatch.setattr(module, "awkward_graphs", lambda: [nx.complete_graph(4)])
        monkeypatch.setattr(module, "random_graphs", lambda _, *most: random_graphs(3, *most))
    row = check()
    assert row.holds != row.expected


@pytest.mark.parametrize("kind", KINDS)
def test_the_brute_force_agrees_with_the_enumerator(kind):
    two_points = [discrete([0, 1], [0.9, 0.1]), discrete([1, 5], [0.5, 0.5])]
    for seed in range(10):
        market = random_market(seed, kind, two_points)
        assert (brute_force.feasible_sets(market) == feasible_sets(market)).all()
        assert brute_force.two_point_optimum(market) == pytest.approx(optimal_revenue(market))
        small = random_market(seed, kind, DISCRETE, most_firms=3)
        assert brute_force.best_truthful_revenue(small) == pytest.approx(
            optimal_revenue(small), abs=1e-9
        )
