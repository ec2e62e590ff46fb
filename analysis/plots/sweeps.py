"""Revenue across the settings of a sweep."""

import json
import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from ...mechanisms.arrays import Floats
from ...mechanisms.errors import InputError, some_of, suggest
from ..caching import cached_weakly
from ..key_names import in_words, titled
from ..sweeps import SweepResults, sweep_measure
from ..wording import Money, amount, listed
from . import canvas
from .canvas import INK, Look
from .revenue import BOUND
from .text import distinct, plain
from .ticks import InFull

Settings = dict[int, dict[str, Any]]  # by number
Read = Callable[[pd.DataFrame], Floats]
_TITLES = {
    "profit": "Mean profit a market",
    "revenue": "Mean revenue a market",
    "net_welfare": "Mean net welfare a market",
    "myerson_share": "Share of what myerson earns",
}
MOST_ROWS = 40  # settings in a figure that gives each a row


@canvas.takes(SweepResults)
def sweep_revenue(
    results: SweepResults,
    key: str | None = None,
    *,
    where: Mapping[str, Any] | None = None,
    share: bool = False,
    measure: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Mean revenue with its 95% interval across a sweep; where roads have costs, mean profit.

    Args:
        key: The key along the x axis. By default, the only one that varies, if it is numeric.
            Otherwise each setting has a row; in a sweep with no keys, each replication.
        where: Draw only the settings that give these keys these values.
        share: Divide by each setting's excludable revenue.
        measure: Another column: `"revenue"`, `"profit"`, `"net_welfare"` or `"myerson_share"`.
    """
    settings, where = chosen_settings(results, where or {}), where or {}
    varying = [each for each in results.keys if len(values_of(settings, each)) > 1]
    if key is not None:
        _check_key(results, key)
        if len(values_of(settings, key)) < len(settings):
            others = [each for each in varying if each != key]
            raise InputError(f"several settings share a value of {key!r}. Fix {others} in where.")
    elif len(varying) == 1:
        key = varying[0]
    offered = [name for name in _TITLES if name in results.summary]
    measure = measure or ("revenue" if share else sweep_measure(results))
    if measure not in offered or (share and measure != "revenue"):
        raise InputError(f"measure takes one of {some_of(offered)}, and only revenue has a share.")
    title = "Share of the excludable revenue" if share else _TITLES[measure]
    if not share and measure != "myerson_share":
        title = canvas.priced(title, Money.of(results.manifest))
    read = partial(_measures, measure, share)
    if key is not None and is_numeric(settings, key):
        ax = canvas.axes(ax)
        bound = _along(ax, results, {n: s[key] for n, s in settings.items()}, read)
        labels = plain(titled(key), 60), title, "y"
    else:
        names, name = _row_names(results, settings, varying)
        ax = canvas.axes(ax, settings_size(results, len(names)))
        bound = _in_rows(ax, results, names, read)
        labels = title, name, "x"
    if where:
        ax.set_title(plain(f"Where {setting_words(where)}", 70, 2), loc="left")
    keys: canvas.Entries = [
        (label, canvas.key(look)) for label, look in sweep_looks(results).items()
    ]
    keys += [(BOUND, bound)] * (measure == "revenue")
    canvas.legend(ax, keys, below=0.5 if labels[2] == "y" else None)
    return canvas.finish(ax, *labels)


def chosen_settings(results: SweepResults, where: Mapping[str, Any]) -> Settings:
    """The finished settings that match."""
    for key in where:
        _check_key(results, key)
    every = {n: results.manifest["settings"][n - 1] for n in results.summary["setting"].tolist()}
    chosen = {n: s for n, s in every.items() if all(s.get(k) == v for k, v in where.items())}
    if not chosen:
        raise InputError(
            f"no finished setting has {setting_text(where)}. Choose one from the summary."
        )
    return chosen


def values_of(settings: Settings, key: str) -> set[str]:
    return {as_text(setting.get(key)) for setting in settings.values()}


def is_numeric(settings: Settings, key: str) -> bool:
    values: list[Any] = [setting.get(key) for setting in settings.values()]
    return key != "seed" and all(type(v) in (int, float) and math.isfinite(v) for v in values)


def as_text(value: Any) -> str:
    if value is None:
        return "as in the scenario"
    if isinstance(value, dict):
        return f"{{{setting_text(value)}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(as_text, value))}]"
    if isinstance(value, float) and math.isfinite(value):
        return amount(value, 15, typeset=False)
    if type(value) is int and abs(value) >= 10_000:
        return f"{value:,}"
    return value if isinstance(value, str) else json.dumps(value)


def setting_text(setting: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {as_text(value)}" for key, value in setting.items())


def setting_words(setting: Mapping[str, Any]) -> str:
    """As in "the cost of roads is 0.05 and the seed is 2"."""
    return listed([f"{in_words(key)} is {as_text(value)}" for key, value in setting.items()])


@cached_weakly
def sweep_looks(results: SweepResults) -> dict[str, Look]:
    firsts = results.table.drop_duplicates("mechanism")[["setting", "replication"]]
    runs = (results.run(*numbers) for numbers in firsts.drop_duplicates().to_numpy().tolist())
    return canvas.looks(entry for run in runs for entry in run.manifest["mechanisms"])


def settings_size(results: SweepResults, rows: int) -> canvas.Size:
    lines = max(results.summary.groupby("setting").size().max(), len(results.keys), 2)
    width, height = canvas.rows_size(min(rows, MOST_ROWS), int(lines))
    return width, max(height, 0.9 + 0.2 * len(sweep_looks(results)))


def _check_key(results: SweepResults, key: str) -> None:
    if key not in results.keys:
        raise InputError(f"the sweep does not vary {key!r}. {suggest(str(key), results.keys)}")


def _measures(name: str, share: bool, rows: pd.DataFrame) -> Floats:
    """(rows, 4): the mean, the ends of its interval, and the bound."""
    values = rows[[name, f"{name}_low", f"{name}_high", "excludable_revenue"]].to_numpy(copy=True)
    values[:, 3] *= 1 if name == "revenue" else np.nan
    bound = values[:, 3:]
    return np.asarray(values / np.where(bound > 0, bound, np.nan) if share else values)


def _along(ax: Axes, results: SweepResults, places: dict[int, float], read: Read) -> Line2D:
    rows = results.summary[results.summary["setting"].isin(places)]
    rows = rows.assign(place=rows["setting"].map(places)).sort_values("place", kind="stable")
    for label, look in sweep_looks(results).items():
        own = rows[rows["mechanism"] == label]
        x, (mean, low, high, _) = own["place"].to_numpy(), read(own).T
        canvas.line(ax, x, mean, label, look)
        ax.vlines(x, low, high, color=look.colour, lw=1.4)
        ax.fill_between(x, low, high, color=look.colour, alpha=0.15, lw=0)
    rows = rows.drop_duplicates("setting")
    x, heights = rows["place"].to_numpy(dtype=float), read(rows)[:, 3]
    [bound] = ax.plot(x, heights, "--_", color=INK, lw=1, label=BOUND)
    if len(x) > 2 and 0 < 8 * x[0] <= x[-1] and np.median(x) < 0.35 * x[-1]:
        ax.set_xscale("log")  # the values were chosen by multiplying
        if len(x) <= 10:
            ax.set_xticks(x, list(map(InFull(), x)))
            ax.xaxis.set_minor_locator(NullLocator())
    elif not (x % 1).any() and np.abs(x).max() < 1e6:
        canvas.count_along(ax.xaxis)
    canvas.from_zero(ax, "y")
    return bound


def _row_names(
    results: SweepResults, settings: Settings, varying: list[str]
) -> tuple[dict[int, str], str]:
    if not results.keys:
        return {n: str(n) for n in results.table["replication"].tolist()}, "Replication"
    if len(varying) == 1:
        return {n: as_text(s.get(varying[0])) for n, s in settings.items()}, plain(
            titled(varying[0]), 24, 2
        )
    keys = varying or results.keys
    names = {
        n: ", ".join(f"{titled(k, False)} = {as_text(s[k])}" for k in keys if k in s)
        for n, s in settings.items()
    }
    return {n: name or as_text(None) for n, name in names.items()}, "Setting"


def _in_rows(ax: Axes, results: SweepResults, names: dict[int, str], read: Read) -> Line2D:
    table, by = (results.summary, "setting") if results.keys else (results.table, "replication")
    looks, shown = sweep_looks(results), list(names)[:MOST_ROWS]
    bounds = []
    for row, number in enumerate(shown):
        own = table[table[by] == number]
        values = read(own)
        for at, label in enumerate(own["mechanism"]):
            shift = 0.7 * ((at + 0.5) / len(own) - 0.5)
            canvas.point(ax, row + shift, values[at, :3], looks[label], label=label)
        bounds += [(values[0, 3], row - 0.5), (values[0, 3], row + 0.5), (np.nan, np.nan)]
        if row:
            ax.axhline(row - 0.5, color=canvas.PALE, lw=0.7, zorder=1)
    [bound] = ax.plot(*np.transpose(bounds), "--", color=INK, lw=1, label=BOUND)
    canvas.from_zero(ax, "x")
    lines = min(max(len(results.keys), 2), 4)
    canvas.name_rows(ax, distinct([names[number] for number in shown], 34, lines))
    if len(names) > len(shown):
        ax.set_title(f"The first {len(shown)} of {len(names):,}", loc="right", fontsize="small")
    return bound
