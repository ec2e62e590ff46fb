import os
import shutil
import threading
from contextlib import ExitStack
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from browsing import Page
from selenium import webdriver

import tollway
from tollway.explorer.server import Server, listen
from tollway.exploring import Exploration
from tollway.mechanisms.activity import doing

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --disable-dev-shm-usage --window-size=1280,1000"
)


@pytest.fixture(scope="session")
def browser():
    binary = shutil.which("chromium") or shutil.which("chromium-browser")
    if not binary or not (driver := shutil.which("chromedriver")):
        pytest.skip("chromium and chromedriver are not both on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in FLAGS.split() + ["--no-sandbox"] * is_root:
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


@pytest.fixture(scope="session")
def address_of():
    """The address of a bundled scenario's page. All tests share its server."""
    with ExitStack() as stack:

        @cache
        def start(name):
            listener = stack.enter_context(listen(0))
            return stack.enter_context(Server(Exploration(tollway.load(name)), listener)).address

        yield start


@pytest.fixture
def visit(browser, serve, address_of):
    """Opens the page of a scenario, or of a bundled one by its name."""

    def start(scenario, fragment=""):
        address = address_of(scenario) if isinstance(scenario, str) else serve(scenario).address
        return Page(browser, address + fragment)

    yield start
    browser.get("about:blank")
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert [line for line in browser.get_log("browser") if line["source"] != "network"] == []


@pytest.fixture
def serve():
    """Serves a scenario on a free port until the test ends."""
    with ExitStack() as stack:

        def start(scenario):
            listener = stack.enter_context(listen(0))
            return stack.enter_context(Server(Exploration(tollway.load(scenario)), listener))

        yield start


@pytest.fixture
def harbour():
    """Weights are 2v - 1, so with values of 0.8 at the quay, the pier's road needs 0.65."""

    def make(*mechanisms, **firms):
        edges = [["depot", "quay", 0.1], ["quay", "pier", 0.3], ["depot", "mill", 0.2]]
        return tollway.Scenario(
            mechanisms=list(mechanisms or ["myerson"]),
            network={"edges": edges, "root": "depot"},
            firms={"prior": {"family": "uniform", "low": 0, "high": 1}} | firms,
        )

    return make


@pytest.fixture
def slow():
    """The mechanism `slow` waits while `go` is clear, and notes the single markets it is given."""
    control = SimpleNamespace(go=threading.Event(), began=threading.Event(), seen=[])

    @tollway.register("slow")
    class Slow(tollway.Mechanism):
        def clear(self, bids, coins):
            if len(bids) == 1:
                control.seen.append(bids[0].tolist())
            control.began.set()
            with doing("thinking hard"):
                assert control.go.wait(60)
            built = np.ones((len(bids), len(self.market.costs)), bool)
            return tollway.Outcome(built, np.ones(bids.shape, bool), bids / 2)

    yield control
    control.go.set()
