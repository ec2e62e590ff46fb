import io

import pytest
from rich.console import Console

from tollway.cli import terminal


@pytest.mark.parametrize("width", [50, 80, 200])
def test_a_narrow_terminal_breaks_no_number(width, monkeypatch):
    console = Console(file=io.StringIO(), width=width)
    monkeypatch.setattr(terminal, "_results", [console.file])
    monkeypatch.setattr(terminal, "_console", lambda _: console)
    amounts = [terminal.amount(1_234_567_891.0 * times) for times in range(1, 8)]
    terminal.show_table(["mechanism", *"abcdefg"], [["bounded-width", *amounts]])
    words = console.file.getvalue().split()
    assert [word for word in words if word[0].isdigit()] == amounts
    assert (words.count("bounded-width") == 1) == (width == 200)
