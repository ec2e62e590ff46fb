"""What all figures share: their axes, their legends, and each mechanism's look."""

import inspect
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import wraps
from importlib import import_module
from itertools import cycle
from typing import Any, Literal, TypeVar, cast

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
from matplotlib.transforms import ScaledTranslation
from numpy.typing import ArrayLike

from ...mechanisms.arrays import Floats
from ...mechanisms.errors import InputError, some_of, suggest
from ..wording import Money
from .text import add_fallback_fonts, distinct, plain
from .ticks import write_in_full

Size = tuple[float, float]  # inches
Entries = list[tuple[str, Artist | tuple[Artist, ...]]]  # of a legend; a tuple is overlaid
WIDE: Size = 6.2, 3.8  # narrow enough to be read on a phone
SMALL: Size = 4.2, 3.2
INK, GREY, PALE = "#22262b", "#7a828b", "#e4e7eb"


@dataclass(frozen=True)
class Look:
    """How a mechanism is drawn. The marker tells mechanisms apart where the colour cannot."""

    colour: str
    marker: str


# The colours are Okabe and Ito's, and then Paul Tol's.
_BUILT_IN = {
    "myerson": Look("#0072B2", "o"),
    "approx-11": Look("#E69F00", "s"),
    "toll-iid": Look("#009E73", "^"),
    "pay-as-bid": Look("#D55E00", "D"),
    "bounded-width": Look("#CC79A7", "v"),
    "toll-mhr": Look("#56B4E9", "P"),
    "toll-tree": Look("#882255", "X"),
    "approx-3": Look("#332288", "<"),
    "approx-4": Look("#999933", ">"),
    "vcg": Look("#555555", "p"),
    "corridors": Look("#AA4499", "*"),
    "toll-routes": Look("#117733", "8"),
    "excludable": Look("#6699CC", "X"),
    "moulin": Look("#997700", "d"),
    "clock": Look("#EE7733", "H"),
    "stages": Look("#004488", "s"),
}
_SPARE = Look("#CC6677", "H"), Look("#44AA99", "h"), Look("#663333", "d")
Draw = TypeVar("Draw", bound=Callable[..., Axes])
_MADE_BY = {
    "Results": "the results of tollway.run or tollway.open_run",
    "SweepResults": "the results of tollway.sweep or tollway.open_sweep",
    "Verdict": "one mechanism's verdict, as in tollway.audit(scenario)[label]",
    "Equilibria": "the results of tollway.equilibrium",
    "Prior": "a prior, as from tollway.prior or results.market.priors[0]",
}


def takes(kind: type) -> Callable[[Draw], Draw]:
    """Make a figure's function say what its first argument should be, when given another thing."""

    def decorate(draw: Draw) -> Draw:
        first = next(iter(inspect.signature(draw).parameters))

        @wraps(draw)
        def checked(*given: Any, **keys: Any) -> Axes:
            if not isinstance(subject := given[0] if given else keys.get(first), kind):
                wanted = _MADE_BY.get(kind.__name__, f"a {kind.__name__}")
                raise InputError(f"{draw.__name__} takes {wanted}, not a {type(subject).__name__}.")
            return draw(*given, **keys)

        return cast(Draw, checked)

    return decorate


def looks(entries: Iterable[Mapping[str, Any]]) -> dict[str, Look]:
    """A different look for each mechanism, by label.

    Each built-in has a fixed look. If it is listed twice, that goes to the entry whose label is its
    name, or else to the first.
    """
    names = {entry["label"]: entry["name"] for entry in entries}
    chosen: dict[str, Look] = {}
    for label in sorted(names, key=lambda label: label != names[label]):
        if (look := _BUILT_IN.get(names[label])) and look not in chosen.values():
            chosen[label] = look
    spare = cycle([*_SPARE, *(look for look in _BUILT_IN.values() if look not in chosen.values())])
    return {label: chosen.get(label) or next(spare) for label in names}


def known(label: Any, labels: Sequence[str]) -> str:
    if not isinstance(label, str):
        raise InputError(
            f"a mechanism is given by its label, not as a {type(label).__name__}. Choose from "
            f"{some_of(labels, 14)}; axes go in the keyword ax."
        )
    if label not in labels:
        raise InputError(f"this run has no mechanism {label!r}. {suggest(label, labels)}")
    return label


def axes(ax: Axes | None, size: Size = WIDE) -> Axes:
    """`ax`, or new axes if it is None.

    Importing pyplot picks a backend, so it makes the figure only if the user has imported it, or in
    a notebook, which shows no other figures.
    """
    if ax is not None:
        if not isinstance(ax, Axes):
            raise InputError(f"ax takes one set of matplotlib axes, not a {type(ax).__name__}.")
        return ax
    if hasattr(getattr(sys.modules.get("IPython"), "get_ipython", list)(), "kernel"):
        import_module("matplotlib.pyplot")
    new = getattr(sys.modules.get("matplotlib.pyplot"), "figure", Figure)
    figure: Figure = new(figsize=size, layout="constrained")
    return figure.add_subplot()


def rows_size(rows: int, lines: int = 1) -> Size:
    """The size of a figure with so many lines of text for each row."""
    return 7.0, min(max(0.9 + (0.16 + 0.17 * lines) * rows, 1.7), 40.0)


def name_rows(ax: Axes, labels: Sequence[str]) -> None:
    """Label the y axis with a name for each of the rows 0, 1, …, from the top down."""
    ax.set_yticks(range(len(labels)), labels)
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)


def point(ax: Axes, row: float, value: Sequence[float] | Floats, look: Look, **style: Any) -> None:
    """A mean and its interval, given as (mean, low, high), along a row."""
    ax.plot(value[1:], [row, row], color=look.colour, lw=1.6, marker="|", ms=9, mew=1.2)
    ax.plot(value[0], row, color=look.colour, marker=look.marker, ms=5.5, ls="", **style)


def line(ax: Axes, x: ArrayLike, y: ArrayLike, label: str, look: Look, **style: Any) -> None:
    style = {"color": look.colour, "marker": look.marker, "ms": 4.5, "lw": 1.4, **style}
    ax.plot(x, y, label=label, **style)


def from_zero(ax: Axes, axis: Literal["x", "y"]) -> None:
    """Take in zero, so that lengths along the axis can be compared."""
    ax.update_datalim([(0, 0)], updatex=axis == "x", updatey=axis == "y")
    ax.autoscale(axis=axis)


def count_along(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter("{x:,.0f}")


def markets_along(ax: Axes, count: int) -> None:
    """Markets on the x axis, logarithmically if there are many, so that the first ones show."""
    if count < 100:
        return count_along(ax.xaxis)
    ax.set_xscale("log")
    ax.xaxis.set_major_locator(LogLocator(numticks=8))
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.xaxis.set_minor_formatter(NullFormatter())


def key(look: Look) -> Line2D:
    return Line2D([], [], color=look.colour, marker=look.marker, ms=5)


def legend(ax: Axes, entries: Entries, width: int = 24, below: float | None = 0.5) -> None:
    """Add a legend outside the axes: `below` them by that many inches, or if None beside them."""
    labels = distinct([label for label, _ in entries], width, 2 if len(entries) < 9 else 1)
    place: dict[str, Any] = {"bbox_to_anchor": (1.01, 1), "ncols": 1 + len(entries) // 20}
    if below is not None and len(entries) <= 16:
        longest = max(len(line) for label in labels for line in [*label.splitlines(), ""])
        room = 1.12 * ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
        shift = ScaledTranslation(0, -below, ax.figure.dpi_scale_trans)
        place = {"bbox_to_anchor": (0, 0), "bbox_transform": ax.transAxes + shift}
        place |= {"ncols": max(int(room / (0.45 + 0.058 * longest)), 1), "columnspacing": 1.2}
    box = ax.legend(
        [handle for _, handle in entries],
        [" "] * len(entries),
        loc="upper left",
        frameon=False,
        borderaxespad=0,
        fontsize="small",
        **place,
    )
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set_text(label)  # set late, as a legend drops labels that start with an underscore


def priced(title: str, money: Money) -> str:
    """The title of an axis of amounts."""
    return Money(plain(money.currency)).heading(title)


def finish(ax: Axes, x: str, y: str, grid: str = "y") -> Axes:
    """Label and style the axes, with grid lines at the ticks of the axis `grid`, if any."""
    x, y = (
        f"{title} (logarithmic)" if scale == "log" else title
        for title, scale in ((x, ax.get_xscale()), (y, ax.get_yscale()))
    )
    ax.set(xlabel=x, ylabel=y, axisbelow=True)
    for side in "top", "right":
        ax.spines[side].set_visible(False)
    for side in "left", "bottom":
        ax.spines[side].set_color(GREY)
    ax.tick_params(which="both", color=GREY)
    write_in_full(ax.xaxis)
    write_in_full(ax.yaxis)
    if grid:
        (ax.xaxis if grid == "x" else ax.yaxis).grid(color=PALE, lw=0.7)
    add_fallback_fonts(ax)
    return ax
