"""What tollway raises and warns of. Every message is written for the user."""

import difflib
import re
import shlex
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class TollwayError(Exception):
    """A failure whose message says all that the user needs; commands show no traceback for it."""


class InputError(TollwayError, ValueError):
    """Bad input. The message names where it is, the value, and the mend."""


class SolveError(TollwayError):
    """An optimum could not be proved, so there is no result to give."""


class PluginError(TollwayError):
    """A user's mechanism or strategy raised, or returned something unusable."""


class TollwayWarning(UserWarning):
    """The work goes on, but the user should know something about it."""


_collections: ContextVar[tuple[list[str], ...]] = ContextVar("collections", default=())
_quiet = ContextVar("quiet", default=False)


def warn(message: str) -> None:
    """Warn of something that may bear on a result. It is stored with that result too."""
    for kept in _collections.get():
        if message not in kept:
            kept.append(message)
    if not _quiet.get():
        warnings.warn(message, TollwayWarning, stacklevel=3)


def mention(message: str) -> None:
    """Warn of something that bears on no result, and so is not stored."""
    warnings.warn(message, TollwayWarning, stacklevel=3)


@contextmanager
def collecting(kept: list[str] | None = None, quietly: bool = False) -> Iterator[list[str]]:
    """Add each warning of the block to `kept`, once. If `quietly`, it goes nowhere else."""
    kept = [] if kept is None else kept
    outer = _collections.set((kept,) if quietly else (*_collections.get(), kept))
    was_quiet = _quiet.set(quietly or _quiet.get())
    try:
        yield kept
    finally:
        _quiet.reset(was_quiet)
        _collections.reset(outer)


def command_line(*words: object) -> str:
    """A command for the user to type, quoted for this system's shell."""
    if sys.platform != "win32":
        return shlex.join(map(str, words))
    return " ".join(  # both cmd and PowerShell take double quotes, and double one inside them
        word if re.fullmatch(r"[\w./:\\+-]+", word) else '"' + word.replace('"', '""') + '"'
        for word in map(str, words)
    )


def some_of(names: Iterable[object], most: int = 8) -> str:
    """Quote the first few names, and count the rest."""
    quoted = [repr(name) for name in names]
    rest = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def suggest(word: str, known: Iterable[str]) -> str:
    """The mend for an unknown word: the nearest known one, or else what there is to choose from."""
    choices = list(known)
    folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.casefold(), folded, n=1)
    if nearest:
        return f"Did you mean {folded[nearest[0]]!r}?"
    return f"Choose from {some_of(choices, 14)}." if choices else "Leave it out."
