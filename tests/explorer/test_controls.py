"""What the live page prints can be read and typed, and its controls do what a hand expects."""

import re

import pytest
from commands import call
from selenium.webdriver import Keys

import tollway
from tollway.mechanisms.network import OSM_CREDIT


def test_every_critical_bid_wins_when_it_is_typed(visit):
    page, typed = visit("builder", "#under=pay-as-bid&firm=mill"), 0
    for _ in range(6):
        critical, why = page.find("dd.critical").text, page.find(".why").text
        if critical != "none":
            assert "would have been" not in why or f"A bid of {critical} would" in why
            page.type("#bid", critical)
            assert page.find(".served").text == "yes"
            typed += 1
        page.click("#next")
    assert typed >= 4


def test_the_roads_that_are_said_to_hang_on_a_bid_go_with_it(visit):
    page = visit("builder", "#firm=mill")
    dropped = re.search(r"drop (\d+) roads", page.find(".why").text)
    before = set(page.pieces("built"))
    page.type("#bid", 0.999 * float(page.find("dd.critical").text))
    assert len(before - set(page.pieces("built"))) == int(dropped[1])


def test_a_toll_is_for_a_trip_and_its_route_and_every_mark_are_named(visit):
    page = visit("commuters", "#under=toll-routes")
    said = r"route, (.*)\. They come to (\S+) a trip, or (\S+) for its (\S+) trips"
    route, each, total, trips = re.search(said, page.find(".why").text).groups()
    assert float(each) * float(trips) == pytest.approx(float(total), rel=1e-3)
    assert total == page.find(".pays").text
    assert all(label.endswith(" a trip") for label in page.texts(".map text.toll"))
    assert set(route.split(" > ")) <= {text.split(":")[0] for text in page.texts(".map text")}
    sorts = "return [...document.querySelectorAll(arguments[0])].map((e) => e.classList[0])"
    for name in "commuters", "builder", "bypass":
        page = page if name == "commuters" else visit(name)
        drawn, keyed = (
            set(page.browser.execute_script(sorts, f'{part} path[d^="M"]'))
            for part in (".panel:not([hidden]) .map", "#legend")
        )
        assert drawn - keyed <= {"backing"}


def test_a_search_starts_afresh_and_takes_a_pair_either_way_round(visit):
    page = visit("commuters")
    for typed, firm in ("15-12", "12-15"), ("2 1", "1-2"), ("12 – 15", "12-15"):
        page.press("/", typed, Keys.ENTER)
        assert page.texts("#firm") == [f"Firm {firm}"]
    page.press("/", "nobody", Keys.ENTER)
    assert page.in_view("#trouble")


def test_arrows_step_to_scale_and_a_huge_amount_leaves_the_slider_alone(visit, harbour):
    page = visit(harbour(), "#firm=quay&bid.quay=0.5")
    for keys, bid in ([Keys.UP], "0.51"), ([Keys.DOWN] * 2, "0.49"):
        page.find("#bid").send_keys(*keys)
        page.settle()
        assert page.value("#bid") == bid
    for box in "#bid", "#value":
        page.type(box, 1e9)
        assert page.value(box) == "1,000,000,000"
        page.find("#slider").send_keys(Keys.HOME, Keys.RIGHT)
        page.settle()
        assert 0 < float(page.value("#bid")) < 0.01


def test_a_market_that_cannot_be_drawn_leaves_the_old_one_with_its_number(visit):
    page = visit("builder", "#market=4")
    before = page.texts("tbody td")
    page.browser.execute_script("window.fetch = () => Promise.reject(new Error())")
    for attempt in lambda: page.click("#draw"), lambda: page.type("#number", 9):
        attempt()
        assert "server has stopped" in page.find("#trouble").text
        page.until(lambda: page.value("#number") == "4")
        assert page.texts("tbody td") == before
        page.click("#dismiss")


def test_on_a_phone_the_reason_and_any_error_are_in_view_with_the_bid(visit):
    page = visit("builder", "#firm=mill&beside=pay-as-bid")
    page.resize(390, 844)
    for top in 0, 5000:
        page.browser.execute_script(f"scrollTo(0, {top})")
        assert all(map(page.in_view, ["#slider", "#bid", "#reasons p", "#reasons p + p"]))
        for reason, why in zip(page.texts("#reasons p"), page.texts(".why"), strict=True):
            assert reason.endswith(why)
        page.type("#bid", "1,5")
        assert "is not a number" in page.find("#trouble").text
        assert page.in_view("#trouble")


def test_saved_bids_carry_their_markets_number(visit, tmp_path):
    page = visit("builder", "#market=7")
    keep = {"behavior": "allow", "downloadPath": str(tmp_path)}
    page.browser.execute_cdp_cmd("Browser.setDownloadBehavior", keep)
    page.click("#save")
    page.until((tmp_path / "bids.csv").exists)
    assert "Market 7," in call("clear", "builder", "--bids", tmp_path / "bids.csv").out


@pytest.mark.parametrize(
    ("unit", "currency", "critical", "welfare"),
    [
        (1e10, "€", "€6,500,000,000", "€13,000,000,000"),
        (1e-3, "<b>EUR", "0.00065 <b>EUR", "0.0013 <b>EUR"),
    ],
)
def test_amounts_of_any_size_are_whole_and_in_their_currency(
    visit, unit, currency, critical, welfare
):
    """The pier's weight 2v - 1 must cover its road's 0.3, and net welfare is 0.8 + 0.9 - 0.4."""
    scenario = tollway.Scenario(
        currency=currency,
        network={"edges": [["r", "quay", 0.1 * unit], ["quay", "pier", 0.3 * unit]], "root": "r"},
        firms={"prior": {"family": "uniform", "low": 0, "high": unit}},
    )
    page = visit(scenario, f"#firm=pier&value.quay={0.8 * unit}&value.pier={0.9 * unit}")
    assert page.find(".pays").text == critical
    assert page.texts(".totals b")[1] == welfare
    page.type("#bid", page.find("dd.critical").text.split()[0])
    assert page.find(".served").text == "yes"
    assert all(map(page.in_view, ["#value", "#bid", "dd.critical", "dd.utility"]))
    page.resize(390, 844)
    assert all(map(page.in_view, ["#value", "#bid", ".totals"]))
    assert page.browser.execute_script("return document.documentElement.scrollWidth") <= 390


def test_openstreetmap_has_its_credit_where_it_is_due(visit, tmp_path):
    nodes = "".join(f'<node id="{k}" lat="50.0{k}" lon="8.0{k * k}"/>' for k in (1, 2))
    way = '<way id="9"><nd ref="1"/><nd ref="2"/><tag k="highway" v="residential"/></way>'
    (tmp_path / "lane.osm").write_text(f'<osm version="0.6">{nodes}{way}</osm>')
    scenario = tollway.Scenario(
        network={"file": str(tmp_path / "lane.osm"), "root": "1"},
        firms={"prior": {"family": "uniform", "low": 0, "high": 1}},
    )
    assert visit(scenario).find(".credit").text == OSM_CREDIT
    assert visit("builder").find(".credit").text == ""
