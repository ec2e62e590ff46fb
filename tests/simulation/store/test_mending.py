"""Whatever is lost from a folder is noticed, and the error's own advice brings it back."""

import errno
import shutil
from pathlib import Path

import pandas as pd
import pytest
from commands import TRIANGLE, call, contents, write

import tollway

CASES = Path(__file__).parents[2] / "data/cases/folders"
SUMMARIES = "summary.csv", "roads.csv", "by_firm.csv"


def cut_short(path):
    path.write_bytes(path.read_bytes()[:-40])


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


def as_if_older(folder):
    Path(folder, "SHA256SUMS").unlink()


def results_in(folder):
    """All that matters, however it was cut into parts."""
    tables = {path.name: pd.read_parquet(path) for path in Path(folder).glob("[ms]*[st]")}
    return {name: table.to_csv() for name, table in tables.items() if len(table)} | {
        name: Path(folder, name).read_bytes() for name in SUMMARIES
    }


@pytest.fixture(scope="module", params=["plain", "learning"])
def stored(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole") / "out"
    words = "run", CASES / f"{request.param}.toml", "--no-report", "--keep-firms", "--markets"
    for markets in 40, 90:
        assert call(*words, markets, "--out", folder).code == 0
    return (*words, 90, "--out", "out"), folder


def follow_the_advice(command, whole):
    damaged = contents(Path("out"))
    answer = call("report", "out")
    assert answer.code == 2
    assert "Run the same command again" in answer.err
    assert contents(Path("out")) == damaged
    assert call(*command).code == 0
    assert results_in("out") == results_in(whole)
    tollway.open_run("out")._run.inventory.refuse_damage()


@pytest.mark.parametrize(
    ("pattern", "which", "harm", "older"),
    [
        ("markets/*", -1, cut_short, False),
        ("markets/*", -1, Path.unlink, False),
        ("markets/*", -1, Path.unlink, True),
        ("markets/*", 1, Path.unlink, True),
        ("markets", 0, shutil.rmtree, False),
        ("firms/*", 0, flip_a_bit, False),
        ("firm-totals/*", -1, Path.unlink, False),
        ("firm-totals/*", 0, cut_short, True),
        ("road-totals/*", -1, Path.unlink, True),
        ("market.json", 0, flip_a_bit, False),
        ("market.json", 0, Path.unlink, True),
        ("first-market.json", 0, cut_short, True),
    ],
)
def test_a_harmed_file_is_noticed_and_made_again(stored, pattern, which, harm, older):
    command, whole = stored
    shutil.copytree(whole, "out")
    if older:
        as_if_older("out")
    harm(sorted(Path("out").glob(pattern))[which])
    follow_the_advice(command, whole)


def test_a_part_that_every_table_has_lost_is_made_again(stored):
    command, whole = stored
    shutil.copytree(whole, "out")
    as_if_older("out")
    for path in list(Path("out").glob(f"*/{sorted(Path('out/markets').iterdir())[1].name}")):
        path.unlink()
    follow_the_advice(command, whole)


def test_learners_whose_memory_is_lost_go_on_to_the_same_result():
    words = "run", CASES / "learning.toml", "--no-report", "--markets"
    assert call(*words, 40, "--out", "out").code == call(*words, 70, "--out", "whole").code == 0
    shutil.rmtree("out/learners")
    assert call(*words, 70, "--out", "out").code == 0
    assert results_in("out") == results_in("whole")


def test_a_lost_market_file_lets_no_other_scenario_in():
    tollway.run(write(Path("s.toml"), TRIANGLE), markets=20, out="out", report=False)
    Path("out/market.json").unlink()
    other = tollway.load("s.toml").replace({"firms.prior.high": 7})
    with pytest.raises(tollway.InputError, match="different scenario"):
        tollway.run(other, markets=30, out="out", report=False)


def test_lost_bounds_are_noticed_and_worked_out_again():
    command = "run", CASES / "plain.toml", "--no-report", "--markets", 60, "--certify", 50
    assert call(*command, "--out", "out").code == 0
    shutil.copytree("out", "whole")
    Path("out/bounds.json").unlink()
    follow_the_advice((*command, "--out", "out"), "whole")
    assert Path("out/bounds.json").read_bytes() == Path("whole/bounds.json").read_bytes()


def test_a_sweep_that_has_lost_a_run_keeps_its_tables_until_it_is_mended():
    write(Path("s.toml"), TRIANGLE + "\n[sweep]\nreplications = 2")
    command = "sweep", "s.toml", "--markets", 20, "--no-report", "--out", "out"
    assert call(*command).code == 0
    table = Path("out/sweep.csv").read_bytes()
    shutil.rmtree("out/runs/00001-002")
    answer = call("report", "out")
    assert (answer.code, Path("out/sweep.csv").read_bytes()) == (2, table)
    assert "00001-002" in answer.err
    assert call(*command).code == 0
    assert Path("out/sweep.csv").read_bytes() == table


def test_a_file_that_a_spreadsheet_holds_is_named(monkeypatch):
    command = "run", CASES / "plain.toml", "--no-report", "--out", "out", "--markets"
    assert call(*command, 20).code == 0
    replace = Path.replace

    def held(self, target):
        if target.name == "summary.csv":
            raise PermissionError(errno.EACCES, "Access is denied", str(self), None, str(target))
        return replace(self, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", held)
        answer = call(*command, 30)
    assert answer.code == 2
    assert "summary.csv" in answer.err
    assert "close it" in answer.err
    assert call(*command, 30).code == 0
    assert pd.read_csv("out/summary.csv")["markets"].tolist() == [30]
