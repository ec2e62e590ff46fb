"""What is traded for what: the seller's profit against net welfare."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ...mechanisms.errors import InputError
from ...mechanisms.measures import Measure
from ..key_names import in_words
from ..results import Results, measure_of
from ..sweeps import SweepResults, sweep_measure
from ..wording import Money
from . import canvas
from .canvas import GREY, INK, Look
from .sweeps import as_text, is_numeric, sweep_looks, values_of
from .text import plain

_NET = Measure.NET_WELFARE
_APART = 0.07  # of the axes, between two settings that are both named


@canvas.takes(Results)
def profit_and_welfare(results: Results, *, ax: Axes | None = None) -> Axes:
    """A point for each mechanism: its mean profit against its net welfare, with 95% intervals."""
    looks, summary = canvas.looks(results.manifest["mechanisms"]), _checked(results.summary)
    ax, name = canvas.axes(ax), measure_of(results)
    for label, look in looks.items():
        _points(ax, summary[summary["mechanism"] == label], name, label, look, joined=False)
    return _finish(ax, name, looks, Money.of(results.manifest))


@canvas.takes(SweepResults)
def sweep_frontier(results: SweepResults, *, ax: Axes | None = None) -> Axes:
    """Each mechanism's profit against its net welfare, with a point for each setting.

    If the sweep varies one number, a line joins the points in its order. Where that number is a
    seller's `welfare` or `profit`, the line is the frontier of what the mechanism can do.
    """
    summary, looks, name = _checked(results.summary), sweep_looks(results), sweep_measure(results)
    settings = {n: results.manifest["settings"][n - 1] for n in summary["setting"].tolist()}
    varying = [key for key in results.keys if len(values_of(settings, key)) > 1]
    key = varying[0] if len(varying) == 1 and is_numeric(settings, varying[0]) else None
    ax = canvas.axes(ax)
    if key:
        places = summary["setting"].map({n: setting[key] for n, setting in settings.items()})
        summary = summary.assign(place=places).sort_values("place", kind="stable")
        ax.set_title(f"The numbers are {plain(in_words(key), 60)}", loc="left", fontsize="small")
    for label, look in looks.items():
        _points(ax, summary[summary["mechanism"] == label], name, label, look, joined=bool(key))
    _finish(ax, name, looks, Money.of(results.manifest))
    if key:
        _name_settings(ax, summary, name)
    return ax


def _checked(summary: pd.DataFrame) -> pd.DataFrame:
    if _NET not in summary:
        raise InputError(
            "these results were stored without net welfare, and it cannot be worked out, since "
            "some firms are served when nothing is built. Run them again into another --out."
        )
    return summary


def _points(
    ax: Axes, rows: pd.DataFrame, name: Measure, label: str, look: Look, joined: bool
) -> None:
    x, y = rows[_NET].to_numpy(), rows[name].to_numpy()
    ax.hlines(y, rows[f"{_NET}_low"], rows[f"{_NET}_high"], color=look.colour, lw=1.2)
    ax.vlines(x, rows[f"{name}_low"], rows[f"{name}_high"], color=look.colour, lw=1.2)
    canvas.line(ax, x, y, label, look, ms=5 if joined else 7, ls="-" if joined else "")


def _name_settings(ax: Axes, rows: pd.DataFrame, name: Measure) -> None:
    """Only mechanisms that move are annotated, and only at points that leave room for it."""
    spans = np.ptp([ax.get_xlim(), ax.get_ylim()], axis=1)
    named = np.empty((0, 2))
    for _, own in rows.groupby("mechanism", sort=False):
        points = own[[_NET, name]].to_numpy()
        if not np.ptp(points, axis=0).any():
            continue
        for at in dict.fromkeys([0, len(points) - 1, *range(len(points))]):
            if (np.abs(named - points[at]) / spans > _APART).any(axis=1).all():
                named = np.vstack([named, points[at]])
                text, place = as_text(own["place"].tolist()[at]), tuple(points[at])
                ax.annotate(text, place, (5, 4), textcoords="offset points", color=INK, size=8)


def _finish(ax: Axes, name: Measure, looks: dict[str, Look], money: Money) -> Axes:
    ax.axhline(0, color=GREY, lw=1, zorder=1)
    ax.margins(0.08)
    canvas.legend(ax, [(label, canvas.key(look)) for label, look in looks.items()])
    x, y = (canvas.priced(f"Mean {each.words} a market", money) for each in (_NET, name))
    return canvas.finish(ax, x, y, grid="")
