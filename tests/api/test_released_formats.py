"""Folders stored by each release still open whole, draw, and continue."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from commands import call

import tollway
from tollway.simulation.store.folders import FORMAT


@pytest.fixture(autouse=True, params=range(1, FORMAT + 1))
def stored(request, tmp_path):
    shutil.copytree(
        Path(__file__).parents[1] / f"data/format-{request.param}", tmp_path, dirs_exist_ok=True
    )


def assert_holds(table, file):
    """The first release gave learners intervals, which did not cover."""
    then = pd.read_csv(file).filter(regex="(?<!_low)(?<!_high)(?<!_stderr)$")
    pd.testing.assert_frame_equal(table[then.columns], then)


def test_a_run_opens_whole():
    results = tollway.open_run("run")
    assert_holds(results.summary, "run/summary.csv")
    assert_holds(results.strategies, "run/strategies.csv")
    assert (len(results.markets), len(results.firms)) == (60, 180)
    assert results.market.priors == tollway.load("scenario.toml").market.priors


def test_a_run_continues_as_if_unbroken():
    keys = {"markets": 50, "keep_firms": True, "report": False}
    continued, whole = (tollway.run("scenario.toml", out=out, **keys) for out in ("run", None))
    pd.testing.assert_frame_equal(continued.firms, whole.firms)


def test_a_sweep_opens_and_continues():
    assert_holds(tollway.open_sweep("sweep").table, "sweep/sweep.csv")
    continued, whole = (
        tollway.sweep("scenario.toml", out=out, report=False) for out in ("sweep", None)
    )
    pd.testing.assert_frame_equal(continued.table, whole.table)


@pytest.mark.parametrize("folder", ["run", "sweep", "audit"])
def test_each_is_drawn(folder):
    assert call("report", folder).code == 0
    assert "pay-as-bid" in Path(folder, "report.html").read_text("utf-8")


def test_a_run_without_totals_gives_its_firms_and_the_roads_of_its_first_market():
    results, fresh = tollway.open_run("run"), tollway.run("scenario.toml", markets=20)
    pd.testing.assert_frame_equal(results.by_firm, fresh.by_firm)
    assert (results.roads.markets == 1).all()
    with pytest.warns(tollway.TollwayWarning, match="leaves them out"):
        assert tollway.open_sweep("sweep").run(1).by_firm.payment.isna().all()


def test_markets_that_now_come_out_differently_are_pointed_out():
    path = min(Path("run/markets").iterdir())
    table = pd.read_parquet(path)
    table.assign(revenue=table.revenue + 1).to_parquet(path)
    with pytest.warns(tollway.TollwayWarning, match="now come out differently"):
        tollway.run("scenario.toml", out="run", markets=21, keep_firms=True, report=False)
