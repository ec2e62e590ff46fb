"""Projects through everything that a user does with a scenario: runs, audits, clearing, pages."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from commands import call

import tollway
from tollway.analysis.report.council import council_finding, sections
from tollway.scenarios import projects as reading

UNIFORM = {"family": "uniform", "low": 0, "high": 1}
TWO_VALUES = {"family": "discrete", "values": [0.2, 1], "probabilities": [0.5, 0.5]}


@pytest.fixture(scope="module")
def bypass():
    return tollway.load("bypass", mechanisms=["myerson", "vcg"], markets=400)


@pytest.fixture(scope="module")
def free_flow(bypass):
    mechanisms = ["myerson", "excludable", "toll-routes"]
    return bypass.replace({"network.congestion": False, "mechanisms": mechanisms})


def shortcut(saving, prior=UNIFORM, **keys):
    """Two firms, and a project whose cost is the time that it saves each."""
    links = [{"from": "a", "to": "b", "time": saving}]
    return tollway.Scenario(
        network={"edges": [["a", "b", 2 * saving]]},
        projects={"list": [{"name": "cut", "cost": saving, "links": links}]},
        firms={"kind": "pairs", "prior": prior, "list": [{"at": ["a", "b"]}, {"at": ["b", "a"]}]},
        **keys,
    )


def test_two_firms_and_one_project_have_the_known_values_of_one_road():
    even = {"name": "myerson", "label": "even", "seller": {"welfare": 2 / 3}}  # which breaks even
    results = tollway.run(shortcut(60, mechanisms=["myerson", "vcg", even]), markets=20_000)
    known = [(1 / 24, 1 / 12), (-1 / 6, 1 / 6), (0, 9 / 64)]
    for row, (profit, net) in zip(results.summary.itertuples(), known, strict=True):
        assert row.profit == pytest.approx(60 * profit, abs=4 * row.profit_stderr)
        assert row.net_welfare == pytest.approx(60 * net, abs=4 * row.net_welfare_stderr)
    assert results.projects["built"].tolist() == pytest.approx([1 / 8, 1 / 2, 9 / 32], abs=0.015)
    assert results.excludable_revenue == 60 / 2


def test_exact_expectations_are_those_of_counting_by_hand():
    """Weights are -0.6 and 1, so only two high values build, and each then pays 1 a minute."""
    (row,) = tollway.evaluate(shortcut(10, TWO_VALUES), mechanisms=["myerson"]).itertuples()
    assert (row.revenue, row.cost, row.net_welfare) == pytest.approx((20 / 4, 10 / 4, 10 / 4))


@pytest.mark.parametrize("strategy", ["truthful", "hedge"])
def test_both_engines_give_the_same_markets(free_flow, bypass, strategy):
    timing = {"deadline": 1, "delay": {"family": "uniform", "low": 0, "high": 1.5}}
    for scenario in bypass, free_flow:
        late = scenario.replace({"firms.strategy": strategy, "timing": timing})
        batch, events = (tollway.run(late, markets=20, engine=e) for e in ("batch", "events"))
        pd.testing.assert_frame_equal(batch.markets, events.markets)
        assert batch.markets["late"].any()


def test_a_folder_opens_and_extends_without_working_out_the_savings(tmp_path, monkeypatch, bypass):
    out, keys = tmp_path / "run", {"mechanisms": ["myerson", "vcg"], "report": False}
    tollway.run("bypass", markets=100, out=out, **keys)
    monkeypatch.setattr(reading, "savings_of", lambda *_: pytest.fail("worked out again"))
    assert tollway.open_run(out).market.savings.tolist() == bypass.market.savings.tolist()
    extended = tollway.run("bypass", markets=400, out=out, **keys)
    pd.testing.assert_frame_equal(extended.markets, tollway.run(bypass).markets)
    assert json.loads((out / "manifest.json").read_text())["excludable_revenue"] is None
    assert list(pd.read_csv(out / "projects.csv")) == [
        "mechanism",
        "project",
        "cost",
        "built",
        "toll",
    ]


def test_a_sweep_extends_without_working_out_the_savings(tmp_path, monkeypatch):
    """No setting has the savings of the scenario itself, which has no budget."""
    keys = {"grid": {"projects.budget": [700, 2000]}, "mechanisms": ["vcg"], "report": False}
    fresh = tollway.sweep("bypass", markets=20, **keys).summary
    tollway.sweep("bypass", markets=10, out=tmp_path / "swept", **keys)
    monkeypatch.setattr(reading, "savings_of", lambda *_: pytest.fail("worked out again"))
    extended = tollway.sweep("bypass", markets=20, out=tmp_path / "swept", **keys)
    pd.testing.assert_frame_equal(extended.summary, fresh)


def test_damaged_savings_are_noticed_and_mended_by_running_again(tmp_path, bypass):
    before = tollway.run(bypass, out=tmp_path / "a", report=False).projects
    tollway.run(shortcut(1), markets=10, out=tmp_path / "b", report=False)
    shutil.copy(tmp_path / "b/savings.npz", tmp_path / "a")
    with pytest.raises(tollway.InputError, match=r"savings\.npz.*again"):
        tollway.open_run(tmp_path / "a").market  # noqa: B018
    assert tollway.run(bypass, out=tmp_path / "a", report=False).projects.equals(before)


def test_tolls_set_by_a_belief_face_the_true_firms():
    mistaken = {"name": "toll-routes", "seller": {"belief": UNIFORM | {"high": 1.5}}}
    results = tollway.run(shortcut(8).replace({"projects.rate": 0, "mechanisms": [mistaken]}))
    assert results.projects["toll"][0] == pytest.approx(8 * 0.75, rel=1e-4)
    facts = results.manifest["mechanisms"][0]["facts"]
    assert facts["expected revenue"] == pytest.approx(2 * 6 * 0.25, rel=1e-3)


class Everything(tollway.Mechanism):
    """Builds it all from taxes."""

    fee = 0.0

    def clear(self, bids, coins):
        built = np.ones((len(bids), len(self.market.projects)), dtype=bool)
        served = self.market.served_by(built)
        return tollway.Outcome(built, served, self.fee * (served < 0))


class ChargesLosers(Everything):
    fee = 1.0


def test_an_audit_lets_a_firm_lose_by_a_project_but_not_by_taking_part(bypass):
    found = tollway.audit(bypass, mechanisms=[Everything, ChargesLosers], tries=4_000)
    assert found["Everything"].passed
    assert "rational" in found["ChargesLosers"].failed


@pytest.mark.parametrize("saving", [1e-6, 1e6])
def test_an_audit_judges_alike_in_any_unit_of_time(saving):
    found = tollway.audit(shortcut(saving), mechanisms=["myerson", "pay-as-bid"], tries=4_000)
    assert [verdict.passed for verdict in found] == [True, False]


@pytest.mark.filterwarnings("ignore::tollway.TollwayWarning")
def test_a_mistaken_seller_passes_where_losers_are_paid_a_low_end(bypass):
    mistaken = {"name": "myerson", "label": "mistaken", "seller": {"belief": TWO_VALUES}}
    scenario = bypass.replace({"firms.prior.low": 0.3, "mechanisms": ["myerson", mistaken]})
    assert tollway.audit(scenario, tries=20_000).passed


def test_tolls_between_a_prior_s_values_are_proved_truthful(free_flow):
    found = tollway.audit(free_flow.replace({"firms.prior": TWO_VALUES}), tries=60_000)
    assert all(verdict.proved for verdict in found)


def test_an_audit_finds_a_toll_that_charges_less_than_it_posts(free_flow):
    class Discount(tollway.Mechanism):
        def __init__(self, market):
            super().__init__(market)
            self.inner = tollway.mechanism("toll-routes", market)

        def clear(self, bids, coins):
            outcome = self.inner.clear(bids, coins)
            return tollway.Outcome(outcome.built, outcome.served, 0.9 * outcome.payments)

    cheap = free_flow.replace({"projects.rate": 0.5})
    assert "feasible" in tollway.audit(cheap, mechanisms=[Discount], tries=4_000)["Discount"].failed


def test_a_plug_in_may_not_exceed_the_budget(bypass):
    with pytest.raises(tollway.PluginError, match="over the budget"):
        tollway.run(bypass.replace({"projects.budget": 1000}), mechanisms=[Everything])


def test_a_certificate_is_against_the_best_plan_of_each_market(bypass):
    results = tollway.run(bypass, mechanisms=["myerson"], certify=400)
    bounds = json.loads((results.folder / "bounds.json").read_text())
    earned = results.markets["virtual_surplus"] - results.markets["cost"]
    assert bounds == pytest.approx(earned.tolist(), abs=1e-6)


@pytest.mark.parametrize("saving", [0.01, 100])
def test_an_equilibrium_is_judged_alike_in_any_unit_of_time(saving):
    """A lone firm gets the project from a bid of 0.75, and so could keep (v - 0.75) a minute."""
    one = {"firms.list": [{"at": ["a", "b"]}], "projects.rate": 0.5, "mechanisms": ["pay-as-bid"]}
    (honest,) = tollway.equilibrium(shortcut(saving).replace(one), check=True, markets=100)
    assert honest.gain == pytest.approx(saving / 32, rel=0.05)
    assert not honest.converged
    (found,) = tollway.equilibrium(shortcut(saving).replace(one), markets=100)
    assert found.converged


def test_clearing_names_the_projects_and_explains_each_step(bypass):
    bids = dict(zip(bypass.market.firms, 0.7 * bypass.market.trips, strict=True))
    (cleared,) = tollway.clear(shortcut(10), {"a-b": 0.9, "b-a": 0.8})
    assert (cleared.built, cleared.savings) == (["cut"], {"a-b": 10, "b-a": 10})
    assert cleared.explanation["why"][0] == (
        "Its mean trip saves 10, and would save nothing had it kept silent. It pays for each step "
        "that its bid brings, at the lowest bid that brings it: 10 × 0.7001."
    )
    (cleared,) = tollway.clear(bypass, bids, mechanism="vcg")
    nurses = cleared.explanation.set_index("firm").loc["nurses"]
    assert (nurses["saving"] < 0, nurses["served"], nurses["payment"]) == (True, False, 0)
    assert nurses["why"].endswith("just as if it had kept silent. It pays nothing.")


def test_the_commands_name_the_projects(tmp_path, bypass):
    rows = zip(bypass.market.firms, bypass.market.trips, strict=True)
    (tmp_path / "bids.csv").write_text("firm,bid\n" + "".join(f"{f},{t}\n" for f, t in rows))
    words = "clear", "bypass", "--bids", tmp_path / "bids.csv", "--explain"
    assert "Built: bypass, bridge" in call(*words).out
    assert call(*words, "--json").json["markets"][0]["savings"]["nurses"] < 0
    facts = call("inspect", "bypass", "--json").json
    assert [each["slowed"] for each in facts["projects"]] == [2, 0, 0]
    assert facts["mechanisms"]["pairs"][:3] == ["myerson", "pay-as-bid", "vcg"]


def test_the_report_answers_the_council(bypass):
    results, market = tollway.run(bypass), bypass.market
    worth = (market.savings @ market.trips / 2 - market.plans @ market.costs).max()
    own, best = results.summary["net_welfare"]
    finding = council_finding(results)
    assert "the best plan is bypass and bridge. It costs 2,100" in finding
    assert f"worth {round(worth, -1):,.0f} more" in finding
    assert f"than with taxes alone, a loss of {1 - own / worth:.0%}" in finding
    assert f", or {1 - own / best:.0%}.\nFirm 'hauliers' gains most" in finding
    assert "2 are slowed down, most of all 'nurses'" in finding
    page = str(sections(results, {}))
    assert "school buses" in page
    assert "belong to no firm" not in page


def test_the_finding_claims_no_more_than_it_knows():
    sure = shortcut(1, UNIFORM | {"low": 0.9}, mechanisms=["vcg"], markets=200)
    assert "Net welfare is then within" in council_finding(tollway.run(sure))
    with pytest.warns(tollway.TollwayWarning, match="allows no project"):
        poor = tollway.run(sure.replace({"projects.budget": 0.5}))
    assert "no plan within the budget is worth its cost" in council_finding(poor)


def test_the_report_says_if_some_trips_are_left_out_of_net_welfare(tmp_path):
    (tmp_path / "trips.csv").write_text("from,to,trips\na,b,2\nb,a,1\n")
    trips = {"file": tmp_path / "trips.csv", "top": 1}
    town = shortcut(1).replace({"firms": {"kind": "sites", "prior": UNIFORM, "trips": trips}})
    tollway.run(town, mechanisms=["vcg"], markets=20, out=tmp_path / "run")
    assert "belong to no firm" in (tmp_path / "run/report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("changes", "known"),
    [
        ({}, {"myerson": (57_310, 467_200), "vcg": (-77_110, 1_101_240), "even": (0, 947_100)}),
        ({"firms.kind": "sites"}, {"myerson": (119_630, 550_900), "even": (0, 1_028_800)}),
        (
            {"network.congestion": False},
            {"myerson": (5_211, 31_150), "vcg": (-82_840, 138_110), "excludable": (38_650, None)},
        ),
    ],
)
def test_sioux_falls_has_its_known_values(shared, changes, known):
    weight = 0.408 if changes else 0.221  # at which the seller is known to break even
    even = {"name": "myerson", "label": "even", "seller": {"welfare": weight}}
    listed = [even if label == "even" else label for label in known]
    scenario = tollway.load(shared / "scenarios/sioux-falls-projects.toml")
    results = tollway.run(scenario.replace(changes | {"mechanisms": listed}), markets=5_000)
    for row, (profit, net) in zip(results.summary.itertuples(), known.values(), strict=True):
        # The known values are means of a trial too, with errors of at least 100.
        errors = np.hypot([row.profit_stderr, row.net_welfare_stderr], 100)
        assert row.profit == pytest.approx(profit, abs=4 * errors[0])
        assert net is None or row.net_welfare == pytest.approx(net, abs=4 * errors[1])


def test_the_tolls_of_sioux_falls_earn_at_least_the_best_known(shared):
    scenario = tollway.load(shared / "scenarios/sioux-falls-projects.toml")
    market = scenario.replace({"network.congestion": False}).market
    assert tollway.mechanism("toll-routes", market).expected_profit() >= 22_265
