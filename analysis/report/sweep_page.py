"""The page of a sweep."""

from functools import partial
from pathlib import Path
from typing import Any

from .. import plots
from ..plots import sweeps
from ..plots.canvas import WIDE
from ..sweeps import SweepResults
from ..wording import counted, interval, number
from .page import Block, Notice, Table, write_page
from .pictures import Picture, stem
from .provenance import how_to_repeat

MOST_PANELS, MOST_LINES = 12, 600


def write_sweep_report(results: SweepResults) -> Path:
    """Write the sweep's report.html and figures/, and return the page's path."""
    manifest = results.manifest
    settings, replications = len(manifest["settings"]), manifest["replications"]
    lead = f"A sweep of {counted(settings, 'setting')}, with {counted(replications, 'replication')}"
    figures = _figures(results)
    finished = len(results.table.drop_duplicates(["setting", "replication"]))
    if finished < settings * replications:
        done = f"{finished:,} of its {settings * replications:,} runs are complete"
        figures.insert(0, Notice(f"This sweep is unfinished: {done}, and only they are shown."))
    flags = [] if "markets" in results.keys else ["--markets", manifest["scenario"]["markets"]]
    flags += _mechanism_flags(results)
    sections = {
        "Revenue": figures,
        "Settings": _table(results),
        "How to repeat this sweep": how_to_repeat(manifest, flags),
    }
    lead += " of each." if settings > 1 else "."
    return write_page(results.folder, results.name, lead, sections)


def _mechanism_flags(results: SweepResults) -> list[str]:
    """A sweep that varies the mechanisms has labels that its file does not list."""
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
        panels = {sweeps.spelt(where): where for where in others}
        points = zip(map(sweeps.spelt, others), (s[key] for s in settings.values()), strict=True)
        if 2 * len(panels) <= len(settings) == len(set(points)):
            return key, list(panels.values())
    return None, [{}]


def _figures(results: SweepResults) -> list[Block]:
    key, panels = _panels(results)
    blocks: list[Block] = []
    if len(panels) > MOST_PANELS:
        shown = f"the first {MOST_PANELS} of {len(panels):,} combinations of the other keys"
        blocks.append(f"The figures are of {shown}.")
    rows = results.table["setting" if results.keys else "replication"].nunique()
    size = WIDE if key else sweeps.settings_size(results, rows)
    across = key or ("the settings" if results.keys else "the replications")
    measures = {"revenue": "Mean revenue"}
    if results.summary["excludable_revenue"].nunique() > 1:
        measures["share"] = "The share of the excludable revenue"
    for name, title in measures.items():
        for at, where in enumerate(panels[:MOST_PANELS], start=1):
            draw = partial(plots.sweep_revenue, results, key, where=where, share=name == "share")
            what = f"{title} across {across}" + (f", where {sweeps.spelt(where)}" if where else "")
            alt, caption = f"{what}, for each mechanism.", f"{what}, with 95% intervals."
            blocks.append(Picture(stem(name, at), draw, alt, caption, size))
    return blocks


def _table(results: SweepResults) -> list[Block]:
    summary, settings = results.summary, results.manifest["settings"]
    rows = [
        [
            row["mechanism"],
            *(sweeps.as_text(settings[row["setting"] - 1].get(key))[:200] for key in results.keys),
            str(row["replications"]),
            number(row["revenue"]),
            interval(row["revenue_low"], row["revenue_high"]),
            number(row["excludable_share"], 3),
            *(number(row[column], 4) for column in ("welfare", "free_riders")),
        ]
        for row in summary.head(MOST_LINES).to_dict("records")
    ]
    measures = "runs", "revenue", "95% interval", "share", "welfare", "free riders"
    said = (
        "Each number is a mean over the markets, and the share is of the excludable revenue. "
        "With several runs of a setting, the interval comes from the spread between them; "
        "with one, from its markets."
    )
    if len(summary) > MOST_LINES:
        said += f" These are the first {MOST_LINES} of the {len(summary):,} rows of summary.csv."
    colours = {label: look.colour for label, look in sweeps.sweep_looks(results).items()}
    headers = "mechanism", *results.keys, *measures
    return [said, Table(headers, rows, 1 + len(results.keys), colours)]
