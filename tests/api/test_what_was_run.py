"""What is stored is what was run, and what a plug-in returns is not taken on trust."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from commands import call, contents

import tollway
from tollway import InputError, TollwayWarning
from tollway.analysis.results import notes_on

CASES = Path(__file__).parents[1] / "data/cases/numbers"


def test_a_scenario_keeps_its_own_copy_of_all_that_it_is_given():
    def given():
        graph = nx.path_graph(3)
        nx.set_edge_attributes(graph, 0.1, "price")
        prior = {"family": "discrete", "values": np.array([1, 2.0]), "probabilities": [0.5, 0.5]}
        keys = {"mechanisms": [{"name": "vcg"}], "timing": {"deadline": 1}, "firms": [{"at": 2}]}
        return graph, prior, keys

    def record(scenario):
        results = tollway.run(scenario.replace({"network.root": 1}), markets=3)
        return results.manifest["scenario"], results.summary.to_dict()

    (graph, prior, keys), (same_graph, same_prior, same_keys) = given(), given()
    scenario = tollway.Scenario.from_graph(graph, root=0, prior=prior, cost="price", **keys)
    graph.edges[1, 2]["price"], prior["values"][0], keys["timing"]["deadline"] = 9, 0, 0.5
    keys["mechanisms"][0]["name"], keys["firms"][0]["at"] = "myerson", 1
    graph.add_edge(0, 7)
    same = tollway.Scenario.from_graph(
        same_graph, root=0, prior=same_prior, cost="price", **same_keys
    )
    assert record(scenario) == record(same)

    changed = scenario.replace({"firms.prior": same_prior})
    same_prior["probabilities"][:] = 0.1, 0.9
    assert record(changed) == record(same)


def test_a_key_changes_only_the_entry_that_it_names():
    scenario = tollway.load(CASES / "shared-place.toml")
    for firm, highs in ("a", [5, 1]), ("a (2)", [1, 5]), ("2", [1, 5]):
        assert scenario.replace({f"firms.list.{firm}.prior.high": 5}).market.highs.tolist() == highs
    both = scenario.replace({"mechanisms": ["myerson", {"name": "myerson", "label": "other"}]})
    entries = tollway.run(both.replace({"mechanisms.myerson.time_limit": 9}), markets=1).manifest
    assert [entry["options"] for entry in entries["mechanisms"]] == [{"time_limit": 9}, {}]


@pytest.mark.parametrize("markets", [300, 400])
def test_a_changed_global_makes_another_scenario(tmp_path, markets):
    reserve = [0.5]

    class Posted(tollway.Mechanism):
        def clear(self, bids, coins):
            served = bids >= reserve[0]
            return tollway.Outcome(served, served, served * reserve[0])

    firms = {"prior": {"family": "uniform", "low": 0, "high": 1}}
    scenario = tollway.Scenario(
        network={"generator": "star", "sites": 3}, firms=firms, mechanisms=[Posted]
    )
    for count in 200, 300:
        assert tollway.run(scenario, markets=count, out="out", report=False).count == count
    before, reserve[0] = contents(tmp_path / "out"), 0.501
    with pytest.raises(InputError, match=r"different scenario.*mechanism Posted reads has changed"):
        tollway.run(scenario, markets=markets, out="out", report=False)
    assert contents(tmp_path / "out") == before


def test_an_impossible_outcome_runs_with_one_warning_of_each_fault():
    plugin = "--plugin", CASES / "impossible.py", "--mechanism", "impossible"
    answer = call("run", "iid-sites", *plugin, "--no-report", "--out", "out", "--json")
    assert answer.code == 0
    assert answer.json["mechanisms"][0]["revenue"] == pytest.approx(24, abs=0.5)
    for fault in "served without roads", "payments are above bids":
        assert answer.err.count(fault) == 1
        assert fault in " ".join(notes_on(tollway.open_run("out")))


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda o: (o.built | True, o.served, o.payments), "shut out"),
        (lambda o: (o.built, o.served, o.payments + 0.01 * ~o.served), "not served pay"),
    ],
)
def test_the_other_impossible_outcomes_are_named(spoil, fault):
    class Spoilt(tollway.Mechanism):
        def clear(self, bids, coins):
            return tollway.Outcome(
                *spoil(tollway.mechanism("myerson", self.market).clear(bids, coins))
            )

    with pytest.warns(TollwayWarning, match=fault) as said:
        tollway.run("iid-sites", mechanisms=[Spoilt], markets=100)
    assert len(said) == 1


def test_a_row_says_when_truthful_firms_flatter_it():
    def copy_of(name):
        def clear(self, bids, coins):
            return tollway.mechanism(name, self.market).clear(bids, coins)

        tollway.register(f"my-{name}")(type("Copy", (tollway.Mechanism,), {"clear": clear}))
        return f"my-{name}"

    names = ["myerson", "pay-as-bid", copy_of("myerson"), copy_of("pay-as-bid")]
    flags = [word for name in names for word in ("--mechanism", name)]
    lines = call("run", "iid-sites", *flags, "--markets", 20, "--no-report").out.splitlines()
    rows = [next(line for line in lines if line.split()[:1] == [name]) for name in names]
    assert ["equilibrium" in row for row in rows] == [False, True, False, True]
    for name, some_are_truthful in ("shading", True), ("learners", False):
        said = call("run", name, "--markets", 20, "--no-report").out
        assert ("see equilibrium" in said) == some_are_truthful


@pytest.mark.parametrize(("bid", "counted"), [(7, 3), (2.5, 1)])
def test_clear_says_when_it_lowers_a_bid(bid, counted):
    prior = {"family": "discrete", "values": [1, 3], "probabilities": [0.5, 0.5]}
    scenario = tollway.Scenario.from_graph(nx.path_graph(2), root=0, prior=prior)
    with pytest.warns(TollwayWarning, match=f"'1' bids {bid}.* lowered to {counted},"):
        tollway.clear(scenario, {1: bid})
