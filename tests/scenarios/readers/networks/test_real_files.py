import pytest

from tollway.scenarios.readers import NetworkFile, TripsFile, read_network, read_trips

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("name", "sites", "roads", "parts", "has_coordinates"),
    [
        ("tntp/Braess_net.tntp", 4, 5, 1, False),
        ("tntp/SiouxFalls_net.tntp", 24, 38, 1, True),
        ("tntp/EMA_net.tntp", 74, 129, 1, False),
        ("tntp/friedrichshain-center_net.tntp", 224, 376, 1, True),
        ("tntp/Anaheim_net.tntp", 416, 634, 1, False),
        ("tntp/ChicagoSketch_net.tntp", 933, 1475, 1, True),
        ("tntp/Winnipeg_net.tntp", 1040, 1595, 1, False),
        ("tntp/Philadelphia_net.tntp", 13389, 21246, 1, False),
        ("csv/SiouxFalls_net.csv", 24, 38, 1, True),
        ("graphml/nyc_graph.graphml", 46, 73, 1, True),
        ("graphml/rome_osmnxr.graphml", 667, 840, 10, True),
        ("gmns/Arlington", 20, 20, 2, True),
        ("gmns/Lima", 2232, 3224, 1, True),
        ("geojson/anaheim.geojson", 416, 634, 1, True),
        ("geojson/pathfinder_network.geojson", 46, 44, 5, True),
        ("mwcs/mwcs_example_edges.csv", 193, 209, 1, False),  # node 41, of 194, is on no edge
    ],
)
def test_counts(shared, name, sites, roads, parts, has_coordinates):
    network = read_network(NetworkFile(file=shared / "data" / name))
    found = len(network.sites), len(network.roads), len(set(network.component))
    assert found == (sites, roads, parts)
    assert (network.coordinates is not None) == has_coordinates


@pytest.mark.parametrize(
    "names",
    [
        ("tntp/SiouxFalls_net.tntp", "csv/SiouxFalls_net.csv"),
        ("tntp/Anaheim_net.tntp", "geojson/anaheim.geojson"),
    ],
)
def test_one_network_in_two_formats(shared, names):
    first, second = (read_network(NetworkFile(file=shared / "data" / name)) for name in names)
    assert (first.sites, first.roads.tolist()) == (second.sites, second.roads.tolist())


@pytest.mark.parametrize(
    ("name", "total"),
    [
        ("Braess", 6),
        ("SiouxFalls", 360600),
        ("EMA", 65576.375431),
        ("friedrichshain-center", 11205.1),
    ],
)
def test_trips_add_up_to_the_published_total(shared, name, total):
    trips = read_trips(TripsFile(file=shared / f"data/tntp/{name}_trips.tntp"))
    assert sum(trips.values()) == pytest.approx(total)


def test_one_demand_in_two_formats(shared):
    names = "tntp/SiouxFalls_trips.tntp", "csv/SiouxFalls_od.csv"
    first, second = (read_trips(TripsFile(file=shared / "data" / name)) for name in names)
    assert first == second
