"""Talking to the terminal: results on standard output, and all else on standard error."""

import _thread
import contextlib
import functools
import gc
import json
import math
import os
import re
import signal
import socket
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import typer

import tollway

from ..analysis import wording
from ..mechanisms.errors import TollwayError, TollwayWarning
from .status import Status

if TYPE_CHECKING:  # --help needs no rich
    from rich.console import Console
    from rich.text import Text

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
_results: list[TextIO] = []  # the real standard output, while plug-ins' prints are turned away
_status: list[Status] = []
_advice: list[Callable[[], str]] = []  # what to say after Ctrl-C, outermost first
_GRACE = 2.5  # seconds in which a command may wind itself up after Ctrl-C
_OUT_OF_MEMORY = (
    "there is not enough memory for this. Use fewer firms, mechanisms, samples or workers. "
    "Any finished markets are kept."
)
_WRAPPED = 26  # characters, to which a column of text may be narrowed
_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f]")

number = functools.partial(wording.number, typeset=False)
amount = functools.partial(wording.amount, typeset=False)
interval = functools.partial(wording.interval, typeset=False)


def plain(text: object) -> "Text":
    """Users' text stays text: no markup, and no control characters."""
    from rich.text import Text

    return Text(_CONTROL.sub(lambda found: repr(found[0])[1:-1], str(text)))


def _console(stream: TextIO) -> "Console":
    from rich.console import Console

    return Console(file=stream, highlight=False, width=None if stream.isatty() else 200)


def say(text: object = "", style: str | None = None) -> None:
    _hush()
    _console(_results[-1]).print(plain(text), style=style, soft_wrap=True)


def say_title(title: str, currency: str) -> None:
    """The first line, which says once what all the amounts under it are in."""
    say(f"{title} (amounts in {currency})" if currency else title, "bold")


def say_stored(folder: Path, no_report: bool) -> None:
    say(f"Stored in {folder}" + ("" if no_report else f". Open {folder / 'report.html'}"))


def tell(text: object, style: str | None = None) -> None:
    _hush()
    _console(sys.stderr).print(plain(text), style=style, soft_wrap=True)


def _hush() -> None:
    for status in _status:
        status.clear()


def show_table(
    headers: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1, lines: bool = False
) -> None:
    """The first `left` columns are text, and the others numbers.

    No number is broken over two lines: those that do not fit go to another table below.
    """
    from rich import box
    from rich.table import Table

    console = _console(_results[-1])
    columns = list(
        zip_longest(*([plain(c) for c in row] for row in (headers, *rows)), fillvalue=plain(""))
    )
    _hush()
    for chosen in _side_by_side(columns, left, console.width):
        table = Table(
            box=box.HORIZONTALS if lines else box.SIMPLE_HEAD,
            pad_edge=False,
            collapse_padding=True,
            show_lines=lines,
        )
        for at in chosen:
            side, is_number = "left" if at < left else "right", at >= left and bool(headers[at])
            table.add_column(columns[at][0], justify=side, overflow="fold", no_wrap=is_number)  # type: ignore[arg-type]
        for row in zip(*(columns[at][1:] for at in chosen), strict=True):
            table.add_row(*row)
        console.print(table)


def _side_by_side(columns: Sequence[Sequence["Text"]], left: int, width: int) -> list[list[int]]:
    """The columns of each table. All begin with the columns of text, which may wrap."""
    widths = [max(cell.cell_len for cell in column) + 2 for column in columns]
    if not columns[-1][0]:  # a column of remarks, with no header, wraps too
        widths[-1] = min(widths[-1], _WRAPPED // 2)
    room = width - sum(min(each, _WRAPPED) for each in widths[:left])
    groups: list[list[int]] = [[]]
    for at in range(left, len(columns)):
        if groups[-1] and sum(widths[each] for each in (*groups[-1], at)) > room:
            groups.append([])
        groups[-1].append(at)
    return [[*range(min(left, len(columns))), *group] for group in groups]


def show_json(data: dict[str, Any]) -> None:
    _hush()
    print(json.dumps(_finite(data), indent=2, allow_nan=False), file=_results[-1])


def _finite(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: _finite(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_finite(item) for item in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data


@contextlib.contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal; in a log, a line for each quarter."""
    said = 0

    def note(done: int, total: int) -> None:
        nonlocal said
        if not sys.stderr.isatty() and 4 * done // total > said:
            said = 4 * done // total
            tell(f"{title}: {done:,} of {total:,}")
        _status[-1].counted = (title, done, total) if done < total else None

    try:
        yield note
    finally:
        _status[-1].counted = None


@contextlib.contextmanager
def interruptions(advice: Callable[[], str] = str) -> Iterator[None]:
    """Recognise Ctrl-C, which compiled code wraps in another error and a finaliser swallows."""

    def again(lost: "sys.UnraisableHookArgs") -> None:
        if lost.exc_type is KeyboardInterrupt:
            threading.Timer(0.01, _thread.interrupt_main).start()
        else:
            usual(lost)

    usual, sys.unraisablehook = sys.unraisablehook, again
    _advice.append(advice)
    try:
        yield
    except BaseException as error:
        cause: BaseException | None = error
        while cause and not isinstance(cause, KeyboardInterrupt):
            cause = cause.__cause__ or cause.__context__
        if cause is None:
            raise
        raise KeyboardInterrupt(advice() or str(cause)) from None
    finally:
        sys.unraisablehook = usual
        _advice.pop()


@contextlib.contextmanager
def _sure_to_stop() -> Iterator[None]:
    """End the process soon after Ctrl-C, even inside compiled code, where Python is not asked.

    Every stored file is whole or absent at any moment, so this loses only the work under way.
    """
    if sys.stderr is not sys.__stderr__ or threading.current_thread() != threading.main_thread():
        yield  # a guest in another program, which is not ours to end
        return
    heard, bell = socket.socketpair()

    def watch() -> None:
        with heard:
            while (number := heard.recv(1)) != bytes([signal.SIGINT]):
                if not number:
                    return
            time.sleep(_GRACE)  # still listening, or Python would complain of the next signal
        try:
            if advice := _advice.copy():
                tell(f"Interrupted. {advice[-1]()}".rstrip())
        finally:
            os._exit(INTERRUPTED)

    with bell:
        bell.setblocking(False)
        before = signal.set_wakeup_fd(bell.fileno(), warn_on_full_buffer=False)
        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            signal.set_wakeup_fd(before)


@contextlib.contextmanager
def _seldom_collecting() -> Iterator[None]:
    """Importing and compiling make objects that last, which Python would search again and again."""
    usual = gc.get_threshold()
    gc.set_threshold(20_000, 10, 100)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def spell_out_unprintables() -> None:
    """An old console, such as one with the code page 437, lacks many characters."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Load any plug-ins, turn our errors into a message and exit code, and say things once."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        from ..scenarios.readers.tables.readings import listening

        said: set[str] = set()

        def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
            if str(message) not in said:
                said.add(str(message))
                kind = "" if issubclass(category, TollwayWarning) else f"{category.__name__}: "
                tell(f"Warning: {kind}{message}", "yellow")

        spell_out_unprintables()
        _results.append(sys.stdout)
        _status.append(Status(_console(sys.stderr), plain))
        try:
            with (
                _sure_to_stop(),
                _seldom_collecting(),
                warnings.catch_warnings(),
                contextlib.redirect_stdout(sys.stderr),
                interruptions(),
                listening(tell),
            ):
                warnings.simplefilter("always", TollwayWarning)
                warnings.showwarning = show
                for file in arguments.get("plugins") or ():
                    tollway.load_plugin(file)
                command(**arguments)
        except TollwayError as error:
            tell(f"Error: {error}", "red")
            raise typer.Exit(BAD_INPUT) from None
        except MemoryError:
            tell(f"Error: {_OUT_OF_MEMORY}", "red")
            raise typer.Exit(BAD_INPUT) from None
        except KeyboardInterrupt as interruption:
            tell(f"Interrupted. {interruption}".rstrip())
            raise typer.Exit(INTERRUPTED) from None
        finally:
            _status.pop().stop()
            _results.pop()

    return run
