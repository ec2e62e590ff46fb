"""Every option that sets a size is refused at once beyond its limit."""

import sys
from pathlib import Path

import pytest
from commands import TRIANGLE, call, write

from tollway.mechanisms.errors import command_line

CASES = Path(__file__).parent / "data/cases/folders"
HUGE = 10**12


@pytest.mark.parametrize(
    "words",
    [
        ("run", CASES / "bands.toml"),
        ("equilibrium", "s.toml", "--samples", 10**9),
        ("audit", "s.toml", "--tries", HUGE),
        ("run", "s.toml", "--workers", HUGE),
        ("run", "s.toml", "--markets", HUGE),
        ("run", "s.toml", "--markets", 10**9, "--trace", 10**9),
        ("run", "bids.toml"),
        ("run", "samples.toml"),
    ],
    ids=lambda words: f"{words[0]} {Path(str(words[1])).stem} {words[2:3]}",
)
def test_a_size_beyond_its_limit_is_refused_with_the_limit(words):
    write(Path("s.toml"), TRIANGLE)
    for key in "bids", "samples":
        strategy = f'strategy = {{ name = "best-response", {key} = {HUGE} }}'
        write(Path(f"{key}.toml"), TRIANGLE + strategy)
    answer = call(*words, "--out", "out")
    assert answer.code == 2
    assert "the limit is" in answer.err
    assert not Path("out").exists()


def test_running_out_of_memory_is_one_message(monkeypatch):
    def exhausted(*given):
        raise MemoryError

    monkeypatch.setattr("tollway.simulation.experiment.Experiment.draw", exhausted)
    answer = call("run", write(Path("s.toml"), TRIANGLE))
    assert (answer.code, answer.err.count("Error:")) == (2, 1)
    assert "not enough memory" in answer.err


@pytest.mark.parametrize(
    ("platform", "line"),
    [
        ("linux", r"""run 'C:\a b.toml' 'it'"'"'s' 'a&b' x.csv"""),
        ("win32", r"""run "C:\a b.toml" "it's" "a&b" x.csv"""),
    ],
)
def test_a_printed_command_is_quoted_for_the_system_at_hand(monkeypatch, platform, line):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        printed = command_line("run", r"C:\a b.toml", "it's", "a&b", "x.csv")
    assert printed == line
