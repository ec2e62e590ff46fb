"""How firms that do not simply bid their values fared, and what they learned."""

from itertools import cycle

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...mechanisms.errors import InputError
from ...simulation.store.runs import StoredRun
from ..results import Results, measure_of, stored
from ..wording import Money
from . import canvas
from .canvas import GREY, INK
from .series import windowed
from .text import distinct

_REGRET = "Regret a firm and market"
_DASHES = "-", "--", ":", "-.", (0, (6, 1, 1, 1, 1, 1))


@canvas.takes(Results)
def strategy_utility(results: Results, *, ax: Axes | None = None) -> Axes:
    """A firm's mean utility with its 95% interval, by strategy and mechanism."""
    return _by_strategy(results, "utility", "Utility a firm and market", ax)


@canvas.takes(Results)
def strategy_regret(results: Results, *, ax: Axes | None = None) -> Axes:
    """What a firm would have gained by bidding its value instead: negative where the lie paid."""
    return _by_strategy(results, "regret", f"{_REGRET} (below 0, the lie paid)", ax)


@canvas.takes(Results)
def learning_revenue(results: Results, *, ax: Axes | None = None) -> Axes:
    """Mean revenue in doubling windows, against what truthful firms would have paid in them.

    If the firms are truthful and a seller learns, it is against what a seller who knew would earn.
    """
    run, name = stored(results), measure_of(results)
    if run.strategies or "informed_revenue" not in run.columns:
        run, case, words = _strategic(results), "truthful", "if all were truthful"
    else:
        case, words = "informed", "if the seller knew"
    ax, looks = canvas.axes(ax), canvas.looks(results.manifest["mechanisms"])
    middles, earned = windowed(run, "markets", name)
    _, ideal = windowed(run, "markets", f"{case}_{name}")
    for at, (label, look) in enumerate(looks.items()):
        canvas.line(ax, middles, earned[:, at], label, look, ms=3.5)
        if case == "truthful":
            canvas.line(ax, middles, ideal[:, at], f"{label}, if {case}", look, ls="--", marker="")
            gap = earned[:, at], ideal[:, at]
            ax.fill_between(middles, *gap, color=look.colour, alpha=0.2 / len(looks), lw=0)
        elif "seller" in run.manifest["mechanisms"][at]:
            ax.plot(middles, ideal[:, at], "--", color=INK, lw=1.2, label=f"{label}, if {case}")
    canvas.from_zero(ax, "y")
    dashed = words, Line2D([], [], color=INK, ls="--", lw=1.4)
    return _over_time(ax, results, [dashed], f"Mean {name} a market")


@canvas.takes(Results)
def learning_regret(results: Results, *, ax: Axes | None = None) -> Axes:
    """Each strategy's mean regret in doubling windows. Truthful firms have none to show."""
    run, ax = _strategic(results), canvas.axes(ax)
    middles, regret = windowed(run, "strategies", "regret")
    listed = enumerate(results.manifest["identity"]["strategies"])
    shown = [(at, entry["label"]) for at, entry in listed if entry["name"] != "truthful"]
    entries: canvas.Entries = []
    for (column, strategy), dashes in zip(shown, cycle(_DASHES)):
        for at, (label, look) in enumerate(canvas.looks(results.manifest["mechanisms"]).items()):
            name = f"{label}, {strategy}"
            canvas.line(ax, middles, regret[:, at, column], name, look, ls=dashes, ms=3.5)
        entries.append((strategy, Line2D([], [], color=INK, ls=dashes, lw=1.4)))
    ax.axhline(0, color=GREY, lw=0.8, zorder=1)
    return _over_time(ax, results, entries, _REGRET)


def _strategic(results: Results) -> StoredRun:
    if not stored(results).strategies:
        raise InputError("every firm in this run is truthful. Give some a strategy to draw this.")
    return stored(results)


def _over_time(ax: Axes, results: Results, entries: canvas.Entries, title: str) -> Axes:
    looks = canvas.looks(results.manifest["mechanisms"])
    canvas.markets_along(ax, results.count)
    canvas.legend(ax, [*((label, canvas.key(look)) for label, look in looks.items()), *entries])
    return canvas.finish(ax, "Market", canvas.priced(title, Money.of(results.manifest)))


def strategies_size(results: Results) -> canvas.Size:
    run = stored(results)
    width, height = canvas.rows_size(len(run.strategies), lines=len(run.labels))
    return width, max(height, 0.7 + 0.3 * len(run.labels))


def _by_strategy(results: Results, column: str, title: str, ax: Axes | None) -> Axes:
    run, looks = _strategic(results), canvas.looks(results.manifest["mechanisms"])
    ax = canvas.axes(ax, strategies_size(results))
    values = results.strategies[[column, f"{column}_low", f"{column}_high"]].to_numpy()
    for at, (label, look) in enumerate(looks.items()):
        shift = 0.7 * ((at + 0.5) / len(looks) - 0.5)
        for row, strategy in enumerate(run.strategies):
            value = values[at * len(run.strategies) + row]
            canvas.point(ax, row + shift, value, look, label=f"{label}, {strategy}")
    for row in range(1, len(run.strategies)):
        ax.axhline(row - 0.5, color=canvas.PALE, lw=0.7, zorder=1)
    ax.axvline(0, color=GREY, lw=0.8, zorder=1)
    canvas.from_zero(ax, "x")
    canvas.name_rows(ax, distinct(run.strategies, 22, 2))
    canvas.legend(ax, [(label, canvas.key(look)) for label, look in looks.items()], below=None)
    return canvas.finish(ax, canvas.priced(title, Money.of(results.manifest)), "Strategy", grid="x")
