"""The lies that are hard to find, the revenue check, costs, mistaken sellers, and the wording."""

import json
from pathlib import Path

import numpy as np
import pytest
from commands import call
from scipy import stats

import tollway
from tollway.analysis.audits import auditor
from tollway.analysis.audits.black_box import BlackBox
from tollway.analysis.audits.random_numbers import Sampler
from tollway.analysis.audits.search import search
from tollway.analysis.audits.sentences import finding
from tollway.analysis.audits.storing import WitnessFiles
from tollway.mechanisms import activity

pytestmark = pytest.mark.filterwarnings("ignore::tollway.TollwayWarning")

CASES = Path(__file__).parents[2] / "data/cases/numbers"
UNIFORM = {"family": "uniform", "low": 0, "high": 1}
NORMAL = {"family": "normal", "mean": 5, "sd": 1}
LOGNORMAL = {"family": "lognormal", "mu": 0, "sigma": 1}
ATOMS = {"family": "discrete", "values": [1, 2, 5], "probabilities": [0.5, 0.2, 0.3]}
ROADS = [["r", "a", 0.1], ["a", "b", 0.2], ["b", "c", 0.05], ["r", "c", 0.3]]


def grid(prior=UNIFORM, **keys):
    network = {"generator": "grid", "rows": 2, "columns": 3}
    return tollway.Scenario(network=network, firms={"prior": prior}, **keys)


def ring(firms=None, **network):
    network = {"edges": ROADS, "root": "r"} | network
    return tollway.Scenario(network=network, firms={"prior": UNIFORM} | (firms or {}))


def audited(scenario, change, tries=4000):
    """The verdict on `myerson` once `change(bids, outcome)` has altered each of its outcomes."""

    @tollway.register("altered")
    class Altered(tollway.Mechanism):
        def __init__(self, market):
            super().__init__(market)
            self.inner = tollway.mechanism("myerson", market)

        def clear(self, bids, coins):
            change(bids, outcome := self.inner.clear(bids, coins))
            return outcome

    return tollway.audit(scenario, mechanisms=["altered"], tries=tries)["altered"]


def gain_on_replay(scenario, witness, mechanism):
    honest, lying = (
        witness.value * (witness.firm in market.served) - market.payments[witness.firm]
        for market in tollway.clear(scenario, witness.bids_file, mechanism=mechanism)
    )
    return lying - honest


def test_matching_a_rival_is_tried_and_the_witness_replays():
    tollway.load_plugin(CASES / "rival-tie.py")
    findings = tollway.audit("iid-sites", mechanisms=["rival-tie"], tries=10_000)
    (verdict,) = findings
    assert (verdict.truthful, verdict.witness.check) == (False, "regret")
    gain = gain_on_replay("iid-sites", verdict.witness, "rival-tie")
    assert gain == pytest.approx(verdict.max_regret)
    assert gain > 0.1


def just_above_a_rival(bids):
    margins = bids[:, :, None] - bids[:, None, :]
    return ((margins > 0) & (margins < 1e-12)).any(axis=2)


LET_OFF = {
    "just above a rival": just_above_a_rival,
    "just below a rival": lambda bids: just_above_a_rival(-bids),
    "a round number": lambda bids: bids == np.round(bids, 1),
    "a huge bid": lambda bids: bids > 5000,
    "a high bid beside silent rivals": lambda b: (b > 3) & ((b == 0).sum(axis=1) > 1)[:, None],
}


@pytest.mark.parametrize("lie", LET_OFF)
def test_lies_that_chance_would_never_find(lie):
    def let_off(bids, outcome):
        outcome.payments[LET_OFF[lie](bids)] = 0

    assert "regret" in audited(grid(LOGNORMAL), let_off, 20_000).failed


@pytest.mark.parametrize(
    "prior",
    [
        NORMAL,
        LOGNORMAL,
        LOGNORMAL | {"sigma": 4},
        {"family": "pareto", "scale": 1, "shape": 1.1},
        {"family": "mixture", "parts": [NORMAL, UNIFORM], "weights": [0.5, 0.5]},
        {"family": "scipy", "name": "poisson", "mu": 30},
        ATOMS,
    ],
    ids=lambda prior: prior["family"],
)
def test_payments_cut_by_a_tenth_fail_on_revenue(prior):
    def cut(bids, outcome):
        outcome.payments *= 0.9

    verdict = audited(grid(prior), cut)
    assert "revenue" in verdict.failed
    assert verdict.revenue.revenue < verdict.revenue.virtual_surplus
    assert verdict.revenue.high < 0 or prior.get("sigma") == 4  # where a few lines hold the gap
    honest = tollway.audit(grid(prior), mechanisms=["myerson", "vcg"], tries=2000)
    assert honest.passed
    assert all(v.revenue.low - 1e-12 <= 0 <= v.revenue.high + 1e-12 for v in honest)


@pytest.mark.parametrize("tries", [100, 1500])
@pytest.mark.parametrize("shared_site", [True, False])
def test_the_interval_covers(shared_site, tries):
    """Under `pay-as-bid`, revenue exceeds virtual surplus by the firms' rents, which are known."""
    if shared_site:
        firms, rents = {"prior": UNIFORM, "list": [{"at": "a"}, {"at": "a"}]}, 1 / 3
    else:
        firms, price = {"prior": LOGNORMAL}, tollway.prior(**LOGNORMAL).monopoly_price
        rents = 2 * stats.lognorm(1).expect(lambda value: value - price, lb=price)
    network = {"edges": [["r", "a"], ["r", "b"]], "root": "r"}
    market = tollway.Scenario(network=network, firms=firms).market
    rule = tollway.mechanism("pay-as-bid", market)
    gaps = [search(BlackBox(rule, market), tries, Sampler(seed)).gap for seed in range(40)]
    assert sum(gap.low <= rents <= gap.high for gap in gaps) >= 34  # 38, less three deviations
    assert np.median([gap.high - gap.low for gap in gaps]) < 2 * rents


def test_the_stream_is_pinned():
    assert Sampler(1).chances(2).tolist() == pytest.approx([0.511821624700, 0.950463696326])


def test_costs_add_profit_and_nothing_is_added_without_them():
    """A firm worth 4, two times in five, gets its road of cost 1 and pays 4."""
    prior = {"family": "discrete", "values": [1, 4], "probabilities": [0.6, 0.4]}
    findings = tollway.audit(ring({"prior": prior}, edges=[["r", "a", 1]]))
    means = findings.manifest["verdicts"][0]["revenue"]
    assert list(means.items())[:2] == [("profit", pytest.approx(1.2)), ("cost", pytest.approx(0.4))]
    free = call("audit", "iid-sites", "--tries", 100, "--no-report", "--json").json
    assert "profit" not in json.dumps(free["mechanisms"][0]["revenue"])


def test_an_existing_road_must_be_among_the_built():
    """A plug-in's guard adds them for it, so this rule goes unguarded, as a built-in does."""
    market = ring(existing=[["b", "c"]]).market
    rule, files = tollway.mechanism("myerson", market), WitnessFiles(1, "", market.firms)
    assert auditor.audit_mechanism("", rule, market, 2000, 1, files).passed

    def forget(bids, coins, clear=rule.clear):
        outcome = clear(bids, coins)
        outcome.built = outcome.built & (outcome.served[:, 1:2] | ~market.existing)
        return outcome

    rule.clear = forget
    verdict = auditor.audit_mechanism("", rule, market, 2000, 1, files)
    assert verdict.failed == ["feasible"]
    assert "existing road from 'b' to 'c'" in verdict.witness.story


@pytest.mark.parametrize("per_trip", [True, False])
def test_tolls_for_pairs_pass(per_trip):
    @tollway.register("flat")
    class Flat(tollway.PostedTolls):
        kinds = ("pairs",)

        def __init__(self, market):
            super().__init__(market, np.ones(4, bool), np.full(4, 0.2), per_trip=per_trip)

    listed = [{"at": ["a", "c"], "trips": 3}, {"at": ["r", "a"], "trips": 2}]
    scenario = ring({"kind": "pairs", "list": listed})
    assert tollway.audit(scenario, mechanisms=["flat"], tries=2000).passed


@pytest.mark.parametrize("prior", [UNIFORM | {"low": 1, "high": 4}, ATOMS], ids=["even", "atoms"])
@pytest.mark.parametrize("seller", [{"samples": 3}, {"belief": UNIFORM | {"high": 3.3}}], ids=str)
def test_a_mistaken_seller_is_judged_by_the_true_priors(prior, seller):
    names = "myerson", "toll-tree", "pay-as-bid"
    scenario = grid(prior, mechanisms=[{"name": name, "seller": seller} for name in names])
    findings = tollway.audit(scenario, tries=4000)
    auction, toll, lying = findings
    assert auction.failed == toll.failed == []
    assert min(auction.curve.bids) == 1
    assert gain_on_replay(scenario, lying.witness, lying.name) == pytest.approx(lying.max_regret)


def test_a_slow_mechanism_gets_short_lines_for_many_firms_and_says_so(monkeypatch):
    cleared, steps = [], set()

    def take_half_a_second(bids, outcome):
        cleared.append(len(bids))
        steps.add(activity.current())
        outcome.payments += 0.05 * bids * outcome.served

    monkeypatch.setattr(auditor.time, "perf_counter", lambda: 0.5 * sum(cleared))
    verdict = audited(grid(), take_half_a_second, None)
    assert sum(cleared) < 300
    assert "5 firms" in verdict.coverage
    assert "it is slow" in verdict.coverage
    assert "regret" in verdict.failed
    assert "auditing altered: trying the lies of firm 2 of 5" in steps


def test_a_failure_is_told_as_what_went_wrong():
    findings = tollway.audit(grid(), mechanisms=["myerson", "pay-as-bid"], tries=2000)
    regret = findings["pay-as-bid"].max_regret
    assert finding(findings).startswith(
        f"'pay-as-bid' fails the audit: a firm gains as much as {regret:.3g} by misreporting its "
        f"value. 'myerson' passes every check: none of the {findings['myerson'].tried:,} "
    )
    assert "<td>pay-as-bid</td>" in findings._repr_html_()
    said = call("audit", "iid-sites", "--mechanism", "pay-as-bid", "--tries", 200, "--no-report")
    assert "Fails: a firm gains by a misreport." in said.out


def test_a_witness_replays_when_ids_differ_only_by_spaces():
    listed = [{"id": name, "at": "a"} for name in ("x", " x", "x ", " x ")]
    scenario = ring({"list": listed})
    findings = tollway.audit(scenario, mechanisms=["pay-as-bid"], tries=2000)
    (verdict,) = findings
    assert len(scenario.market.firms) == 4
    gain = gain_on_replay(scenario, verdict.witness, "pay-as-bid")
    assert gain == pytest.approx(verdict.max_regret)


def test_revenue_and_virtual_surplus_hold_where_payments_follow_a_heavy_tail():
    """Each lone firm pays its value, whose mean is 6, and has the virtual surplus 1."""
    firms = {"prior": {"family": "pareto", "scale": 1, "shape": 1.2}}
    scenario = tollway.Scenario(network={"generator": "star", "sites": 4}, firms=firms)
    means = tollway.audit(scenario, mechanisms=["pay-as-bid"], tries=8000).mechanisms[0].revenue
    assert means.virtual_surplus == pytest.approx(3)
    assert abs(means.revenue - 18) < means.high - means.low < 2
