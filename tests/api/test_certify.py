"""Certificates, from the flag to the report's sentence."""

import numpy as np
import pandas as pd
import pytest
from commands import call
from markets import UNIFORM
from scipy import stats

import tollway
from tollway.analysis.results import certificates_of, notes_on, stored

pytestmark = pytest.mark.filterwarnings("ignore::tollway.TollwayWarning")


def town(cost=None, **firms):
    network = {"generator": "grid", "rows": 4} | ({} if cost is None else {"cost": cost})
    mechanisms = ["myerson", "approx-11", "toll-iid", "pay-as-bid"]
    return tollway.Scenario(
        network=network, firms={"prior": UNIFORM, **firms}, mechanisms=mechanisms
    )


@pytest.mark.parametrize("cost", [None, 0.02])
def test_where_the_optimum_is_at_hand_the_certificate_is_the_paired_share(cost):
    results = tollway.run(town(cost), markets=300, certify=200)
    first = results.markets.query("market < 200")
    surplus = (first.virtual_surplus - first.get("cost", 0)).groupby(first.mechanism).mean()
    shares = {"myerson": 1, "approx-11": surplus["approx-11"] / surplus["myerson"]}
    found = certificates_of(results)
    assert {label: each.measured for label, each in found.items()} == pytest.approx(
        shares, abs=1e-6
    )
    error, least = found["approx-11"].stderr, results.certificates["approx-11"]
    assert 0 <= shares["approx-11"] - stats.t(199).ppf(0.975) * error - least + 1e-9 < error / 2
    said = " ".join(notes_on(results))
    assert f"approx-11 earns at least {np.floor(1000 * least) / 10:g}% of the optim" in said
    assert "myerson earns at least 100% of the optim" in said


def test_the_standard_error_is_the_spread_over_seeds():
    swept = tollway.sweep(
        town(), mechanisms=["approx-11"], markets=100, certify=100, replications=30
    )
    spread, stated = swept.table.certified_share.std(), swept.table.certified_stderr.mean()
    assert spread == pytest.approx(stated, rel=3 / np.sqrt(2 * 29))


def test_bounds_are_stored_extended_and_the_same_from_workers():
    tollway.run(town(), markets=20, certify=5, out="out", report=False)
    extended = tollway.run(town(), markets=30, certify=40, out="out", report=False, workers=2)
    whole = tollway.run(town(), markets=30, certify=30)
    assert stored(extended).bounds == stored(whole).bounds
    assert certificates_of(tollway.open_run("out")) == certificates_of(whole)
    pd.testing.assert_frame_equal(extended.summary, whole.summary)


def test_the_flag_gives_the_share_and_its_error():
    rows = call("run", "road-firms", "--markets", 50, "--certify", 50, "--no-report", "--json").json
    for row in rows["mechanisms"]:
        assert 0 < row["certified_share"] <= 1
        assert 0 <= row["certified_stderr"] < 0.1


@pytest.mark.parametrize(
    ("firms", "reason"),
    [({"strategy": "shade"}, "truthful"), ({"correlation": 0.5}, "independent")],
)
def test_it_is_refused_before_any_market_where_it_would_not_hold(tmp_path, firms, reason):
    with pytest.raises(tollway.InputError, match=f"certify needs {reason}"):
        tollway.run(town(**firms), certify=5, out="out")
    assert not (tmp_path / "out").exists()


def test_corridors_has_the_cautious_certificate_in_every_run():
    scenario = tollway.Scenario(
        network={"generator": "grid", "rows": 2},
        firms={"kind": "pairs", "prior": UNIFORM},
        mechanisms=["corridors"],
    )
    results = tollway.run(scenario, markets=200)
    assert results.certificates == {"corridors": results.summary.revenue_low.item() / (6 / 4)}
