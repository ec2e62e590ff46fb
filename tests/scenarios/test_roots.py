"""Several roots: a firm may be joined to any, just as if they were one site."""

import networkx as nx
import numpy as np
import pytest

import tollway
from tollway.mechanisms.errors import InputError
from tollway.mechanisms.registry import fitting

pytestmark = pytest.mark.filterwarnings("ignore::tollway.TollwayWarning")

UNIFORM = {"family": "uniform", "low": 0, "high": 1}
ROOTS = ["r", "s", "t"]
# A ring with two roots, and a part of its own with the third. No site is next to two roots.
EDGES = [
    [*ends, 0.02 * (1 + k % 4)]
    for k, ends in enumerate(["ra", "ab", "bs", "sc", "cd", "de", "er", "bd", "tf", "fg"])
]


def scenario(kind="sites", edges=EDGES, firms=(), **network):
    network = {"edges": edges, **({} if "root" in network else {"roots": ROOTS}), **network}
    return tollway.Scenario(network=network, firms={"kind": kind, "prior": UNIFORM, **dict(firms)})


def joined(market, built):
    graph = nx.Graph([market.network.road_ends(road) for road in np.flatnonzero(built)])
    graph.add_edges_from(("all", root) for root in ROOTS)
    reached = nx.node_connected_component(graph, "all")
    sites = market.service.sites[:, 0]
    found = np.array([market.network.sites[site] in reached for site in sites])
    return found & built[market.places] if market.kind == "roads" else found


@pytest.mark.parametrize(
    ("kind", "name"), [(kind, name) for kind in ("sites", "roads") for name in fitting(kind)]
)
def test_every_mechanism_earns_what_it_would_if_the_roots_were_one(kind, name):
    edges = [edge[:2] for edge in EDGES] if name.startswith("approx") else EDGES
    merged = [["r" if end in ROOTS else end for end in edge] for edge in edges]
    several, one = scenario(kind, edges).market, scenario(kind, merged, root="r").market
    rng = np.random.default_rng(1)
    bids, coins = rng.random((30, len(several.firms))), rng.random(30)
    found, due = (tollway.mechanism(name, m).clear(bids, coins) for m in (several, one))
    assert found.served.any(axis=0).all() or name.startswith("approx")
    assert (found.served <= [joined(several, built) for built in found.built]).all()
    assert (found.served == due.served).all()
    assert found.payments == pytest.approx(due.payments)


@pytest.mark.parametrize("kind", ["sites", "roads"])
def test_audits_pass_with_roads_between_roots_and_firms_on_them(kind):
    edges = [["r", "s", 0.1], ["r", "a", 0.3], ["s", "a", 0.1], ["t", "b", 0.2], ["a", "c", 0.1]]
    firms = {"list": [{"at": site} for site in "abcs"]} if kind == "sites" else {}
    made = scenario(kind, edges, firms, existing=[["a", "c"]])
    market = made.market
    assert market.served_anyway.tolist() == joined(market, market.existing).tolist()
    names = ["myerson", "moulin", *["toll-routes"] * (kind == "sites")]
    assert tollway.audit(made, mechanisms=names).passed


def test_a_toll_route_ends_at_the_root_that_it_reaches():
    market = scenario().market
    tolls = tollway.mechanism("toll-iid", market)
    assert tolls.route(market.firms.index("g")) == ["g", "f", "t"]
    assert tolls.flows(np.ones(len(market.firms)))[-2:].tolist() == [2, 1]


def test_a_run_keeps_its_roots_and_shows_nothing_made_up(tmp_path):
    results = tollway.run(scenario(), markets=20, out=tmp_path / "run", report=False)
    assert len(results.roads) == len(EDGES)
    assert results.roads["built"].iloc[-1] > 0
    assert tollway.inspect(scenario())["roots"] == ROOTS
    with pytest.raises(InputError, match="roots"):
        tollway.run(scenario(roots=["r", "s", "t", "a"]), out=tmp_path / "run")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"roots": "r"}, "should be a list"),
        ({"roots": ["r", "z"]}, "network.roots: 'z' is not a site"),
        ({"root": "r", "roots": ["s"]}, "both 'root' and 'roots'"),
        ({"root": ["r", "s"]}, "write roots"),
    ],
)
def test_mistakes(keys, message):
    with pytest.raises(InputError, match=message):
        scenario(**keys)


def test_projects_take_one_root():
    project = {"name": "new", "cost": 1, "links": [{"from": "a", "to": "c", "time": 1}]}
    with pytest.raises(InputError, match="only one root"):
        tollway.Scenario(network={"edges": EDGES, "roots": ROOTS}, projects={"list": [project]})
