"""Every kind of interval that is printed covers, over seeds, or is not given."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from markets import UNIFORM

import tollway
from tollway.analysis import pooling, rare_values
from tollway.analysis.audits import surplus
from tollway.analysis.plots import series
from tollway.analysis.report.findings import run_finding
from tollway.analysis.results import notes_on, stored
from tollway.analysis.sweeps import sweep_notes
from tollway.mechanisms.measures import Measure
from tollway.scenarios.loading import bundled
from tollway.simulation.estimates import Sample, least_ratio

pytestmark = pytest.mark.filterwarnings("ignore::tollway.TollwayWarning")
CASES = Path(__file__).parents[1] / "data/cases/claims"
SEEDS = 40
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
    assert covering(first, "net_welfare", 3 * 0.25 * (0.875 - 0.2)) >= FEWEST
    bands = [
        (means[99, 0], halves[99, 0]) for _, means, halves in map(series.running, map(stored, runs))
    ]
    assert sum(abs(mean - 3 * 0.25 * 0.4) <= half for mean, half in bands) >= FEWEST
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
    table = tollway.sweep(RARELY[cause], replications=4).table
    assert table.revenue_low.isna().all()
    assert (table.revenue > 0).any()
    assert tollway.run(RARELY[cause], markets=40_000).summary.revenue_low[0] > 0


def test_a_run_with_no_sale_has_no_spread_and_claims_no_interval():
    results = tollway.run(star(mechanisms=["myerson", "toll-iid"], cost=2), markets=50)
    assert results.summary.revenue_stderr.tolist() == [0, 0]
    assert results.summary.revenue_high.isna().tolist() == [True, False]
    assert "no firm was served" in " ".join(notes_on(results))


@pytest.mark.parametrize(
    ("scenario", "profit"),
    [(star({"family": "constant", "value": 5}, cost=1), 12), (CASES / "already-served.toml", 0)],
)
def test_markets_that_must_all_be_the_same_have_exact_means(scenario, profit):
    """Each of three firms is worth 5 for a road that costs 1; or no road would help the firm."""
    table = tollway.run(scenario, markets=50, mechanisms=["myerson", "vcg"]).summary
    ends = table[["profit_low", "profit_high", "net_welfare_low", "net_welfare_high"]]
    assert ends.to_numpy() == pytest.approx(profit)
    (found,) = tollway.equilibrium(scenario, mechanisms=["myerson"])
    assert found.intervals["profit"] == found.intervals["net_welfare"] == [profit, profit]


def test_known_values_are_said_to_lose_nothing_to_free_riding():
    scenario = star({"family": "constant", "value": 5}, ["myerson", "excludable"], cost=1)
    said = run_finding(tollway.run(scenario, markets=50))
    assert "nonexcludability costs the seller nothing" in said
    assert "±" not in said


def test_a_coin_that_may_matter_leaves_equal_markets_to_chance():
    scenario = star({"family": "constant", "value": 5}, ["myerson", "approx-11"], markets=2)
    swept = tollway.sweep(scenario, replications=6).table
    is_point = (swept.net_welfare_low == swept.net_welfare_high).to_numpy()
    assert is_point.tolist() == [True, False] * 6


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


def most_misses(runs, chance=0.05):
    return chance * runs + 3 * math.sqrt(chance * (1 - chance) * runs)


@pytest.mark.parametrize("name", [name for name in bundled() if name != "learners"])
def test_a_bundled_scenario_gets_its_intervals(name):
    results = tollway.run(name)
    learning = [bool(e.get("seller", {}).get("learn")) for e in results.manifest["mechanisms"]]
    if not results.manifest["learners"]:
        assert results.summary.filter(like="_low").isna().any(axis=1).tolist() == learning


def test_a_learning_seller_gets_an_interval_only_from_whole_runs():
    prior = {"family": "lognormal", "mu": 0, "sigma": 1}
    entry = {"name": "myerson", "label": "learner", "seller": {"learn": True}}
    scenario = star(prior, [entry, "myerson"], markets=300).replace({"network.sites": 2})
    swept = tollway.sweep(scenario, replications=3)
    alone = swept.run(1)
    assert alone.summary.revenue_low.isna().tolist() == [True, False]
    assert alone.differences.difference_low.isna().all()
    assert np.isnan(series.running(stored(alone))[2][:, 0]).all()
    assert "no interval for learner: what the seller learns" in " ".join(notes_on(alone))
    revenues = swept.table.revenue[swept.table.mechanism == "learner"]
    assert swept.summary.revenue_stderr[0] == pytest.approx(revenues.sem())


def test_a_difference_that_few_markets_carry_gets_no_interval():
    """The two prices differ for one firm in 500, though each revenue is ordinary."""
    belief = {"belief": UNIFORM.spec() | {"high": 1.004}}
    entries = ["myerson", {"name": "myerson", "label": "nearly", "seller": belief}]
    results = tollway.run(star(mechanisms=entries, markets=500))
    assert results.summary.revenue_low.notna().all()
    assert results.differences.difference[0] != 0
    assert results.differences.difference_low.isna().all()


@pytest.mark.parametrize("high", [1, 1e6])
def test_a_profit_that_is_only_rounding_is_zero(high):
    scenario = tollway.load(CASES / "zero-profit.toml").replace({"firms.prior.high": high})
    vcg = tollway.run(scenario).summary.iloc[1]
    assert (vcg.profit, vcg.profit_stderr) == (0, 0)
    assert vcg.profit_low <= 0 <= vcg.profit_high


def test_a_certificate_is_above_the_true_share_once_in_forty():
    """The share is 0.962. Each stretch of one long run stands for a run of its own."""
    assert (
        tollway.run(CASES / "certificate.toml", certify=200).certificates["bounded-width"] < 0.962
    )
    both = ["bounded-width", "myerson"]  # on so small a network, the bound is the optimum itself
    markets = tollway.run(CASES / "certificate.toml", markets=200_000, mechanisms=both).markets
    earned, bounds = (markets.virtual_surplus - markets.cost).to_numpy().reshape(-1, 2).T
    for runs, typical in (1_000, 0.4), (40, 0.9):
        least = np.array([*map(least_ratio, earned.reshape(runs, -1), bounds.reshape(runs, -1))])
        assert (least > 0.962).sum() <= most_misses(runs, 0.025)
        assert np.nanmedian(least) > typical


def test_an_equilibrium_has_the_intervals_of_a_run():
    (rare,) = tollway.equilibrium(CASES / "one-sale.toml")
    assert rare.revenue > 0
    assert math.isnan(rare.revenue_stderr)
    assert "handful" in rare.no_interval
    (found,), row = tollway.equilibrium(star(cost=0.2)), tollway.run(star(cost=0.2)).summary.iloc[0]
    for name in "revenue", "profit":
        assert found.intervals[name] == pytest.approx([row[f"{name}_low"], row[f"{name}_high"]])


@pytest.mark.parametrize("factor", [0.8, 0.99])
def test_the_top_of_a_gain_covers_it(factor):
    """A lone firm that shades misses the price of 1/2 up to the value 1/(2·factor)."""
    scenario = star(strategy={"name": "shade", "factor": factor}, markets=200)
    found = [tollway.equilibrium(scenario, check=True, seed=s)["myerson"] for s in range(15)]
    tops = [gain["gain_high"] for each in found for gain in each.gains.values()]
    assert sum(top < (0.5 / factor - 0.5) ** 2 / 2 for top in tops) <= most_misses(len(tops))


@pytest.mark.parametrize("chance", [0.005, 0.03, 0.5])
def test_the_interval_of_an_audits_revenue_covers(chance):
    """Each of 4 firms is overcharged by 1 on that share of its 30 lines."""
    gaps = 1.0 * (np.random.default_rng(0).random((300, 4, 1, 30)) < chance)
    lines = np.concatenate([gaps, gaps, np.ones(gaps.shape)], axis=2)
    found = [surplus.estimate(each, np.ones(4)) for each in lines]
    assert sum(not each.low <= 4 * chance <= each.high for each in found) <= most_misses(300)


def test_pooling_counts_three_networks_as_three_however_many_seeds_each_has():
    network, firms = {"generator": "tree", "sites": 12}, {"prior": UNIFORM}
    scenario = tollway.Scenario(network=network, firms=firms, mechanisms=["myerson"], markets=200)
    crossed = tollway.sweep(scenario, grid={"network.seed": [1, 2, 3], "seed": list(range(4))})
    (pooled,), revenues = (
        crossed.pooled().itertuples(),
        crossed.table.groupby("network.seed").revenue,
    )
    between, within = revenues.mean().sem(), revenues.sem().mean()
    assert pooled.revenue_stderr == pytest.approx(math.hypot(between, within))
    assert pooled.revenue_high - pooled.revenue > 4.3 * between  # Student's, for three draws


def test_pooling_over_networks_does_not_average_out_a_sellers_samples():
    entries = ["myerson", {"name": "myerson", "label": "sampled", "seller": {"samples": 1}}]
    network, firms = {"generator": "tree", "sites": 4}, {"prior": UNIFORM}
    scenario = tollway.Scenario(network=network, firms=firms, mechanisms=entries, markets=200)
    swept = tollway.sweep(scenario, grid={"network.seed": [1, 2, 3]})
    assert swept.pooled().myerson_share_low.isna().tolist() == [False, True]
    assert "hold for the samples that this seed gives" in " ".join(sweep_notes(swept))
    again = tollway.sweep(scenario, grid={"network.seed": [1, 2]}, replications=4)
    assert again.pooled().myerson_share_low.notna().all()


@pytest.mark.parametrize(("networks", "seeds"), [(1, 0.05), (0.05, 1), (1, 1)])
def test_pooled_intervals_cover_whichever_factor_varies_most(networks, seeds):
    random, misses = np.random.default_rng(0), 0
    design = pd.MultiIndex.from_product([range(3), range(4)], names=["setting", "seed"]).to_frame(
        False
    )
    for _ in range(100):
        shifts = random.normal(0, networks, (3, 1)) + random.normal(0, seeds, 4)
        samples = [Sample(random.normal(shift, 1, 50)) for shift in shifts.ravel()]
        runs = design.assign(
            revenue=[float(each.mean) for each in samples],
            _evidence=[{"revenue": pooling._Evidence(s.estimate(), s, {1: ""})} for s in samples],
            _sampled=False,
        )
        found = pooling._over_keys(runs, ["setting"], "revenue", Measure.REVENUE)
        misses += not found.low <= 0 <= found.high
    assert misses <= most_misses(100)


def test_an_auction_that_earns_the_benchmark_by_luck_is_not_taken_to_always_earn_it():
    """On a path, two firms of value 0 or 1 pay 1 in all, unless both have 0: 3/4 on average."""
    prior = {"family": "discrete", "values": [0, 1], "probabilities": [0.5, 0.5]}
    network = {"edges": [["r", "a"], ["a", "b"]], "root": "r"}
    scenario = tollway.Scenario(network=network, firms={"prior": prior}, markets=2)
    runs = (tollway.run(scenario, seed=seed) for seed in range(60))
    lucky = next(run for run in runs if (run.markets.revenue == run.excludable_revenue).all())
    assert not lucky.summary.revenue_low[0] > 0.75


def test_an_auction_that_sells_to_every_firm_at_its_low_end_has_an_exact_mean():
    network = {"generator": "star", "sites": 3}
    firms = {"prior": tollway.prior("uniform", low=2, high=3)}
    row = tollway.run(tollway.Scenario(network=network, firms=firms), markets=20).summary.iloc[0]
    assert (row.revenue_low, row.revenue_high) == (4, 4)
