"""A search states its limits, and counts its way through every long step."""

from io import StringIO
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import pytest
from commands import call
from markets import UNIFORM

import tollway
from tollway.cli.status import Status
from tollway.cli.terminal import plain
from tollway.mechanisms import activity
from tollway.simulation.equilibrium.effort import Pace

CASES = Path(__file__).parents[2] / "data/cases/folders"


def star(sites, strategy="truthful"):
    network, firms = {"generator": "star", "sites": sites}, {"prior": UNIFORM, "strategy": strategy}
    return tollway.Scenario(network=network, firms=firms, mechanisms=["pay-as-bid"], markets=100)


@pytest.mark.parametrize(
    ("words", "limit"),
    [
        (["run", CASES / "bands.toml"], "100,000"),
        (["equilibrium", CASES / "plain.toml", "--samples", 10**9], "1,000,000"),
        (["equilibrium", CASES / "plain.toml", "--samples", 10**6], "2,000,000"),
    ],
)
def test_a_size_over_its_limit_is_refused_before_any_work(words, limit):
    answer = call(*words, "--out", "out")
    assert (answer.code, Path("out").exists()) == (2, False)
    assert f"limit is {limit}" in answer.err


@pytest.mark.parametrize(
    ("name", "most"), [("equilibrium", "20,000"), ("best-response", "500,000")]
)
def test_a_strategys_samples_are_limited_by_the_number_of_firms(name, most):
    with pytest.raises(tollway.InputError, match=f"samples to at most {most}"):
        tollway.run(star(101, {"name": name, "samples": 10**6}))


def test_each_step_counts_up_to_its_total_with_an_estimate_and_advice(monkeypatch):
    slices, shown = Pace.slices, []

    def watched(self, size):
        yield from slices(self, size)
        shown.append(activity.current())

    minutes = count(step=60)
    monkeypatch.setattr(activity, "time", SimpleNamespace(monotonic=lambda: next(minutes)))
    monkeypatch.setattr(Pace, "slices", watched)
    tollway.equilibrium(star(3), samples=37, rounds=3)
    for step in "measuring the gain, 629 of 629", "3 more rounds, 111 of 111":
        assert any(each.endswith(f"{step} markets, about 0 s left") for each in shown)
    slow = next(each for each in shown if each.endswith("min left; try fewer --samples"))
    terminal = SimpleNamespace(is_terminal=True, width=80, file=StringIO())
    status = Status(terminal, plain)
    status.stop()
    assert "min left; try fewer --samples" in status._line(slow)[:79]
