"""A warning that bears on a number stays with it: in the manifest, the JSON and the page."""

import html
import json

import numpy as np
import pytest
from commands import TRIANGLE, call, write

import tollway
from tollway.analysis.report.page import Notice, write_page
from tollway.mechanisms.errors import collecting, warn
from tollway.mechanisms.memo import remember, using
from tollway.simulation.store.cache import DiskCache

pytestmark = pytest.mark.filterwarnings("ignore::tollway.TollwayWarning")
WARY = """
    import numpy as np
    import tollway
    from tollway.mechanisms.errors import warn

    @tollway.register("wary")
    class Wary(tollway.Mechanism):
        truthful = True

        def __init__(self, market):
            super().__init__(market)
            warn("given in preparing")

        def clear(self, bids, coins):
            warn("given in clearing")
            built = np.zeros((len(bids), len(self.market.costs)), dtype=bool)
            return tollway.Outcome(built, bids < 0, 0 * bids)
"""
GIVEN = "'island'", "given in preparing", "given in clearing"


@pytest.fixture
def words(tmp_path):
    """A firm that no road reaches is warned of while the scenario is read."""
    text = TRIANGLE.replace('["b", "c"]', '["island", "c"]').replace(
        '"myerson", "toll-iid"', '"wary"'
    )
    text += '\n    [sweep.grid]\n    "firms.prior.high" = [1, 2]\n'
    scenario, plugin = write(tmp_path / "s.toml", text), write(tmp_path / "wary.py", WARY)
    return scenario, "--plugin", plugin, "--out", "out", "--no-report"


def stored(folder):
    return json.loads((folder / "manifest.json").read_text())["warnings"]


@pytest.mark.parametrize(
    "command",
    [["run"], ["run", "--workers", 2], ["sweep"], ["audit", "--tries", 500], ["equilibrium"]],
)
def test_every_command_keeps_them(tmp_path, words, command):
    answer = call(*command, *words, "--json")
    assert answer.json["warnings"] == stored(tmp_path / "out")
    page = html.unescape(
        write_page(tmp_path / "out", "", "", {"first": ["text"]}).read_text("utf-8")
    )
    for text in GIVEN:
        assert sum(text in each for each in answer.json["warnings"]) == 1
        assert text in answer.err
        assert text in page


def test_they_outlast_resuming_and_are_said_again(tmp_path, words):
    call("run", *words)
    first = stored(tmp_path / "out")
    assert all(text in call("run", *words).err for text in GIVEN)
    call("run", *words, "--markets", 300)
    assert "already holds" in call("run", *words).err
    assert stored(tmp_path / "out") == first


def test_a_page_gives_each_once_however_many_there_are(tmp_path):
    warnings = [f"warning {number}." for number in range(9)]
    (tmp_path / "manifest.json").write_text(json.dumps({"warnings": warnings}))
    page = write_page(tmp_path, "", "", {"first": [Notice(warnings[0])]}).read_text("utf-8")
    assert [page.count(each) for each in warnings] == [1] * 9


def test_a_result_from_the_cache_warns_as_it_did_at_first():
    def compute():
        warn("it did not converge")
        return {"flows": np.ones(2)}

    for work in compute, None:
        with using(DiskCache()), collecting() as heard:
            assert list(remember(work, "a warning")) == ["flows"]
        assert heard == ["it did not converge"]


def test_a_scenario_keeps_those_of_its_reading_for_a_later_run(words):
    tollway.load_plugin(words[2])
    scenario = tollway.load(words[0]).replace({"seed": 5})
    assert GIVEN[0] in tollway.run(scenario).manifest["warnings"][0]
