"""A second core for work that holds Python's lock, and is over before a new process could start."""

import os
import pickle
import signal
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from ...mechanisms.compiled import threads

Item = TypeVar("Item")
Made = TypeVar("Made")


def shared_out(work: Callable[[Item], Made], items: Sequence[Item]) -> list[Made]:
    """`work` on each item, while a copy of this process starts on them from the far end.

    Nothing rests on the copy. It gives up at any error or warning, we never wait for it, and we do
    all that it has not finished.
    """
    if sys.platform != "linux" or threads() < 2 or len(items) < 2:  # elsewhere a fork is unsafe
        return [work(item) for item in items]
    with tempfile.TemporaryDirectory(prefix="tollway-") as folder:
        files, parent = [Path(folder, str(at)) for at in range(len(items))], os.getpid()

        def help_out() -> None:
            for item, file in zip(items[:0:-1], files[:0:-1], strict=True):
                made = work(item)
                if os.getppid() != parent:
                    return
                (draft := file.with_suffix(".draft")).write_bytes(pickle.dumps(made))
                draft.replace(file)

        with _in_a_copy(help_out):
            return [
                pickle.loads(file.read_bytes()) if file.exists() else work(item)
                for item, file in zip(items, files, strict=True)
            ]


@contextmanager
def _in_a_copy(task: Callable[[], None]) -> Iterator[None]:
    copy = None
    # Python warns that a copy may hang on another thread's lock, which here would cost only time.
    with suppress(OSError), warnings.catch_warnings(action="ignore"):
        copy = os.fork()
    if copy == 0:
        try:
            warnings.showwarning = lambda *_, **__: os._exit(0)
            task()
        finally:
            os._exit(0)
    try:
        yield
    finally:
        if copy:
            with suppress(OSError):
                os.kill(copy, signal.SIGKILL)
                os.waitpid(copy, 0)
