import csv
import subprocess
import sys

import pytest
from commands import TRIANGLE, call, call_apart, write

import tollway
from tollway.cli import terminal


@pytest.fixture
def path(tmp_path):
    return write(tmp_path / "s.toml", TRIANGLE)


def test_an_equilibrium_with_no_sale_prints_no_standard_error(tmp_path):
    dear = TRIANGLE.replace('root = "depot"', 'root = "depot"\n    cost = 2')
    path = write(tmp_path / "s.toml", dear)
    out = call("equilibrium", path, "--mechanism", "myerson", "--no-report").out
    assert "There is no interval for myerson" in out
    assert out.count("–") == out.count("std. error") == 2


def test_run_prints_a_table_and_writes_a_folder(tmp_path, path):
    answer = call("run", path)
    for heading in "95% interval", "share", "welfare", "served", "free riders", "toll-iid":
        assert heading in answer.out
    assert "200 of 200" in answer.err
    folder = tmp_path / "runs/s"
    assert {"manifest.json", "markets", "summary.csv", "report.html", "figures"} <= {
        p.name for p in folder.iterdir()
    }
    (folder / "report.html").unlink()
    assert call("report", folder).code == 0
    assert (folder / "report.html").exists()


def test_run_as_json_and_never_over_an_earlier_run(path):
    words = "run", path, "--json", "--no-report", "--mechanism", "vcg", "--markets", 1
    first, second = call(*words).json, call(*words).json
    assert first["folder"] != second["folder"]
    assert (first["markets"], first["excludable_revenue"]) == (1, 0.75)
    (vcg,) = first["mechanisms"]
    assert (vcg["name"], vcg["revenue"], vcg["revenue_stderr"], vcg["served"]) == (
        "vcg",
        0,
        None,
        3,
    )
    assert {"virtual_surplus", "welfare", "free_riders"} <= set(vcg)


def test_clear_keeps_the_files_order(tmp_path, path):
    rows = "market,firm,bid\nz,a,0.1\nz,b,0.4\nz,c,0.9\ny,c,0\ny,b,0\ny,a,0.7\n"
    first, second = call("clear", path, "--bids", write(tmp_path / "b.csv", rows), "--json").json[
        "markets"
    ]
    assert (first["built"], first["served"]) == ([["b", "depot"], ["b", "c"]], ["b", "c"])
    assert first["payments"] == pytest.approx({"a": 0, "b": 0.1, "c": 0.6})
    assert (second["served"], second["revenue"]) == (["a"], pytest.approx(0.5))


@pytest.mark.parametrize(
    ("last", "words"), [("", "'c'"), ("c,lots", "line 4"), ("c,-1", "-1"), ("d,1", "'d'")]
)
def test_bad_bids(tmp_path, path, last, words):
    answer = call("clear", path, "--bids", write(tmp_path / "b.csv", f"firm,bid\na,1\nb,1\n{last}"))
    assert answer.code == 2
    assert "b.csv" in answer.err
    assert words in answer.err


def test_inspect_a_network_and_a_scenario(tmp_path, path):
    roads = write(tmp_path / "roads.csv", "n,p,q\n1,a,b\n2,b,a\n3,c,c\n4,x,y\n")
    facts = call("inspect", roads, "--source", "p", "--target", 3, "--json").json
    assert (facts["sites"], facts["roads"], facts["components"]) == (4, 2, 2)
    assert "Loops dropped: 1." in facts["notes"]
    assert "approx-11" in call("inspect", path, "--json").json["mechanisms"]["sites"]
    assert "monopoly price" in call("inspect", path).out


def test_a_slow_myerson_is_announced_and_its_time_limit_ends_the_run(tmp_path):
    text = """
        mechanisms = [{ name = "myerson", time_limit = 1e-6 }]
        network = { generator = "grid", rows = 25 }
        firms.prior = { family = "uniform", low = 0, high = 1 }
    """
    path = write(tmp_path / "wide.toml", text)
    assert "bounded-width" in call("inspect", path).err
    answer = call("run", path)
    warning, error = answer.err.splitlines()
    assert answer.code == 2
    assert "slow" in warning
    assert "not proved optimal" in error
    assert "bounded-width" in error


def test_init_writes_a_scenario_that_runs_with_all_its_comments_switched_on(tmp_path):
    assert (call("init").code, call("init").code) == (0, 2)
    assert call("run", "scenario.toml", "--no-report").code == 0
    head, tail = (tmp_path / "scenario.toml").read_text().split("# list = [")
    lines = [line[2:] for line in ("# list = [" + tail).splitlines() if not line[2:3].isupper()]
    full = write(tmp_path / "full.toml", head + "\n".join(lines))
    results = tollway.sweep(full, markets=5, mechanisms=["stages", "toll-iid"])  # as it advises
    assert results.run(3, 3).market.firms == ("acme", "brix")


def test_list_names_what_can_be_run():
    listed = call("list", "--json").json
    assert len(listed["mechanisms"]) == 16
    for entry in listed["scenarios"]:
        assert entry["name"] in call("list").out
        assert tollway.run(entry["name"], markets=2).count == 2
    assert "Did you mean 'town'" in call("run", "twon").err


def test_reproduce_exits_with_1_on_a_surprise(monkeypatch):
    from tollway.analysis import claims

    for holds, expected, code in (True, True, 0), (False, False, 0), (False, True, 1):
        row = claims.Claim("Lemma 0", "this", "that", "none", holds, expected)
        monkeypatch.setattr(claims, "check_claims", lambda row=row: iter([row]))
        assert call("reproduce").code == code
        assert call("reproduce", "--json").json["claims"][0]["holds"] == holds


def test_users_text_stays_text(tmp_path):
    names = ["=1+1", "[bold]x[/]", "<script>", "$x_{$", "\x1b[2J"]
    listed = ", ".join(f'{{ name = "vcg", label = "{name}" }}' for name in names).replace(
        "\x1b", "\\u001b"
    )
    text = TRIANGLE.replace('"myerson", "toll-iid"', listed).replace('"c"', '"@c"')
    answer = call(
        "run", write(tmp_path / "s.toml", text), "--out", "out", "--no-report", "--trace", 1
    )
    assert all(name in answer.out for name in names[:4])
    assert "\x1b" not in answer.out
    for file in "summary.csv", "trace.csv":
        with (tmp_path / "out" / file).open() as stream:
            cells = {cell for row in csv.reader(stream) for cell in row}
        assert "'=1+1" in cells
        assert not any(cell.startswith(("=", "@")) for cell in cells)
    assert tollway.open_run("out").summary.mechanism.tolist() == names


def test_an_interruption_is_recognised_inside_another_error():
    with pytest.raises(KeyboardInterrupt, match="go on"), terminal.interruptions(lambda: "go on"):
        raise SystemError from KeyboardInterrupt()


def test_help_imports_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "tollway", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "numba", "pandas", "matplotlib", "networkx", "pyarrow"}


def test_the_users_own_modules_shadow_nothing(tmp_path):
    for name in "simulation", "analysis", "mechanisms", "scenarios", "cli", "api":
        write(tmp_path / f"{name}.py", "raise SystemExit('shadowed')")
    assert call_apart("run", "town", "--markets", 3, "--json", "--no-report").json["markets"] == 3
