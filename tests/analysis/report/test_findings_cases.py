"""A finding names a cause only if it was measured, and a winner only if there is one."""

import re
from pathlib import Path

import pytest
from commands import call
from markets import UNIFORM

import tollway
from tollway.analysis.report.findings import how_to_measure, run_finding
from tollway.analysis.report.guarantees import guarantees
from tollway.analysis.report.sweep_findings import sweep_finding

pytestmark = pytest.mark.filterwarnings("ignore::tollway.TollwayWarning")
CASES = Path(__file__).parents[2] / "data/cases/claims"


def path(mechanisms, **network):
    network = {"generator": "path", "sites": 3, **network}
    return tollway.Scenario(network=network, firms={"prior": UNIFORM}, mechanisms=mechanisms)


@pytest.mark.parametrize("name", ["toll-iid", "myerson"])
def test_a_wrong_price_is_not_laid_to_free_riding(name):
    scenario = tollway.load(CASES / "mistaken-toll.toml")
    entry = {"name": name, "seller": {"belief": UNIFORM.spec() | {"high": 0.4}}}
    results = tollway.run(scenario, mechanisms=[entry])
    assert not re.search("ride free|nonexcludability", run_finding(results))
    assert "To measure what nonexcludability costs, run myerson with" in how_to_measure(results)[0]


def test_with_costs_nonexcludability_is_measured_against_excludable():
    """The exact profits are 0.1033 and 0.1045."""
    alone = run_finding(tollway.run(CASES / "dear-path.toml", markets=2_000))
    assert "nonexcludability" not in alone
    both = ["myerson", {"name": "excludable", "label": "gated"}]
    finding = run_finding(tollway.run(CASES / "dear-path.toml", mechanisms=both))
    found = re.search(
        r"earn (\S+) ± (\S+) more than myerson. .* costs (\S+)% of .* profit", finding
    )
    loss, half, percent = map(float, found.groups())
    assert abs(loss - 0.0012) < 2 * half + 1e-4
    assert percent == pytest.approx(100 * loss / 0.1045, abs=0.1)


def test_a_lone_firm_shows_no_cost_of_nonexcludability():
    assert "cannot tell whether" in run_finding(tollway.run(path(["myerson"], sites=2)))


def test_only_a_vcg_that_knows_the_priors_has_the_greatest_net_welfare():
    data = call("run", CASES / "welfare.toml", "--no-report", "--json", "--out", "out").json
    vcg, approx, sampled = data["mechanisms"]
    assert (vcg["net_welfare"], approx["net_welfare"]) == pytest.approx((0.12, -0.12), abs=0.015)
    assert "greatest net welfare" in vcg["guarantee"]
    assert "greatest" not in sampled["guarantee"]
    results = tollway.open_run("out")
    assert str(guarantees(results, {})).count("greatest") == 1
    assert "For the most net welfare, vcg does best" in run_finding(results)


def test_each_goal_has_its_own_ranking():
    sellers = {"mixed": {"welfare": 0.5}, "public": {"welfare": 1}, "even": {"profit": 0}}
    entries = [{"name": "myerson", "label": k, "seller": goal} for k, goal in sellers.items()]
    finding = run_finding(tollway.run(path(["myerson", *entries], cost=0.3), markets=20_000))
    assert finding.startswith("myerson earns most: a profit")
    assert "0.5 times the firms' utility, mixed does best" in finding
    assert "For the most net welfare, public does best" in finding
    assert "with no expected loss, even does best" in finding
    assert "That is" not in finding
    sharing = run_finding(tollway.run(path(["myerson", "moulin"], cost=0.3)))
    assert "For the most net welfare with no expected loss" in sharing


def test_a_tie_is_no_win():
    finding = sweep_finding(tollway.sweep(CASES / "tie.toml"))
    assert "Of the 4 settings, toll-iid earns most in 2 and myerson in 1." in finding
    assert "In 1 setting the best mechanisms tie." in finding
    tied = run_finding(tollway.run(path(["toll-iid", "myerson"], cost=1.2)))
    assert "earns most" not in tied
    assert "myerson earns just the same" in tied


def test_a_lead_that_may_be_luck_is_no_win():
    scenario = path(["toll-iid", "myerson"], cost=0.1)
    assert "earns most" not in run_finding(tollway.run(scenario, markets=5))
    finding = sweep_finding(tollway.sweep(scenario, markets=5, grid={"network.cost": [0.1, 0.11]}))
    assert finding.startswith("In 2 settings this sweep cannot tell which earns most.")


def test_a_plugin_that_declares_nothing_is_not_called_truthful():
    @tollway.register("greedy")
    class Greedy(tollway.Mechanism):
        def clear(self, bids, coins):
            served = bids >= 0
            return tollway.Outcome(served.copy(), served, bids * 1.0)

    finding = run_finding(tollway.run(path(["greedy", "myerson", "pay-as-bid"])))
    assert "truthful" not in finding
    assert "Firms may gain by lying under greedy" in finding or "leaves out greedy" in finding
