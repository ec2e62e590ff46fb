"""How long the live page takes, from a move of the slider to the redrawn map, in Chromium."""

import os
import shutil
import statistics
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from common import CITIES, arguments, duration, table
from selenium import webdriver
from selenium.webdriver.support.ui import WebDriverWait

CASES = {"Sioux Falls": ["myerson", "bounded-width"], "Chicago": ["bounded-width"]}
MOVES = 60
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --disable-dev-shm-usage --window-size=1280,900"
)
# The page is busy until it has drawn the answer, and a task after that frame follows its paint.
TIMED = """
const [position, done] = arguments;
const slider = document.getElementById("slider");
const roads = () => document.querySelector(".map .built").getAttribute("d");
const [before, began] = [roads(), performance.now()];
new MutationObserver((_, observer) => {
  if (document.body.ariaBusy !== "false") return;
  observer.disconnect();
  setTimeout(() => done([(performance.now() - began) / 1000, roads() !== before]));
}).observe(document.body, { attributeFilter: ["aria-busy"] });
if (position === null) document.getElementById("next").click();
else {
  slider.value = position;
  slider.dispatchEvent(new Event("input"));
}
"""


def chromium() -> webdriver.Chrome:
    binary = shutil.which("chromium") or shutil.which("chromium-browser")
    if not binary or not (driver := shutil.which("chromedriver")):
        sys.exit("This needs chromium and chromedriver on the PATH.")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in FLAGS.split() + ["--no-sandbox"] * is_root:
        options.add_argument(flag)
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


@contextmanager
def exploring(data: Path, name: str, mechanism: str) -> Iterator[str]:
    """The address of the command itself, in a process of its own."""
    stem, root = CITIES[name]
    with TemporaryDirectory() as folder:
        (scenario := Path(folder, "city.toml")).write_text(
            f"mechanisms = ['{mechanism}']\n"
            f"network = {{ file = '{data.resolve() / stem}_net.tntp', root = '{root}' }}\n"
            "firms.prior = { family = 'uniform', low = 0, high = 1 }\n",
            "utf-8",
        )
        command = [sys.executable, "-m", "tollway", "explore", str(scenario), "--no-browser"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                assert server.stdout
                yield (server.stdout.readline() or sys.exit("It did not start.")).split()[-1]
            finally:
                server.terminate()


def measure(browser: webdriver.Chrome, address: str) -> list[str]:
    browser.get(address)
    WebDriverWait(browser, 600).until(
        lambda _: browser.execute_script("return document.body.ariaBusy") == "false"
    )
    # Low and high by turns, and never the same twice, so that no answer is a remembered one.
    positions = [200 - k if k % 2 else k for k in range(MOVES)]
    moves, changes = zip(
        *(browser.execute_async_script(TIMED, at) for at in positions), strict=True
    )
    picks = [browser.execute_async_script(TIMED, None)[0] for _ in range(10)]
    times = (
        statistics.median(moves),
        statistics.quantiles(moves, n=10)[-1],
        statistics.median(picks),
    )
    return [f"{sum(changes)} of {MOVES}", *map(duration, times)]


def rows(data: Path, names: list[str]) -> Iterator[list[str]]:
    with chromium() as browser:
        for name in names:
            for mechanism in CASES[name]:
                with exploring(data, name, mechanism) as address:
                    yield [name, mechanism, *measure(browser, address)]


if __name__ == "__main__":
    given = arguments(__doc__, list(CASES))
    headers = ["moves that change roads", "a move, median", "90th percentile", "another firm"]
    table(["network", "mechanism", *headers], rows(given.data, given.only))
