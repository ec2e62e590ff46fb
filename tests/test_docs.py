"""The manual's examples run, and print what it says they print.

On each page, in order: a block with `file=NAME` is saved; Python and `tollway` commands are run;
and each line of a `text` block must appear in the output of the block before it.
"""

import re
import shlex
import sys
from pathlib import Path

import nbformat
import pytest
import typer
from commands import call
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient

import tollway
from tollway.cli import app
from tollway.scenarios.catalogue import catalogue

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```", re.DOTALL | re.MULTILINE)
RUNNABLE = re.compile(r"^```python$|^tollway ", re.MULTILINE)


def text_of(page):
    return (ROOT / page).read_text("utf-8")


def run_commands(lines):
    output = ""
    for line in lines.splitlines():
        if line.startswith("tollway ") and "--scheduler" not in line:  # test_workers has a cluster
            answer = call(*shlex.split(line, comments=True)[1:])
            assert answer.code == (1 if "exits with 1" in line else 0), answer.err
            output += answer.out
    return output


@pytest.mark.parametrize(
    "page", [p for p in PAGES if RUNNABLE.search(text_of(p))], ids=lambda p: p.stem
)
def test_examples(page, capsys):
    names, output = {"__name__": __name__}, ""
    for language, file, body in BLOCK.findall(text_of(page)):
        if file:
            Path(file).write_text(body, "utf-8")
        elif language == "python":
            exec(compile(body, page.name, "exec"), names)
            output = capsys.readouterr().out
        elif language == "sh":
            output = run_commands(body)
        elif language == "text":
            for line in body.splitlines():
                assert " ".join(line.split()) in " ".join(output.split()), output


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", text_of(page)):
        assert (page.parent / target).exists(), target


def test_the_reference_is_complete():
    for name in tollway.__all__:
        assert f"`{name}" in text_of("docs/reference/python.md")
    for name, command in typer.main.get_command(app).commands.items():
        flags = [flag for each in command.params for flag in each.opts if flag.startswith("--")]
        for word in f"`{name}", *flags:
            assert word in text_of("docs/reference/commands.md")
    both = text_of("docs/reference/scenarios.md") + text_of("docs/reference/mechanisms.md")
    for kind in "mechanisms", "strategies", "priors", "generators":
        for entry in catalogue()[kind]:
            for word in entry["name"], *entry.get("options", ()):
                assert f"`{word}`" in both


def test_the_notebook_shows_tables_and_images_in_a_real_kernel(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    manager = AsyncKernelManager(transport="tcp" if sys.platform == "win32" else "ipc")
    manager.kernel_spec.argv[0] = sys.executable
    notebook = nbformat.read(ROOT / "docs/tutorial.ipynb", 4)
    NotebookClient(notebook, manager, timeout=300).execute(cleanup_kc=True)
    shown = [
        {
            "image"
            if "image/png" in data
            else "table"
            if "<table" in data.get("text/html", "")
            else None
            for data in (output.get("data", {}) for output in cell.outputs)
        }
        - {None}
        for cell in notebook.cells
        if cell.cell_type == "code"
    ]
    assert shown == [{"table"}, {"table"}, {"image"}, {"image"}, {"table"}, {"table"}]
