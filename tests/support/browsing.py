"""The live page, as a user handles it."""

import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.ui import WebDriverWait


class Page:
    def __init__(self, browser, address):
        self.browser = browser
        self.open(address)

    def open(self, address):
        self.browser.get("about:blank")
        self.browser.get(address)
        self.settle()

    def resize(self, width, height):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)

    def value(self, selector):
        return self.find(selector).get_property("value")

    def in_view(self, selector):
        """Whether all of it is on the screen, with nothing over it and none of its text cut off."""
        script = """
            const it = document.querySelector(arguments[0]), box = it.getBoundingClientRect();
            const shows = (y) => it.contains(document.elementFromPoint(box.x + box.width / 2, y));
            return shows(box.top + 2) && shows(box.bottom - 2) && box.left >= 0
                && box.right <= innerWidth && it.scrollWidth <= it.clientWidth + 1;
        """
        return self.browser.execute_script(script, selector)

    def until(self, condition):
        WebDriverWait(self.browser, 120, 0.02).until(lambda _: condition())

    def settle(self):
        self.until(lambda: self.browser.execute_script("return document.body.ariaBusy") == "false")

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map((e) => e.textContent)"
        return self.browser.execute_script(script, selector)

    def click(self, selector):
        self.find(selector).click()
        self.settle()

    def press(self, *keys):
        ActionChains(self.browser).send_keys(*keys).perform()
        self.settle()

    def type(self, selector, text):
        self.find(selector).send_keys(Keys.CONTROL, "a", Keys.NULL, str(text), Keys.ENTER)
        self.settle()

    def bid(self, bids):
        for firm, bid in bids.items():
            self.type("#search", firm)
            self.type("#bid", bid)

    def pieces(self, layer):
        return self.find(f".map .{layer}").get_attribute("d").split("M")[1:]

    def click_on_map(self, point):
        self.browser.execute_script("scrollTo(0, 0)")  # an offset is from the centre in view
        box = self.find(".map").rect
        x, y = float(point[0]) - box["width"] / 2, float(point[1]) - box["height"] / 2
        ActionChains(self.browser).move_to_element_with_offset(
            self.find(".map"), x, y
        ).click().perform()
        self.settle()

    def assert_shows(self, market, cleared):
        every, ends = self.pieces("unbuilt"), market.network.road_ends
        assert [ends(every.index(road)) for road in self.pieces("built")] == cleared.built
        paid = dict(zip(market.firms, self.texts("tbody td:nth-child(4)"), strict=True))
        shown = {firm: float(text) for firm, text in paid.items() if text != "not served"}
        assert shown == pytest.approx({f: cleared.payments[f] for f in cleared.served}, rel=1e-3)
        assert float(self.find(".totals b").text.replace("−", "-")) == pytest.approx(
            cleared.profit, rel=1e-3
        )
