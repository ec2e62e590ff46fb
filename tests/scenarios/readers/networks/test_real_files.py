import numpy as np
import pytest

from tollway.mechanisms.errors import TollwayWarning
from tollway.scenarios.readers.firms.trips import read_trips
from tollway.scenarios.readers.networks.costs import merge
from tollway.scenarios.readers.networks.geometry import measure
from tollway.scenarios.readers.networks.reading import read_links, read_network
from tollway.scenarios.readers.tables.options import NetworkFile, TripsFile

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*FIRST THRU NODE")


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
        ("gis/Final_Network.shp", 93, 111, 1, True),
        ("gis/piedmont.gpkg", 351, 488, 1, True),
        ("osm/West-Oakland.osm.bz2", 29, 33, 2, True),
        ("osm/test.osm.pbf", 275, 299, 7, True),
        ("sumo/nguyenNoTL.net.xml", 17, 23, 1, True),
        ("matsim/network.xml", 15, 23, 1, True),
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


@pytest.mark.parametrize("name", ["csv/SiouxFalls_od.csv", "omx/SiouxFalls.omx"])
def test_one_demand_in_several_formats(shared, name):
    names = "tntp/SiouxFalls_trips.tntp", name
    first, second = (read_trips(TripsFile(file=shared / "data" / name)) for name in names)
    assert first == second


@pytest.mark.parametrize(
    ("name", "sites", "roads"), [("West-Oakland.osm.bz2", 54, 62), ("test.osm.pbf", 555, 697)]
)
def test_all_highways(shared, name, sites, roads):
    network = read_network(NetworkFile(file=shared / "data/osm" / name, highways="all"))
    assert (len(network.sites), len(network.roads)) == (sites, roads)


@pytest.mark.parametrize("name", ["gis/piedmont.gpkg", "graphml/nyc_graph.graphml"])
def test_lines_are_as_long_as_osmnx_measured_them_and_run_from_site_to_site(shared, name):
    spec = NetworkFile(file=shared / "data" / name, cost="length")
    links = read_links(spec)
    stated = [float(cell) for cell in links.fields.cells(links.fields.find("length"))]
    assert measure(links) == pytest.approx(stated, rel=3e-3)
    network = merge(links, spec)
    bent = [road for road, line in enumerate(network.lines) if line is not None]
    tips = np.array([network.lines[road][[0, -1]] for road in bent])
    assert tips == pytest.approx(network.coordinates[network.roads[bent]], abs=1e-6)


def test_philadelphias_zones_are_short_cuts_until_they_are_ends(shared):
    path = shared / "data/tntp/Philadelphia_net.tntp"
    with pytest.warns(TollwayWarning, match='1,348. Set zones = "ends"'):
        read_links(NetworkFile(file=path))
    network = read_network(NetworkFile(file=path, zones="ends"))
    degrees = np.bincount(network.roads.ravel())
    assert {degrees[network.site_index[str(zone)]] for zone in range(1, 1526)} == {1}
