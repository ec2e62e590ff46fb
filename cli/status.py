"""Saying what a command is busy with, whenever it has been quiet for a while."""

import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from ..mechanisms import activity

if TYPE_CHECKING:
    from rich.console import Console
    from rich.text import Text

_PATIENCE = 1.5  # seconds of silence before a log gets a line
_REPEAT = 30.0  # and before it gets much the same line again
_BAR = 20


class Status:
    """On a terminal it is one line, kept up to date and wiped before anything else is written.

    It runs in a thread of its own, so it goes on while compiled code or a solver holds the other.

    Attributes:
        counted: A title, and how many are done of how many, while there is something to count.
    """

    def __init__(self, console: "Console", plain: Callable[[str], "Text"]) -> None:
        self.counted: tuple[str, int, int] | None = None
        self._console, self._plain = console, plain
        self._began = self._quiet_since = time.monotonic()
        self._shown, self._pace = "", (0, 0.0)
        self._lock, self._over = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._thread.start()

    def clear(self) -> None:
        with self._lock:
            if self._shown and self._console.is_terminal:
                self._draw("")
            self._quiet_since = time.monotonic()

    def stop(self) -> None:
        self._over.set()
        self._thread.join()
        self.clear()

    def _watch(self) -> None:
        while not self._over.wait(0.2):
            with self._lock:
                quiet, step = time.monotonic() - self._quiet_since, activity.current()
                if step.startswith(activity.WAITING):  # a live page tells of its own work
                    continue
                if self._console.is_terminal:
                    if quiet > 0.3:
                        self._draw(self._line(step))
                elif quiet > (_REPEAT if _kind(step) == self._shown else _PATIENCE):
                    self._console.print(self._plain(self._line(step)), soft_wrap=True)
                    self._shown, self._quiet_since = _kind(step), time.monotonic()

    def _line(self, step: str) -> str:
        now, parts = time.monotonic(), []
        if self.counted:
            title, done, total = self.counted
            if not self._pace[0]:  # the pace is taken from the first that are done, not the start
                self._pace = done, now
            filled = _BAR * done // total
            bar = f"{'━' * filled}{'·' * (_BAR - filled)} " * self._console.is_terminal
            parts.append(f"{title}: {bar}{done:,} of {total:,}")
            if done > self._pace[0]:
                left = (total - done) * (now - self._pace[1]) / (done - self._pace[0])
                parts.append(f"about {left:,.0f} s left")
        line = ", ".join([*parts, step] if step else parts) or "working"
        if self._console.is_terminal and len(line) >= self._console.width:
            # A line is cut off at its end, so begin it at the step that has an estimate.
            line = next((each for each in step.split(": ") if ", about " in each), line)
        return f"{line[0].upper()}{line[1:]} ({now - self._began:.0f} s)"

    def _draw(self, line: str) -> None:
        text = self._plain(line)
        text.truncate(self._console.width - 1, overflow="ellipsis")
        self._console.file.write(f"\r\x1b[K{text.plain}")
        self._console.file.flush()
        self._shown = line


def _kind(step: str) -> str:
    """The step without its numbers, since a count that moves is no news."""
    return "".join(each for each in step if not each.isdigit()) or " "
