"""The line in which a reader says what it read, so that a wrong guess is seen at once."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from ....mechanisms.arrays import Floats
from .fields import Fields

_listeners: ContextVar[tuple[Callable[[str], None], ...]] = ContextVar("listeners", default=())


@contextmanager
def listening(show: Callable[[str], None] | None = None) -> Iterator[list[str]]:
    """Collect the line of each file that is read inside the block, and `show` each one once."""
    lines: list[str] = []

    def hear(line: str) -> None:
        if line not in lines:
            lines.append(line)
            if show:
                show(line)

    token = _listeners.set((*_listeners.get(), hear))
    try:
        yield lines
    finally:
        _listeners.reset(token)


def say_read(source: Fields | str, rows: str, *facts: str) -> None:
    """Say a file's line: its `rows`, such as "3 rows", the columns taken, and any other `facts`.

    A file that has no columns is given by its name.
    """
    name, columns = (source, []) if isinstance(source, str) else (source.source, [*_uses(source)])
    line = f"Read {name}: {'; '.join(filter(None, [rows, *columns, *facts]))}."
    for hear in _listeners.get():
        hear(line)


def _uses(fields: Fields) -> Iterator[str]:
    for role, (columns, summary) in fields.taken.items():
        labels = " and ".join(map(fields.label, columns))
        taken = f"{labels} as {role}{'s' * (len(columns) > 1)}"
        yield f"{role} {summary}" if not columns else f"{taken} ({summary})" if summary else taken


def counted(count: int, noun: str = "row") -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def total_of(values: Floats, unit: str = "") -> str:
    with np.errstate(over="ignore"):
        return f"{_amount(float(np.nansum(values)), unit)} in all"


def range_of(values: Floats, unit: str = "") -> str:
    if np.isnan(values).all():
        return "blank"
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    return f"{'always' if low == high else f'{_amount(low)} to'} {_amount(high, unit)}"


def _amount(value: float, unit: str = "") -> str:
    digits = f"{value:,.0f}" if 1e6 <= abs(value) < 1e15 else f"{value:,.7g}"
    return f"{digits} {unit}".rstrip()
