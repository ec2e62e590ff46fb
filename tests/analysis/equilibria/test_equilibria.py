import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import call, write
from games import UNIFORM, enumerated_gain, register_games, scenario, star, two_at_one_site
from markets import DISCRETE, IRONED

import tollway
from tollway.simulation.equilibrium import search
from tollway.simulation.equilibrium.gains import measure
from tollway.simulation.experiment import Choice
from tollway.simulation.workers.preparing import prepare

LINEAR = {"name": "curve", "values": [0, 1], "bids": [1 / 6, 2 / 3]}
PATH = [[0, 1], [1, 2]]


@pytest.fixture(autouse=True)
def games():
    register_games()


def only(scenario, **keys):
    (profile,) = tollway.equilibrium(scenario, **keys)
    return profile


@pytest.mark.parametrize("mechanism", ["pay-as-bid", "disguised"])
def test_truthful_firms_at_one_site_leave_a_twelfth(mechanism):
    profile = only(two_at_one_site(mechanism=mechanism), check=True)
    assert profile.gain == pytest.approx(1 / 12, abs=5e-4)
    assert profile.gain <= profile.gain_high < 1 / 12 + 2e-3
    assert not profile.converged


def test_chatterjee_and_samuelsons_bids_leave_nothing():
    profile = only(two_at_one_site(LINEAR, markets=200_000), check=True)
    assert 0 <= profile.gain <= profile.gain_high < 2e-5
    assert profile.converged
    assert abs(profile.revenue - 20 / 81) < 4 * profile.revenue_stderr


def test_first_price_bids_are_two_thirds_of_the_value():
    profile, values = only(star("first-price", markets=20_000)), np.linspace(0, 1, 500)
    assert profile.converged
    for curve in profile.bids.values():
        errors = np.interp(values, curve["values"], curve["bids"]) - 2 * values / 3
        assert np.sqrt(np.mean(errors**2)) < 0.01
    assert profile.revenue == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_an_enumerator_confirms_the_equilibrium_of_a_random_graph(seed):
    random = np.random.default_rng(seed)
    tree = [[int(random.integers(site)), site] for site in range(1, 5)]
    edges = tree + [random.choice(5, 2, replace=False).tolist() for _ in range(seed % 3)]
    game = scenario(edges, cost=0.1 if seed == 3 else None)
    profile = only(game, rounds=100)
    assert profile.converged
    assert enumerated_gain(game.market, profile.bids) <= 0.001
    truthful = {firm: {"values": [0, 1], "bids": [0, 1]} for firm in profile.bids}
    assert enumerated_gain(game.market, truthful) > 0.05


@pytest.mark.parametrize(
    "prior", [DISCRETE[3], DISCRETE[6], IRONED, {"family": "exponential", "mean": 1e6}], ids=str
)
def test_the_search_converges_with_any_prior(prior):
    assert only(scenario(PATH, prior=prior), rounds=50, samples=512).converged


def test_the_bundled_grid_earns_less_than_the_optimal_auction():
    optimal, paid = tollway.equilibrium("equilibrium")
    assert paid.gain_high < 1e-4
    assert paid.truthful_revenue == pytest.approx(1.90, abs=0.03)
    assert optimal.revenue == pytest.approx(1.12, abs=0.02)
    assert paid.revenue == pytest.approx(0.94, abs=0.03)


def test_with_atoms_no_value_has_a_better_bid():
    game = scenario(PATH, prior=DISCRETE[4])
    rule, atoms = tollway.mechanism("pay-as-bid", game.market), np.array([1.0, 2.0, 3.0])
    bids = [np.interp(atoms, c["values"], c["bids"]) for c in only(game).bids.values()]
    for firm in 0, 1:
        for value, own in zip(atoms, bids[firm], strict=True):
            utility = {}
            for bid in atoms:
                profiles = np.insert(bids[1 - firm][:, None], firm, bid, axis=1)
                utility[bid] = (value - bid) * rule.clear(profiles, atoms * 0).served[:, firm].sum()
            assert utility[own] == max(utility.values())


@pytest.mark.parametrize("mechanism", ["myerson", "toll-iid", "vcg", "second-price"])
def test_under_a_truthful_mechanism_the_bids_are_truthful_at_once(mechanism):
    profile = only(star(mechanism, prior={"family": "exponential", "mean": 1}))
    assert (profile.rounds, profile.gain, profile.gain_high, profile.converged) == (0, 0, 0, True)
    assert all(curve["values"] == curve["bids"] for curve in profile.bids.values())
    assert profile.revenue == profile.truthful_revenue


@pytest.mark.parametrize(
    ("mechanism", "bidder", "gain"),
    [
        ("pay-as-bid", lambda values, chances: values, 1 / 12),
        ("pay-as-bid", lambda values, chances: chances, 1 / 12 - (1 / 4 - 1 / 3)),
        ("first-price", lambda values, chances: 0.9 * values, (1 / 3.6 - 1 / 10) / 3),
    ],
)
def test_the_top_of_the_interval_covers_the_true_gain(mechanism, bidder, gain):
    """Rivals' bids are uniform, so the best is v/2, worth v²/4; or v²/3.6 if they stop at 0.9.

    A random bid is worth v/2 - 1/3 on average, and 0.9v is worth v²/10.
    """
    market = (star(mechanism, 2) if mechanism == "first-price" else two_at_one_site()).market
    rule = prepare(Choice(mechanism, mechanism), market)
    found = [measure(market, rule, [bidder] * 2, (seed, ""), [16], 0) for seed in range(30)]
    highs, means = np.array([(each.highs, each.means) for each in found]).swapaxes(0, 1)
    assert (highs >= gain).mean() >= 0.93
    assert highs.mean() < 1.2 * gain
    assert 0.9 * gain < means.mean() < gain + 3 * means.std() / np.sqrt(30)


def test_lies_to_a_truthful_mechanism_are_measured_even_with_correlation():
    """Shading by 0.8 forgoes v - 1/2 for v from 1/2 to 5/8."""
    game = star("myerson", 1, markets=100_000, strategy="shade", correlation=0.5)
    profile = only(game, check=True)
    assert abs(profile.gain - 1 / 128) < 2 * (profile.gain_high - profile.gain) < 1e-3
    assert not profile.converged


def test_a_run_plays_the_curves_that_were_found_and_earns_the_same():
    game = scenario(PATH, cost=0.1, strategy="equilibrium", markets=300).replace({"seed": 5})
    profile, results = only(game), tollway.run(game, keep_firms=True)
    for key in "revenue", "cost", "profit":
        assert getattr(profile, key) == pytest.approx(results.summary[key][0])
    listed = [{"at": int(f), "strategy": {"name": "curve", **c}} for f, c in profile.bids.items()]
    for again in (
        tollway.run(game.replace({"firms.list": listed}), keep_firms=True),
        tollway.run(game, engine="events", keep_firms=True),
    ):
        pd.testing.assert_frame_equal(again.firms, results.firms)


def test_a_search_is_done_once_and_kept_for_its_own_game_alone(monkeypatch, tmp_path):
    monkeypatch.setenv("TOLLWAY_CACHE", str(tmp_path / "cache"))
    searches, real = [], search._search
    monkeypatch.setattr(search, "_search", lambda *given: searches.append(1) or real(*given))
    game = scenario(PATH, prior=DISCRETE[4], strategy="equilibrium", markets=50)
    tollway.run(game, out="run", report=False)
    longer = tollway.run(game, markets=90, out="run", report=False)
    pd.testing.assert_frame_equal(longer.markets, tollway.run(game, markets=90).markets)
    tollway.sweep(game, grid={"firms.strategy": [{"name": "equilibrium", "share": 0.5}]})
    assert len(searches) == 1
    believing = {"name": "pay-as-bid", "seller": {"samples": 2}}
    changes = {"network.cost": 0.5, "firms.prior": DISCRETE[3], "mechanisms": [believing]}
    for key, value in changes.items():
        tollway.run(game.replace({key: value}))
    assert len(searches) == 4


def test_workers_play_the_same_bids_and_their_warning_is_heard():
    hasty = {"name": "equilibrium", "rounds": 1}
    game = scenario(PATH, strategy=hasty, markets=200)
    with pytest.warns(tollway.TollwayWarning, match="did not converge"):
        apart = tollway.run(game, workers=2)
    with pytest.warns(tollway.TollwayWarning, match="did not converge"):
        pd.testing.assert_frame_equal(apart.markets, tollway.run(game).markets)


def test_values_come_from_the_true_priors_whatever_the_seller_believes():
    """Believing U[0, 0.8], the seller takes 0.4, which 0.6 of firms can pay."""
    mistaken = {"name": "pay-as-bid", "seller": {"belief": UNIFORM | {"high": 0.8}}}
    profile = only(star(mistaken, 1, markets=50_000))
    assert profile.converged
    assert abs(profile.revenue - 0.24) < 4 * profile.revenue_stderr


def test_another_start_finds_another_equilibrium():
    profile = only(two_at_one_site(), start="free-ride")
    assert (profile.converged, profile.revenue) == (True, 0)
    assert "lowest" in profile.story


def test_games_that_the_search_would_get_wrong_are_refused():
    learning = {"name": "pay-as-bid", "seller": {"samples": 1, "learn": True}}
    for keys, reason in ({"correlation": 0.5}, "independent"), ({"mechanism": learning}, "learns"):
        with pytest.raises(tollway.InputError, match=reason):
            two_at_one_site("equilibrium", **keys)
        with pytest.raises(tollway.InputError, match=reason):
            tollway.equilibrium(two_at_one_site(**keys))
    with pytest.raises(tollway.InputError, match="no fixed bids"):
        tollway.equilibrium(two_at_one_site("hedge"), check=True)
    for key, value in {"start": "top", "tolerance": 0, "rounds": 0, "samples": 1.5}.items():
        with pytest.raises(tollway.InputError, match=key):
            tollway.equilibrium(two_at_one_site(), **{key: value})


def test_the_command_fails_plainly_and_its_folder_is_redrawn():
    text = """
        mechanisms = [{ name = "pay-as-bid", label = "<b>$x$" }]
        network = { edges = [["r", "a"], ["a", "=b"]], root = "r", cost = 0.1 }
        firms = { prior = { family = "uniform", low = 0, high = 1 } }
    """
    words = "equilibrium", write(Path("s.toml"), text), "--rounds", 1, "--no-report", "--out", "e"
    answer = call(*words, "--json")
    (entry,) = answer.json["mechanisms"]
    assert (answer.code, entry["converged"], entry["start"]) == (1, False, "truthful")
    assert entry["profit"] == pytest.approx(entry["revenue"] - entry["cost"])
    assert set(entry["bids"]["=b"]) == {"values", "bids"}
    assert "did not converge" in answer.err
    assert "did not converge" in call(*words).out
    assert json.loads(Path("e/manifest.json").read_text())["kind"] == "equilibrium"

    Path("s.toml").unlink()
    assert call("report", "e").code == 0
    page = Path("e/report.html").read_text("utf-8")
    assert "did not converge" in page
    assert "<b>$x$" not in page
    assert "--rounds 1" in page
    assert len(list(Path("e/figures").glob("*.png"))) == 2


@pytest.mark.parametrize("window", [0, 0.03])
def test_a_truthful_plugin_is_let_off_lightly_and_a_narrow_lie_is_not(window):
    """A lone firm pays 1/2 for its road, or nothing if it bids in a window above 0.7."""
    cleared = []

    class Windowed(tollway.Mechanism):
        def clear(self, bids, coins):
            cleared.append(len(bids))
            served, let_off = bids >= 0.5, (bids > 0.7) & (bids < 0.7 + window)
            return tollway.Outcome(served, served, 0.5 * (served & ~let_off))

    profile = only(star(Windowed, firms=1, markets=100), check=True)
    assert profile.converged == (not window)
    assert window or sum(cleared) < 10_000
