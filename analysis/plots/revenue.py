"""What each mechanism earned: its revenue, or where roads have costs its profit.

With `measure`, a figure is of another of `"revenue"`, `"profit"` and `"net_welfare"`.
"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ...mechanisms.arrays import Floats, Ints
from ...mechanisms.errors import InputError, some_of
from ...mechanisms.measures import Measure
from ..results import Results, gap_between, measure_of, stored
from ..wording import Money
from . import canvas, series
from .canvas import INK, Look
from .text import distinct

BOUND = "excludable bound"
_BOUND: dict[str, Any] = {"color": INK, "ls": "--", "lw": 1, "label": BOUND}
_FEWEST_FOR_BAND = 10  # before this, Student's interval is too wide to show and too rough
_SHOWN = 0.999  # of the markets, where a long tail would squeeze all the rest against the axis


@canvas.takes(Results)
def revenue_intervals(
    results: Results, *, measure: str | None = None, ax: Axes | None = None
) -> Axes:
    """Each mechanism's mean revenue with its 95% interval, against the excludable bound."""
    summary, looks = results.summary, canvas.looks(results.manifest["mechanisms"])
    ax = canvas.axes(ax, canvas.rows_size(len(looks)))
    name = _chosen(results, measure)
    values = summary[[name, f"{name}_low", f"{name}_high"]].to_numpy()
    for row, (label, look) in enumerate(looks.items()):
        canvas.point(ax, row, values[row], look, label=label)
    if name is Measure.REVENUE and np.isfinite(results.excludable_revenue):
        bound = ax.axvline(results.excludable_revenue, **_BOUND)
        canvas.legend(ax, [(BOUND, bound)], below=None)
    canvas.from_zero(ax, "x")
    canvas.name_rows(ax, distinct(list(looks)))
    return canvas.finish(
        ax,
        canvas.priced(f"Mean {name.words} a market", Money.of(results.manifest)),
        "Mechanism",
        grid="x",
    )


@canvas.takes(Results)
def revenue_differences(
    results: Results,
    against: str | None = None,
    *,
    measure: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Each mechanism's revenue less that of `against`, by default the first, on the same draws."""
    looks = canvas.looks(results.manifest["mechanisms"])
    against = next(iter(looks)) if against is None else canvas.known(against, list(looks))
    name = _chosen(results, measure)
    gaps = {
        label: gap_between(results, label, against, name) for label in looks if label != against
    }
    ax = canvas.axes(ax, canvas.rows_size(len(gaps)))
    for row, (label, gap) in enumerate(gaps.items()):
        canvas.point(ax, row, gap, looks[label], label=label)
    canvas.legend(ax, [(against, ax.axvline(0, color=looks[against].colour, lw=1))], below=None)
    canvas.name_rows(ax, distinct(list(gaps)))
    title = f"{name.words.capitalize()} a market, less that of {distinct([against])[0]}"
    return canvas.finish(
        ax, canvas.priced(title, Money.of(results.manifest)), "Mechanism", grid="x"
    )


@canvas.takes(Results)
def running_revenue(
    results: Results, *, measure: str | None = None, ax: Axes | None = None
) -> Axes:
    """Mean revenue so far, market by market. It has 95% bands where they would cover."""
    name, ax = _chosen(results, measure), canvas.axes(ax)
    entries = _lines(ax, results, *series.running(stored(results), name))
    if name is Measure.REVENUE and np.isfinite(results.excludable_revenue):
        entries.append((BOUND, ax.axhline(results.excludable_revenue, **_BOUND)))
    canvas.markets_along(ax, results.count)
    ax.margins(x=0.01)
    canvas.from_zero(ax, "y")
    canvas.legend(ax, entries)
    return canvas.finish(
        ax,
        "Markets so far",
        canvas.priced(f"Mean {name.words} a market", Money.of(results.manifest)),
    )


@canvas.takes(Results)
def cumulative_revenue(
    results: Results, *, measure: str | None = None, ax: Axes | None = None
) -> Axes:
    """Total revenue so far, against as many times the excludable bound."""
    name = _chosen(results, measure)
    ax, (counts, *so_far) = canvas.axes(ax), series.running(stored(results), name)
    counts = np.append(0, counts)
    means, halves = (np.vstack([part[:1], part]) for part in so_far)
    entries = _lines(ax, results, counts, means * counts[:, None], halves * counts[:, None])
    ends = counts[[0, -1]]
    if name is Measure.REVENUE and np.isfinite(results.excludable_revenue):
        entries.append((BOUND, ax.plot(ends, ends * results.excludable_revenue, **_BOUND)[0]))
    ax.set_xlim(left=0)
    canvas.from_zero(ax, "y")
    canvas.count_along(ax.xaxis)
    canvas.legend(ax, entries)
    return canvas.finish(
        ax, "Markets so far", canvas.priced(f"Total {name.words}", Money.of(results.manifest))
    )


@canvas.takes(Results)
def revenue_distribution(
    results: Results, *, measure: str | None = None, ax: Axes | None = None
) -> Axes:
    """For each revenue, the share of markets that earned at most that much."""
    name = _chosen(results, measure)
    ax, curves = canvas.axes(ax), series.distributions(stored(results), name)
    looks = canvas.looks(results.manifest["mechanisms"])
    for at, (label, (revenues, shares)) in enumerate(zip(looks, curves, strict=True)):
        x, y = np.append(revenues[0], revenues), np.append(0, shares)
        canvas.line(
            ax, x, y, label, looks[label], drawstyle="steps-post", markevery=_marks(at, looks)
        )
    most = max(revenues[np.searchsorted(shares, _SHOWN)] for revenues, shares in curves)
    title = canvas.priced(f"{name.words.capitalize()} in one market", Money.of(results.manifest))
    if 0 < 2 * most < ax.get_xlim()[1]:
        ax.set_xlim(min(ax.dataLim.x0, 0) - 0.02 * most, 1.05 * most)
        title += f" (the top {1 - _SHOWN:.1%} is cut off)"
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    canvas.legend(ax, [(label, canvas.key(look)) for label, look in looks.items()])
    return canvas.finish(ax, title, "Markets that earned at most this")


@canvas.takes(Results)
def seller_regret(results: Results, *, ax: Axes | None = None) -> Axes:
    """What each seller who is not told the priors has lost so far, against one who knows them."""
    run, looks = stored(results), canvas.looks(results.manifest["mechanisms"])
    if "informed_revenue" not in run.columns:
        raise InputError("no seller in this run learns. Give one seller = { learn = true }.")
    ax, (counts, regret) = canvas.axes(ax), series.cumulative_regret(run)
    shown = [at for at, entry in enumerate(run.manifest["mechanisms"]) if "seller" in entry]
    for at in shown:
        label = run.labels[at]
        canvas.line(ax, counts, regret[:, at], label, looks[label], markevery=_marks(at, looks))
    canvas.markets_along(ax, results.count)
    if results.count >= 100 and (regret[counts >= 10][:, shown] > 0).all():
        ax.set_yscale("log", nonpositive="mask")
    canvas.legend(ax, [(run.labels[at], canvas.key(looks[run.labels[at]])) for at in shown])
    return canvas.finish(
        ax,
        "Markets so far",
        canvas.priced(
            f"{measure_of(results).capitalize()} lost so far", Money.of(results.manifest)
        ),
    )


def _chosen(results: Results, measure: str | None) -> Measure:
    offered = stored(results).estimated
    if measure is not None and measure not in offered:
        raise InputError(f"measure takes one of {some_of(offered)}, and not {measure!r}.")
    return Measure(measure or offered[0])


def _marks(at: int, looks: dict[str, Look]) -> tuple[float, float]:
    """The `markevery` of a line. Markers are staggered, so that lines that coincide all show."""
    return 0.2 * (at + 0.5) / len(looks), 0.2


def _lines(
    ax: Axes, results: Results, counts: Ints, values: Floats, halves: Floats
) -> canvas.Entries:
    looks = canvas.looks(results.manifest["mechanisms"])
    for at, (label, look) in enumerate(looks.items()):
        banded = (counts >= _FEWEST_FOR_BAND) & np.isfinite(halves[:, at])
        marks = _marks(at, looks) if len(counts) > 20 else None
        canvas.line(ax, counts, values[:, at], label, look, markevery=marks)
        if banded.any():
            low, high = values[:, at] - halves[:, at], values[:, at] + halves[:, at]
            ax.fill_between(counts, low, high, where=banded, color=look.colour, alpha=0.18, lw=0)
    return [(label, canvas.key(look)) for label, look in looks.items()]
