"""The live page, driven in Chromium as a user would drive it."""

import re
from dataclasses import replace

from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.ui import Select

import tollway
from tollway.scenarios.scenario import experiment_of


def test_a_bid_dragged_across_its_critical_value(visit, harbour, tmp_path):
    scenario, bids = harbour(), {"quay": 0.8, "mill": 0.1, "pier": 0.9}
    page = visit(scenario)
    page.bid(bids)
    page.click("tbody tr:nth-child(2)")
    page.type("#value", 0.9)
    (before,) = tollway.clear(scenario, bids)
    page.assert_shows(scenario.market, before)
    assert page.texts(".story:first-child dd") == ["0.65", "yes", "0.65", "0.25"]

    slider = page.find("#slider")
    drag = ActionChains(page.browser, duration=20)
    drag.move_to_element_with_offset(slider, 0.38 * slider.rect["width"], 0).click_and_hold()
    drag.move_by_offset(-60, 0).move_by_offset(-60, 0).release().perform()
    page.settle()
    bid = float(page.find("#bid").get_property("value"))
    (after,) = tollway.clear(scenario, bids | {"pier": bid})
    assert set(before.built) - set(after.built) == {("quay", "pier")}
    assert after.payments["quay"] > before.payments["quay"]
    page.assert_shows(scenario.market, after)
    assert page.find(".why").text == after.explanation["why"][1]

    keep = {"behavior": "allow", "downloadPath": str(tmp_path)}
    page.browser.execute_cdp_cmd("Browser.setDownloadBehavior", keep)
    page.click("#save")
    page.until((tmp_path / "bids.csv").exists)
    assert tollway.clear(scenario, "bids.csv") == [replace(after, market="0")]

    page.click("#compare")
    assert page.texts(".story h3") == ["myerson", "pay-as-bid"]
    honest, lying = page.texts(".verdict span")
    assert honest.startswith("Lying does not pay")
    assert lying == "Lying pays: its critical bid gains 0.25 over the truth."
    page.click(".story:last-child .try")
    assert page.texts(".story:last-child dd") == ["0.65", "yes", "0.65", "0.25"]


def test_the_keyboard_and_the_map_with_ids_that_look_like_markup(visit, harbour):
    ids = ["<img src=x>", "</script><b>", "a  &amp; b"]
    listed = [{"id": i, "at": at} for i, at in zip(ids, ["quay", "pier", "mill"], strict=True)]
    page = visit(harbour(list=listed))
    assert page.texts("tbody button") == ids
    page.press("/", "script", Keys.ENTER, Keys.END, Keys.LEFT, Keys.LEFT)
    assert page.texts("#firm") == [f"Firm {ids[1]}"]
    assert page.find("#bid").get_property("value") == "0.99"
    page.press("t")
    assert page.find("#bid").get_property("value") == (
        value := page.find("#value").get_property("value")
    )
    page.press("n")
    assert page.find("#value").get_property("value") != value
    page.press("]")
    assert page.texts("#firm") == [f"Firm {ids[2]}"]
    assert page.texts("img, script:not([src]), h2 *, text *, td button *") == []

    whole = page.pieces("unbuilt")
    page.click_on_map(re.split("[ L]", whole[0])[2:])
    assert page.texts("#firm") == [f"Firm {ids[0]}"]
    for key in "+", Keys.LEFT:
        page.press(key)
        page.until(lambda: page.pieces("unbuilt") != whole)
        page.press("0")
        page.until(lambda: page.pieces("unbuilt") == whole)

    page.type("#bid", -1)
    assert "at least 0" in page.find("#trouble").text


def test_among_many_pairs_two_sites_pick_one(visit):
    edges = [[f"s{k}", f"s{k + 1}"] for k in range(8)]
    firms = {"kind": "pairs", "prior": {"family": "exponential", "mean": 1}}
    page = visit(tollway.Scenario(network={"edges": edges}, firms=firms))
    page.type("#search", "s0-s1")
    starts = [re.split("[ L]", road)[:2] for road in page.pieces("unbuilt")]
    for site, firm in (3, "s0-s3"), (3, "s0-s3"), (6, "s3-s6"):
        page.click_on_map(starts[site])
        assert page.texts("#firm") == [f"Firm {firm}"]


def test_a_faulty_plugin_shows_its_message_and_a_slow_one_its_work(visit, harbour, slow):
    @tollway.register("faulty")
    class Faulty(tollway.Mechanism):
        def clear(self, bids, coins):
            raise ValueError("no <b>luck</b>")

    page = visit(harbour("faulty"))
    assert "'faulty' raised ValueError: no <b>luck</b>" in page.find(".fault").text

    Select(page.find("select")).select_by_visible_text("slow")
    page.until(lambda: "thinking hard" in page.find(".working").text)
    page.find("#slider").send_keys(Keys.HOME, *[Keys.RIGHT] * 20)
    slow.go.set()
    page.settle()
    assert slow.seen[1][0] == 0.1  # the twenty moves before it were never solved
    assert page.find(".pays").text == "0.05"
    assert not page.find(".working").is_displayed()
    assert not page.find(".fault").is_displayed()


def test_projects_are_named_and_a_firm_that_is_slowed_is_marked(visit):
    scenario = tollway.load("bypass", mechanisms=["vcg"])
    page = visit(scenario)
    bids = {"hauliers": 380, "importers": 340, "nurses": 10}
    page.bid(bids)
    page.click("tbody tr:nth-child(7)")
    values = experiment_of(scenario).draw(0, 1).values[0]
    (cleared,) = tollway.clear(
        scenario, dict(zip(scenario.market.firms, values, strict=True)) | bids
    )
    assert page.texts(".story:first-child dd")[1] == f"−{-cleared.savings['nurses']:.4g}"
    assert len(page.pieces("slowed")) == 2
    assert len(page.pieces("built")) == len(cleared.built) + 1  # the bypass has two links
    assert {"bypass", "bridge"} <= set(page.texts(".map text"))
