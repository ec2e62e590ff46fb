import numpy as np
import pandas as pd
import pytest
from commands import TRIANGLE, call, write
from markets import IRONED, UNIFORM, draw, market_of

import tollway
from tollway import Outcome, PluginError, prior


class SingleItem(tollway.Mechanism):
    def allocate(self, bids, coins):
        weights = self.market.ironed_virtual_values(bids)
        winner = np.arange(bids.shape[1]) == weights.argmax(axis=1)[:, None]
        return winner & (weights > 0)

    def clear(self, bids, coins):
        served = self.allocate(bids, coins)
        return Outcome(
            served, served, tollway.threshold_payments(self.market, self.allocate, bids, coins)
        )


@pytest.mark.parametrize(
    ("priors", "known"),
    [
        ([UNIFORM] * 3, 0.53125),
        ([prior("uniform", low=0, high=i) for i in range(1, 6)], 2.297617),
        ([prior("exponential", mean=3)] * 3, 2.751693),
        ([IRONED] * 3, 2.374867),
    ],
)
def test_a_single_item_auction_earns_the_known_values(priors, known):
    tollway.register("single-item")(SingleItem)
    scenario = tollway.Scenario(
        mechanisms=["single-item"],
        network={"generator": "star", "sites": len(priors) + 1},
        firms={"list": [{"at": at, "prior": own} for at, own in enumerate(priors, start=1)]},
    )
    (row,) = tollway.run(scenario, markets=60_000).summary.itertuples()
    assert abs(row.revenue - known) < 4 * row.revenue_stderr


def test_the_helper_finds_the_payments_of_myerson():
    priors = [IRONED, IRONED, prior("discrete", values=[0, 1, 3], probabilities=[0.5, 0.3, 0.2])]
    market = market_of([(0, 1), (0, 2), (1, 3), (2, 3)], priors=priors)
    rule, (values, coins) = tollway.mechanism("myerson", market), draw(market, 300)
    found = tollway.threshold_payments(market, lambda *a: rule.clear(*a).served, values, coins)
    np.testing.assert_allclose(found, rule.clear(values, coins).payments, atol=1e-12)


def explode(outcome):
    raise KeyError("oops")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (explode, r"raised KeyError: 'oops' \(test_plugins.py, line"),
        (lambda o: None, "returned a NoneType"),
        (
            lambda o: Outcome(o.built, o.served, o.payments[:, 1:]),
            r"payments with the shape \(\d+, 2\)",
        ),
        (lambda o: Outcome(o.built[:, 1:], o.served, o.payments), "built with the shape"),
        (lambda o: Outcome(o.built, o.served, o.payments * np.nan), "NaN in its payments"),
        (lambda o: Outcome(o.built, o.served * 0 + 0.5, o.payments), "0.5 in its served"),
        (lambda o: Outcome(o.built, o.served, "free"), "not numbers"),
    ],
)
def test_a_faulty_mechanism_is_named(tmp_path, spoil, message):
    @tollway.register("faulty")
    class Faulty(tollway.Mechanism):
        def clear(self, bids, coins):
            return spoil(tollway.mechanism("vcg", self.market).clear(bids, coins))

    with pytest.raises(PluginError, match=f"'faulty'.*{message}"):
        tollway.run(write(tmp_path / "s.toml", TRIANGLE), mechanisms=["faulty"])


@pytest.mark.parametrize("bid", [lambda v: 1 / 0, lambda v: v * np.nan, lambda v: [v, v]])
def test_a_faulty_strategy_is_named(tmp_path, bid):
    @tollway.register("faulty")
    class Faulty(tollway.Strategy):
        def bid(self, values, chances):
            return bid(values)

    with pytest.raises(PluginError, match="strategy 'faulty' of firm 'a'"):
        tollway.run(write(tmp_path / "s.toml", TRIANGLE + 'strategy = "faulty"'))


def test_a_plugin_that_changes_its_bids_harms_no_other_mechanism(tmp_path):
    @tollway.register("vandal")
    class Vandal(tollway.Mechanism):
        def clear(self, bids, coins):
            bids[:], coins[:] = 0, 0
            return tollway.mechanism("vcg", self.market).clear(bids, coins)

    path = write(tmp_path / "s.toml", TRIANGLE)
    both, alone = (tollway.run(path, mechanisms=[*m, "myerson"]).markets for m in (["vandal"], []))
    pd.testing.assert_frame_equal(both[both.mechanism == "myerson"].reset_index(drop=True), alone)


def test_a_learners_memory_of_any_plain_kind_survives_between_parts(tmp_path):
    @tollway.register("diarist")
    class Diarist(tollway.Learner):
        def __init__(self, seat):
            super().__init__(seat)
            self.seen, self.total = {(0, "x"): [np.float32(1)]}, np.zeros((1, 2), dtype=np.int32)

        def bid(self, values, chances):
            return np.full(1, self.total[0, 1] + len(self.seen[0, "x"]))

        def learn(self, feedback):
            self.total += 1
            self.seen[0, "x"].append(None)

    results = tollway.run(
        write(tmp_path / "s.toml", TRIANGLE + 'strategy = "diarist"'), keep_firms=True
    )
    assert len(list((results.folder / "markets").iterdir())) > 1
    assert (results.firms.bid == 2 * results.firms.market + 1).all()


def test_a_memory_that_cannot_be_saved_is_refused(tmp_path):
    @tollway.register("dicer")
    class Dicer(tollway.Learner):
        def bid(self, values, chances):
            self.dice = np.random.default_rng(0)
            return values

        def learn(self, feedback): ...

    with pytest.raises(PluginError, match=r"'dicer'.*attribute 'dice'"):
        tollway.run(write(tmp_path / "s.toml", TRIANGLE + 'strategy = "dicer"'))


FEE = """
    import tollway

    print("a plug-in may print")

    class Fee(tollway.Mechanism):
        def __init__(self, market, fee: float = 1.0):
            super().__init__(market)
            self.fee = fee

        def clear(self, bids, coins):
            outcome = tollway.mechanism("vcg", self.market).clear(bids, coins)
            return tollway.Outcome(outcome.built, outcome.served, outcome.payments + self.fee)
"""


def test_a_file_of_plugins_with_options(tmp_path):
    plugin = write(tmp_path / "fee.py", FEE + '    tollway.register("fee")(Fee)')
    path = write(tmp_path / "s.toml", TRIANGLE.replace('"toll-iid"', '{ name = "fee", fee = 2 }'))
    assert "--plugin" in call("run", path).err
    answer = call("run", path, "--plugin", plugin, "--json", "--no-report")
    assert answer.json["mechanisms"][1]["revenue"] == 6


def test_an_installed_plugin_is_found_by_its_entry_point(tmp_path, monkeypatch):
    write(tmp_path / "installed_fee.py", FEE)
    (info := tmp_path / "fee-1.dist-info").mkdir()
    write(info / "METADATA", "Metadata-Version: 2.1\nName: fee\nVersion: 1\n")
    write(info / "entry_points.txt", "[tollway.mechanisms]\nfee = installed_fee:Fee\n")
    monkeypatch.syspath_prepend(tmp_path)
    results = tollway.run(write(tmp_path / "s.toml", TRIANGLE), mechanisms=["fee"])
    assert results.summary.revenue[0] == 3


def test_a_broken_file_and_a_taken_name_are_refused(tmp_path):
    answer = call("run", "town", "--plugin", write(tmp_path / "broken.py", "\nimport nothing_such"))
    assert answer.code == 2
    assert "(broken.py, line 2)" in answer.err
    with pytest.raises(PluginError, match="built-in"):
        tollway.register("myerson")(SingleItem)


@pytest.mark.parametrize("engine", ["events", "batch"])
def test_a_plugin_built_on_tolls_is_still_a_toll(tmp_path, engine):
    @tollway.register("wrapper")
    class Wrapper(tollway.Mechanism):
        def __init__(self, market):
            super().__init__(market)
            self.inner = tollway.mechanism("toll-iid", market)

        def clear(self, bids, coins):
            return self.inner.clear(bids, coins)

    @tollway.register("child")
    class Child(tollway.PostedTolls):
        def __init__(self, market):
            super().__init__(market, np.ones(4, bool), np.array([0.6, 0, 0.6, 0]))

        def clear(self, bids, coins):
            return super().clear(bids, coins)

    timing = {"deadline": 1, "delay": {"family": "exponential", "mean": 1}}
    changes = {
        "firms.prior.low": 0.6,
        "timing": timing,
        "mechanisms": ["toll-iid", "wrapper", "child"],
    }
    scenario = tollway.load(write(tmp_path / "s.toml", TRIANGLE)).replace(changes)
    markets = tollway.run(scenario, engine=engine).markets
    np.testing.assert_allclose(markets.revenue, 0.6 * (3 - markets.late))
    assert tollway.audit(scenario.replace({"firms.prior.low": 0}), tries=2_000).passed


def test_editing_a_module_that_a_plugin_imports_ends_its_run(tmp_path):
    text = FEE + '    import settings_beside\n    tollway.register("fee")(Fee)'
    words = "run", "highway", "--mechanism", "fee", "--plugin", write(tmp_path / "fee.py", text)
    for fee, code in (1, 0), (1, 0), (2, 2):
        write(tmp_path / "settings_beside.py", f"FEE = {fee}")
        assert call(*words, "--markets", 5, "--out", "out", "--no-report").code == code
