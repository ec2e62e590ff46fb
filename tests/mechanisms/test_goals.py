"""Auctions for a seller who weighs the firms' utility, aims at a profit, or can shut firms out."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from goals import accounts, best_truthful_rule, expected_accounts, seeking, star
from markets import DISCRETE, UNIFORM, discrete, draw, market_of, random_market, with_costs

import tollway
from tollway.mechanisms import break_even
from tollway.mechanisms.errors import InputError
from tollway.mechanisms.memo import using
from tollway.mechanisms.registry import mechanism
from tollway.simulation.store.cache import DiskCache

IRREGULAR = (
    discrete([1, 2, 10], [0.6, 0.1, 0.3]),
    discrete([0.2, 0.3, 0.4, 2], [0.5, 0.02, 0.38, 0.1]),
    discrete([0, 0.5, 0.6], [0.55, 0.05, 0.4]),
)
TWO_FIRMS = star([1], [1, 1])


def fine_grid(points=600):
    """Midpoints for two uniform values, shifted so that few lie on a boundary."""
    axis = (np.arange(points) + 0.5) / points
    return (
        np.array(np.meshgrid(axis, (np.arange(points + 1) + 0.5) / (points + 1))).reshape(2, -1).T
    )


@pytest.mark.parametrize("name", ["myerson", "excludable"])
@pytest.mark.parametrize("kind", ["sites", "roads", "pairs"])
def test_no_truthful_rule_does_better_for_the_goal(name, kind):
    for seed in range(14):
        market = random_market(seed, kind, IRREGULAR + DISCRETE[:3], 4, 5, most_firms=3)
        market = with_costs(market, seed, 0.15) if seed % 5 else market
        welfare = (0.0, 0.15, 0.4, 0.5, 0.7, 0.93, 1.0)[seed % 7]
        profit, net = expected_accounts(seeking(name, market, welfare))
        best = best_truthful_rule(market, welfare, excludes=name == "excludable")
        assert (1 - welfare) * profit + welfare * net == pytest.approx(best, abs=1e-7), seed


@pytest.mark.parametrize(
    ("name", "goal", "known"),
    [
        ("myerson", {}, (1 / 24, 1 / 12)),
        ("vcg", {}, (-1 / 6, 1 / 6)),
        ("myerson", {"welfare": 1.0}, (-1 / 6, 1 / 6)),
        ("myerson", {"welfare": 2 / 3}, (0, 9 / 64)),
    ],
)
def test_two_firms_who_share_a_road(name, goal, known):
    means = accounts(seeking(name, TWO_FIRMS, **goal), fine_grid()).mean(axis=1)
    assert means == pytest.approx(known, abs=2e-4)


def test_breaking_even_gives_the_rule_of_chatterjee_and_samuelson():
    rule = seeking("myerson", TWO_FIRMS, profit=0.0)
    goal, (profit, net) = rule.market.goal, accounts(rule, fine_grid()).mean(axis=1)
    assert 0 < goal.error < 3e-4
    assert 0 <= goal.expected <= goal.error
    assert abs(profit) < 4 * goal.error
    assert (goal.welfare, net) == pytest.approx((2 / 3, 9 / 64), abs=16 * goal.error)


def test_the_known_values_of_sioux_falls(shared):
    market = tollway.load(shared / "scenarios/sioux-falls-costs.toml").market
    even, values = seeking("myerson", market, profit=0.0), draw(market, 100_000)[0]
    assert even.market.goal.welfare == pytest.approx(0.904, abs=0.001)
    for rule, known in [
        (seeking("myerson", market), (3.010, 5.686)),
        (seeking("myerson", market, 0.5), (2.471, 7.106)),
        (seeking("vcg", market), (-1.357, 8.072)),
        (even, (0, 8.006)),
        (seeking("excludable", market), (3.469, 5.651)),
    ]:
        found = accounts(rule, values)
        errors = np.hypot(found.std(axis=1) / len(values) ** 0.5, 0.003)
        assert (np.abs(found.mean(axis=1) - known) < 3.5 * errors).all()
    toll = seeking("toll-iid", market, profit=0.0)
    assert toll.describe().facts["toll"] == pytest.approx(0.1943, abs=1e-4)
    assert toll.expected_net_welfare() == pytest.approx(7.466, abs=1e-3)


def test_with_finite_priors_the_target_is_met_exactly_by_the_best_weight():
    for seed in range(12):
        market = with_costs(random_market(seed, "sites", IRREGULAR, 4, 5, most_firms=4), seed, 0)
        frontier = [expected_accounts(seeking("myerson", market, w)) for w in np.linspace(0, 1, 21)]
        target = (frontier[0][0] + frontier[-1][0]) / 2
        rule = seeking("myerson", market, profit=target)
        profit, net = expected_accounts(rule)
        assert rule.market.goal.error == 0
        assert rule.market.goal.expected == pytest.approx(profit)
        assert profit >= target - 1e-9
        assert net >= max(own for earned, own in frontier if earned >= target - 1e-9) - 1e-9


def test_of_many_weights_that_just_meet_the_target_the_greatest_is_taken():
    # A value of 0.5 has the weight w/2, which pays for the road at w = 0.8.
    auction = seeking("myerson", star([0.4], [1], discrete([0.5, 1], [0.5, 0.5])), profit=0.3)
    assert auction.market.goal.welfare == pytest.approx(0.8, abs=1e-3)
    # No toll pays for this road. The best is worth 1/(4 - 2w) to the seller: 0.4 at w = 0.75.
    toll = seeking("toll-iid", star([0.4], [1]), profit=0.0)
    assert not toll.built.any()
    assert toll.market.goal.welfare == pytest.approx(0.75, abs=1e-3)


def test_a_cost_that_is_tiny_beside_the_values_is_still_only_just_covered():
    rule = seeking("toll-iid", star([1e-6], [1]), profit=0.0)
    assert rule.tolls[0] == pytest.approx(1e-6, rel=0.05)


def test_a_profit_out_of_reach_is_refused_with_the_most_that_can_be_had():
    with pytest.raises(InputError, match=r"seller.profit = 0.1 is out of reach.* 0\.041\d* ± "):
        seeking("myerson", TWO_FIRMS, profit=0.1)
    with pytest.raises(InputError, match=r"can expect here is 0\.09\. Ask for less"):
        seeking("toll-iid", star([0.16], [1]), profit=0.1)


@pytest.mark.parametrize(
    ("name", "kind", "options"),
    [("bounded-width", "sites", {"width": 1}), ("corridors", "pairs", {"orders": 2})],
)
def test_a_searched_range_breaks_even_too(name, kind, options, monkeypatch):
    monkeypatch.setattr(break_even, "_MICROSECONDS", 3e3)
    market = market_of(nx.wheel_graph(6).edges, kind)
    market = replace(market, network=replace(market.network, costs=np.linspace(0.7, 0.1, 10)))
    rule, values = seeking(name, market, profit=0.0, **options), draw(market, 20_000)[0]
    goal, (profits, net) = rule.market.goal, accounts(rule, values)
    assert 0 < goal.welfare < 1
    assert abs(profits.mean()) < 4 * np.hypot(goal.error, profits.std() / len(values) ** 0.5)
    assert net.mean() > accounts(mechanism(name, market, **options), values)[1].mean()


def test_the_weight_is_searched_for_once(monkeypatch):
    market = star([1], [1, 1], IRREGULAR[1])
    with using(DiskCache()):
        first = seeking("myerson", market, profit=0.0).market.goal
        other = seeking("myerson", star([1], [1, 1], IRREGULAR[2]), profit=0.0).market.goal
        monkeypatch.delattr(break_even, "_search")
        assert seeking("myerson", market, profit=0.0).market.goal == first != other


def test_with_free_roads_excludable_posts_monopoly_prices_on_any_network():
    market = market_of(nx.grid_2d_graph(6, 6).edges, "pairs", UNIFORM, root=None)
    values, coins = draw(market, 5)
    outcome = mechanism("excludable", market).clear(values, coins)
    assert (outcome.served == (values >= 0.5)).all()
    assert (outcome.payments == 0.5 * outcome.served).all()
