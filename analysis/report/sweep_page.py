"""The page of a sweep."""

from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ...mechanisms.measures import DEFICITS, Measure
from .. import plots
from ..key_names import in_words, introduced, titled
from ..plots import sweeps
from ..plots.canvas import WIDE
from ..sweeps import SweepResults, seed_keys, shows_net_welfare, sweep_measure, sweep_notes
from ..wording import Money, counted, estimate_in, number
from .figures import Picture, stem
from .page import Beside, Block, Finding, Gallery, Notice, PageTable, write_page
from .provenance import how_to_repeat
from .sweep_findings import sweep_finding

MOST_PANELS, MOST_LINES, MOST_BESIDE = 12, 600, 24


def write_sweep_report(results: SweepResults) -> Path:
    """Write the sweep's report.html and figures/, and return the page's path."""
    manifest = results.manifest
    settings, replications = len(manifest["settings"]), manifest["replications"]
    lead = f"A sweep of {counted(settings, 'setting')}, with {counted(replications, 'replication')}"
    first, *figures = _figures(results)
    seeds, notes = seed_keys(results), list(map(Notice, sweep_notes(results)))
    table, said = _table(results, results.pooled() if seeds else results.summary, brief=True)
    beside = [table, said, *notes] if len(table.rows) <= MOST_BESIDE else notes
    finding: list[Block] = [Finding(sweep_finding(results)), Beside(first, beside)]  # type: ignore[arg-type]
    finished = len(results.table.drop_duplicates(["setting", "replication"]))
    if finished < settings * replications:
        done = f"{finished:,} of its {settings * replications:,} runs are complete"
        finding.insert(0, Notice(f"This sweep is unfinished: {done}, and only they are shown."))
    flags = [] if "markets" in results.keys else ["--markets", manifest["scenario"]["markets"]]
    flags += _mechanism_flags(results)
    sections: dict[str, list[Block]] = {
        "The finding": finding,
        "More figures": [Gallery(figures)] if figures else [],
        "Every setting": list(_table(results, results.summary, brief=False)[::-1]),
        "How to repeat this sweep": how_to_repeat(manifest, flags),
    }
    lead += " of each." if settings > 1 else "."
    lead = Money.of(manifest).noted(
        lead + f" It varies {introduced(results.keys)}." * bool(results.keys)
    )
    return write_page(results.folder, results.name, lead, sections)


def _mechanism_flags(results: SweepResults) -> list[str]:
    """The --mechanism flags. None if the sweep varies them, as its file lacks their labels."""
    if any(key.startswith("mechanisms") for key in results.keys):
        return []
    return [word for label in sweeps.sweep_looks(results) for word in ("--mechanism", label)]


def _panels(results: SweepResults) -> tuple[str | None, list[dict[str, Any]]]:
    """The numeric key with the most values, and each combination of the others.

    There is no such key if the lines along it would be mostly single points.
    """
    settings = sweeps.chosen_settings(results, {})
    sizes = {key: len(sweeps.values_of(settings, key)) for key in results.keys}
    varying = [key for key, size in sizes.items() if size > 1]
    numeric = [key for key in varying if sweeps.is_numeric(settings, key)]
    for key in sorted(numeric, key=lambda key: -sizes[key]):
        others = [{k: each.get(k) for k in varying if k != key} for each in settings.values()]
        panels = {sweeps.setting_text(where): where for where in others}
        points = zip(
            map(sweeps.setting_text, others), (s[key] for s in settings.values()), strict=True
        )
        if 2 * len(panels) <= len(settings) == len(set(points)):
            return key, list(panels.values())
    return None, [{}]


def _figures(results: SweepResults) -> list[Picture]:
    key, panels = _panels(results)
    summary, pictures = results.summary, []
    rows = results.table["setting" if results.keys else "replication"].nunique()
    size = WIDE if key else sweeps.settings_size(results, rows)
    across = in_words(key) if key else "the settings" if results.keys else "the replications"
    measures: dict[str, tuple[str, dict[str, Any]]] = {
        name.replace("_", "-"): (f"Mean {Measure(name).words}", {"measure": name})
        for name in _estimated(results)
    }
    if summary["excludable_revenue"].nunique() > 1:
        measures["share"] = "The share of the excludable revenue", {"share": True}
    more = f" The first {MOST_PANELS} of {len(panels):,} such figures are drawn." * (
        len(panels) > MOST_PANELS
    )
    for name, (title, how) in measures.items():
        for at, where in enumerate(panels[:MOST_PANELS], start=1):
            draw = partial(plots.sweep_revenue, results, key, where=where, **how)
            what = f"{title} across {across}" + (
                f", where {sweeps.setting_words(where)}" if where else ""
            )
            alt, caption = f"{what}, for each mechanism.", f"{what}, with any 95% intervals.{more}"
            pictures.append(Picture(stem(name, at), draw, alt, caption, size))
    if shows_net_welfare(results):
        what = f"Mean {sweep_measure(results)} against net welfare, with a point for each setting."
        frontier = Picture("frontier", partial(plots.sweep_frontier, results), what, what)
        leads = str(key).endswith(("seller.welfare", "seller.profit"))
        pictures.insert(0 if leads else len(pictures), frontier)
    return pictures


def _estimated(results: SweepResults, brief: bool = False) -> list[str]:
    money = sweep_measure(results).estimated[: 1 if brief else None]
    return [*money, *[Measure.NET_WELFARE.value] * shows_net_welfare(results)]


def _table(results: SweepResults, summary: pd.DataFrame, brief: bool) -> tuple[PageTable, str]:
    """The rows of the summary, pooled or not, and what to say of them."""
    keys = [key for key in results.keys if key in summary]
    means = _estimated(results, brief)
    by_profit = not (brief and results._rows["_other_goal"].any())
    if by_profit and "myerson_share" in summary and summary["mechanism"].nunique() > 1:
        means.append("myerson_share")
    plain = ["cost", DEFICITS, "excludable_share", "certified_share", "welfare", "free_riders"]
    plain = [] if brief else [name for name in plain if name in summary]
    rows = [
        [
            row["mechanism"],
            *(sweeps.as_text(None if pd.isna(row[key]) else row[key])[:200] for key in keys),
            *(estimate_in(row, name) for name in means),
            *(number(row[name], 3) for name in plain),
        ]
        for row in summary.head(MOST_LINES).to_dict("records")
    ]
    titles = {"myerson_share": "share of myerson", "excludable_share": "share of excludable"}
    headers = [titles.get(name, name.replace("_", " ")) for name in means + plain]
    source = "its markets" if results.manifest["replications"] == 1 else "its replications"
    source = "the spread between the seeds" if len(keys) < len(results.keys) else source
    said = f"Means a market, ± half the 95% interval, which for each row comes from {source}."
    if "free_riders" in plain:
        said += " A free rider is served with a bid below its monopoly price, whatever it pays."
        if results._rows["_takes_time"].any():
            said += " A firm that comes after its roads and pays nothing is one too."
    if len(summary) > MOST_LINES:
        said += f" These are the first {MOST_LINES} of the {len(summary):,} rows of summary.csv."
    colours = {label: look.colour for label, look in sweeps.sweep_looks(results).items()}
    if brief and len(summary) <= MOST_LINES:
        rows = _without_repeats(rows, len(keys), len(summary.drop_duplicates(keys or None)))
    heads = ["mechanism", *(titled(key, False) for key in keys)]
    return PageTable([*heads, *headers], rows, len(heads), colours), said


def _without_repeats(rows: list[list[str]], keys: int, settings: int) -> list[list[str]]:
    """A mechanism that reads the same in every setting gets one row, after the others."""
    moved, unmoved = list(rows), []
    for label in dict.fromkeys(row[0] for row in rows):
        own = [tuple(row[1 + keys :]) for row in rows if row[0] == label]
        if len(own) == settings > 1 and len(set(own)) == 1:
            moved = [row for row in moved if row[0] != label]
            unmoved.append([label, *["each"] * keys, *own[0]])
    return moved + unmoved
