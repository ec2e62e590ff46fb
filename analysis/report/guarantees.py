"""The section of a run's page that sets each guarantee beside what was measured."""

import math
from typing import Any

from ..notes import guarantee_of
from ..plots.guarantees import BASES, Ratio, ratios
from ..results import Results, stored
from ..wording import NOTHING, amount, estimate, number
from .page import Block, Heading, PageTable

# The other facts are of a mechanism's inner workings, and stay in the manifest.
_FACTS: tuple[str, ...] = "toll", "expected revenue", "expected profit", "expected net welfare"
_FACTS += "roads kept", "roads dropped"
_FACTS += "welfare", "profit that the seller expects", "standard error of that profit"


def guarantees(results: Results, colours: dict[str, str]) -> list[Block]:
    found, entries = ratios(results), results.manifest["mechanisms"]
    rows = [
        [
            ratio.label,
            BASES[ratio.basis],
            _promise(ratio),
            estimate(*ratio.measured),
        ]
        for ratio in found
    ]
    headers = "mechanism", "as a share of", "guaranteed", "measured"
    blocks: list[Block] = [
        "A guarantee is a share of a benchmark, in expectation, from firms that are truthful and "
        "on time. The optimum is what myerson earns: the most of any truthful auction that shuts "
        "nobody out. Tolls may beat it. " + _how_measured(found, results.excludable_revenue),
        PageTable(headers, rows, 2, colours),
    ]
    if not any(math.isfinite(ratio.measured[0]) for ratio in found):
        blocks.append("The benchmark is zero here, or these figures give no share of it.")
    for at, (ratio, entry) in enumerate(zip(found, entries, strict=True)):
        blocks += [Heading(ratio.label), guarantee_of(stored(results), at)]
        blocks += filter(None, [_statement(ratio, entry)])
    return blocks


def _promise(ratio: Ratio) -> str:
    if ratio.promised is None:
        return NOTHING
    return number(ratio.promised, 3) + (" (does not apply)" if ratio.voided_by else "")


def _how_measured(found: list[Ratio], benchmark: float) -> str:
    bases = {ratio.basis for ratio in found}
    if "bound" in bases and math.isnan(benchmark):
        return "To measure shares, add a myerson whose seller knows the priors and wants profit."
    if "bound" in bases:
        return (
            "This run has no myerson whose seller knows the priors and wants profit. So a share of "
            "the optimum is only bounded below, by the share of the excludable revenue. One under "
            "its guarantee does not contradict it."
        )
    return "It is measured on the same markets, with the same firms." * ("optimum" in bases)


def _statement(ratio: Ratio, entry: dict[str, Any]) -> str:
    said = []
    if ratio.voided_by and (ratio.promised is not None or entry["caveats"]):
        what = "It does not hold" if ratio.promised is None else "The share is not guaranteed"
        said.append(f"{what} here: {'; '.join(ratio.voided_by)}.")
    facts = {key: fact for key, fact in entry["facts"].items() if key in _FACTS}
    for title, table in ("Options", entry["options"]), ("As prepared", facts):
        if table:
            said.append(f"{title}: {'; '.join(f'{k}: {_fact(v)}' for k, v in table.items())}.")
    return " ".join(said)


def _fact(value: object) -> str:
    if isinstance(value, float):
        return amount(value)
    return f"{value:,}" if type(value) is int else str(value)
