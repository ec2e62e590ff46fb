"""Tables that pass for something else, and the hints that put them right."""

import gzip
import io
import json
import re
import tomllib
import unicodedata
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import tollway
from tollway import InputError, TollwayWarning
from tollway.scenarios import limits
from tollway.scenarios.readers.firms.bids import read_bids
from tollway.scenarios.readers.firms.listed import read_firms
from tollway.scenarios.readers.firms.trips import read_trips
from tollway.scenarios.readers.networks.reading import read_network
from tollway.scenarios.readers.tables import table
from tollway.scenarios.readers.tables.options import FirmsFile, NetworkFile, TableFile, TripsFile

pytestmark = pytest.mark.filterwarnings("error")

CASES = Path(__file__).parents[2] / "data/cases/tables"


def read(path, **keys):
    return read_network(NetworkFile(file=CASES / path, **keys))


def trips(path, **keys):
    return read_trips(TripsFile(file=CASES / path, **keys))


def size(network):
    return len(network.sites), len(network.roads)


def hinted(reader, path, **keys):
    """The first value that a refusal offers for each key."""
    with pytest.raises(InputError) as refusal:
        reader(path, **keys)
    offers = re.findall(r'\w+ = (?:"[^"]*"|\w+)', str(refusal.value))
    return {key: value for offer in offers[::-1] for key, value in tomllib.loads(offer).items()}


@pytest.mark.parametrize("counts", ["5 6 2", "5 6", "6 5", "7 6"])
@pytest.mark.parametrize("gap", " ,")
def test_a_line_of_counts_is_asked_about(write, counts, gap):
    text = (CASES / "roads-count-line.txt").read_text().replace("5 6 2", counts)
    path = write(text.replace(" ", gap))
    with pytest.raises(InputError, match=r"line 1.*counts"):
        read(path)
    assert size(read(path, **hinted(read, path))) == (5, 6)


@pytest.mark.parametrize("name", ["roads-bare-matrix.csv", "roads-bare-matrix.txt"])
def test_a_matrix_with_no_labels_is_read_as_its_hint_says(name):
    network = read(name, cost="cost", **hinted(read, name))
    assert (size(network), network.costs.sum()) == ((5, 6), 29)


@pytest.mark.parametrize(
    ("top", "gap"), [("", "NaN"), ("", ""), ("", "-"), ("# km\n", "inf"), ("p,q,r,s\n", "NA")]
)
def test_other_marks_for_no_road_in_a_matrix(write, top, gap):
    path = write(top + "0,4,_,_\n4,0,3,_\n_,3,0,6\n_,_,6,0\n".replace("_", gap))
    network = read(path, cost="cost", **hinted(read, path))
    assert network.costs.tolist() == [4, 3, 6]
    assert "".join(network.sites) == ("pqrs" if "p" in top else "1234")


@pytest.mark.parametrize(
    "text",
    [
        "1,100,200\n2,150,300\n3,170,310\n",  # nodes
        "0.5,1.25\n2.25,3.5\n1.5,0.75\n",  # points
        "acme,0.7\nbrix,2\n",  # bids
        "1,2,3,4\n2,3\n3,4,5\n",  # each site's neighbours
        "e 1 2\ne 2 3\ne 3 1\ne 3 4\n",  # a tag before the ends
        "1,2\n2,Inf\n",
    ],
)
def test_a_table_with_no_header_must_look_like_roads_in_every_row(write, text):
    with pytest.raises(InputError, match="there is no header"):
        read(write(text), header=False)


@pytest.mark.parametrize("types", ["int,int,int,km", "long,int32,int64,double", "Link,From,To,km"])
@pytest.mark.parametrize("keys", [{}, {"cost": "distance"}])
def test_a_row_of_types_is_no_road(write, types, keys):
    text = (CASES / "roads-type-row.csv").read_text().replace("int,int,int,km", types)
    with pytest.warns(TollwayWarning, match="line 2.*skipped as labels"):
        network = read(write(text), **keys)
    assert size(network) == (4, 3)
    assert not keys or network.costs.sum() == 12


def test_nor_is_it_a_trip_a_firm_or_a_bid(write):
    with pytest.warns(TollwayWarning, match="skipped as labels") as warned:
        found = (
            trips(write("o,d,trips\nstr,str,float\na,b,2\n")),
            [firm for _, firm in read_firms(FirmsFile(file=write("at,high\nstr,float\na,2\n")))[0]],
            read_bids(TableFile(file=write("firm,bid\nWho?,How much?\na,2\n")), "a", [0]).bids,
        )
    assert found == ({("a", "b"): 2}, [{"at": "a", "prior": {"high": 2}}], [[2]])
    assert len(warned) == 3


def test_a_rate_times_a_column_of_zeros_warns():
    with pytest.warns(TollwayWarning, match="'cost' was taken as the cost, but is 0"):
        tollway.load(CASES / "roads-zero-cost.toml")


def test_m_may_be_metres_or_millions(write):
    with pytest.raises(InputError, match=r"line 2.*metres or millions"):
        read("roads-millions.csv", cost="cost")
    assert read(write("from,to,cost\nr,a,1.2m\na,b,8m\n"), cost="cost").costs.sum() == 9.2


def test_trips_given_as_roads_warn():
    with pytest.warns(
        TollwayWarning, match="looks like a table of trips.*source = 1 and target = 2"
    ):
        read("demand-as-roads.csv")
    assert size(read("demand-as-roads.csv", source=1, target=2)) == (4, 6)


def test_nodes_from_a_layer_of_points():
    network = read("points-roads.csv", nodes=CASES / "points.geojson", cost="length")
    assert network.coordinates.tolist() == [[7.1, 46.2], [7.11, 46.2], [7.11, 46.21]]
    assert network.costs[1] == pytest.approx(1111.95, abs=0.01)  # a hundredth of a degree


def test_points_may_have_their_ids_beside_their_properties(write):
    layer = json.loads((CASES / "points.geojson").read_text())
    for feature in layer["features"]:
        feature |= {"id": feature["properties"]["id"], "properties": {"x": 0, "y": 0}}
    network = read("points-roads.csv", nodes=write(json.dumps(layer), "p.json"))
    assert network.coordinates[2].tolist() == [7.11, 46.21]


def test_a_zipped_database_is_named_and_no_log_is_offered():
    with pytest.raises(
        InputError, match=r"database 'model\.sqlite'.*Export its table of links"
    ) as e:
        read("project.zip")
    assert "build.log" not in str(e.value)


def test_a_matrix_of_trips_with_no_labels():
    with pytest.warns(TollwayWarning, match="zones are numbered from 1"):
        market = tollway.load(CASES / "trips-bare.toml").market
    assert (len(market.firms), market.trips.sum()) == (5, 160)


@pytest.mark.parametrize("reader", [trips, read, lambda path: read(path, format="matrix")])
def test_labels_under_a_corner_of_0_are_not_taken_for_entries(write, reader):
    with pytest.raises(InputError, match=r"sites or its first row.*blank in the corner"):
        reader(write("0,1,2,3\n1,0,5,6\n2,7,0,8\n3,9,4,0\n"))


def test_a_column_of_a_matrix_that_lost_its_site_is_not_dropped(write):
    with pytest.raises(InputError, match="column 3 has no site"):
        trips(write("zone,1,,3\n1,0,5,6\n2,7,0,8\n3,9,4,0\n"))


def test_a_bad_entry_of_a_matrix_is_named(write):
    with pytest.raises(InputError, match="line 2: the entry 'far'"):
        read(write("0,4,2\n4,0,far\n2,1,0\n"), format="matrix")


def test_nodes_that_all_lie_at_0_warn(write):
    with pytest.warns(TollwayWarning, match=r"every node is at \(0, 0\)"):
        read("points-roads.csv", nodes=write("id,x,y\n1,0,0\n2,0,0\n"))


def test_three_rows_of_three_may_be_pairs(write):
    path = write("0,1,2\n1,0,2\n3,4,0\n")
    assert trips(path, **hinted(trips, path)) == {("0", "1"): 2, ("1", "0"): 2}


def test_records_of_single_trips():
    with pytest.raises(InputError, match="demand = false"):
        tollway.load(CASES / "trips-records.toml")
    assert sum(trips("trips-records.csv", **hinted(trips, "trips-records.csv")).values()) == 4
    with pytest.raises(InputError, match="'origin' cannot be both the origin and the demand"):
        tollway.load(CASES / "trips-records-one.toml")


def test_single_trips_may_repeat_and_need_no_header(write):
    assert trips(write("1,2\n1,2\n2,3\n"), demand=False) == {("1", "2"): 2, ("2", "3"): 1}


def test_visums_o_format_is_named():
    with pytest.raises(InputError, match="Visum's O"):
        tollway.load(CASES / "trips-o-format.toml")


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("$V;D3\n* From To\n0 24\n", "Visum"),
        ("t matrices\na matrix=mf01\n1 2: 5\n", "Emme"),
        ("33D32945 STP File\nSECTION Graph\nE 1 2 5\n", "SteinLib"),
        ("NAME : x\nDIMENSION : 3\n1 2 3\n", "TSPLIB"),
        ("graph [\n node [\n id 1\n ]\n]\n", "GML"),
        ("digraph roads {\n a -> b;\n}\n", "Graphviz"),
        ("[JUNCTIONS]\n1 2\n[PIPES]\n1 1 2\n", "EPANET"),
        ("version https://git-lfs.github.com/spec/v1\nsize 12\n", "Git LFS"),
        ("<!DOCTYPE html>\n<html><body>Not found</body></html>", "web page|<html>"),
        ('{"nodes": [1, 2]}', "JSON"),
        ("[[1, 2], [2, 3]]", "JSON"),
        ("CREATE TABLE links (a int, b int);\n", "SQL"),
        (b"$FL2@(#) SPSS DATA FILE", "SPSS"),
        (b"<stata_dta><header>", "Stata"),
        (gzip.compress(b"X\n\0\0\0\x03\0\x04", mtime=0), "R data"),
    ],
)
def test_a_format_that_is_not_read_is_named_by_every_reader(write, content, name):
    path = write(content, "data.txt")
    spec = TableFile(file=path)
    for reader in read, trips, lambda _: read_firms(spec), lambda _: read_bids(spec, "a", [0]):
        with pytest.raises(InputError, match=name):
            reader(path)


@pytest.mark.parametrize(
    "text",
    [
        "<from> <to>\n1 2\n2 3\n",
        "Dimension: km\nfrom,to\n1,2\n2,3\n",
        "graph,set\nset,param\n",
        "graph a {}\na b {'km': 1}\n",
    ],
)
def test_a_table_may_have_the_keywords_of_other_formats(write, text):
    assert size(read(write(text))) == (3, 2)


@pytest.mark.parametrize("second", ["9", ""])
def test_an_empty_cell_between_tabs_shifts_nothing_in_tntp(write, second):
    header = "<NUMBER OF NODES> 3\n~\tinit_node\tterm_node\tcapacity\tlength\ttoll\t;\n"
    path = write(f"{header}\t1\t2\t\t5\t7\t;\n\t2\t3\t{second}\t4\t7\t;\n", "x.tntp")
    assert read(path, cost="length").costs.tolist() == [5, 4]


@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_an_accent_in_a_path_is_found_however_it_is_stored(write, form):
    write("A,B\n1,2\n", unicodedata.normalize(form, "côte/Zürich_net.csv"))
    write("node,x,y\n1,0,0\n2,3,4\n", unicodedata.normalize(form, "côte/Zürich_node.csv"))
    text = '[network]\nfile = "côte/Zürich_net.csv"\nroot = "1"\ncost = "length"\n[firms]\n'
    path = write(text + 'prior = { family = "uniform", low = 0, high = 1 }', "s.toml")
    assert tollway.load(path).market.costs.tolist() == [5]


@pytest.mark.parametrize("limit", ["MAX_SITES", "MAX_ROADS"])
@pytest.mark.parametrize("header", ["from,to\n", ""])
def test_too_long_an_edge_list_is_refused_at_the_row_too_many(write, monkeypatch, limit, header):
    monkeypatch.setattr(limits, limit, 50)
    with pytest.raises(InputError, match=r"up to line 5\d: 51 (sites|roads), but the limit is 50"):
        read(write(header + "".join(f"{i},{i + 1}\n" for i in range(500))))
    assert size(read(write(header + "1,2\n2,1\n2,3\n" * 100))) == (3, 2)


def test_too_many_firms_or_bytes_are_refused_before_they_are_split(write, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FIRMS", 50)
    monkeypatch.setattr(table, "table_of", None)
    frame, packed = pd.DataFrame({"at": range(500)}), io.BytesIO()
    for content in frame.to_csv(), frame.to_parquet():
        with pytest.raises(InputError, match=r"firms.*but the limit is 50"):
            read_firms(FirmsFile(file=write(content)))
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", "1,2\n" * 2_000_000)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100_000)
    with pytest.raises(InputError, match="8,000,000 bytes when unpacked"):
        read(write(packed.getvalue()))


@pytest.mark.parametrize("limit", ["MAX_SITES", "MAX_ROADS"])
@pytest.mark.parametrize(
    ("name", "whole", "node", "link"),
    [
        ("x.tntp", "<END OF METADATA>\n{1}", "", "{} {} ;\n"),
        ("x.xml", "<graphml><graph>{}{}</graph></graphml>", "", '<edge source="{}" target="{}"/>'),
        ("x.xml", "<network>{}{}</network>", "node", '<link from="{}" to="{}"/>'),
        ("x.xml", "<net>{}{}</net>", "junction", '<edge from="{}" to="{}"/>'),
        ("x.parquet", "", "", ""),
    ],
)
def test_other_formats_stop_at_the_link_too_many(
    write, monkeypatch, limit, name, whole, node, link
):
    def saved(links):
        if not whole:
            return write(pd.DataFrame(links, columns=["from", "to"]).to_parquet(), name)
        sites = {end for ends in links for end in ends if node}
        nodes = "".join(f'<{node} id="{site}" x="0" y="0"/>' for site in sites)
        return write(whole.format(nodes, "".join(link.format(*ends) for ends in links)), name)

    monkeypatch.setattr(limits, limit, 50)
    with pytest.raises(InputError, match=r"up to \w+ \d+: 51 (sites|roads), but the limit is 50"):
        read(saved([(i, i + 1) for i in range(500)]))
    assert size(read(saved([(1, 2), (2, 1), (2, 3)] * 100))) == (3, 2)


@pytest.mark.parametrize(
    ("text", "counts"),
    [
        ("1,2\n3,4\n5,6\n", (6, 3)),
        ("1.1,1.2\n1.2,1.3\n1.3,2.1\n2.1,1.1\n", (4, 4)),
        ("1.1,1.2\n1.2,1.3\n1.3,2.1\n", (4, 3)),
        ("1,2,5\n2,3\n3,4,7\n", (4, 3)),
        ("a\tb\tpaved\nb\tc\nc\td\n", (4, 3)),
    ],
)
def test_an_edge_list_with_no_header_and_one_oddity_is_read_with_a_warning(write, text, counts):
    with pytest.warns(TollwayWarning, match="no header.*first two were taken"):
        assert size(read(write(text))) == counts
    assert size(read(write(text), source=1, target=2)) == counts


@pytest.mark.parametrize("cell", ["about 1.5", "ca. 30", "up to $5"])
def test_a_first_value_that_went_wrong_is_no_label(write, cell):
    with pytest.raises(InputError, match=r"line 2.*is not a number"):
        tollway.prior("empirical", file=write(f"value\n{cell}\n2\n3\n"))


def test_the_hint_for_counts_of_answers_does_not_offer_the_offers_as_values(write):
    with pytest.raises(InputError, match=r"that you mean; or for a yes-or-no survey, set offer"):
        tollway.prior("empirical", file=write("price,accept,reject\n1,8,2\n2,5,5\n"))


def test_a_firm_is_neither_skipped_nor_given_the_default_in_silence(write):
    with pytest.warns(TollwayWarning, match="line 3: 'NA' in column 'high' was read as a blank"):
        assert read_firms(FirmsFile(file=write("at,high\na,2\nb,NA\n")))[0][1][1] == {"at": "b"}
    with pytest.raises(InputError, match="line 2: the high 'two' is not a number"):
        read_firms(FirmsFile(file=write("at,high\na,two\nb,2\n")), {"a", "b"})
