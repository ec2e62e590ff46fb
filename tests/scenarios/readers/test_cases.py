"""Ordinary files that are easy to misread, each standing for a kind of fault."""

import gzip
from pathlib import Path

import pytest

import tollway
from tollway.mechanisms.errors import InputError, TollwayWarning
from tollway.scenarios.readers.firms.trips import read_trips
from tollway.scenarios.readers.networks.reading import read_network
from tollway.scenarios.readers.tables.options import NetworkFile, TripsFile

pytestmark = pytest.mark.filterwarnings("error")

CASES = Path(__file__).parents[2] / "data/cases/files"
UNIFORM = {"family": "uniform", "low": 0, "high": 1}
TRIANGLE = ("10", "11", "12")


def read(path, **keys):
    return read_network(NetworkFile(file=CASES / path, **keys))


def prior(path, **keys):
    firms = {"prior": {"family": "empirical", "file": CASES / path, **keys}}
    return tollway.Scenario(network={"edges": [[1, 2]], "root": 1}, firms=firms).market.priors[0]


def pairs(network, trips):
    firms = {"kind": "pairs", "prior": UNIFORM, "trips": CASES / trips}
    market = tollway.Scenario(network={"file": CASES / network}, firms=firms).market
    return dict(zip(market.firms, market.trips.tolist(), strict=True))


@pytest.mark.parametrize(
    ("name", "sites", "roads"),
    [
        ("roads-tuples.edgelist", ("(0, 0)", "(0, 1)", "(1, 1)"), 3),
        ("roads-ids-and-gaps.geojson", ("a", "b", "c"), 3),
        ("roads-number-ids.graphml", ("1", "1.0", "2"), 3),
        ("roads-pandas-index.csv", ("a", "b", "c"), 3),
        ("roads-percent.txt", ("1", "2", "3"), 3),
        ("roads-truncated.csv", TRIANGLE, 3),
        ("roads-orig-dest.csv", TRIANGLE, 3),
        ("roads-visum.att", TRIANGLE, 3),
        ("roads-matrix.csv", ("a", "b", "c", "d"), 4),
    ],
)
def test_sites_and_roads(name, sites, roads):
    network = read(name)
    assert (network.sites, len(network.roads)) == (sites, roads)


@pytest.mark.parametrize(
    "ends",
    [
        *("inode,jnode", "i_node,j_node", "From ID,To ID", "FNODE_,TNODE_", "FROMNODENO,TONODENO"),
        *(
            "source_nod,target_nod",
            "origin_nod,destinatio",
            "START_NODE,END_NODE_I",
            "A_NODE,B_NODE",
        ),
    ],
)
def test_ends_as_other_programs_name_them(write, ends):
    assert read(write(f"ID,{ends},Length\n7,1,2,5\n8,2,3,5\n")).sites == ("1", "2", "3")


def test_two_pairs_of_node_columns_that_differ_are_not_passed_over(write):
    with pytest.warns(TollwayWarning, match="'from_node' and 'to_node', or 'a_node'"):
        read(write("from_node,to_node,a_node,b_node\n1,2,7,8\n"))


def test_a_visum_network_has_its_nodes_in_the_same_file(write):
    text = (
        "$VISION\n$VERSION:VERSNR;UNIT\n10;KM\n* Nodes\n$NODE:NO;XCOORD;YCOORD\n1;0;0\n2;3;4\n"
        "$LINK:NO;FROMNODENO;TONODENO;LENGTH\n1;1;2;0.500km\n$TURN:FROMNODENO;TONODENO\n8;9\n"
    )
    network = read(write(text, "town.net"), cost="length")
    assert (network.coordinates.tolist(), network.costs.tolist()) == ([[0, 0], [3, 4]], [0.5])


def test_gaps_between_named_ends_are_noted():
    assert (
        "across a gap: 3. The widest gap is 1.11 m" in read("roads-ids-and-gaps.geojson").notes[1]
    )


def test_ids_that_differ_by_case_warn():
    with pytest.warns(TollwayWarning, match="line 4.*'Depot' and 'depot'"):
        assert len(read("roads-case.csv").sites) == 4


@pytest.mark.parametrize("twin", ["Ｏld Mill", "Old  Mill", "OldMill", "Old Mill."])
def test_so_do_ids_that_differ_by_width_spaces_or_a_full_stop(write, twin):
    with pytest.warns(TollwayWarning, match=f"'Old Mill' and '{twin}'"):
        read(write(f"from,to\nOld Mill,quay\nquay,{twin}\n"))


@pytest.mark.parametrize("mark", ["-1", "NULL"])
def test_a_mark_for_no_site_that_would_be_a_hub_warns(write, mark):
    first, second = "12" if mark == "-1" else "pq"
    with pytest.warns(TollwayWarning, match=f"'{mark}' was read as a site, at which 2 links"):
        read(write(f"from,to\n{first},{mark}\n{second},{mark}\n"))


@pytest.mark.parametrize(
    ("name", "message"),
    [("roads-null.csv", "line 4: 'NULL'"), ("roads-spaced.edgelist", "line 1.*have spaces")],
)
def test_refusals(name, message):
    with pytest.raises(InputError, match=message):
        read(name)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("New Quay Old Mill\nOld Mill High Street\n", "have spaces"),
        ("a b {}\nb Old Mill {'km': 2}\n", "line 2.*have spaces"),
        ("(0, 0),(0, 1)\n(0, 1),(1, 1)\n", "inside its brackets"),
        ("[0, 0],[0, 1]\n[0, 1],[1, 1]\n", "inside its brackets"),
    ],
)
def test_a_delimiter_inside_an_id_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read(write(text, "x.edgelist"))


@pytest.mark.parametrize(
    ("text", "sites"),
    [
        ("[0, 0] [0, 1]\n[0, 1] [1, 1]\n", ("[0, 0]", "[0, 1]", "[1, 1]")),
        ("((0, 0), 1) a {}\na (1, 2) {}\n", ("((0, 0), 1)", "a", "(1, 2)")),
        ("1 2 # by the river\n2 3\n", ("1", "2", "3")),
        ("Unnamed: 0,0,1\n0,a,b\n1,b,c\n", ("a", "b", "c")),
        (",a,b,c\na,False,True,False\nb,True,False,True\nc,False,True,False\n", ("a", "b", "c")),
        (",a,b,c\na,,x,\nb,,,x\nc,,,\n", ("a", "b", "c")),
    ],
)
def test_other_ways_to_write_two_roads(write, text, sites):
    network = read(write(text))
    assert (network.sites, network.roads.tolist()) == (sites, [[0, 1], [1, 2]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2\n%a note\n2 3\n", "line 2.*a road or a comment"),
        ("a,b,c\n0,1,1\n1,0,1\n1,1,0\n", "matrix with no sites down its side"),
        ("0 5 2 0\n5 0 3 0\n2 3 0 1\n0 0 1 0\n", "matrix with no sites down its side"),
        ("1,2,3\n0,5,2\n5,0,3\n2,3,0\n", "matrix with no sites down its side"),
        ("c roads\np sp 3 2\na 1 2 5\na 2 3 4\n", "DIMACS"),
        ("t links init\na 1 2 0.5 c 1 2 1\n", "Emme"),
    ],
)
def test_text_that_would_pass_for_a_list_of_roads(write, text, message):
    with pytest.raises(InputError, match=message):
        read(write(text))


def test_words_after_the_two_ends_may_be_part_of_them(write):
    with pytest.warns(TollwayWarning, match="may have spaces"):
        read(write("New Quay Old Mill\nNew Town Far End\n"))


def test_a_matrix_of_weights_could_be_trips(write):
    path = write(",a,b,c\na,0,5,0\nb,5,0,2\nc,0,2,0\n")
    with pytest.warns(TollwayWarning, match='format = "matrix"'):
        read(path)
    assert read(path, format="matrix", cost="weight").costs.tolist() == [5, 2]


def test_a_matrix_whose_sides_differ_is_not_read_as_columns_a_and_b(write):
    with pytest.raises(InputError, match="looks like a matrix"):
        read(write(",a,b,c\na,0,1,1\nb,1,0,0\n"))


def test_graphml_names():
    network = {"file": CASES / "roads-names.graphml", "root": "depot", "cost": "length"}
    with pytest.raises(InputError, match='Set names = "name"'):
        tollway.Scenario(network=network, firms={"prior": UNIFORM})
    market = tollway.Scenario(network=network | {"names": "name"}, firms={"prior": UNIFORM}).market
    assert (market.firms, market.costs.tolist()) == (("mill", "quay"), [5, 2])


def test_gmns_uses():
    assert 'closed to cars, read as roads: 1. Set uses = "auto"' in read("gmns-uses").notes[-1]
    assert read("gmns-uses", uses="auto").sites == ("1", "2", "3")
    assert len(read("gmns-uses", uses="auto").roads) == 3
    assert read("gmns-uses", uses="Walk").sites == ("3", "1", "4")


def test_gmns_zones(write):
    assert pairs("gmns-zones", "gmns-zones/demand.csv") == {"101-102": 100}
    assert pairs("gmns-zones", write("o_node_id,d_node_id,volume\n1,2,5\n")) == {"1-2": 5}
    with pytest.warns(TollwayWarning, match="could be zones"):
        assert pairs("gmns-zones", write("origin,destination,volume\n1,2,5\n")) == {"1-2": 5}
    with pytest.raises(InputError, match="zone '3' has no node"):
        pairs("gmns-zones", write("o_zone_id,d_zone_id,volume\n1,3,5\n"))


def test_zones_need_no_coordinates_and_are_missed_if_no_node_has_one(write):
    links = write((CASES / "gmns-zones/link.csv").read_text(), "town/link.csv")
    with pytest.warns(TollwayWarning, match="no node has a zone_id"):
        assert pairs(links, "gmns-zones/demand.csv") == {"1-2": 100}
    write(gzip.compress(b"node_id,zone_id\n1,\n101,1\n102,2\n"), "town/node.csv.gz")
    assert pairs(links, "gmns-zones/demand.csv") == {"101-102": 100}


@pytest.mark.parametrize(("names", "first"), [("id,junction", 30), (",stop", 0)])
def test_any_column_of_a_node_file_could_hold_its_ids(write, names, first):
    start = 1 if first else 0
    rows = "".join(f"{start + i},{4 - i},{30 - 10 * i},0\n" for i in range(4))
    with pytest.warns(TollwayWarning, match="the sites could be in"):
        assert read("line.csv", nodes=write(f"{names},x,y\n{rows}")).coordinates[0, 0] == first


def test_coordinates_that_cannot_be_read_warn(write):
    with pytest.warns(TollwayWarning, match="line 3: the coordinates in '2, 5 W, 7' are not"):
        read("line.csv", nodes=write("node,x,y\n1,0,0\n2,5 W,7\n3,,\n"))


def test_a_zone_keeps_only_its_shortest_connector(write):
    text = "<NUMBER OF NODES> 3\n<FIRST THRU NODE> 2\n1 2 9 5 ;\n1 3 9 4 ;\n3 1 9 4 ;\n2 3 9 20 ;\n"
    path = write(text, "x.tntp")
    with pytest.warns(TollwayWarning, match='short cuts: 1. Set zones = "ends"'):
        assert len(read(path).roads) == len(read(path, zones="through").roads) == 3
    assert read(path, zones="ends", cost="length").costs.tolist() == [4, 20]


def test_two_columns_of_ids_in_a_node_file():
    with pytest.warns(TollwayWarning, match="'node_number' or in column 'id'"):
        network = read("line.csv", nodes=CASES / "line-two-ids.csv")
    assert network.coordinates[:, 0].tolist() == [0, 10, 20, 30]


def test_samples_with_a_currency():
    assert list(prior("samples-currency.csv").spec()["values"]) == [30, 40, 55]


@pytest.mark.parametrize(
    "text",
    [
        *("id,price\n1,thirty\n", "who,price\n1,3 bob\n2,4 bob\n3,5 bob\n", "Firm ID\n4\n9\n"),
        *("customer,amount\n1001,30k\n1007,2k\n", "name,year,price\na,2020,A$3\nb,2023,A$4\n"),
    ],
)
def test_ids_are_never_taken_for_samples(write, text):
    with pytest.raises(InputError, match=r"is not a number|number the rows|only ids"):
        prior(write(text))


def test_samples_with_counts(write):
    with pytest.warns(TollwayWarning, match="weighted by column 'count'"):
        assert prior("samples-counts.csv").monopoly_price == 1
    assert prior("samples-counts.csv", weights=False).monopoly_price == 5
    weighted = prior(write("price,count\n1,6\n2,0\n3,2\n"), weights="count").spec()
    assert (list(weighted["values"]), list(weighted["probabilities"])) == ([1, 3], [0.75, 0.25])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("value,share\n1,0.9\n2,0.1\n", 'set weights = "share"'),
        ("value,num_people\n1,90\n2,9\n", 'set weights = "num_people"'),
        ("customer,offer\n1001,30k\n1007,2k\n", "could hold ids"),
    ],
)
def test_samples_that_another_reading_would_change_warn(write, text, message):
    with pytest.warns(TollwayWarning, match=message):
        prior(write(text))


def test_the_values_settle_the_decimal_mark_of_their_counts(write):
    weighted = prior(write('value,n\n1.5,"3,000"\n2,1000\n'), weights="n").spec()
    assert list(weighted["probabilities"]) == [0.75, 0.25]


@pytest.mark.parametrize(
    "text",
    [
        "Origin Zone,3,4\n1,10,20\n2,0,5\n",
        "o_zone_id;3;4\n1;10;20\n2;;5\n",
        "Quelle,3,4,1\n1,10,20,0\n2,0,5,0\n",
    ],
)
def test_an_oblong_matrix_under_any_corner(write, text):
    assert pairs("line.csv", write(text)) == {"1-3": 10, "1-4": 20, "2-4": 5}


@pytest.mark.parametrize("name", ["trip", "person", "TripNo"])
def test_ids_are_never_taken_for_demand(write, name):
    path = write(f"{name},origin,destination,mode\n1,1,3,car\n2,1,4,bus\n3,2,4,car\n")
    with pytest.warns(TollwayWarning, match=f"'{name}' was taken for ids"):
        assert pairs("line.csv", path) == {"1-3": 1, "1-4": 1, "2-4": 1}


def test_trips_with_no_header_may_begin_with_ids(write):
    with pytest.warns(TollwayWarning, match="first could hold ids"):
        read_trips(TripsFile(file=write("1,1,3\n2,1,3\n3,2,4\n")))


def test_trips():
    assert pairs("line.csv", "trips-oblong.csv") == {"1-3": 10, "1-4": 20, "2-4": 5}
    with pytest.warns(TollwayWarning, match="repeat a pair|'trip_id' was taken for ids"):
        assert pairs("line.csv", "trips-with-id.csv") == {"1-3": 2, "2-4": 1}
    with pytest.warns(TollwayWarning, match="line 3: rows with a blank demand"):
        assert pairs("line.csv", "trips-blank.csv") == {"1-3": 10, "2-4": 5}


def test_a_table_of_links_is_not_a_list_of_single_trips():
    with pytest.raises(InputError, match="is the demand"):
        read_trips(TripsFile(file=CASES / "gmns-zones/link.csv"))


def test_a_list_of_trips_with_odd_names_is_not_an_oblong_matrix(write):
    with pytest.raises(InputError, match="cannot tell the origin"):
        read_trips(TripsFile(file=write("origin,work,people\n1,3,10\n2,4,5\n")))
