"""A firm that is served when nothing is built owes nothing, and counts towards no benchmark."""

import json
from pathlib import Path

import numpy as np
import pytest

import tollway
from tollway.mechanisms.errors import TollwayWarning

CLAIMS = Path(__file__).parents[1] / "data" / "cases" / "claims"
ALL = ["myerson", "vcg", "pay-as-bid", "toll-routes"]
KEYS = {  # only the firm at "a" needs a road, and its value is known to be 1
    "mechanisms": ALL,
    "network": {"edges": [["r", "old"], ["r", "a"]], "existing": [["r", "old"]], "root": "r"},
    "firms": {
        "prior": {"family": "uniform", "low": 100, "high": 400},
        "list": [
            {"at": "r"},
            {"at": "old"},
            {"at": "a", "prior": {"family": "constant", "value": 1}},
        ],
    },
}
BESIDE_ANOTHER = tollway.Scenario(**KEYS)


@pytest.mark.parametrize("engine", ["batch", "events"])
def test_building_nothing_earns_nothing(engine, tmp_path):
    scenario = tollway.load(CLAIMS / "already-served.toml").replace({"mechanisms": ALL})
    results = tollway.run(scenario, markets=50, out=tmp_path, engine=engine, report=False)
    assert results.excludable_revenue == 0
    assert not results.summary[["revenue", "cost", "virtual_surplus", "free_riders"]].any(axis=None)
    assert (results.summary.served == 1).all()


def test_only_the_firm_that_needs_a_road_counts(tmp_path):
    results = tollway.run(BESIDE_ANOTHER, markets=50, out=tmp_path, report=False)
    assert results.excludable_revenue == 1
    assert (results.summary[["revenue", "virtual_surplus"]] == 1).all(axis=None)
    assert not results.summary.free_riders.any()
    assert not results.by_firm.free_rider.any()


@pytest.mark.parametrize("name", ALL)
def test_its_critical_bid_is_0_and_the_explanation_says_why(name):
    [cleared] = tollway.clear(BESIDE_ANOTHER, {"r": 150, "old": 300, "a": 1}, mechanism=name)
    assert cleared.thresholds == cleared.payments == {"r": 0, "old": 0, "a": 1}
    assert "even if nothing is built" in cleared.explanation.why[1]


def test_threshold_payments_and_the_audit_agree_that_it_owes_nothing():
    class Builds(tollway.Mechanism):
        def __init__(self, market, charges_all: bool = False):
            super().__init__(market)
            self.charges_all = charges_all

        def clear(self, bids, coins):
            served = np.ones(bids.shape, bool)
            due = tollway.threshold_payments(self.market, lambda b, _: b >= 0, bids, coins)
            paid = served * self.market.lows if self.charges_all else due
            return tollway.Outcome(np.ones((len(bids), 2), bool), served, paid)

    tollway.register("builds")(Builds)
    greedy = {"name": "builds", "label": "greedy", "charges_all": True}
    scenario = BESIDE_ANOTHER.replace({"mechanisms": ["builds", greedy]})
    fair, unfair = tollway.audit(scenario, tries=2_000)
    assert fair.passed
    assert fair.revenue.revenue == fair.revenue.virtual_surplus == 1
    assert "thresholds" in unfair.failed


def test_a_run_stored_under_the_earlier_rule_says_so(tmp_path):
    def made(markets):
        return tollway.run(CLAIMS / "already-served.toml", markets=markets, out=tmp_path)

    said = "served even if nothing is built"
    assert said not in made(20)._repr_html_()
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    manifest["versions"]["tollway"] = "0.2.0"
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    with pytest.warns(TollwayWarning, match=said):
        assert said in made(30)._repr_html_()
    assert said in (tmp_path / "report.html").read_text()
