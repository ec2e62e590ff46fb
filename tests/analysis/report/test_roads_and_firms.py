import html
import re

import pytest

import tollway
from tollway import plots
from tollway.analysis.report.findings import run_finding
from tollway.analysis.report.roads_and_firms import roads_and_firms, roads_finding
from tollway.analysis.report.run_page import write_report

UNIFORM = {"family": "uniform", "low": 0, "high": 1}
CURRENCY = "<b>$x_{$"


def star(costs, **keys):
    """A lone firm uniform on [0, 1] gets its road of cost c in (1 - c) / 2 of the markets."""
    firms = [
        {"id": "mill", "at": 1, "prior": {"family": "constant", "value": 2}},
        *({"at": at} for at in range(2, len(costs) + 1)),
    ]
    edges = [[0, at, cost] for at, cost in enumerate(costs, start=1)]
    network = {"edges": edges, "root": 0}
    return tollway.Scenario(network=network, firms={"prior": UNIFORM, "list": firms}, **keys)


@pytest.fixture(scope="module")
def run():
    return tollway.run(star([0.5, 0.2, 1.5], currency=CURRENCY), markets=2_000)


def test_the_finding_names_the_roads_always_and_never_built(run):
    assert (
        "In these 2,000 markets, myerson always builds 1 road: 0 – mill. "
        "It never builds 1 road: 0 – 3."
    ) in run_finding(run).splitlines()


def test_with_no_road_nearly_always_built_the_finding_names_the_likeliest():
    network = {"edges": [["r", "a", 0.6], ["r", "b", 0.2]], "root": "r"}
    results = tollway.run(tollway.Scenario(network=network, firms={"prior": UNIFORM}), markets=400)
    said = r"In these 400 markets, no road is built more often by myerson than r – b \((\d+)%\)\."
    share = re.fullmatch(said, roads_finding(results, "myerson"))[1]
    assert int(share) == pytest.approx(40, abs=4 * 2.45)


def test_a_few_markets_show_nothing_to_be_always_or_never_built():
    assert roads_finding(tollway.run(star([0.5, 1.5]), markets=20), "myerson") == ""


def test_a_street_is_not_named_whole_when_only_part_of_it_is_meant(tmp_path):
    roads = tmp_path / "roads.csv"
    roads.write_text("from,to,cost,name\nr,a,0.5,High Street\na,b,9,High Street\n")
    scenario = tollway.Scenario(
        network={"file": str(roads), "root": "r", "cost": "cost"},
        firms={"prior": {"family": "constant", "value": 1}},
    )
    results = tollway.run(scenario, markets=100)
    assert roads_finding(results, "myerson").count("1 road: part of High Street.") == 2
    names = [row[0] for row in roads_and_firms(results, "myerson")[1].rows]
    assert names == ["High Street (r – a)", "High Street (a – b)"]


def test_the_tables_agree_with_the_closed_form(run):
    _, roads, _, _, firms, _ = roads_and_firms(run, "myerson")
    assert (roads.rows[0], roads.rows[2]) == (("0 – mill", "0.5", "100%"), ("0 – 3", "1.5", "0%"))
    assert int(roads.rows[1][2].rstrip("%")) == pytest.approx(40, abs=4 * 1.1)
    assert firms.rows[0][:4] == ("mill", "100%", "2.00", "0")


def test_the_map_calls_a_site_by_its_firm(run):
    assert {text.get_text() for text in plots.build_map(run).texts} == {"0", "mill", "2", "3"}


def test_the_page_links_its_files_and_keeps_the_currency_as_text(run):
    page = write_report(run).read_text("utf-8")
    assert re.findall(r'<a href="(.*?)"', page) == ["roads.csv", "by_firm.csv"]
    assert "<b>" not in page
    assert f"Amounts are in {CURRENCY}." in html.unescape(page)


def test_a_cooperative_hears_first_of_breaking_even_and_of_no_free_riders():
    even = {"name": "myerson", "label": "even", "seller": {"profit": 0}}
    scenario = star([0.5, 0.2], mechanisms=[even, "myerson"])
    finding = run_finding(tollway.run(scenario, markets=500))
    assert finding.startswith("For the most net welfare with no expected loss, even")
    assert "ride free" not in finding
