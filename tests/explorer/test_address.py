"""The live page keeps its place in its address."""

import pytest
from selenium.webdriver import Keys

from tollway.exploring import Exploration

SHOWN = "#firm, .story:not([hidden]) :is(h3, dd), .panel:not([hidden]) .totals, tbody td"


def shown(page):
    return [page.value(box) for box in ("#number", "#value", "#bid")] + page.texts(SHOWN)


def test_a_reload_back_and_a_pupils_own_server_show_the_same(visit, serve):
    page = visit("builder")
    steps = [shown(page)]
    for step in (
        lambda: page.type("#number", 7),
        lambda: page.type("#search", "mill"),
        lambda: page.type("#bid", 0.123456),
        lambda: page.type("#value", 2.5),
        lambda: page.find("#slider").send_keys(Keys.RIGHT),
        lambda: page.click("#compare"),
    ):
        step()
        page.settle()
        steps += [now] if (now := shown(page)) != steps[-1] else []
    link = page.browser.current_url
    page.browser.refresh()
    page.settle()
    assert shown(page) == steps[-1]
    assert len(steps) >= 6
    for earlier in reversed(steps[:-1]):
        page.browser.back()
        page.until(lambda earlier=earlier: shown(page) == earlier)
    page.browser.forward()
    page.until(lambda: shown(page) == steps[1])

    first = page.browser.current_window_handle
    page.browser.switch_to.new_window("tab")
    page.open(serve("builder").address + link[link.index("#") :])
    in_another_tab = shown(page)
    page.browser.close()
    page.browser.switch_to.window(first)
    assert in_another_tab == steps[-1]


def test_a_bad_or_stale_address_is_refused_in_view(visit):
    page = visit("builder")
    first, home = shown(page), page.browser.current_url
    for fragment, cause in [
        ("market=-1", "no market “-1”"),
        ("market=3&firm=<b>x", "no firm “<b>x”"),
        ("market=3&bid.mill=lots", "not “lots”"),
        ("value.mill=-2", "at least 0"),
        ("under=mine", "no mechanism “mine”"),
        ("%zz", "means nothing"),
        ("market=3&scenario=000000", "another scenario"),
    ]:
        page.browser.get(f"{home}#{fragment}")
        page.until(lambda cause=cause: cause in page.find("#trouble").text)
        page.settle()
        assert page.in_view("#trouble")
        assert shown(page) == first


@pytest.mark.parametrize(
    "change", [{"seed": 99}, {"firms.prior.high": 2}, {"network.existing": [["depot", "mill"]]}]
)
def test_a_link_is_stale_once_its_market_would_differ(harbour, change):
    same, again, other = harbour(), harbour().replace({"markets": 5}), harbour().replace(change)
    marks = [Exploration(each).fingerprint() for each in (same, again, other)]
    assert marks[0] == marks[1] != marks[2]


def test_a_link_to_thousands_of_firms_is_short_and_takes_any_id(visit, harbour):
    odd = "Zürich & co. #1 = 100% + tax"
    listed = [{"id": odd, "at": "pier"}, *({"id": f"f{k}", "at": "quay"} for k in range(3000))]
    page = visit(harbour(list=listed))
    page.bid({"f2999": 0.25, odd: 1e21})
    before, link = shown(page), page.browser.current_url
    assert len(link) < 250
    page.open(link)
    assert shown(page) == before
    page.type("#search", "f2999")
    assert page.value("#bid") == "0.25"
