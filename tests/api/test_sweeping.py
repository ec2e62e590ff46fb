import html
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from commands import TRIANGLE, call, contents, write
from scipy import stats

import tollway


def sweep_file(tmp_path, section):
    return write(tmp_path / "s.toml", TRIANGLE + "\n[sweep]\n" + section)


def test_a_grid_with_replications(tmp_path):
    grid = (
        'replications = 3\n[sweep.grid]\nfirms.prior.high = [1, 4]\n"network.root" = ["depot", "c"]'
    )
    results = tollway.sweep(sweep_file(tmp_path, grid))
    table = results.table
    assert results.keys == ["firms.prior.high", "network.root"]
    assert len(table) == 4 * 3 * 2
    assert table.groupby("setting").seed.nunique().eq(3).all()
    assert table.revenue[table.mechanism == "myerson"].is_unique
    assert (table.excludable_revenue == 0.75 * table["firms.prior.high"]).all()

    last = table.iloc[-2]
    alone = tollway.load("s.toml").replace(
        {"firms.prior.high": 4, "network.root": "c", "seed": int(last.seed)}
    )
    assert tollway.run(alone).summary.revenue[0] == last.revenue
    three = table.query("setting == 4 and mechanism == 'myerson'").revenue
    row = results.summary.iloc[-2]
    assert (row.revenue_low, row.revenue_high) == pytest.approx(
        stats.t.interval(0.95, 2, three.mean(), three.sem())
    )


def test_a_list_of_settings_over_options_shares_and_whole_tables(tmp_path):
    settings = """settings = [
        { "mechanisms.myerson.time_limit" = 5 },
        { "firms.strategy" = "shade", "firms.strategy.share" = 1, "firms.strategy.factor" = 0 },
        { firms.prior = { family = "constant", value = 2 } },
    ]"""
    results = tollway.sweep(sweep_file(tmp_path, settings))
    assert results.run(1).manifest["mechanisms"][0]["options"] == {"time_limit": 5}
    assert results.table.revenue.tolist()[2:] == [0, 0, 6, 6]
    assert results.table.truthful_revenue.tolist()[:4] == results.table.revenue.tolist()[:2] * 2


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ('grid = { "firms.prior.high" = [] }', "axis 'firms.prior.high'"),
        ('grid = { "firms.prior.high" = 2 }', "list of values"),
        ('grid = { "firms.prior.hihg" = [1] }', "Did you mean 'high'"),
        ('grid = { "netwrk.root" = ["a"] }', "Did you mean 'network'"),
        ('grid = { "mechanisms.vcg.x" = [1] }', "no item 'vcg'"),
        ('grid = { "firms.prior.high" = [1, 2, -1] }', "setting 3"),
        ('"firms.prior.high" = [1, 2]', "Move it into a grid"),
        ("settings = []", "empty"),
        ("grid = {}", "empty"),
        ("", "empty"),
    ],
)
def test_a_bad_sweep_is_refused_before_anything_runs(tmp_path, section, message):
    answer = call("sweep", sweep_file(tmp_path, section), "--out", "out")
    assert answer.code == 2
    assert message in answer.err
    assert not (tmp_path / "out").exists()


def test_a_sweep_is_extended_but_not_mixed_with_another(tmp_path):
    grid = 'grid = { "firms.prior.high" = [1, 2] }\n'
    tollway.sweep(sweep_file(tmp_path, grid), markets=30, out="out", report=False)
    path = sweep_file(tmp_path, grid + "replications = 2")
    extended = tollway.sweep(path, out="out", report=False)
    pd.testing.assert_frame_equal(extended.table, tollway.sweep(path).table, check_exact=True)
    pd.testing.assert_frame_equal(pd.read_csv("out/sweep.csv"), extended.table)

    before = contents(tmp_path / "out")
    assert "seed" in call("sweep", path, "--out", "out", "--seed", 9).err
    assert (
        "settings"
        in call("sweep", sweep_file(tmp_path, grid.replace("2", "3")), "--out", "out").err
    )
    assert "not a run" in call("run", path, "--out", "out").err
    assert contents(tmp_path / "out") == before


def test_a_whole_table_does_not_wipe_out_a_key_inside_it(tmp_path):
    grid = 'grid = { "firms.strategy.share" = [0, 1], "firms.strategy" = ["free-ride"] }'
    revenue = tollway.sweep(sweep_file(tmp_path, grid)).table.revenue
    assert (revenue > 0).tolist() == [True, True, False, False]


@pytest.mark.parametrize(
    "listed", [[{"id": 2, "at": 1}, {"id": 1, "at": 2}], [{"at": 2}, {"at": 1}]]
)
def test_a_firm_is_found_by_its_id_before_its_position(listed):
    firms = {"prior": {"family": "uniform", "low": 0, "high": 1}, "list": listed}
    sweep = {"grid": {"firms.list.2.prior.high": np.array([5]), "seed": range(2)}}
    scenario = tollway.Scenario(network={"generator": "path", "sites": 3}, firms=firms, sweep=sweep)
    market = tollway.sweep(scenario, markets=2).run(2).market
    assert dict(zip(market.firms, market.highs, strict=True)) == {"2": 5, "1": 1}


def test_flags_and_folders_that_would_muddle_a_sweep_are_refused(tmp_path):
    path = sweep_file(tmp_path, "replications = 2\ngrid.seed = [1, 2]")
    assert "varies 'seed'" in call("sweep", path, "--seed", 5).err
    tollway.sweep(path, out="out", report=False)
    fewer = sweep_file(tmp_path, "grid.seed = [1, 2]")
    assert "replications" in call("sweep", fewer, "--out", "out", "--markets", 500).err


def test_the_pages_command_repeats_a_sweep_over_the_keys_that_flags_set(tmp_path):
    grid = 'grid = { seed = [1, 2], markets = [3], mechanisms = [["vcg"]] }'
    first = tollway.sweep(sweep_file(tmp_path, grid), out="out")
    command = re.search(r"tollway sweep [^<]*", (tmp_path / "out/report.html").read_text("utf-8"))[
        0
    ]
    assert call(*shlex.split(html.unescape(command))[1:], "--out", "again", "--no-report").code == 0
    pd.testing.assert_frame_equal(tollway.open_sweep("again").table, first.table)
