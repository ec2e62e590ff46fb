"""A seller who holds a belief, has samples, or learns."""

import numpy as np
import pandas as pd
import pytest
from markets import CONTINUOUS, DISCRETE, IRONED, UNIFORM, draw, random_market, with_costs

import tollway
from tollway import InputError
from tollway.mechanisms.optimisers.circuits import compiler
from tollway.mechanisms.registry import MECHANISMS
from tollway.simulation.agents.beliefs import History
from tollway.simulation.experiment import Choice, SellerSettings
from tollway.simulation.workers import runner
from tollway.simulation.workers.preparing import prepare

pytestmark = pytest.mark.filterwarnings("ignore:.*guarantee does not apply")
LEARNING = {"name": "myerson", "label": "learning", "seller": {"samples": 1, "learn": True}}


def uniform(high, low=0):
    return {"family": "uniform", "low": low, "high": high}


def star(leaves, seller, name="myerson", **keys):
    network, entry = {"generator": "star", "sites": leaves + 1}, {"name": name, "seller": seller}
    return tollway.Scenario(network=network, firms={"prior": UNIFORM}, mechanisms=[entry], **keys)


def grid(mechanisms, firms=None, **keys):
    network, firms = (
        {"generator": "grid", "rows": 2, "columns": 3},
        {"prior": UNIFORM, **(firms or {})},
    )
    return tollway.Scenario(network=network, firms=firms, mechanisms=mechanisms, **keys)


@pytest.mark.parametrize("name", ["myerson", "toll-iid"])
@pytest.mark.parametrize(("high", "known"), [(0.8, 0.24), (2, 0)])
def test_a_belief_earns_the_known_revenue(name, high, known):
    results = tollway.run(star(10, {"belief": uniform(high)}, name), markets=10_000)
    (row,) = results.summary.itertuples()
    assert abs(row.revenue - 10 * known) <= 4 * row.revenue_stderr


def test_one_sample_earns_a_sixth():
    each = tollway.run(star(600, {"samples": 1}), markets=200).by_firm["payment"]
    assert abs(each.mean() - 1 / 6) < 4 * each.sem()


@pytest.mark.parametrize(
    ("samples", "known", "doubt"),
    [(1, 3.07, 0.03), (10, 4.62, 0.01), (100, 5.10, 0.005), (1000, 5.21, 0.005)],
)
def test_samples_on_sioux_falls(shared, samples, known, doubt):
    entry = {"name": "myerson", "seller": {"samples": samples}}
    scenario = tollway.load(shared / "scenarios/sioux-falls.toml", mechanisms=[entry])
    (row,) = tollway.sweep(scenario, markets=1_000, replications=12).summary.itertuples()
    assert abs(row.revenue - known) < 4 * np.hypot(row.revenue_stderr, doubt)


def test_a_seller_from_one_sample_learns_sioux_falls(shared):
    path, mechanisms = shared / "scenarios/sioux-falls.toml", ["myerson", LEARNING]
    markets = tollway.run(path, mechanisms=mechanisms, markets=16_384).markets
    late = markets[markets.market >= 8_192].groupby("mechanism").revenue.mean()
    assert 0.99 < late["learning"] / late["myerson"] < 1.001


@pytest.mark.filterwarnings("ignore::tollway.TollwayWarning")
@pytest.mark.parametrize("name", MECHANISMS.built_in)
def test_no_truthful_firm_pays_more_than_its_value_whatever_the_seller_believes(name):
    priors = (*CONTINUOUS, IRONED, *DISCRETE)
    beliefs = [prior for prior in priors if prior.low == 0]
    for seed in range(8):
        kinds = MECHANISMS.find(name).kinds
        market = random_market(seed, kinds[seed % len(kinds)], priors)
        market = with_costs(market, seed) if seed % 4 == 3 else market
        for seller in (
            SellerSettings(beliefs[seed % len(beliefs)]),
            SellerSettings(None, seed % 3, seed=seed),
        ):
            values, coins = draw(market, 20, seed)
            outcome = prepare(Choice(name, name, {}, seller), market).clear(values, coins)
            assert (outcome.payments <= values * outcome.served).all()


def test_each_market_is_priced_from_the_bids_before_the_last_power_of_two():
    """On one road the auction is a posted price: the best one on the values seen, with 0."""
    firms = tollway.run(star(1, {"learn": True}), markets=200, keep_firms=True).firms
    for row in firms.iloc[1:].itertuples():
        seen = np.sort(np.append(firms.value[: 1 << (row.market.bit_length() - 1)], 0))
        price = seen[(seen * np.arange(len(seen), 0, -1)).argmax()]
        assert row.payment == (price if row.value >= price else 0)


def test_a_learning_seller_is_the_same_however_it_is_run(monkeypatch):
    timing = {"deadline": 1, "delay": {"family": "exponential", "mean": 0.5}}
    strategy = {"name": "hedge", "share": 0.4}
    scenario = grid([LEARNING], {"strategy": strategy}, markets=700, timing=timing)
    whole = tollway.run(scenario, engine="batch")
    monkeypatch.setattr(runner, "_MOST_ROWS", 180)
    tollway.run(scenario, markets=300, out="out", engine="events", report=False)
    continued = tollway.run(scenario, out="out", engine="batch", report=False)
    pd.testing.assert_frame_equal(continued.markets, whole.markets, check_exact=True)
    pd.testing.assert_frame_equal(continued.by_firm, whole.by_firm, check_exact=True)


def test_the_seller_who_knows_is_stored_beside_it_and_nothing_is_compiled_again(monkeypatch):
    monkeypatch.setenv("TOLLWAY_CACHE", "/dev/null/none")
    compiled, real = [], compiler.compile_circuit
    monkeypatch.setattr(compiler, "compile_circuit", lambda *p: compiled.append(p) or real(*p))
    alone = tollway.run(grid([LEARNING]), markets=600).markets
    assert len(compiled) == 2  # the seller's own, and that of the seller who knows
    known = tollway.run(grid(["myerson"]), markets=600).markets
    np.testing.assert_array_equal(alone.informed_revenue, known.revenue)


def test_a_plugin_learns_too():
    class Mine(tollway.Mechanism):
        def clear(self, bids, coins):
            return tollway.mechanism("myerson", self.market).clear(bids, coins)

    mechanisms = [LEARNING, {"name": Mine, "seller": LEARNING["seller"]}]
    revenue = tollway.run(grid(mechanisms), markets=40).markets.revenue
    np.testing.assert_array_equal(revenue[::2], revenue[1::2])


def test_a_long_history_stays_small_and_keeps_rare_values():
    rare = tollway.prior(
        "discrete", values=[1, 2, 3, 900], probabilities=[0.5, 0.001, 0.498, 0.001]
    )
    market = random_market(0, "sites", [rare])
    history, values = History(market, SellerSettings(learn=True)), draw(market, 2**15)[0]
    for stop in 2 ** np.arange(16):
        history.add(values[stop // 2 : stop], np.zeros(values[stop // 2 : stop].shape, bool))
        history.take_stock(int(stop))
    assert history.values.shape[1] <= 128
    for prior, own in zip(history.priors(), values.T, strict=True):
        assert prior == tollway.prior("empirical", samples=[1, *own])


@pytest.mark.parametrize(
    ("name", "seller", "message"),
    [
        ("myerson", {"belief": uniform(1, 0.1)}, "begins at 0.1 .* above the true low end, 0"),
        ("toll-iid", {"samples": 1, "learn": True}, "a toll never sees a bid"),
        ("myerson", {"belief": uniform(1), "learn": True}, "no use for"),
        ("myerson", {"sample": 3}, "Did you mean 'samples'"),
    ],
)
def test_a_seller_that_makes_no_sense_is_refused(name, seller, message):
    with pytest.raises(InputError, match=message):
        star(2, seller, name)


def test_another_seller_is_another_scenario():
    tollway.run(star(2, {"samples": 1}), markets=5, out="out", report=False)
    with pytest.raises(InputError, match=r"different scenario.*mechanisms"):
        tollway.run(star(2, {"samples": 2}), markets=5, out="out", report=False)
