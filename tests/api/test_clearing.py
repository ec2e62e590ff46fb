"""Critical bids, and why each firm pays what it pays."""

from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
from commands import call, write
from markets import CONTINUOUS, DISCRETE, IRONED, UNIFORM, draw, random_market

import tollway
from tollway.mechanisms.mechanism import Mechanism

HARBOUR = """
    mechanisms = ["myerson", "pay-as-bid", "toll-iid"]
    [network]
    edges = [["depot", "quay"], ["quay", "pier"], ["depot", "mill"], ["isle", "reef"]]
    root = "depot"
    [firms]
    prior = { family = "uniform", low = 0, high = 1 }
    list = [{ at = "quay" }, { at = "pier" }, { at = "mill" }, { at = "isle" }]
"""
BIDS = {"quay": 0.3, "pier": 0.9, "mill": 0.4, "isle": 1}
pytestmark = pytest.mark.filterwarnings("ignore:no road can join")


@pytest.mark.parametrize(
    ("name", "thresholds", "words"),
    [
        (
            "myerson",
            [0.1, 0.7, 0.5],
            ["below its monopoly", "above its monopoly", "below its crit"],
        ),
        ("pay-as-bid", [0.1, 0.7, 0.5], ["A bid of 0.1 would", "pays its bid", "below its crit"]),
        ("toll-iid", [0.5, 0.5, 0.5], ["does not cover", "pier > quay > depot", "does not cover"]),
    ],
)
def test_the_story_of_a_small_market(tmp_path, name, thresholds, words):
    pd.Series(BIDS, name="bid").rename_axis("firm").to_csv("bids.csv")
    command = (
        "clear",
        write(tmp_path / "s.toml", HARBOUR),
        "--bids",
        "bids.csv",
        "--mechanism",
        name,
    )
    (market,) = call(*command, "--json").json["markets"]
    assert list(market["thresholds"].values()) == [*map(pytest.approx, thresholds), None]
    lines = call(*command, "--explain").out.splitlines()
    for firm, why in zip(BIDS, [*words, "No road"], strict=True):
        assert why in next(line for line in lines if line.startswith(f"  {firm}: "))
    assert any(line.split()[:4] == ["pier", "yes", "0.9000", "0.8000"] for line in lines)


def test_the_search_for_critical_bids_finds_those_of_myerson():
    for seed in range(10):
        market = random_market(seed, "sites", (*CONTINUOUS, IRONED, *DISCRETE))
        rule, luck = tollway.mechanism("myerson", market), draw(market, 3, seed)
        np.testing.assert_allclose(
            Mechanism.thresholds(rule, *luck), rule.thresholds(*luck), atol=1e-9
        )


def test_a_frame_of_bids_may_be_long_or_wide(tmp_path):
    path, other = write(tmp_path / "s.toml", HARBOUR), BIDS | {"mill": 0.8}
    wanted = [asdict(market) for market in tollway.clear(path, [BIDS, other])]
    wide = pd.DataFrame([BIDS, other])
    long = (
        wide.set_axis(pd.Index([1, 2], name="market"))
        .reset_index()
        .melt("market", None, "firm", "bid")
    )
    for frame in wide, long, long.set_index("firm"):
        assert [asdict(market) for market in tollway.clear(path, frame)] == wanted
    with pytest.raises(tollway.InputError, match="'quay' bids twice"):
        tollway.clear(path, long.drop(columns="market"))


def test_results_show_as_tables_in_which_text_stays_text():
    network, firms = {"edges": [["r", "<b>"]], "root": "r"}, {"prior": UNIFORM}
    scenario = tollway.Scenario(name="<i>", network=network, firms=firms, markets=5)
    swept, (cleared,) = tollway.sweep(scenario, replications=2), tollway.clear(scenario, {"<b>": 1})
    for shown in scenario, tollway.run(scenario), swept, cleared:
        page = shown._repr_html_()
        assert "<table" in page
        assert "&lt;" in page
        assert not {"<i>", "<b>"} & {page[at : at + 3] for at in range(len(page))}


@pytest.mark.parametrize(
    ("text", "mend"),
    [
        (HARBOUR + "seed = 3", "above the first"),
        (HARBOUR + 'root = "quay"', r"under \[network\]"),
        ("correlation = 1" + HARBOUR, r"under \[firms\]"),
        (HARBOUR.replace("[firms]", "markets = 5\n[firms]"), "above the first"),
    ],
)
def test_a_key_under_the_wrong_table_is_told_where_it_belongs(tmp_path, text, mend):
    with pytest.raises(tollway.InputError, match=mend):
        tollway.load(write(tmp_path / "s.toml", text))


def test_vcg_is_explained_by_the_value_that_covers_the_cost():
    prior = {"family": "discrete", "values": [0, 1], "probabilities": [0.5, 0.5]}
    network = {"edges": [["r", "a", 0.3]], "root": "r"}
    scenario = tollway.Scenario(network=network, firms={"prior": prior})
    (row,) = tollway.clear(scenario, {"a": 1}, mechanism="vcg")[0].explanation.itertuples()
    assert row.payment == 1
    assert "The next lower value of its prior is 0." in row.why
    assert row.why.endswith("would leave it out and drop 1 road.")
