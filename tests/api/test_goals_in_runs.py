"""A seller's goal, net welfare and deficits, from the scenario to the report."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import call

import tollway
from tollway.analysis.results import notes_on
from tollway.simulation.store import parts

UNIFORM = {"family": "uniform", "low": 0, "high": 1}
BUMPY = {
    "family": "discrete",
    "values": [0.2, 0.3, 0.4, 2],
    "probabilities": [0.5, 0.02, 0.38, 0.1],
}
GAPPED = {
    "family": "mixture",
    "parts": [UNIFORM, {"family": "uniform", "low": 1.5, "high": 3}],
    "weights": [0.8, 0.2],
}


def seller(label, name="myerson", **keys):
    return {"name": name, "label": label, "seller": keys}


def shared_road(*mechanisms, prior=UNIFORM, cost=1, **keys):
    """Two firms at one site, and a third at the root that no road does anything for."""
    firms = [{"id": "a", "at": "x"}, {"id": "b", "at": "x"}, {"id": "home", "at": "o"}]
    return tollway.Scenario(
        network={"edges": [["o", "x"]], "root": "o", "cost": cost},
        firms={"prior": prior, "list": firms},
        mechanisms=list(mechanisms),
        **keys,
    )


def test_net_welfare_and_deficits_have_their_known_values():
    results = tollway.run(
        shared_road("myerson", seller("mixed", welfare=2 / 3), "vcg", "moulin"), markets=40_000
    )
    summary = results.summary
    misses = summary["net_welfare"] - [1 / 12, 9 / 64, 1 / 6, 1 / 8]
    assert (misses.abs() < 3.5 * summary["net_welfare_stderr"]).all()
    # Built when the values sum to over 1.5, 1.25 or 1. Payments fall short above 2, 1.5 and 1.
    assert summary["deficit_share"].tolist() == pytest.approx([0, 1 / 8, 1 / 2, 0], abs=0.008)
    gap = results.differences.iloc[0]
    assert abs(gap["net_welfare_difference"] - (1 / 12 - 9 / 64)) < (
        3.5 * gap["net_welfare_difference_stderr"]
    )
    _, mixed, vcg, _ = results.manifest["mechanisms"]
    assert "shuts nobody out expects more profit plus 0.666667 times" in mixed["guarantee"]
    assert mixed["share"] is None
    assert "greatest net welfare" in vcg["guarantee"]


def test_all_welfare_is_vcg_and_none_is_myerson():
    both = seller("none", welfare=0), seller("all", welfare=1), "myerson", "vcg"
    markets = tollway.run(shared_road(*both, prior=BUMPY), markets=300).markets
    table = markets.pivot(index="market", columns="mechanism", values="revenue")
    assert table["none"].equals(table["myerson"])
    assert table["all"].equals(table["vcg"])


@pytest.mark.parametrize("prior", [BUMPY, GAPPED], ids=["discrete", "gapped"])
def test_under_a_goal_revenue_is_virtual_surplus_and_audits_pass(prior):
    rules = seller("mixed", welfare=0.7), seller("shuts", "excludable", welfare=0.4)
    scenario = shared_road(*rules, prior=prior)
    markets = tollway.run(scenario, markets=200_000).markets
    gaps = (markets["revenue"] - markets["virtual_surplus"]).groupby(markets["mechanism"])
    assert (gaps.mean().abs() < 3.5 * gaps.sem()).all()
    for verdict in tollway.audit(scenario, tries=2_000):
        assert verdict.passed
        assert verdict.revenue.low - 1e-9 <= 0 <= verdict.revenue.high + 1e-9


def test_evaluate_sums_a_goal_exactly():
    scenario = shared_road(seller("even", profit=0), "excludable", prior=BUMPY)
    exact, results = tollway.evaluate(scenario), tollway.run(scenario, markets=30_000)
    facts = results.manifest["mechanisms"][0]["facts"]
    assert exact["profit"][0] == pytest.approx(facts["profit that the seller expects"])
    assert facts["standard error of that profit"] == 0
    misses = exact["net_welfare"] - results.summary["net_welfare"]
    assert (misses.abs() < 3.5 * results.summary["net_welfare_stderr"]).all()


def test_a_run_that_is_continued_without_the_cache_has_the_same_weight(tmp_path, monkeypatch):
    scenario = shared_road(seller("even", profit=0), seller("toll", "toll-iid", profit=0), cost=0.3)
    whole = tollway.run(scenario, markets=60)
    tollway.run(scenario, markets=25, out="out", report=False)
    monkeypatch.setenv("TOLLWAY_CACHE", str(tmp_path / "empty"))
    continued = tollway.run(scenario, markets=60, out="out", report=False, engine="events")
    pd.testing.assert_frame_equal(continued.markets, whole.markets)
    with pytest.raises(tollway.InputError, match="mechanisms"):
        tollway.run(scenario.replace({"mechanisms.even.seller.profit": 0.01}), out="out")


def test_a_goal_goes_with_beliefs_samples_and_learning():
    wide = UNIFORM | {"high": 2}
    rules = [
        seller("belief", "toll-iid", profit=0, belief=wide),
        seller("samples", welfare=1, samples=3),
        seller("learns", welfare=2 / 3, samples=1, learn=True),
        seller("knows", welfare=2 / 3),
        "myerson",
    ]
    results = tollway.run(shared_road(*rules, cost=0.75), markets=3_000)
    # It expects each firm to pay 0.5 three times in four, and each does so half the time.
    facts = results.manifest["mechanisms"][0]["facts"]
    assert (facts["toll"], facts["expected profit"]) == pytest.approx((0.5, -0.25), abs=1e-4)
    table = results.summary.set_index("mechanism")
    assert table.loc["learns", "informed_profit"] == table.loc["knows", "profit"]
    assert table.loc["learns", "net_welfare"] == pytest.approx(
        table.loc["knows", "net_welfare"], abs=0.01
    )


@pytest.mark.parametrize(
    ("entry", "reason"),
    [
        (seller("x", welfare=0.5, profit=0), "both 'welfare' and 'profit'"),
        (seller("x", welfare=1.5), "seller.welfare has 1.5"),
        (seller("x", profit=float("nan")), "seller.profit has nan"),
        (seller("x", profit=0, learn=True), "who learns cannot have a target"),
        (seller("x", "vcg", welfare=0.5), "'vcg' cannot take a seller's goal"),
        (seller("x", "moulin", profit=0), "'moulin' cannot take a seller's goal"),
        (seller("x", "approx-11", welfare=0), "choose from 'myerson'"),
        (seller("x", "toll-iid", profit=1), "x: seller.profit = 1 is out of reach"),
        ({"name": "toll-iid", "toll": -1}, "toll"),
    ],
)
def test_what_cannot_be_done_is_refused_with_the_reason(entry, reason):
    with pytest.raises(tollway.InputError, match=reason):
        tollway.run(shared_road(entry), markets=5)


def test_certificates_bound_the_sellers_own_goal():
    cycle = {"edges": [[0, 1], [1, 2], [2, 3], [3, 1], [3, 0]], "root": 0, "cost": 0.3}
    rules = [
        seller("best", welfare=0.6),
        seller("mistaken", welfare=0.6, belief=UNIFORM | {"high": 1.6}),
        seller("even", profit=0.05),
        seller("toll", "toll-iid", welfare=0.6),
    ]
    scenario = tollway.Scenario(network=cycle, firms={"prior": UNIFORM}, mechanisms=rules)
    tollway.run(scenario, markets=4_000, certify=300, out="out", report=False)
    results = tollway.run(scenario, markets=4_000, certify=1_000, out="out", report=False)
    own = 0.4 * results.summary["profit"] + 0.6 * results.summary["net_welfare"]
    found = results.certificates
    assert min(found["best"], found["even"]) > 0.95
    assert own[1] / own[0] - 0.15 < found["mistaken"] < own[1] / own[0] < 0.9
    assert any("no certificate for toll: the bound" in note for note in notes_on(results))


def test_clear_explains_by_the_sellers_own_weights():
    bids = {"a": 0.9, "b": 0.2, "home": 0.5}
    [mixed] = tollway.clear(shared_road(seller("m", welfare=0.5), cost=0.3), bids)
    assert mixed.explanation["weight"][:2].tolist() == pytest.approx([0.85, -0.2])
    assert (mixed.payments["a"], mixed.net_welfare) == pytest.approx((2 / 3, 0.8))
    assert "above its Ramsey price" in mixed.explanation["why"][0]
    [shuts] = tollway.clear(shared_road("excludable", cost=0.3), bids)
    assert (shuts.served, shuts.payments["a"]) == (["a", "home"], pytest.approx(0.65))
    assert "shut out, as its bid is below its monopoly price" in shuts.explanation["why"][1]


def test_an_older_folder_gets_net_welfare_only_where_it_can_be_worked_out():
    def without_net_welfare(start, columns, *rest, encode=parts.encode):
        return encode(start, {k: v for k, v in columns.items() if k != "net_welfare"}, *rest)

    highway = tollway.load("highway").replace({"network.cost": 0.1})
    for scenario, known in (highway, True), (shared_road("myerson"), False):
        whole = tollway.run(scenario, markets=40, mechanisms=["myerson"])
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(parts, "encode", without_net_welfare)
            tollway.run(scenario, markets=20, mechanisms=["myerson"], out="old", report=False)
        assert "net_welfare" not in pd.read_parquet("old/markets")
        older = tollway.run(scenario, markets=40, mechanisms=["myerson"], out="old", report=False)
        assert ("net_welfare" in older.summary) == ("net_welfare" in older.markets) == known
        if known:
            assert np.allclose(older.markets["net_welfare"], whole.markets["net_welfare"])
        shutil.rmtree("old")


def test_a_sweep_over_the_weight_draws_the_frontier():
    grid = {"mechanisms.mixed.seller.welfare": [1, 0, 0.5]}
    scenario = shared_road(seller("mixed", welfare=0), "vcg")
    results = tollway.sweep(scenario, grid=grid, markets=3_000, out="out", report=False)
    ax = tollway.plots.sweep_frontier(results)
    net, profit = next(line for line in ax.lines if line.get_label() == "mixed").get_data()
    assert (np.diff(net) > 0).all()
    assert (np.diff(profit) < 0).all()
    assert sorted(text.get_text() for text in ax.texts) == ["0", "0.5", "1"]

    run = results.run(3)
    points = {line.get_label(): line for line in tollway.plots.profit_and_welfare(run).lines}
    for row in run.summary.itertuples():
        assert points[row.mechanism].get_xydata().tolist() == [[row.net_welfare, row.profit]]
    running = tollway.plots.running_revenue(run, measure="net_welfare").lines[0].get_ydata()
    assert running[-1] == pytest.approx(run.summary["net_welfare"][0])
    assert call("report", "out").code == 0
    assert Path("out/figures/frontier.png").exists()
