"""A plan is read back by other programs than wrote it, and joined to its inputs."""

import csv
import json
import math
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from commands import call, contents, write

import tollway
from tollway import InputError, TollwayWarning, planning
from tollway.analysis.plots import basemap
from tollway.analysis.report import page
from tollway.analysis.workbook import workbook

pyogrio = pytest.importorskip("pyogrio")
shapely = pytest.importorskip("shapely")
pytestmark = pytest.mark.filterwarnings("ignore::tollway.TollwayWarning")

UNIFORM = {"family": "uniform", "low": 0, "high": 20}
EXTRACT = """<osm version="0.6">
  <node id="1" lat="52.000" lon="5.000"/><node id="2" lat="52.000" lon="5.010"/>
  <node id="3" lat="52.006" lon="5.010"/><node id="4" lat="51.994" lon="5.010"/>
  <way id="9000000001"><nd ref="1"/><nd ref="2"/>
    <tag k="highway" v="residential"/><tag k="name" v="Mill &lt;b&gt; Lane"/></way>
  <way id="12"><nd ref="2"/><nd ref="3"/><tag k="highway" v="tertiary"/></way>
  <way id="13"><nd ref="2"/><nd ref="4"/>
    <tag k="highway" v="residential"/><tag k="name" v="Far Street"/></way>
</osm>"""
MEMBERS = """id,name,lon,lat,bid,payment
007,=1+1,5.004,52.0005,9000,by cheque
07,Dairy,5.0105,52.003,9000,#N/A
7,Inn,5.0105,51.995,1,
"""
ROADS = """link_id,from,to,cost,Built,fid,done
001,depot,a,0,1987,x,yes
002,a,b,2.5,,y,no
010,b,c,30,2001,z,no
"""


@pytest.fixture(autouse=True)
def undrawn(request, monkeypatch):
    """Maps are drawn but not rendered, which takes most of the time."""

    def draw(pictures, _):
        return {each.name: each.draw(ax=None) and "" for each in pictures}

    if "extract" not in request.node.name:
        monkeypatch.setattr(page, "save_pictures", draw)


def rows(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def layer(name):
    about, _, shapes, fields = pyogrio.raw.read("plan/plan.gpkg", layer=name)
    return about["crs"], shapely.from_wkb(shapes), dict(zip(about["fields"], fields, strict=True))


def village():
    write(Path("roads.osm"), EXTRACT)
    write(Path("members.csv"), MEMBERS)
    text = """
        mechanisms = ["moulin"]
        network = { file = "roads.osm", root = "1", cost = { column = "length", rate = 5 } }
        firms = { file = "members.csv", prior = { family = "uniform", low = 0, high = 9000 } }
    """
    return write(Path("village.toml"), text)


def lane(**keys):
    write(Path("links.csv"), ROADS)
    write(Path("nodes.csv"), "id,x,y\ndepot,4e5,3e5\na,401000,3e5\nb,402000,3e5\nc,402000,301000\n")
    network = {"file": "links.csv", "nodes": "nodes.csv", "crs": "EPSG:27700", "root": "depot"}
    network |= {"cost": "cost", "existing": "done"}
    keys = {"firms": {"prior": UNIFORM}, "mechanisms": ["myerson"]} | keys
    return tollway.Scenario(network=network | keys.pop("network", {}), **keys)


BIDS = {"a": 5, "b": 19, "c": 12}


def test_an_extract_and_a_table_of_members_give_a_plan():
    answer = call("clear", village(), "--bids", "members.csv", "--out", "plan")
    assert answer.code == 0, answer.err
    roads, firms = rows("plan/roads.csv"), rows("plan/firms.csv")
    cost = sum(float(road["cost"]) for road in roads if road["built"] == "True")
    east, north = 111_195 * math.cos(math.radians(52)), 111_195
    assert cost == pytest.approx(5 * (0.0105 * east + 0.0035 * north), rel=5e-3)
    assert sum(float(firm["payment"]) for firm in firms) == pytest.approx(cost, rel=1e-12)
    assert [(f["firm"], f["id"], f["served"], f["input_payment"]) for f in firms] == [
        ("007", "007", "True", "by cheque"),
        ("07", "07", "True", "#N/A"),
        ("7", "7", "False", ""),
    ]
    assert [r["osmid"] for r in roads] == [*["9000000001"] * 2, "12", "12", "13", "13", "", "", ""]

    crs, points, fields = layer("firms")
    assert crs == "EPSG:4326"
    assert fields["id"].tolist() == ["007", "07", "7"]
    places = [[5.004, 52.0005], [5.0105, 52.003], [5.0105, 51.995]]
    np.testing.assert_allclose(shapely.get_coordinates(points), places)
    _, lines, fields = layer("roads")
    mill = shapely.union_all(lines[fields["osmid"] == 9000000001])
    np.testing.assert_allclose(mill.bounds, [5, 52, 5.01, 52], atol=1e-6)
    assert fields["cost"][fields["built"]].sum() == pytest.approx(cost)

    sheet = openpyxl.load_workbook("plan/plan.xlsx")["firms"]
    cells = {top.value: [(c.value, c.data_type) for c in rest] for top, *rest in sheet.columns}
    assert cells["name"][0] == ("=1+1", "s")
    assert cells["id"][0] == ("007", "s")
    assert cells["input_payment"][1] == ("#N/A", "s")
    assert cells["bid"][0] == (9000, "n")
    assert firms[0]["name"] == "'=1+1"

    text = Path("plan/report.html").read_text("utf-8")
    assert "Mill &lt;b&gt; Lane" in text
    assert "way 12" in text
    assert "Far Street" not in text
    assert "exactly the cost" in text
    assert "OpenStreetMap contributors" in text


def test_own_columns_and_system_come_out_of_a_plan_and_of_a_run_without_its_files():
    scenario = lane(mechanisms=[{"name": "toll-iid", "toll": 4}])
    tollway.clear(scenario, BIDS, out="plan")
    crs, lines, fields = layer("roads")
    assert crs == "EPSG:27700"
    assert lines[1].bounds == (401000, 3e5, 402000, 3e5)
    assert fields["link_id"].tolist() == ["001", "002", "010"]
    assert fields["fid"][2] == "z"
    assert [(r["built"], r["existing"], r["input_Built"]) for r in rows("plan/roads.csv")] == [
        ("False", "True", "1987"),
        ("True", "False", ""),
        ("False", "False", "2001"),
    ]
    roads = tollway.run(scenario, markets=5, out="run", report=False).roads
    np.testing.assert_array_equal(roads["toll"], [0, 4, np.nan])
    assert roads["existing"].tolist() == [True, False, False]
    for name in "links.csv", "nodes.csv", "run/roads.csv", "run/roads.geojson":
        Path(name).unlink()
    assert call("report", "run").code == 0
    assert [road["link_id"] for road in rows("run/roads.csv")] == ["001", "002", "010"]
    features = json.loads(Path("run/roads.geojson").read_text(), parse_constant=pytest.fail)
    assert [each["properties"]["input_Built"] for each in features["features"]] == [
        1987,
        None,
        2001,
    ]


def test_a_run_keeps_the_members_columns_and_extends_when_they_change():
    tollway.run(village(), markets=3, out="run", report=False)
    write(Path("members.csv"), MEMBERS.replace("Dairy", "Creamery"))
    tollway.run("village.toml", markets=5, out="run", report=False)
    firm = rows("run/by_firm.csv")[1]
    assert (firm["id"], firm["name"], firm["input_payment"]) == ("07", "Creamery", "#N/A")


@pytest.mark.parametrize(
    ("mechanism", "kind", "network"),
    [
        ("myerson", "roads", {}),
        ("vcg", "pairs", {"root": None}),
        ("toll-routes", "pairs", {"root": None}),
        ("clock", "sites", {"nodes": None, "crs": None}),
        ("pay-as-bid", "sites", {"root": None, "roots": ["depot", "c"]}),
    ],
)
def test_every_kind_of_market_has_the_plan_that_was_cleared(mechanism, kind, network):
    scenario = lane(firms={"kind": kind, "prior": UNIFORM}, network=network, mechanisms=[mechanism])
    (cleared,) = tollway.clear(scenario, dict.fromkeys(scenario.market.firms, 19), out="plan")
    roads = [r for r in rows("plan/roads.csv") if "True" in (r["built"], r["existing"])]
    assert [(road["source"], road["target"]) for road in roads] == cleared.built
    assert sum(float(road["cost"]) for road in roads) == cleared.cost > 0
    fields = layer("firms")[2]
    assert dict(zip(fields["firm"], fields["payment"], strict=True)) == cleared.payments


def test_a_plan_of_projects_has_the_town_and_the_new_links():
    market = (scenario := tollway.load("bypass")).market
    bids = dict(zip(market.firms, market.monopoly_prices * 1.8, strict=True))
    (cleared,) = tollway.clear(scenario, bids, mechanism="vcg", out="plan")
    roads = rows("plan/roads.csv")
    new = [road for road in roads if road["built"] == "True"]
    assert {road["project"] for road in new} == set(cleared.built) != set()
    assert sum(float(road["cost"]) for road in new) == pytest.approx(cleared.cost)
    assert sum(road["existing"] == "True" for road in roads) == len(market.network.roads)
    assert {f["firm"]: float(f["saving"]) for f in rows("plan/firms.csv")} == cleared.savings
    assert len(layer("roads")[1]) == len(roads)


def test_of_several_markets_it_asks_which_and_calls_it_by_its_name():
    lines = [f"{name},{firm},{bid}" for name in (3, 7) for firm, bid in BIDS.items()]
    write(Path("bids.csv"), "\n".join(["market,firm,bid", *lines]))
    with pytest.raises(InputError, match=r"2 markets.*--market.*'3', '7'"):
        tollway.clear(lane(), "bids.csv", out="plan")
    with pytest.raises(InputError, match="no market '9'"):
        tollway.clear(lane(), "bids.csv", market=9)
    text = """
        network = { file = "links.csv", root = "depot", cost = "cost", existing = "done" }
        firms.prior = { family = "uniform", low = 0, high = 20 }
        mechanisms = ["myerson"]
    """
    answer = call("clear", write(Path("lane.toml"), text), "--bids", "bids.csv", "--market", 7)
    assert answer.out.startswith("Market 7,")
    assert "Built: a – b\n" in answer.out
    assert "Market 3" not in answer.out
    assert not Path("plan").exists()


def test_an_unknown_keyword_is_refused_with_any_bids():
    with pytest.raises(InputError, match=r"'output'.*Did you mean 'out'"):
        tollway.clear(lane(), BIDS, output="plan")


def test_members_without_ids_bid_by_row_and_a_copy_by_its_ids():
    path = village()
    shutil.copy("members.csv", "copy.csv")
    (by_id,) = tollway.clear(path, "copy.csv")
    assert tollway.clear(path, pd.read_csv("copy.csv", dtype={"id": str})) == [by_id]
    write(Path("members.csv"), "\n".join(line.split(",", 2)[2] for line in MEMBERS.splitlines()))
    (by_row,) = tollway.clear(path, "members.csv")
    assert by_row.payments == dict(zip("123", by_id.payments.values(), strict=True))


def test_it_replaces_its_own_plan_and_nothing_else():
    scenario = lane()
    with pytest.raises(InputError, match="holds other files"):
        tollway.clear(scenario, BIDS, out=".")
    tollway.clear(scenario, BIDS, out="plan")
    write(Path("plan/minutes.txt"), "kept")
    tollway.clear(scenario, BIDS | {"b": 1}, out="plan")
    assert rows("plan/firms.csv")[1]["served"] == "False"
    assert "Nothing is built" in Path("plan/report.html").read_text("utf-8")
    write(Path("plan/firms.csv"), "my work")
    before = contents(Path("plan"))
    with pytest.raises(InputError, match=r"firms\.csv: this file is not as tollway wrote it"):
        tollway.clear(scenario, BIDS, out="plan")
    with pytest.raises(InputError, match="stored plan"):
        tollway.run(scenario, out="plan")
    assert call("report", "plan").code == 0
    assert contents(Path("plan")) == before
    assert before[Path("plan/minutes.txt")] == b"kept"


def test_without_the_extra_it_writes_the_rest_and_report_adds_the_geopackage(monkeypatch):
    monkeypatch.setattr(planning, "has_gis", iter([False, True]).__next__)
    with pytest.warns(TollwayWarning, match="extra 'gis'"):
        tollway.clear(lane(), BIDS, out="plan")
    assert Path("plan/plan.xlsx").exists()
    assert not Path("plan/plan.gpkg").exists()
    Path("links.csv").unlink()
    assert call("report", "plan").code == 0
    assert layer("roads")[2]["link_id"][0] == "001"


def test_a_workbook_gives_back_every_cell():
    cells = [1 / 3, -7, True, None, " a & <b>\n", "=A1", "é\x00", 10**17 + 1, math.nan]
    Path("book.xlsx").write_bytes(workbook({"one": pd.DataFrame({"=x": cells})}))
    sheet = openpyxl.load_workbook("book.xlsx", data_only=True)["one"]  # a formula would be blank
    read = [cell.value for (cell,) in sheet.rows]
    assert read == ["=x", *cells[:6], "é\\x00", "100000000000000001"]


def test_a_scale_bar_is_as_long_as_it_says_and_a_drawing_has_none():
    def bars(market):
        ax = basemap.draw_map(market, "", lambda *_: [], None)
        return [
            (bar.txt_label.get_text(), bar.size_bar.get_children()[0].get_width())
            for bar in ax.artists
        ]

    assert bars(lane().market) == [("500 m", pytest.approx(500, rel=1e-3))]
    degrees = 200 / (111_195 * math.cos(math.radians(52)))
    assert bars(tollway.load(village()).market) == [("200 m", pytest.approx(degrees, rel=1e-3))]
    assert bars(tollway.load("cooperative").market) == []
    # From 58° to 71° north, a degree east shrinks by over a third.
    for crs, south, north in ("EPSG:4326", 58, 71), ("EPSG:3857", 8e6, 11.4e6):
        places = {"a": [10, south], "b": [20, north]}
        network = {"edges": [["a", "b"]], "root": "a", "coordinates": places, "crs": crs}
        assert bars(tollway.Scenario(network=network, firms={"prior": UNIFORM}).market) == []


def test_a_member_among_dense_streets_is_named_on_the_map():
    places = {f"{x} {y}": [x, y] for x in range(17) for y in range(17)}
    steps = [(x, y, f"{x} {y}") for x, y in places.values()]
    edges = [[at, to] for x, y, at in steps for to in (f"{x + 1} {y}", f"{x} {y + 1}")]
    network = {"edges": [e for e in edges if e[1] in places], "root": "0 0", "coordinates": places}
    firms = {"prior": UNIFORM, "list": [{"id": "Old Mill", "at": "8 8"}]}
    market = tollway.Scenario(network=network, firms=firms).market
    ax = basemap.draw_map(market, "", lambda *_: [], None)
    assert [text.get_text() for text in ax.texts] == ["8 8: Old Mill"]


def test_a_toll_that_is_paid_on_each_trip_is_called_so():
    firms = {"prior": UNIFORM, "list": [{"id": "b", "at": "b", "trips": 3}]}
    scenario = lane(firms=firms, mechanisms=["toll-routes"])
    (cleared,) = tollway.clear(scenario, {"b": 60}, out="plan")
    assert cleared.revenue == pytest.approx(3 * float(rows("plan/roads.csv")[1]["toll"]))
    text = Path("plan/report.html").read_text("utf-8")
    assert "the tolls on its route, for each of its trips." in text
    assert ">toll a trip<" in text


def test_the_warning_of_an_unused_column_is_stored():
    """It may be one that the user meant to set the priors."""
    tollway.clear(village(), "members.csv", out="plan")
    stored = json.loads(Path("plan/manifest.json").read_text("utf-8"))["warnings"]
    assert any("not used: 'payment'" in each for each in stored)
