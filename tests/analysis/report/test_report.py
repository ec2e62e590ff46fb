"""The pages of runs, audits and sweeps, read as a browser would read them."""

import base64
import html
import json
import os
import re
import shlex
import shutil
import subprocess
import tomllib
import tracemalloc
from html.parser import HTMLParser
from io import BytesIO

import matplotlib
import networkx as nx
import pandas as pd
import pytest
from PIL import Image
from scipy import stats

import tollway
from tollway.analysis.plots import series
from tollway.analysis.report import figures
from tollway.analysis.report.findings import how_to_measure, run_finding
from tollway.analysis.report.provenance import as_toml
from tollway.analysis.report.run_page import write_report
from tollway.analysis.report.sweep_findings import sweep_finding
from tollway.analysis.report.sweep_page import write_sweep_report
from tollway.analysis.results import stored
from tollway.cli import main

UNIFORM = {"family": "uniform", "low": 0, "high": 1}
SCRIPT = "<script>document.title='run'</script>"
LABELS = [SCRIPT, "../$x_{$ 東京"]
SCENARIO = f"""
name = "{SCRIPT}"
markets = 50
mechanisms = [{{ name = "myerson", label = "{LABELS[0]}" }}, {{ name = "pay-as-bid", label = "{LABELS[1]}" }}]
network = {{ edges = [["=1+1", "$a_{{$"], ["$a_{{$", "<b>"]], root = "=1+1" }}
firms = {{ kind = "sites", prior = {{ family = "uniform", low = 0, high = 1 }} }}
"""  # noqa: E501
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::tollway.TollwayWarning")


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.folder, self.tags, self.tables, self.code, self.text = folder, [], [], [], ""
        self._open = None
        self.feed((folder / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "table":
            self.tables.append([])
        elif tag == "tr":
            self.tables[-1].append([])
        elif tag in ("td", "th", "code"):
            self._open = self.code if tag == "code" else self.tables[-1][-1]
            self._open.append("")

    def handle_endtag(self, tag):
        if tag in ("td", "th", "code"):
            self._open = None

    def handle_data(self, data):
        self.text += data
        if self._open is not None:
            self._open[-1] += data

    def table(self, header):
        head, *rows = next(table for table in self.tables if header in table[0])
        return pd.DataFrame(rows, columns=head)

    def each(self, name):
        return [attributes for tag, attributes in self.tags if tag == name]

    @property
    def figures(self):
        return [figure["id"] for figure in self.each("figure")]


def numbers(cells):
    return [float(cell.replace("−", "-").replace(",", "")) for cell in cells]


def assert_rounded(cells, values, halves=None):
    """Each cell is its value to the last place shown, and that place is one of its interval's."""
    for at, (cell, value) in enumerate(zip(cells, values, strict=True)):
        shown = cell.split(" ± ")
        place = 10.0 ** -len(shown[0].partition(".")[2])
        assert abs(numbers(shown)[0] - value) <= place / 2 + 1e-12
        if halves is not None:
            assert abs(numbers(shown)[1] - halves[at]) <= place / 2 + 1e-12
            assert 3 <= halves[at] / place < 30


def path_of(sites, prior=UNIFORM, **keys):
    keys = {"mechanisms": ["toll-iid"], "markets": 40} | keys
    return tollway.Scenario.from_graph(nx.path_graph(sites), root=0, prior=prior, **keys)


@pytest.fixture
def unrendered(monkeypatch):
    """Build every figure but encode none, which takes most of a report's time."""

    def render(picture):
        picture.draw(ax=matplotlib.figure.Figure().add_subplot())
        return b"", b""

    monkeypatch.setattr(figures, "_render", render)


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    file = tmp_path_factory.mktemp("scenario") / "odd names.toml"
    file.write_text(SCENARIO, encoding="utf-8")
    return file


@pytest.fixture(scope="module")
def page(scenario, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    with matplotlib.rc_context({"text.usetex": True, "savefig.bbox": "tight"}):
        tollway.run(scenario, out=folder, markets=60, seed=7)
        assert matplotlib.rcParams["text.usetex"]
    return Page(folder)


@pytest.fixture
def command(capsys, monkeypatch):
    def call(line, *more):
        monkeypatch.setattr("sys.argv", [*shlex.split(line), *map(str, more), "--json"])
        with pytest.raises(SystemExit, match="0"):
            main()
        return json.loads(capsys.readouterr().out)

    return call


def test_the_tables_hold_the_stored_numbers(page):
    markets = pd.read_parquet(page.folder / "markets")
    best, other = (markets[markets.mechanism == label].revenue.to_numpy() for label in LABELS)
    half = [stats.t.ppf(0.975, 59) * stats.sem(each) for each in (best, other, other - best)]
    best, other, table = best.mean(), other.mean(), page.table("revenue")
    assert table.mechanism.tolist() == LABELS
    assert_rounded(table.revenue, [best, other], half)
    assert table.share.tolist() == [f"{best / 0.5:.0%}", f"{other / 0.5:.0%}"]
    assert ["equilibrium" in note for note in table.note] == [False, True]
    [[first, second, gap]] = page.table("less").to_numpy()
    assert [second, first] == LABELS
    assert_rounded([gap], [other - best], half[2:])
    assert_rounded(page.table("measured").measured, [1, other / best])


@pytest.mark.parametrize(
    ("mechanisms", "keys", "words"),
    [
        (
            ["myerson", "toll-iid"],
            {},
            r"^toll-iid earns most: .* more than myerson\.",
        ),
        (
            ["myerson", "toll-iid"],
            {"cost": 0.22},
            r"^myerson earns most: a profit of .* run myerson and excludable",
        ),
        (["myerson", "bounded-width"], {}, "bounded-width earns just the same"),
        (
            ["myerson", "pay-as-bid"],
            {},
            r"^myerson earns a revenue .* leaves out pay-as-bid.* would earn 0\..* costs 2\d%",
        ),
        (["myerson", "toll-iid"], {"markets": 3}, "cannot tell the two apart"),
        (["myerson", "toll-iid"], {"strategy": "hedge"}, "with no interval"),
        (["myerson"], {"cost": 0}, r"costs 2\d% of that seller's profit"),
        (["myerson"], {"strategy": "equilibrium"}, r"costs 2\d% of that seller's revenue"),
        (["myerson"], {"strategy": "shade"}, "use firms that are truthful"),
        (
            ["approx-11", "toll-iid", "bounded-width"],
            {},
            "Under bounded-width, .* run myerson with",
        ),
    ],
)
def test_the_finding_follows_from_the_numbers(mechanisms, keys, words):
    results = tollway.run(path_of(4, mechanisms=mechanisms, **{"markets": 2_000} | keys))
    assert re.search(words, " ".join(run_finding(results).splitlines() + how_to_measure(results)))


def test_a_sweep_says_where_the_lead_changes():
    finding = sweep_finding(tollway.sweep("rising-costs", markets=2_000))
    assert "toll-iid earns most up to where the cost of roads is 0.075" in finding
    assert "From where it is 0.1, myerson earns most" in finding


def test_a_sweep_ranks_truthful_mechanisms_along_its_key():
    scenario = path_of(4, mechanisms=["pay-as-bid", "myerson", "toll-iid"], markets=2_000)
    finding = sweep_finding(tollway.sweep(scenario, grid={"network.cost": [0.22, 0, 0.24, 0.01]}))
    assert finding.startswith(
        "toll-iid earns most up to where the cost of roads is 0.01. From where it is 0.22, "
        "myerson earns most."
    )
    assert finding.endswith("This leaves out pay-as-bid, under which firms would lie.")
    alone = tollway.sweep(scenario, mechanisms=["pay-as-bid"], grid={"network.cost": [0, 0.1]})
    assert "leaves out" not in sweep_finding(alone)


def test_the_first_screen_has_the_finding_a_map_and_one_table(page):
    first, second, *others = page.each("section")
    tags = [tag for tag, _ in page.tags]
    opening = tags[page.tags.index(("section", first)) : page.tags.index(("section", second))]
    assert (opening.count("table"), opening.count("img"), len(others)) == (1, 1, 1)
    assert page.figures[:2] == ["map-1-script-document-title-run-script", "running-revenue"]
    assert not any("open" in folded for folded in page.each("details"))
    assert "gates" not in page.text


def test_the_page_is_self_contained_and_users_text_stays_text(page):
    assert not page.each("script")
    assert not page.each("b")
    assert SCRIPT in page.text
    addresses = [a[key] for _, a in page.tags for key in ("src", "href") if key in a]
    assert all(
        address.startswith(("data:", "#", "roads.csv", "by_firm.csv")) for address in addresses
    )
    assert "url(" not in page.text


def test_each_figure_is_described_and_saved_twice_under_a_safe_name(page):
    assert len(page.figures) == 3
    files = {path.name for path in (page.folder / "figures").glob("[!.]*")}
    assert files == {f"{name}.{kind}" for name in page.figures for kind in ("png", "pdf")}
    for name, image in zip(page.figures, page.each("img"), strict=True):
        assert re.fullmatch("[a-z0-9-]+", name)
        assert len(image["alt"]) > 20
        shown = Image.open(BytesIO(base64.b64decode(image["src"].split(",")[1])))
        assert shown.size == Image.open(page.folder / "figures" / f"{name}.png").size
        assert (page.folder / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")


def test_the_command_and_the_resolved_scenario_each_repeat_the_run(page, command, tmp_path):
    line, resolved = page.code
    command(line, "--out", tmp_path / "again", "--no-report")
    (tmp_path / "saved.toml").write_text(resolved, encoding="utf-8")
    first = tollway.open_run(page.folder).markets
    assert tollway.open_run(tmp_path / "again").markets.equals(first)
    assert tollway.run(tmp_path / "saved.toml").markets.equals(first)


def test_any_scenario_survives_being_written_as_toml():
    grid = {"firms.prior.high": [1, 1e-07, 2.0], "a b": ['"\\\n\x7f😀', True, {}]}
    document = {"name": "é", "sweep": {"grid": grid}, "seed": 3}
    assert tomllib.loads(as_toml(document)) == document


def test_chromium_shows_every_figure_and_runs_none_of_the_names(page, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        pytest.skip("no chromium is on PATH")
    # The page allows no script, so it is measured from a frame around it.
    (tmp_path / "frame.html").write_text(
        f"""<iframe width=390 src="{(page.folder / "report.html").as_uri()}" onload="
        const page = this.contentDocument, root = page.documentElement;
        page.querySelectorAll('details').forEach(folded => folded.open = true);
        document.body.textContent = JSON.stringify([page.title, page.scripts.length,
          [...page.images].filter(image => image.naturalWidth && image.width).length,
          Math.max(...[root, ...page.querySelectorAll('.scroll')]
            .map(box => box.scrollWidth - box.clientWidth))])"></iframe>""",
        encoding="utf-8",
    )
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom"
    flags += " --disable-background-networking --disable-component-update"
    flags += " --allow-file-access-from-files"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    places = f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "frame.html").as_uri()
    shown = subprocess.run(
        [browser, *flags.split(), *places], capture_output=True, encoding="utf-8", timeout=120
    )
    found = re.search(r"<body>(.*)</body>", shown.stdout, re.DOTALL)
    assert found, shown.stderr
    assert json.loads(html.unescape(found[1])) == [f"{SCRIPT} · tollway", 0, 3, 0]


def test_one_market_in_which_nothing_can_be_earned(tmp_path):
    nothing = {"family": "constant", "value": 0}
    tollway.run(path_of(2, nothing, mechanisms=["myerson"], markets=1), out=tmp_path)
    page = Page(tmp_path)
    assert page.table("revenue").iloc[0].tolist()[:3] == ["myerson", "0", "–"]
    assert "The benchmark is zero" in page.text
    assert "faces the same values" not in page.text
    assert not re.search(r"\b(nan|inf)\b", page.text)


@pytest.mark.usefixtures("unrendered")
def test_an_unfinished_run_is_called_so_and_needs_only_its_folder(tmp_path):
    tollway.run(path_of(3), out=tmp_path / "run", markets=10, report=False)

    def interrupt(done, total):
        if done > 10:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        tollway.run(path_of(3), out=tmp_path / "run", markets=90, progress=interrupt)
    folder = (tmp_path / "run").rename(tmp_path / "moved")
    write_report(results := tollway.open_run(folder))
    assert 10 < results.count < 90
    assert f"unfinished: {results.count} of its 90 markets" in Page(folder).text


@pytest.mark.usefixtures("unrendered")
def test_the_commonest_priors_are_shown_and_guarantees_say_when_they_lapse(tmp_path):
    ends = [*((1, high) for high in range(2, 9)), (2, 16), (3, 24), (1, 8), (1, 7), (2, 14)]
    firms = [
        {"at": at, "prior": UNIFORM | {"low": a, "high": b}} for at, (a, b) in enumerate(ends, 1)
    ]
    tollway.run(path_of(13, firms=firms, mechanisms=["approx-11", "toll-mhr"]), out=tmp_path)
    page = Page(tmp_path)
    assert "the 4 commonest of 7 shapes" in page.text
    assert re.findall(r"high=(\d)\): ", page.text)[:2] == ["8", "7"]
    table = page.table("measured")
    assert table["as a share of"].tolist() == [
        "the optimum (lower bound)",
        "the excludable revenue",
    ]
    assert ["does not apply" in cell for cell in table.guaranteed] == [True, False]


@pytest.mark.usefixtures("unrendered")
@pytest.mark.parametrize(
    ("keys", "reason", "figure"),
    [
        ({"strategy": "bandit"}, "not truthful", "learning-revenue"),
        ({"strategy": "free-ride"}, "not truthful", "strategy-regret"),
        ({"timing": {"deadline": 0.5, "delay": UNIFORM}}, "late", "running-revenue"),
    ],
)
def test_lies_and_lateness_void_a_guarantee(tmp_path, keys, reason, figure):
    tollway.run(path_of(3, **keys), out=tmp_path)
    page = Page(tmp_path)
    assert re.search(f"not guaranteed here: .*{reason}", page.text)
    assert figure in page.figures


def test_a_long_run_is_reduced_in_the_memory_of_a_short_one():
    peaks = []
    for markets in 400_000, 1_600_000:
        run = stored(results := tollway.run(path_of(2), markets=markets))
        tracemalloc.start()
        points = len(series.running(run)[0]) + len(series.distributions(run)[0][0])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert points < 1200
        assert results.count == markets
    assert peaks[1] - peaks[0] < 8 * 1_200_000 / 2  # half of the further revenues


@pytest.mark.usefixtures("unrendered")
def test_an_audit_gives_witnesses_that_replay(scenario, command, tmp_path):
    witness = tollway.audit(scenario, out=tmp_path, tries=4000)[LABELS[1]].witness
    page = Page(tmp_path)
    assert page.table("verdict").verdict.tolist() == ["passed", "FAILED"]
    assert len(page.figures) == 6
    assert page.text.index(witness.story) < page.text.rindex("Joint misreports")
    replayed = command(next(line for line in page.code if "regret.csv" in line))["markets"]
    honest, lying = (market["payments"][witness.firm] for market in replayed)
    assert honest - lying == pytest.approx(numbers(page.table("verdict").regret)[1], rel=1e-2)


@pytest.mark.usefixtures("unrendered")
@pytest.mark.parametrize(
    ("sweep", "figures", "rows"),
    [
        ({"replications": 3}, ["revenue-1"], 1),
        ({"grid": {"name": ["a", "$x_{$"]}}, ["revenue-1"], 2),
        ({"grid": {"name": ["a", "b"], "markets": [5, 6]}}, ["revenue-1", "revenue-2"], 4),
        ({"settings": [{"firms.prior.high": 2}, {"seed": 4}]}, ["revenue-1", "share-1"], 2),
        ({"grid": {"mechanisms": [["vcg"], ["myerson", "toll-iid"]]}}, ["revenue-1"], 3),
    ],
)
def test_every_shape_of_sweep_has_its_table_and_figures(tmp_path, sweep, figures, rows):
    results = tollway.sweep(path_of(3, sweep=sweep), out=tmp_path)
    page = Page(tmp_path)
    assert page.figures == figures
    means = results.table.groupby(["setting", "mechanism"], sort=False).revenue.mean()
    assert_rounded(page.table("welfare").revenue, means)
    assert len(means) == rows


@pytest.mark.usefixtures("unrendered")
def test_a_redraw_removes_our_stale_figures_and_keeps_the_users(tmp_path):
    tollway.sweep(path_of(3, sweep={"grid": {"firms.prior.high": [1, 2]}}), out=tmp_path)
    assert (tmp_path / "figures" / "share-1.pdf").exists()
    (tmp_path / "figures" / "share-2.png").write_bytes(b"mine")
    shutil.rmtree(max((tmp_path / "runs").iterdir()))
    write_sweep_report(tollway.open_sweep(tmp_path))
    left = sorted(path.name for path in (tmp_path / "figures").glob("[!.]*"))
    assert left == ["revenue-1.pdf", "revenue-1.png", "share-2.png"]
    assert "unfinished: 1 of its 2 runs" in Page(tmp_path).text
