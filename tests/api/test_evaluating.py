"""Exact expectations, against the enumerator and closed forms."""

import json
import tracemalloc
from pathlib import Path

import enumerator
import numpy as np
import pytest
from commands import call
from markets import DISCRETE, discrete, market_of, random_market, with_costs

import tollway
from tollway.analysis.evaluation import MEANS, expectation
from tollway.mechanisms.registry import MECHANISMS

COIN = {"family": "discrete", "values": [0, 1], "probabilities": [0.5, 0.5]}
EVEN_COINS = (np.arange(44) + 0.5) / 44  # they meet each quarter and each eleventh equally often


def path(sites=2, **keys):
    edges = [[site, site + 1] for site in range(sites - 1)]
    made = tollway.Scenario(network={"edges": edges, "root": 0}, firms={"prior": COIN})
    return made.replace({"mechanisms": ["myerson"]} | keys)


def by_enumeration(rule, market):
    values, chances = enumerator.all_profiles(market)
    new = enumerator.needs_new_roads(market)
    coins = EVEN_COINS[::22] if rule.takes_time else EVEN_COINS  # a protocol is slow to play
    values, chances = np.tile(values, (len(coins), 1)), np.tile(chances, len(coins)) / len(coins)
    outcome = rule.clear(values, coins.repeat(len(values) // len(coins)))
    revenue, cost = outcome.payments.sum(axis=1), outcome.built @ market.costs
    worth, low = values * outcome.served, values < [p.monopoly_price for p in market.priors]
    columns = revenue, cost, revenue - cost, worth.sum(axis=1), worth @ new - cost
    counts = outcome.served.sum(axis=1), (outcome.served & low & new).sum(axis=1)
    return dict(zip(MEANS, np.array([*columns, *counts]) @ chances, strict=True))


@pytest.mark.parametrize("name", MECHANISMS.built_in)
def test_every_built_in_agrees_with_the_enumerator(name):
    for kind in set(MECHANISMS.find(name).kinds) & {"sites", "roads", "pairs"}:
        for seed in range(6):
            market = random_market(seed, kind, DISCRETE, most_firms=4)
            market = with_costs(market, seed) if seed % 2 else market
            rule = tollway.mechanism(name, market)
            found, due = expectation(rule, market), by_enumeration(rule, market)
            assert found.exact
            assert {key: found.means[key] for key in due} == pytest.approx(due, abs=1e-9)


@pytest.mark.parametrize("kind", ["sites", "roads", "pairs"])
def test_the_optimal_profit_is_the_greatest_expected_virtual_surplus(kind):
    for seed in range(10):
        market = with_costs(random_market(seed, kind, DISCRETE), seed)
        (values, chances), (sets, costs) = (
            enumerator.all_profiles(market),
            enumerator.priced_sets(market),
        )
        best = chances @ (enumerator.discrete_weights(market, values) @ sets.T - costs).max(axis=1)
        means = expectation(tollway.mechanism("myerson", market), market).means
        assert means["profit"] == pytest.approx(best, abs=1e-9)


@pytest.mark.filterwarnings("ignore:pay-as-bid is not truthful")
def test_amounts_of_service_under_projects():
    """The bridge saves 2 and costs 3. A unit of time is worth 1 or 4, so weights are -2 and 4."""
    bridge = {"name": "bridge", "cost": 3, "links": [{"from": "a", "to": "c", "time": 1}]}
    roads = "from,to,time\na,b,1\nb,c,2\n"
    Path("roads.csv").write_text(roads)
    scenario = tollway.Scenario(
        network={"file": "roads.csv"},
        projects={"list": [bridge]},
        firms={"kind": "pairs", "list": [{"at": ["a", "c"]}], "prior": COIN | {"values": [1, 4]}},
        mechanisms=["myerson", "vcg", "pay-as-bid", "excludable", "toll-routes"],
    )
    for row in tollway.evaluate(scenario).to_dict("records"):
        cost = 3 if row["mechanism"] == "toll-routes" else 1.5  # a toll builds before any bid
        due = {
            "revenue": 4,
            "cost": cost,
            "profit": 4 - cost,
            "welfare": 4,
            "net_welfare": 4 - cost,
        }
        assert {key: row[key] for key in due} == pytest.approx(due)
        assert (row["served"], row["exact"]) == (0.5, True)


def test_a_seller_with_a_goal():
    """Alone, it asks 4 of values 1 or 4. If it weighs the firm's utility fully, it asks 1."""
    goals = [{"name": "myerson", "label": str(w), "seller": {"welfare": w}} for w in (0, 1)]
    table = tollway.evaluate(path(mechanisms=goals, **{"firms.prior.values": [1, 4]}))
    assert (table.revenue.tolist(), table.net_welfare.tolist()) == ([2, 1], [2, 2.5])


def test_memory_does_not_grow_with_the_profiles():
    def peak(firms):
        market = market_of(
            [(0, site + 1) for site in range(firms)], priors=discrete([0, 1], [0.75, 0.25])
        )
        rule = tollway.mechanism("myerson", market)
        expectation(rule, market)
        tracemalloc.start()
        assert expectation(rule, market).means["revenue"] == pytest.approx(firms / 4, abs=1e-12)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(17) < 1.2 * peak(15)


def selling(price):
    """A plug-in that offers its one firm the price that `price` makes of the coin."""

    @tollway.register("offer")
    class Offer(tollway.Mechanism):
        def clear(self, bids, coins):
            prices = price(coins)[:, None]
            return tollway.Outcome(bids >= prices, bids >= prices, prices * (bids >= prices))

    return path(mechanisms=["offer"])


@pytest.mark.parametrize(
    ("price", "revenue", "error"),
    [
        (lambda c: np.where(c < 0.1, 1, 2), 0.05, 1e-9),
        (lambda c: np.where(c < 1e-6, 1, 2), 5e-7, 1e-10),
        (lambda c: np.where(abs(c - 0.4) < 0.001, 1, 2), 0.001, 1e-9),
        (lambda c: c**2, 1 / 6, 1e-7),
        (lambda c: c * 1e9 % 1 * 0.9 + 0.1, 0.275, 0.01),
    ],
)
def test_a_plug_ins_coin_is_integrated_and_not_called_exact(price, revenue, error):
    [row] = tollway.evaluate(selling(price)).itertuples()
    assert row.revenue == pytest.approx(revenue, abs=error)
    assert not row.exact


def test_a_plug_in_that_ignores_its_coin_is_exact():
    [row] = tollway.evaluate(selling(lambda c: np.full(len(c), 0.5))).itertuples()
    assert (row.revenue, row.welfare, row.exact) == (0.25, 0.5, True)


def test_firms_bid_by_their_strategies():
    prior = {"family": "discrete", "values": [1, 2, 4], "probabilities": [0.25, 0.25, 0.5]}
    lying = {"name": "curve", "values": [1, 2, 4], "bids": [1, 4, 2]}
    [row] = tollway.evaluate(path(**{"firms.prior": prior, "firms.strategy": lying})).itertuples()
    assert (row.revenue, row.welfare, row.served) == (1, 0.5, 0.25)


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"firms.prior": {"family": "uniform", "low": 0, "high": 1}}, "infinitely many values"),
        ({"firms.correlation": 0.5}, "correlated"),
        ({"timing": {"deadline": 1, "delay": COIN}}, "timing"),
        ({"firms.strategy": "hedge"}, "'hedge' learns"),
        ({"mechanisms": [{"name": "myerson", "seller": {"samples": 1, "learn": True}}]}, "learns"),
        ({"sites": 25}, "16,777,216 profiles"),
        ({"sites": 20_000}, "over 10\\^15 profiles"),
    ],
)
def test_what_cannot_be_summed_is_refused(keys, reason):
    with pytest.raises(tollway.InputError, match=f"{reason}.*tollway run"):
        tollway.evaluate(path(**keys))


def test_a_strategy_that_bids_by_chance_is_refused():
    @tollway.register("sometimes")
    class Sometimes(tollway.Strategy):
        def bid(self, values, chances):
            return values * (chances < 0.999)

    with pytest.raises(tollway.InputError, match="bids by chance"):
        tollway.evaluate(path(**{"firms.strategy": "sometimes"}))


def test_the_command_prints_a_table_or_json(tmp_path):
    (tmp_path / "two.toml").write_text(
        '[network]\nedges = [["r", "a"], ["a", "b"]]\nroot = "r"\n[firms]\n'
        'prior = { family = "discrete", values = [0, 1], probabilities = [0.5, 0.5] }\n'
    )
    words = "evaluate", "two.toml", "--mechanism", "myerson"
    answer = json.loads(call(*words, "--json").out)
    assert (answer["profiles"], answer["mechanisms"][0]["revenue"]) == (4, 0.75)
    assert "0.75" in call(*words).out
