"""What each figure draws, against pandas, closed forms and the stored rows for firms."""

import subprocess
import sys
from io import BytesIO

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import tollway
from tollway import plots
from tollway.simulation.store import parts

UNIFORM = {"family": "uniform", "low": 0, "high": 1}
pytestmark = pytest.mark.filterwarnings("ignore::tollway.TollwayWarning")


def grid(mechanisms, markets=400, firms=None, **keys):
    firms = {"kind": "sites", "prior": UNIFORM} | (firms or {})
    network = {"generator": "grid", "rows": 3}
    return tollway.Scenario(
        network=network, firms=firms, mechanisms=mechanisms, markets=markets, **keys
    )


def drawn(ax, label):
    [line] = [line for line in ax.lines if line.get_label() == label]
    return line.get_xydata()


def whiskers(ax, label):
    """The interval that is drawn just before the labelled mean."""
    return ax.lines[[line.get_label() for line in ax.lines].index(label) - 1].get_xdata()


def by_market(results, column="revenue"):
    return results.markets.pivot(index="market", columns="mechanism", values=column)


def t_interval(sample):
    return stats.t.interval(0.95, len(sample) - 1, sample.mean(), sample.sem())


@pytest.fixture(autouse=True)
def short_blocks(monkeypatch):
    """Every figure must carry its sums from one block to the next."""
    monkeypatch.setattr(parts, "_BLOCK_CELLS", 3 * 37)


@pytest.fixture(scope="module")
def run():
    return tollway.run(grid(["myerson", "approx-11", "toll-iid"], 1500), keep_firms=True)


@pytest.fixture(scope="module")
def learners():
    return tollway.run("learners", markets=1024)


def test_the_running_mean_and_its_band_are_those_of_pandas(run):
    ax, revenue = plots.running_revenue(run), by_market(run)
    for label, band in zip(run.summary.mechanism, ax.collections, strict=True):
        counts, means = drawn(ax, label).T
        assert (counts[0], counts[-1]) == (1, 1500)
        assert means == pytest.approx(revenue[label].expanding().mean()[counts - 1].to_numpy())
        edge = band.get_paths()[0].vertices
        for count in 10, 37, 1500:
            ends = edge[edge[:, 0] == count, 1]
            assert (ends.min(), ends.max()) == pytest.approx(t_interval(revenue[label][:count]))
    assert drawn(ax, "excludable bound")[0, 1] == 8 / 4


def test_cumulative_revenue_is_the_running_total(run):
    ax = plots.cumulative_revenue(run)
    for label, revenue in by_market(run).items():
        counts, totals = drawn(ax, label).T
        assert totals == pytest.approx(np.append(0, revenue.cumsum())[counts.astype(int)])
    assert drawn(ax, "excludable bound").tolist() == [[0, 0], [1500, 3000]]


def test_the_distribution_is_exact_where_it_is_drawn(run):
    ax = plots.revenue_distribution(run)
    for label, revenue in by_market(run).items():
        levels, shares = drawn(ax, label)[1:].T
        assert (levels[0], levels[-1]) == (revenue.min(), revenue.max())
        assert shares == pytest.approx([(revenue <= level).mean() for level in levels])


def test_means_and_paired_differences_have_their_intervals(run):
    revenue = by_market(run)
    means, gaps = plots.revenue_intervals(run), plots.revenue_differences(run, "approx-11")
    for label in "myerson", "toll-iid":  # one is listed before approx-11, and one after
        for ax, sample in (means, revenue[label]), (gaps, revenue[label] - revenue["approx-11"]):
            [(mean, row)] = drawn(ax, label)
            assert mean == pytest.approx(sample.mean())
            assert whiskers(ax, label) == pytest.approx(t_interval(sample))
            assert ax.get_yticklabels()[int(row)].get_text() == label


def test_a_share_of_the_optimum_has_the_interval_of_a_paired_bootstrap(run):
    ax, revenue = plots.guarantee_ratios(run), by_market(run)
    ours, best = revenue["approx-11"].to_numpy(), revenue["myerson"].to_numpy()
    picks = np.random.default_rng(1).integers(1500, size=(2000, 1500))
    spread = (ours[picks].mean(axis=1) / best[picks].mean(axis=1)).std()
    assert drawn(ax, "approx-11")[0, 0] == pytest.approx(ours.mean() / best.mean())
    # The bootstrap's own relative error is 1/√4000, and this allows four of them.
    assert np.ptp(whiskers(ax, "approx-11")) == pytest.approx(2 * 1.96 * spread, rel=0.065)
    assert drawn(ax, "toll-iid")[0, 0] == pytest.approx(revenue["toll-iid"].mean() / 2)
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([1, 1 / 11, 1])


def test_without_myerson_a_share_of_the_optimum_is_called_a_bound():
    results = tollway.run(grid(["approx-11"]))
    ax = plots.guarantee_ratios(results)
    assert "lower bound" in ax.get_yticklabels()[0].get_text()
    assert drawn(ax, "approx-11")[0, 0] == pytest.approx(results.markets.revenue.mean() / 2)


def test_learners_approach_the_truth_under_myerson_alone(learners):
    ax = plots.learning_revenue(learners)
    ends = [0, 16, 32, 64, 128, 256, 512, 1024]
    shares = {}
    for label in "myerson", "pay-as-bid":
        rows = learners.markets.query("mechanism == @label")
        windows = rows.assign(market=rows.market + 1).groupby(
            pd.cut(rows.market + 1, ends), observed=True
        )
        means = windows[["market", "revenue", "truthful_revenue"]].mean().to_numpy()
        assert drawn(ax, label) == pytest.approx(means[:, :2])
        assert drawn(ax, f"{label}, if truthful") == pytest.approx(means[:, ::2])
        shares[label] = means[:, 1] / means[:, 2]
    assert shares["myerson"][0] < 0.95 < shares["myerson"][-1]
    assert shares["pay-as-bid"][-1] < 0.6


def test_learners_get_no_bands_that_assume_independence(learners):
    assert not plots.running_revenue(learners).collections
    assert not plots.cumulative_revenue(learners).collections


def test_strategies_are_drawn_from_their_own_rows():
    mix = [
        {"name": "shade", "factor": 0.5, "share": 0.3},
        {"name": "overbid", "factor": 2, "share": 0.3},
    ]
    results = tollway.run(grid(["myerson", "pay-as-bid"], firms={"strategy": mix}))
    table = pd.read_parquet(results.folder / "strategies")
    utility, regret = plots.strategy_utility(results), plots.strategy_regret(results)
    over_time = plots.learning_regret(results)
    for (mechanism, strategy), rows in table.groupby(["mechanism", "strategy"]):
        label = f"{mechanism}, {strategy}"
        [(mean, row)] = drawn(utility, label)
        assert mean == pytest.approx(rows.utility.mean())
        assert utility.get_yticklabels()[round(row)].get_text() == strategy
        assert drawn(regret, label)[0, 0] == pytest.approx(rows.regret.mean())
        if strategy != "truthful":
            assert drawn(over_time, label)[-1, 1] == pytest.approx(rows.regret[200:].mean())


def test_a_map_marks_each_firm_by_what_befell_it(run):
    network, seen = run.market.network, set()
    for label, firms in run.firms.query("market == 0").groupby("mechanism"):
        ax, keen = plots.market_map(run, label), firms.served & (firms.bid >= 0.5)
        fates = {
            "not served": ~firms.served,
            "free rider": firms.served & (firms.bid < 0.5),
            "pays": keen & (firms.payment > 0),
            "served, pays nothing": keen & (firms.payment == 0),
        }
        for fate, chosen in fates.items():
            sites = [network.site_index[firm] for firm in firms.firm[chosen]]
            assert drawn(ax, fate).tolist() == network.coordinates[sites].tolist()
            seen |= {fate} if sites else set()
        built = nx.Graph(
            (tuple(a), tuple(b)) for a, b, _ in drawn(ax, "road built").reshape(-1, 3, 2)
        )
        built.add_node(root := tuple(drawn(ax, "root")[0]))
        served = {
            tuple(network.coordinates[network.site_index[f]]) for f in firms.firm[firms.served]
        }
        joined = nx.node_connected_component(built, root) - {root}
        assert served <= joined if label == "toll-iid" else served == joined
    assert {"not served", "free rider", "pays"} <= seen


def test_a_map_shows_the_tolls_at_the_root(run):
    ax = plots.market_map(run, "toll-iid")
    roads = drawn(ax, "toll of 0.5").reshape(-1, 3, 2)[:, :2].tolist()
    assert len(roads) == 2
    assert all(drawn(ax, "root")[0].tolist() in road for road in roads)


@pytest.mark.parametrize(("kind", "count"), [("roads", 3), ("pairs", 6)])
def test_road_and_pair_firms_each_have_a_place_of_their_own(kind, count):
    scenario = tollway.Scenario.from_graph(nx.path_graph(4), root=0, kind=kind, prior=UNIFORM)
    ax = plots.market_map(tollway.run(scenario, markets=1, mechanisms=["myerson"]))
    fates = "not served", "free rider", "pays", "served, pays nothing"
    assert len({tuple(spot) for fate in fates for spot in drawn(ax, fate)}) == count
    assert "Schematic" in ax.get_xlabel()


def test_the_revenue_curve_of_a_uniform_prior_is_a_parabola():
    ax = plots.revenue_curve(tollway.prior("uniform", low=0, high=4))
    chances, revenues = drawn(ax, "revenue").T
    assert (chances[0], chances[-1]) == (0, 1)
    assert revenues == pytest.approx(4 * chances * (1 - chances))
    assert drawn(ax, "monopoly price 2").tolist() == [[0.5, 1]]
    assert "ironed" not in [line.get_label() for line in ax.lines]


def test_ironing_bridges_the_dip_of_a_discrete_prior():
    prior = tollway.prior("discrete", values=[1, 2, 10], probabilities=[0.6, 0.2, 0.2])
    ax = plots.revenue_curve(prior)
    assert drawn(ax, "revenue") == pytest.approx(np.array([[0, 0], [0.2, 2], [0.4, 0.8], [1, 1]]))
    assert drawn(ax, "ironed")[:, 1] == pytest.approx([0, 2, 1.75, 1])


def test_the_ironed_curve_has_the_ironed_virtual_value_for_its_slope():
    pieces = [UNIFORM | {"high": 3}, UNIFORM | {"low": 3, "high": 8}]
    prior = tollway.prior("mixture", parts=pieces, weights=[0.75, 0.25])
    chances, hull = drawn(plots.revenue_curve(prior), "ironed").T
    wide = np.diff(chances) > 1e-3
    values = prior.quantile(1 - (chances[1:] + chances[:-1])[wide] / 2)
    slopes = np.diff(hull)[wide] / np.diff(chances)[wide]
    assert slopes == pytest.approx(prior.ironed_virtual_value(values), abs=1e-3)


def lone_firm(prior, mechanism):
    scenario = tollway.Scenario.from_graph(nx.path_graph(2), root=0, prior=prior)
    return tollway.audit(scenario, mechanisms=[mechanism], tries=4000)[mechanism]


@pytest.mark.parametrize("mechanism", ["myerson", "pay-as-bid"])
def test_a_lone_firm_faces_the_monopoly_price(mechanism):
    verdict = lone_firm(UNIFORM, mechanism)
    bids, served = drawn(plots.allocation_curve(verdict), mechanism).T
    clear = np.abs(bids - 0.5) > 1e-6
    assert (served == (bids > 0.5))[clear].all()
    paid = served * (0.5 if mechanism == "myerson" else bids)
    assert drawn(plots.payment_curve(verdict), mechanism)[:, 1] == pytest.approx(paid, abs=1e-6)
    ax = plots.utility_curve(verdict)
    assert drawn(ax, mechanism)[:, 1] == pytest.approx(
        verdict.curve.value * served - paid, abs=1e-6
    )
    assert any("better" in line.get_label() for line in ax.lines) == (mechanism == "pay-as-bid")


def test_no_line_joins_the_atoms_of_a_discrete_prior():
    prior = {"family": "discrete", "values": [1, 4, 5], "probabilities": [0.2, 0.4, 0.4]}
    points = drawn(plots.payment_curve(lone_firm(prior, "myerson")), "myerson")
    assert points[::2].tolist() == [[1, 0], [4, 4], [5, 4]]
    assert np.isnan(points[1::2]).all()


@pytest.fixture(scope="module")
def swept():
    axes = {"firms.prior.high": [3, 1, 2], "network.rows": [2, 3]}
    return tollway.sweep(grid(["toll-iid"], 30, sweep={"grid": axes, "replications": 2}))


def test_a_sweep_is_drawn_along_a_key_with_the_others_fixed(swept):
    ax = plots.sweep_revenue(swept, where={"network.rows": 2})
    runs = swept.table[swept.table["network.rows"] == 2].groupby("firms.prior.high").revenue
    assert drawn(ax, "toll-iid") == pytest.approx(runs.mean().reset_index().to_numpy())
    bars = np.array(ax.collections[0].get_segments())[:, :, 1]
    assert bars == pytest.approx(np.array([t_interval(each) for _, each in runs]))
    assert drawn(ax, "excludable bound")[:, 1] == pytest.approx([0.75, 1.5, 2.25])
    shares = plots.sweep_revenue(swept, where={"network.rows": 2}, share=True)
    assert drawn(shares, "toll-iid")[:, 1] == pytest.approx(runs.mean() / [0.75, 1.5, 2.25])


def test_with_no_key_to_follow_each_setting_has_a_row(swept):
    ax = plots.sweep_revenue(swept)
    means = [line.get_xdata()[0] for line in ax.lines if line.get_label() == "toll-iid"]
    assert means == pytest.approx(swept.table.groupby("setting").revenue.mean().tolist())
    assert (
        ax.get_yticklabels()[2].get_text().replace("\n", " ")
        == "high end of the firms' prior = 1, number of rows = 2"
    )


def test_what_cannot_be_drawn_is_refused_with_the_mend(run, swept):
    with pytest.raises(tollway.InputError, match=r"'myersen'.*myerson"):
        plots.market_map(run, "myersen")
    with pytest.raises(tollway.InputError, match="is truthful"):
        plots.learning_revenue(run)
    with pytest.raises(tollway.InputError, match=r"Fix.*network\.rows"):
        plots.sweep_revenue(swept, "firms.prior.high")
    with pytest.raises(tollway.InputError, match=r"network\.rows = 9"):
        plots.sweep_revenue(swept, where={"network.rows": 9})


def colour(ax, label):
    return next(line.get_color() for line in ax.lines if line.get_label() == label)


def test_a_mechanism_keeps_its_colour_in_every_figure_and_run(run):
    other = tollway.run(grid(["toll-iid", {"name": "myerson", "label": "best"}], 5))
    blue = colour(plots.running_revenue(run), "myerson")
    assert blue != colour(plots.running_revenue(run), "toll-iid")
    assert colour(plots.revenue_distribution(other), "best") == blue
    assert colour(plots.market_map(other, "best"), "road built") == blue


@pytest.mark.filterwarnings("error::UserWarning")
def test_awkward_labels_stay_text_and_twelve_mechanisms_stay_apart():
    labels = ["<script>", "$x_{$", "=1+1", "_hidden", "東京", "ℊ", "a\0b", r"\$x$"]
    labels += [f"{'long' * 50}{middle}{'long' * 50}" for middle in "abcd"]
    results = tollway.run(grid([{"name": "toll-iid", "label": label} for label in labels], 5))
    for draw in plots.revenue_intervals, plots.running_revenue:
        ax = draw(results)
        ax.figure.savefig(BytesIO(), format="png", dpi=30)
    shown = [text.get_text().replace(r"\$", "$") for text in ax.get_legend().get_texts()]
    assert shown[:4] == labels[:4]
    assert len(set(shown)) == 13
    assert max(map(len, shown)) < 30
    assert len({colour(ax, label) for label in labels}) == 12


def test_figures_go_on_the_axes_given(run):
    left, right = Figure().subplots(1, 2)
    assert plots.market_map(run, ax=right) is right
    assert right.lines
    assert not left.lines


def test_drawing_needs_no_display_and_changes_no_setting(run, tmp_path):
    script = f"""
import sys, matplotlib, tollway
before = dict(dict.items(matplotlib.rcParams))
tollway.plots.running_revenue(tollway.open_run({str(run.folder)!r})).figure.savefig("a.png")
assert dict(dict.items(matplotlib.rcParams)) == before and "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_wrong_object_or_label_is_told_what_is_wanted(run, swept):
    for name in plots.__all__:
        with pytest.raises(tollway.InputError, match=f"{name} takes .*, not a DataFrame"):
            getattr(plots, name)(run.summary)
    with pytest.raises(tollway.InputError, match=r"tollway\.sweep.*not a Results"):
        plots.sweep_revenue(run)
    with pytest.raises(tollway.InputError, match=r"by its label, not as a int.*'myerson'"):
        plots.build_map(run, 0)
    with pytest.raises(tollway.InputError, match="measure takes one of 'revenue'"):
        plots.sweep_revenue(swept, measure="profit")


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_map_has_no_scale_and_no_entry_without_members(run):
    ax = plots.market_map(run, "toll-iid")
    assert not len(ax.get_xticks()) + len(ax.get_yticks())
    assert not [entry for entry in legend_of(ax) if "(0)" in entry or "not built" in entry]
    assert "logarithmic" in plots.running_revenue(run).get_xlabel()


def test_with_costs_profit_is_drawn_and_roads_are_as_wide_as_they_are_often_built():
    results = tollway.run("builder", markets=300, mechanisms=["myerson"])
    assert drawn(plots.running_revenue(results), "myerson")[-1, 1] == pytest.approx(
        results.markets.profit.mean()
    )
    ax, network = plots.build_map(results), results.market.network
    widths = {
        tuple(road[:2].ravel()): line.get_linewidth()
        for line in ax.lines
        if line.get_zorder() == 1.5
        for road in line.get_xydata().reshape(-1, 3, 2)
    }
    shown = np.array(
        [widths.get(tuple(ends.ravel()), 0) for ends in network.coordinates[network.roads]]
    )
    often = results.roads.built.to_numpy() * ~results.market.existing
    assert ((shown > 0) == (often > 0)).all()
    assert shown / shown.max() == pytest.approx(often / often.max(), abs=0.12)
    assert ax.collections[0].get_array().tolist() == results.by_firm.free_rider.tolist()


def test_many_pairs_are_drawn_as_groups_or_as_trips():
    results = tollway.run(
        "commuters", markets=1, mechanisms=["vcg", "toll-routes"], keep_firms=True
    )
    assert legend_of(plots.market_map(results, "vcg")) == ["group of 16 sites"]
    rule = tollway.mechanism("toll-routes", market := results.market)
    carried = {}
    for firm in np.flatnonzero(results.firms.served[len(market.firms) :]):
        for road in map(frozenset, nx.utils.pairwise(rule.route(firm))):
            carried[road] = carried.get(road, 0) + market.trips[firm]
    assert f"{max(carried.values()):.0f} trips" in legend_of(
        plots.market_map(results, "toll-routes")
    )


def test_cumulative_regret_is_against_the_seller_who_knows():
    results = tollway.run("learning-seller", markets=200)
    counts, lost = drawn(plots.seller_regret(results), "learning").T
    revenue = by_market(results)
    assert lost == pytest.approx(
        (revenue.myerson - revenue.learning).cumsum()[counts - 1].to_numpy()
    )
