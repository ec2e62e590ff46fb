"""Numbers along an axis, written so that each can be read alone: no offsets, and no powers."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import AutoLocator, Formatter, LogFormatter, NullFormatter, ScalarFormatter

from ..wording import amount

_UNITS = (1e12, "tn"), (1e9, "bn"), (1e6, "M"), (1.0, "")
_LONG = 5  # characters, beyond which the usual number of ticks would touch along an x axis


class InFull(Formatter):
    """0.0025, 12,500 and 2.5M. Evenly spaced ticks share their unit and their decimal places."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        unit, suffix = _unit(abs(x))
        return amount(x / unit) + suffix

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        steps = np.diff(values)
        if len(values) < 2 or not np.allclose(steps, steps[0], atol=0) or not steps[0] > 1e-9:
            return [self(value) for value in values]
        unit, suffix = _unit(max(map(abs, values)) / 2)
        scaled, slack = np.divide(values, unit), 1e-3 * steps[0] / unit
        places = next((n for n in range(12) if np.abs(scaled.round(n) - scaled).max() < slack), 12)
        return [
            f"{each:,.{places}f}{suffix}".replace("-", "−") if each else "0"
            for each in scaled.round(places)
        ]


def _unit(size: float) -> tuple[float, str]:
    return next((each for each in _UNITS if size >= each[0]), _UNITS[-1])


def write_in_full(axis: Axis) -> None:
    """Replace matplotlib's own way of writing numbers, unless the axis has another already."""
    usual = axis.get_major_formatter()
    if isinstance(usual, ScalarFormatter | LogFormatter):
        axis.set_major_formatter(InFull())
    if isinstance(usual, LogFormatter):
        low, high = sorted(axis.get_view_interval())
        axis.set_minor_formatter(InFull() if high < 10 * low else NullFormatter())
    locator = axis.get_major_locator()
    if isinstance(locator, AutoLocator) and axis is axis.axes.xaxis:
        longest = max(map(len, InFull().format_ticks(locator())), default=0)
        if longest > _LONG:
            locator.set_params(nbins=5 if longest < 9 else 3)
