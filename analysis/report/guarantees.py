"""The section of a run's page that sets each guarantee beside what was measured."""

import math
from functools import partial
from typing import Any

from .. import plots
from ..plots import canvas
from ..plots.guarantees import BASES, Ratio, ratios
from ..results import Results
from ..wording import NOTHING, interval, number
from .page import Block, Heading, Table
from .pictures import Picture


def guarantees(results: Results, colours: dict[str, str]) -> list[Block]:
    found, entries = ratios(results), results.manifest["mechanisms"]
    rows = [
        [
            ratio.label,
            BASES[ratio.basis],
            _promise(ratio),
            number(ratio.measured[0], 4),
            interval(ratio.measured[1], ratio.measured[2], 4),
        ]
        for ratio in found
    ]
    headers = "mechanism", "as a share of", "guaranteed", "measured", "95% interval"
    blocks: list[Block] = [
        "A guarantee is a share of a benchmark, in expectation, from firms that are truthful and "
        "on time. The optimum is the revenue of myerson, the best auction, which tolls may beat. "
        + _how_measured(found),
        Table(headers, rows, 2, colours),
    ]
    if any(math.isfinite(ratio.measured[0]) for ratio in found):
        alt = "Each mechanism's measured share beside its guarantee, as in the table above."
        caption = "Measured shares with 95% intervals, over bars for the guarantees."
        draw, size = partial(plots.guarantee_ratios, results), canvas.rows_size(len(rows), 2)
        blocks.append(Picture("guarantees", draw, alt, caption, size))
    else:
        blocks.append("The benchmark is zero here, so there are no shares to measure.")
    for ratio, entry in zip(found, entries, strict=True):
        blocks += [Heading(ratio.label), _statement(results, ratio, entry)]
    return blocks


def _promise(ratio: Ratio) -> str:
    if ratio.promised is None:
        return NOTHING
    return number(ratio.promised, 4) + (" (does not apply)" if ratio.voided_by else "")


def _how_measured(found: list[Ratio]) -> str:
    bases = {ratio.basis for ratio in found}
    if "bound" in bases:
        return (
            "This run has no myerson, so a share of the optimum is only bounded below, by the "
            "share of the excludable revenue. One under its guarantee does not contradict it."
        )
    return "It is measured on the same markets, with the same firms." * ("optimum" in bases)


def _statement(results: Results, ratio: Ratio, entry: dict[str, Any]) -> str:
    said = [entry["guarantee"]]
    if ratio.voided_by and (ratio.promised is not None or entry["caveats"]):
        said.append(f"The share is not guaranteed here: {'; '.join(ratio.voided_by)}.")
    if share := results.certificates.get(ratio.label):
        floor = math.floor(1000 * share) / 1000
        said.append(f"Here it earns at least {floor} of the optimum, with 97.5% confidence.")
    for title, table in ("Options", entry["options"]), ("As prepared", entry["facts"]):
        if table:
            said.append(f"{title}: {'; '.join(f'{k}: {_fact(v)}' for k, v in table.items())}.")
    return " ".join(said)


def _fact(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.6g}"
    return f"{value:,}" if type(value) is int else str(value)
