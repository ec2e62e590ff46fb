"""Release 0.2 added costs, learning sellers and equilibria to format 1. Its folders still work."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from commands import call

import tollway

pytestmark = pytest.mark.filterwarnings("ignore:.*guarantee does not apply")


@pytest.fixture(autouse=True)
def stored(tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "data/release-0.2", tmp_path, dirs_exist_ok=True)


def test_a_run_is_extended_as_the_release_extended_it_but_for_a_correction_that_is_said():
    with pytest.warns(tollway.TollwayWarning, match="a learning seller's truthful revenue"):
        now = tollway.run("scenario.toml", out="run", markets=40, report=False).markets
    then = pd.read_parquet("longer.parquet").drop(columns=["truthful_revenue", "truthful_profit"])
    pd.testing.assert_frame_equal(now[then.columns], then)


@pytest.mark.parametrize("folder", ["sweep", "sweep/runs/00002-001"])
def test_runs_that_charged_for_an_existing_road_are_drawn_without_net_welfare(folder):
    assert call("report", folder).code == 0
    assert "owe nothing" in Path(folder, "report.html").read_text("utf-8")


def test_an_equilibrium_is_drawn():
    assert call("report", "equilibrium").code == 0
    assert "pay-as-bid" in Path("equilibrium/report.html").read_text("utf-8")
