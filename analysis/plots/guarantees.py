"""Each mechanism's guarantee, beside the share that it was measured to earn."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..results import Results, measure_of, stored
from ..summaries import optimum_of, shares
from . import canvas
from .canvas import INK
from .text import distinct

Basis = Literal["optimum", "excludable", "bound"]
BASES: dict[Basis, str] = {
    "optimum": "the optimum",
    "excludable": "the excludable revenue",
    "bound": "the optimum (lower bound)",
}


@dataclass(frozen=True)
class Ratio:
    """A mechanism's revenue as a share of its benchmark.

    Attributes:
        promised: The guaranteed share, if one is stated.
        basis: `bound` is a share of the excludable revenue that stands in for one of the optimum,
            which no `myerson` measured. The true share is no smaller.
        measured: The share, and the ends of its 95% interval. NaN if the benchmark is zero.
        voided_by: Each assumption of the guarantee that fails in this run.
    """

    label: str
    promised: float | None
    basis: Basis
    measured: tuple[float, float, float]
    voided_by: tuple[str, ...]


def ratios(results: Results) -> list[Ratio]:
    entries, summary = results.manifest["mechanisms"], results.summary
    revenues = summary[["revenue", "revenue_low", "revenue_high"]].to_numpy()
    of_bound = revenues / (results.excludable_revenue or math.nan)
    best = optimum_of(stored(results))
    if best is None:
        earned = summary[[measure_of(results) + end for end in ("", "_low", "_high")]].to_numpy()
        of_best = earned / (results.excludable_revenue or math.nan)
        # The excludable revenue bounds the optimum only for independent values, and a loss is a
        # larger share of a smaller sum.
        of_best[(earned[:, 0] < 0) | bool(results.manifest["identity"].get("correlation"))] = np.nan
    else:
        paired = shares(stored(results), best)[0]
        of_best = np.column_stack([paired.mean, paired.low, paired.high])
    conduct = {
        "some firms are not truthful": bool(stored(results).strategies),
        "some bids were late": summary["late"].any(),
    }
    found = []
    for at, entry in enumerate(entries):
        basis: Basis = "bound" if entry["of"] == "optimum" and best is None else entry["of"]
        mean, low, high = (of_bound if basis == "excludable" else of_best)[at].tolist()
        voided = *entry["caveats"], *(reason for reason, holds in conduct.items() if holds)
        found.append(Ratio(entry["label"], entry["share"], basis, (mean, low, high), voided))
    return found


@canvas.takes(Results)
def guarantee_ratios(results: Results, *, ax: Axes | None = None) -> Axes:
    """Each mechanism's measured share of its benchmark, over a bar for the share it guarantees."""
    rows, looks = ratios(results), canvas.looks(results.manifest["mechanisms"])
    ax = canvas.axes(ax, canvas.rows_size(len(rows), lines=2))
    entries: dict[str, Artist] = {"measured": Line2D([], [], color=INK, marker="o", ms=5)}
    for row, ratio in enumerate(rows):
        canvas.point(ax, row, ratio.measured, looks[ratio.label], label=ratio.label)
        if ratio.promised is not None:
            name = "guaranteed, were its assumptions met" if ratio.voided_by else "guaranteed"
            fill = "none" if ratio.voided_by else "#cfd4da"
            [entries[name]] = ax.barh(row, ratio.promised, 0.5, fc=fill, ec="#aab1b9", lw=0.8)
    names = distinct(list(looks))
    canvas.name_rows(
        ax, [f"{name} ÷\n{BASES[r.basis]}" for name, r in zip(names, rows, strict=True)]
    )
    canvas.from_zero(ax, "x")
    ax.set_xlim(right=max(ax.get_xlim()[1], 1.05))
    canvas.legend(ax, list(entries.items()), below=None)
    return canvas.finish(ax, "Share of the benchmark", "Mechanism", grid="x")
