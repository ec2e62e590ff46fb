"""Each seller is judged by its own goal, and a firm that pays its share does not ride free."""

from pathlib import Path

import pytest
from commands import call
from markets import UNIFORM

import tollway
from tollway.analysis.report.findings import run_finding
from tollway.analysis.report.sweep_findings import sweep_finding

pytestmark = pytest.mark.filterwarnings("ignore::tollway.TollwayWarning")


def seller(label, name="myerson", **keys):
    return {"name": name, "label": label, "seller": keys}


def shared_road(*mechanisms, cost=0.4):
    return tollway.Scenario(
        network={"edges": [["o", "x"]], "root": "o", "cost": cost},
        firms={"prior": UNIFORM, "list": [{"id": name, "at": "x"} for name in "ab"]},
        mechanisms=list(mechanisms),
        markets=3_000,
    )


def test_a_sweep_over_the_weight_does_not_rank_that_seller_by_profit():
    scenario = shared_road("myerson", seller("public", welfare=0))
    grid = {"mechanisms.public.seller.welfare": [0, 0.6, 1]}
    finding = sweep_finding(tollway.sweep(scenario, grid=grid))
    assert "earns most" not in finding
    assert "By the goal of public, of the 3 settings, public does best in 2. In 1 " in finding
    assert "The net welfare of public runs from 0.3" in finding


@pytest.mark.parametrize("replications", [1, 3])
def test_a_sweep_ranks_those_who_break_even_by_net_welfare(replications):
    scenario = shared_road("myerson", "excludable", "moulin", seller("toll", "toll-iid", profit=0))
    grid = {"network.cost": [0.3, 0.4]}
    finding = sweep_finding(tollway.sweep(scenario, grid=grid, replications=replications))
    assert finding.startswith("Leaving aside moulin and toll, excludable earns most in all 2")
    assert "no expected loss, moulin does best in all 2 settings." in finding
    assert "misses" not in finding


def test_a_seller_who_misses_its_target_does_not_win_by_it():
    """It expects 0.2 from a toll of about 0.1, which brings 0.18 and more net welfare."""
    wrong = seller(
        "wrong", "toll-iid", profit=0.2, belief={"family": "uniform", "low": 0, "high": 9}
    )
    scenario = shared_road(wrong, seller("right", "toll-iid", profit=0.2), cost=0)
    finding = run_finding(tollway.run(scenario))
    assert finding.startswith(
        "For the most net welfare at an expected profit of at least 0.2, right"
    )
    assert "wrong misses its target of 0.2: its profit is 0.18" in finding
    swept = sweep_finding(tollway.sweep(scenario, grid={"network.cost": [0, 0.01]}))
    assert "right does best in all 2 settings" in swept
    assert "It misses its target in 2 settings." in swept


def test_a_member_who_pays_its_share_is_not_shown_riding_free():
    results = tollway.run("cooperative", mechanisms=["moulin"], markets=50, out="out", report=False)
    assert results.markets["free_riders"][0] > 0
    assert "ride free" not in run_finding(results)
    for plot in tollway.plots.market_map, tollway.plots.build_map:
        figure = plot(results).figure
        texts = [each.get_text() for each in figure.findobj(lambda o: hasattr(o, "get_text"))]
        assert any("built" in text for text in texts)
        assert not any("free" in text for text in texts)
    said = call("run", "cooperative", "--mechanism", "moulin", "--markets", 50, "--no-report").out
    assert "Under moulin, the firms counted as free riders" in said
    assert "welfare" in Path("out/summary.csv").read_text().splitlines()[0].split(",")
