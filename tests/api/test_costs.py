"""Costs, from a scenario's keys to every table."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from commands import TRIANGLE, call, write
from markets import UNIFORM

import tollway

pytestmark = pytest.mark.filterwarnings("ignore:.*guarantee does not apply")
PRICED = TRIANGLE.replace('root = "depot"', 'root = "depot"\ncost = 0.1\nexisting = [["b", "c"]]')
RATES = [0, 0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.08, 0.1]
AUCTION = [5.24, 4.76, 4.28, 3.83, 3.41, 3.01, 2.64, 1.95, 1.38]
TOLL = [5.75, 5.03, 4.31, 3.59, 2.87, 2.15, 1.48, 0.55, 0]


def test_sioux_falls_gives_the_known_profit_at_every_rate(shared):
    path, mechanisms = shared / "scenarios/sioux-falls-costs.toml", ["myerson", "toll-iid"]
    swept = tollway.sweep(path, mechanisms=mechanisms, grid={"network.cost.rate": RATES})
    known = np.ravel([AUCTION, TOLL], order="F")
    summary = swept.summary
    assert (np.abs(summary.profit - known) <= 0.01 + 4 * summary.profit_stderr).all()


@pytest.mark.parametrize("engine", ["batch", "events"])
def test_the_tables_add_up_from_each_markets_roads_and_firms(engine):
    graph = nx.petersen_graph()
    for number, (u, v) in enumerate(graph.edges):
        graph.edges[u, v].update(price=number / 40, old=number == 7)
    scenario = tollway.Scenario.from_graph(
        graph,
        root=0,
        prior=UNIFORM,
        cost="price",
        existing="old",
        mechanisms=["myerson", "toll-iid"],
    )
    results = tollway.run(scenario, markets=60, keep_firms=True, engine=engine)
    firms = results.firms.assign(
        utility=lambda f: f.value * f.served - f.payment,
        free_rider=lambda f: f.served & (f.bid < 0.5),
    )
    names = ["served", "payment", "utility", "free_rider"]
    means = firms.groupby(["mechanism", "firm"], sort=False)[names].mean().reset_index()
    pd.testing.assert_frame_equal(results.by_firm, means, check_dtype=False)

    for label, own in firms.groupby("mechanism"):
        bids = own.pivot(index="market", columns="firm", values="bid")
        cleared = tollway.clear(scenario, bids, mechanism=label)
        costs = [
            sum(graph.edges[int(u), int(v)]["price"] for u, v in m.built) - 7 / 40 for m in cleared
        ]
        rows = results.markets[results.markets.mechanism == label]
        np.testing.assert_allclose(
            [[m.cost for m in cleared], rows.cost], [costs, costs], atol=1e-12
        )
        np.testing.assert_allclose(rows.profit, rows.revenue - costs, atol=1e-12)
        for road in results.roads[results.roads.mechanism == label].itertuples():
            assert road.built == np.mean([(road.source, road.target) in m.built for m in cleared])
            assert road.markets == 60


def test_profit_comes_first_with_costs_and_is_not_mentioned_without(tmp_path):
    free, priced = (
        call("run", write(tmp_path / "s.toml", text), "--no-report").out
        for text in (TRIANGLE, PRICED)
    )
    assert "profit" not in free + (tmp_path / "runs/s/summary.csv").read_text()
    header = next(line for line in priced.splitlines() if "mechanism" in line).split()
    assert header[:2] == ["mechanism", "profit"]
    row = call("run", "s.toml", "--no-report", "--json").json["mechanisms"][0]
    assert row["profit"] == pytest.approx(row["revenue"] - row["cost"])
    assert 0 < row["profit_stderr"] < row["revenue_stderr"]


def test_the_folder_has_the_roads_and_firms_and_refuses_other_costs(tmp_path):
    scenario = tollway.load("builder", markets=20)
    results = tollway.run(scenario, out="out", report=False)
    for name in "roads", "by_firm":
        table = getattr(results, name)
        stored = pd.read_csv(
            f"out/{name}.csv", dtype=dict.fromkeys(["source", "target", "firm"], str)
        )
        pd.testing.assert_frame_equal(stored, table, check_dtype=False)
    features = json.loads((tmp_path / "out/roads.geojson").read_text())["features"]
    written = pd.DataFrame([feature["properties"] for feature in features])
    pd.testing.assert_frame_equal(written, results.roads, check_dtype=False, check_exact=True)
    network = scenario.market.network
    assert features[0]["geometry"]["coordinates"] == network.coordinates[network.roads[0]].tolist()
    for changes in {"network.cost.rate": 1}, {"network.existing": []}:
        with pytest.raises(tollway.InputError, match="different scenario"):
            tollway.run(scenario.replace(changes), out="out")
