"""Known values and counts on other people's data. Skipped where that is absent."""

import math

import networkx as nx
import numpy as np
import pytest
from commands import call
from markets import draw

import tollway
from tollway.mechanisms.auctions.range_auction import RangeAuction
from tollway.mechanisms.optimisers.mips.ranges import PairsMip

UNIFORM = {"family": "uniform", "low": 0, "high": 1}


@pytest.mark.parametrize(
    ("name", "markets", "optimum", "doubt", "benchmark"),
    [
        ("sioux-falls", 500_000, 5.2400, 0.0002, 5.75),
        ("eastern-massachusetts", 100_000, 16.266, 0.001, 18.25),
        ("friedrichshain", 10_000, 48.44, 0.01, 55.75),
    ],
)
def test_known_revenues(shared, name, markets, optimum, doubt, benchmark):
    path = shared / f"scenarios/{name}.toml"
    answer = call("run", path, "--markets", markets, "--json", "--no-report").json
    myerson, toll = answer["mechanisms"]
    assert answer["excludable_revenue"] == benchmark
    assert abs(myerson["revenue"] - optimum) < 4 * math.hypot(myerson["revenue_stderr"], doubt)
    assert abs(toll["revenue"] - benchmark) < 4 * toll["revenue_stderr"]


@pytest.mark.filterwarnings("ignore::tollway.TollwayWarning")
@pytest.mark.parametrize(
    "file",
    [
        "tntp/Braess_net.tntp",
        "tntp/Winnipeg_net.tntp",
        "csv/SiouxFalls_net.csv",
        "graphml/nyc_graph.graphml",
        "graphml/rome_osmnxr.graphml",
        "gmns/Arlington",
        "gmns/Lima",
        "geojson/anaheim.geojson",
        "geojson/pathfinder_network.geojson",
        "gis/Final_Network.shp",
        "sumo/nguyenNoTL.net.xml",
        "mwcs/mwcs_example_edges.csv",
    ],
)
def test_a_scenario_runs_on_each_kind_of_file(shared, file):
    network = {"file": shared / "data" / file, "root": "@center"}
    scenario = tollway.Scenario(network=network, firms={"prior": UNIFORM}, mechanisms=["toll-iid"])
    (row,) = tollway.run(scenario).summary.itertuples()
    largest = max(map(len, nx.connected_components(scenario.market.network.to_networkx())))
    assert abs(row.revenue - (largest - 1) / 4) < 4 * row.revenue_stderr


def test_the_busiest_pairs_of_sioux_falls_clear_exactly(shared):
    trips = {"file": shared / "data/tntp/SiouxFalls_trips.tntp", "top": 20}
    market = tollway.Scenario(
        network={"file": shared / "data/tntp/SiouxFalls_net.tntp"},
        firms={"kind": "pairs", "prior": UNIFORM, "trips": trips},
    ).market
    assert (market.firms[0], market.highs[0]) == ("10-16", 8800)
    values, coins = draw(market, 1)
    ours = tollway.mechanism("myerson", market).clear(values, coins)
    theirs = RangeAuction(market, [PairsMip(market, 300)]).clear(values, coins)
    assert (ours.served == theirs.served).all()
    assert (market.served_by(ours.built) == ours.served).all()
    np.testing.assert_allclose(ours.payments, theirs.payments, atol=1e-4)
