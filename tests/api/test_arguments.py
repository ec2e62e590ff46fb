"""The Python interface takes what users have to hand, and says what is wrong with the rest."""

import gc

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import tollway
from tollway import InputError, TollwayWarning

UNIFORM = tollway.prior("uniform", low=0, high=1)


@pytest.fixture
def scenario():
    firms = [{"id": "far", "at": (1, 1)}]
    return tollway.Scenario.from_graph(
        nx.grid_2d_graph(2, 2), root=(0, 0), prior=UNIFORM, firms=firms
    )


def test_numpy_and_floats_serve_as_counts_names_and_places(scenario):
    timed = scenario.replace({"timing": {"deadline": 1, "delay": np.int64(2)}})
    results = tollway.run(
        timed, markets=1e1, workers=1.0, trace=2.0, mechanisms=np.array(["vcg", "myerson"])
    )
    assert results.markets.late.tolist() == [1] * 20
    assert tollway.audit(scenario, tries=1e3).passed
    pair = [{"at": np.array([0, 2])}]
    assert tollway.Scenario.from_graph(
        nx.path_graph(3), kind="pairs", prior=UNIFORM, firms=pair
    ).market.firms == ("0-2",)


def test_bids_as_a_series(scenario):
    assert tollway.clear(scenario, pd.Series({"far": 0.7}))[0].revenue == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda s: tollway.clear(s, [0.7]), "does not say who bids"),
        (lambda s: tollway.clear(s, pd.DataFrame({"near": [0.7]})), "unknown firm 'near'"),
        (lambda s: tollway.clear(s, {"fra": 0.7}), "Did you mean 'far'"),
        (lambda s: tollway.clear(s, {}), "no bid from 'far'"),
        (lambda s: tollway.mechanism("myerson", s), "scenario.market"),
        (lambda s: tollway.run(s, trace=1.5), "trace = 1.5"),
        (lambda s: tollway.run(s, engine="event"), "Did you mean 'events'"),
        (lambda s: tollway.run(s, markets=1).firms, "keep_firms"),
        (lambda s: tollway.prior("uniform", low=0, high=1e308), "another unit"),
    ],
)
def test_mistakes_are_named(scenario, attempt, message):
    with pytest.raises(InputError, match=message):
        attempt(scenario)


def test_a_temporary_folder_lasts_as_long_as_its_results(scenario):
    results = tollway.run(scenario, markets=3)
    folder = results.folder
    assert folder.exists()
    del results
    gc.collect()
    assert not folder.exists()


def test_nothing_stale_is_left_unmentioned(scenario, tmp_path):
    def audit(rule):
        tollway.register("mine")(type(tollway.mechanism(rule, scenario.market)))
        return tollway.audit(scenario, mechanisms=["mine"], tries=500, out="out", report=False)

    assert not audit("pay-as-bid").passed
    (tmp_path / "out/report.html").touch()
    with pytest.warns(TollwayWarning, match="tollway report out"):
        assert audit("myerson").passed
    assert not list(tmp_path.glob("out/witnesses/*"))


def test_a_scenario_cannot_be_changed_in_place_and_ignored(scenario):
    with pytest.raises(AttributeError):
        scenario.seed = 2


def test_a_class_stands_for_its_name_in_mechanism():
    class Everything(tollway.Mechanism):
        def clear(self, bids, coins):
            return tollway.mechanism("vcg", self.market).clear(bids, coins)

    market = tollway.load("iid-sites").market
    assert isinstance(tollway.mechanism(Everything, market), Everything)
    with pytest.raises(tollway.InputError, match="its name, or its class"):
        tollway.mechanism(Everything(market), market)
