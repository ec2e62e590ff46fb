"""Every kind of interval that is printed covers, over seeds, or is not given."""

import math

import numpy as np
import pytest
from markets import UNIFORM

import tollway
from tollway.analysis import rare_values
from tollway.analysis.results import notes_on

pytestmark = pytest.mark.filterwarnings("ignore::tollway.TollwayWarning")
SEEDS = 60
FEWEST = 0.95 * SEEDS - 3 * math.sqrt(0.95 * 0.05 * SEEDS)


def star(prior=UNIFORM, mechanisms=("myerson",), cost=None, strategy="truthful", **keys):
    network = {"generator": "star", "sites": 4} | ({} if cost is None else {"cost": cost})
    firms = {"prior": prior, "strategy": strategy}
    return tollway.Scenario(network=network, firms=firms, mechanisms=list(mechanisms), **keys)


def covering(rows, name, truth):
    return sum(row[f"{name}_low"] <= truth <= row[f"{name}_high"] for row in rows)


def test_the_intervals_of_a_run_cover_the_closed_forms():
    """Three lone U[0,1] firms bid 0.8·v for roads that cost 0.2, so they are served from 0.75."""
    scenario = star(mechanisms=["myerson", "pay-as-bid"], cost=0.2, strategy="shade", markets=150)
    swept = tollway.sweep(scenario, replications=SEEDS)
    runs = [swept.run(1, number) for number in range(1, SEEDS + 1)]
    first = [run.summary.iloc[0] for run in runs]
    assert covering(first, "revenue", 3 * 0.25 * 0.6) >= FEWEST
    assert covering(first, "profit", 3 * 0.25 * 0.4) >= FEWEST
    gaps = [run.differences.iloc[0] for run in runs]
    assert covering(gaps, "difference", -3 * 0.25 * 0.1) >= FEWEST
    assert covering(gaps, "profit_difference", -3 * 0.25 * 0.1) >= FEWEST
    firms = [run.strategies.iloc[0] for run in runs]
    assert covering(firms, "utility", 0.25 * (0.875 - 0.6)) >= FEWEST
    assert covering(firms, "regret", 0.15**2 / 2) >= FEWEST
    paying = swept.table[swept.table.mechanism == "pay-as-bid"].to_dict("records")
    assert covering(paying, "myerson_share", 0.5 / 0.4) >= FEWEST
    pooled = swept.summary.iloc[1]
    assert abs(pooled.myerson_share - 1.25) < 4 * pooled.myerson_share_stderr


def test_learners_get_no_interval_from_one_run_but_do_from_replications():
    results = tollway.run("learners", markets=50)
    for table in results.summary, results.differences, results.strategies:
        assert table.filter(regex="_(low|high|stderr)$").isna().all(axis=None)
    assert "replications" in " ".join(notes_on(results))
    assert tollway.sweep("learners", markets=50, replications=3).summary.revenue_low.notna().all()


def test_rare_sales_get_an_interval_only_once_it_covers():
    rare = tollway.prior("discrete", values=[0, 1000], probabilities=[0.999, 0.001])
    needed = rare_values.markets_needed(star(rare).market)
    short, long = (tollway.run(star(rare), markets=count) for count in (needed - 1, 3 * needed))
    assert math.isnan(short.summary.revenue_low[0])
    assert f"takes {needed:,} markets" in " ".join(notes_on(short))
    assert long.summary.revenue_low[0] < long.summary.revenue[0]
    sales = np.random.default_rng(0).binomial(3 * needed, 0.001, 4_000)
    assert np.mean(np.abs(sales - 0.003 * needed) <= 1.96 * np.sqrt(sales)) > 0.9


RARELY = {
    "costs": star(cost=0.999),
    "lies": star(strategy={"name": "shade", "factor": 0.5003}),
    "belief": star(
        mechanisms=[{"name": "myerson", "seller": {"belief": UNIFORM.spec() | {"high": 1.999}}}]
    ),
}


@pytest.mark.parametrize("cause", RARELY)
def test_sales_that_are_rare_for_a_cause_outside_the_priors_get_no_interval(cause):
    """Under two sales are expected in 1,000 markets, so Student's would cover 3 times in 4."""
    table = tollway.sweep(RARELY[cause], replications=8).table
    assert table.revenue_low.isna().all()
    assert (table.revenue > 0).any()
    assert tollway.run(RARELY[cause], markets=40_000).summary.revenue_low[0] > 0


def test_a_run_with_no_sale_has_no_spread_and_claims_no_interval():
    results = tollway.run(star(mechanisms=["myerson", "toll-iid"], cost=2), markets=50)
    assert results.summary.revenue_stderr.tolist() == [0, 0]
    assert results.summary.revenue_high.isna().tolist() == [True, False]
    assert "no firm was served" in " ".join(notes_on(results))


def test_firms_whose_values_are_one_need_the_markets_of_one_firm():
    rare = {"family": "discrete", "values": [0, 1], "probabilities": [0.99, 0.01]}
    needed = rare_values.markets_needed(star(rare).replace({"network.sites": 2}).market)
    tied = tollway.run(star(rare).replace({"firms.correlation": 1}), markets=needed // 2)
    assert f"takes {needed:,} markets" in " ".join(notes_on(tied))


def test_a_rare_high_atom_is_a_heavy_tail_in_a_run_and_in_a_checked_equilibrium():
    rare = {"family": "discrete", "values": [1, 5000], "probabilities": [0.9999, 0.0001]}
    scenario = star(rare, ["myerson", "pay-as-bid"], markets=200)
    assert tollway.run(scenario).summary.revenue_low.isna().tolist() == [False, True]
    checked = tollway.equilibrium(scenario, check=True, samples=16)
    assert checked.summary.revenue_stderr.isna().tolist() == [False, True]
    assert "NaN" not in (checked.folder / "manifest.json").read_text()


def test_a_stored_run_whose_prior_is_now_refused_still_has_its_means(tmp_path):
    prior = {"family": "scipy", "name": "lognorm", "s": 1.25}
    before = tollway.run(star(prior), markets=20, out=tmp_path, report=False).summary
    market = tmp_path / "market.json"
    market.write_text(market.read_text().replace("1.25", "9"))
    results = tollway.open_run(tmp_path)
    assert results.summary.revenue[0] == before.revenue[0]
    assert "refuses" in " ".join(notes_on(results))


@pytest.mark.parametrize(
    ("prior", "heavy"),
    [
        ({"family": "pareto", "scale": 1, "shape": 1.5}, True),
        ({"family": "lognormal", "mu": 0, "sigma": 2.5}, True),
        ({"family": "pareto", "scale": 1, "shape": 4}, False),
        ({"family": "exponential", "mean": 1}, False),
    ],
)
def test_a_tail_counts_as_heavy_where_students_interval_fails(prior, heavy):
    market = star(prior).market
    assert rare_values.has_heavy_tail(market, 300) == heavy
    values = (
        market.draw(np.random.default_rng(0).random((600 * 300, 3))).sum(axis=1).reshape(600, -1)
    )
    mean = {1.5: 3, 4: 4 / 3}.get(prior.get("shape"), math.exp(prior.get("sigma", 0) ** 2 / 2))
    errors = np.abs(values.mean(axis=1) - 3 * mean) / values.std(axis=1) * math.sqrt(300)
    assert (np.mean(errors < 1.97) < 0.9) == heavy


def test_a_heavy_tail_takes_the_interval_only_from_payments_that_follow_it():
    heavy = {"family": "pareto", "scale": 1, "shape": 1.5}
    results = tollway.run(star(heavy, ["myerson", "pay-as-bid"]), markets=300)
    assert results.summary.revenue_low.isna().tolist() == [False, True]


def test_pooling_over_networks_allows_for_the_values_that_they_share():
    """The network plays no part here, so all the error is in the one stream of values."""
    network, firms = {"generator": "tree", "sites": 4}, {"prior": UNIFORM}
    scenario = tollway.Scenario(network=network, firms=firms, mechanisms=["toll-iid"], markets=100)
    swept = tollway.sweep(scenario, grid={"network.seed": [1, 2, 3]})
    (row,) = swept.pooled().itertuples()
    assert (row.settings, row.revenue) == (3, pytest.approx(swept.table.revenue[0]))
    assert row.revenue_stderr == pytest.approx(swept.table.revenue_stderr[0])
    assert row.revenue_low == pytest.approx(swept.table.revenue_low[0])
    apart = tollway.sweep(scenario, grid={"seed": [1, 2, 3]})
    assert apart.pooled().revenue_stderr[0] == pytest.approx(apart.table.revenue.sem())
