"""Every command says what it read from each file, and stored results keep it."""

import html
import json

import pytest
from typer.testing import CliRunner

import tollway
from tollway import InputError
from tollway.cli import app

SCENARIO = """markets = 20
mechanisms = ["vcg"]
[network]
file = "roads.csv"
nodes = "nodes.csv"
root = "r"
cost = { column = "km", rate = 0.01 }
[firms]
file = "firms.csv"
prior = { family = "uniform", low = 0, high = 1 }
"""
LINES = [
    "Read nodes.csv: 2 nodes; 'id' as node; 'x' as x (0 to 3); 'y' as y (always 4); "
    "coordinates for 2 of 3 sites.",
    "Read roads.csv: 3 links, which make 3 sites and 2 roads; 'from' and 'to' as ends; "
    "'km' as cost (7.5 km in all).",
    "Read firms.csv: 2 firms; '<site>' as site; 'high' as high (2 to 3).",
]


@pytest.fixture
def scenario(write):
    write("from,to,km\nr,a,2\na,r,2\na,b,3.5\n", "roads.csv")
    write("id,x,y\nr,0,4\na,3,4\n", "nodes.csv")
    write("<site>,high\na,2\nb,3\n", "firms.csv")
    return write(SCENARIO, "s.toml")


def test_the_lines_go_to_standard_error(scenario, write):
    bids = write("firm,bid\na,1\nb,2.5\n", "bids.csv")
    done = CliRunner().invoke(app, ["clear", str(scenario), "--bids", str(bids), "--json"])
    own = "Read bids.csv: 2 bids in 1 market; 'firm' as firm; 'bid' as bid (1 to 2.5)."
    assert [line for line in done.stderr.splitlines() if line.startswith("Read")] == [*LINES, own]
    assert json.loads(done.stdout)["mechanism"] == "vcg"


def test_inspect_returns_them(scenario):
    assert tollway.inspect(tollway.load(scenario).replace({"seed": 3}))["read"] == LINES
    assert tollway.inspect(scenario.with_name("roads.csv"), cost="km")["read"] == LINES[1:2]


def test_a_run_keeps_them_in_its_manifest_and_report(scenario, tmp_path):
    assert tollway.run(scenario, out=tmp_path / "out").manifest["read"] == LINES
    page = (tmp_path / "out/report.html").read_text()
    assert all(line in html.unescape(page) for line in LINES)
    assert "<site>" not in page


def test_so_do_audits_and_equilibria(scenario):
    assert tollway.audit(scenario, tries=1000).manifest["read"] == LINES
    assert tollway.equilibrium(scenario, check=True, samples=64).manifest["read"] == LINES


def test_a_sweep_has_a_line_for_each_file_of_any_setting(scenario, write):
    write("at\na\n", "few.csv")
    grid = {"firms.file": ["firms.csv", "few.csv"], "network.cost.rate": [0.1, 0.2]}
    read = tollway.sweep(scenario, grid=grid).manifest["read"]
    assert read == [*LINES, "Read few.csv: 1 firm; 'at' as site."]


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (
            "o,d,trips\n1,2,5\n2,1,1.5\n",
            "2 records; 'o' as origin; 'd' as destination; 'trips' as demand (1.5 to 5); ",
        ),
        ("Origin 1\n2 : 5;\nOrigin 2\n1 : 1.5;\n", "2 records; "),
        (
            ",1,2\n1,,5\n2,1.5,\n",
            "2 records; site names along the top and down the side of a matrix; ",
        ),
    ],
)
def test_trips_are_totalled(write, text, line):
    prior = {"family": "uniform", "low": 0, "high": 1}
    firms = {"kind": "pairs", "trips": write(text), "prior": prior}
    read = tollway.inspect(tollway.Scenario(network={"edges": [[1, 2]]}, firms=firms))["read"]
    assert read == [f"Read table.csv: {line}6.5 trips in all, for 2 pairs."]


def test_a_file_that_is_now_read_otherwise_is_told_from_one_that_changed(scenario, write, tmp_path):
    out = tmp_path / "out"
    tollway.run(scenario, out=out, report=False)
    market = json.loads((out / "market.json").read_text())
    (out / "market.json").write_text(json.dumps(market | {"costs": [1, 2]}))  # as if misread
    (out / "SHA256SUMS").unlink()  # which the releases that misread did not write
    with pytest.raises(InputError, match=r"now read otherwise.*costs from 3 to 0\.055.*roads\.csv"):
        tollway.run(scenario, out=out, markets=40)
    write("from,to,km\nr,a,2\na,b,9\n", "roads.csv")
    with pytest.raises(InputError, match="different scenario"):
        tollway.run(scenario, out=out, markets=40)


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        *[
            ("length_km", " km"),
            ("Length (m)", " m"),
            ("cost ($)", " $"),
            ("time_2030_min", " min"),
        ],
        *[(header, "") for header in ("cost (£m)", "cost per km", "EUR/km", "wtp (£/h)", "k€")],
        *[(header, "") for header in ("cost (million $)", "length (100 m)", "time (0.1 h)")],
    ],
)
def test_a_rate_or_a_multiple_of_a_unit_is_not_that_unit(write, header, unit):
    (line,) = tollway.inspect(write(f"from,to,{header}\na,b,1\nb,c,2\n"), cost=header)["read"]
    assert line.endswith(f"as cost (3{unit} in all).")


@pytest.mark.parametrize(
    ("top", "said"), [("", "numbers counted from 1 in"), ("p,q,r\n", "names along the top of")]
)
def test_a_matrix_is_not_said_to_have_labels_that_it_lacks(write, top, said):
    (line,) = tollway.inspect(write(top + "0,4,0\n4,0,3\n0,3,0\n"), format="matrix")["read"]
    assert line.endswith(f"; site {said} a matrix.")
