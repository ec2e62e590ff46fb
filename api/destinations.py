"""Where a command's results go, and how its progress is told."""

import shutil
import tempfile
import weakref
from collections.abc import Callable, Generator
from contextlib import closing
from pathlib import Path

from .mechanisms.activity import doing
from .mechanisms.errors import command_line, mention

Progress = Callable[[int, int], None]


class Folder:
    """The folder that was asked for, or else a temporary one that goes when its last user does."""

    def __init__(self, out: str | Path | None, report: bool | None) -> None:
        self._wants_report = out is not None if report is None else report
        self.path = Path(tempfile.mkdtemp(prefix="tollway-") if out is None else out)
        if out is None:
            weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)

    def draw(self, stored: object) -> None:
        """Write the report of what is `stored` here, if one is wanted."""
        if self._wants_report:
            with doing("drawing the report"):
                from .analysis.report import write_any_report  # a slow import

                write_any_report(stored)
        elif (self.path / "report.html").exists():
            mention(
                "report.html was not redrawn, and may be out of date. "
                f"Renew it: {command_line('tollway', 'report', self.path)}"
            )


def follow(work: Generator[int, None, None], total: int, progress: Progress | None) -> None:
    """Drive `work`, which yields how much of `total` is done."""
    with closing(work):
        for done in work:
            if progress:
                progress(done, total)
