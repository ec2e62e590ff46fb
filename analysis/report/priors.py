"""The section of a run's page that shows its priors."""

from functools import partial

import numpy as np

from ...mechanisms.priors import Prior
from .. import plots
from ..plots import canvas
from ..results import Results
from ..wording import amount, counted
from .figures import Picture, stem
from .page import Block, Gallery

MOST_PRIORS = 4


def commonest_priors(results: Results) -> list[Block]:
    """Revenue curves of the commonest priors. Those that differ only in scale share a figure."""
    shapes: dict[object, list[tuple[Prior, int]]] = {}
    for prior, firms in sorted(results.market.by_prior.items(), key=lambda group: -len(group[1])):
        shapes.setdefault(_shape(prior), []).append((prior, len(firms)))
    groups = sorted(shapes.values(), key=lambda group: -sum(count for _, count in group))
    said = [f"These are the {MOST_PRIORS} commonest of {len(groups):,} shapes of prior."]
    said, pictures = said if len(groups) > MOST_PRIORS else [], []
    for at, group in enumerate(groups[:MOST_PRIORS], start=1):
        prior = group[0][0].unscaled[0] if len(group) > 1 else group[0][0]
        whose = counted(sum(count for _, count in group), "firm")
        whose += ", with this prior or a multiple of it" * (len(group) > 1)
        peak = f"peaks at the price {amount(prior.monopoly_price, 4)}"
        if prior.unscaled[0].family == "uniform":  # nothing that a picture could add
            said.append(f"{prior}: {whose}. Its revenue curve is a parabola, and {peak}.")
            continue
        alt = f"The revenue curve of {prior}, which {peak}."
        caption = f"{whose}. It {'needs no ironing' if prior.is_regular else 'is ironed'}."
        draw = partial(plots.revenue_curve, prior)
        pictures.append(Picture(stem("prior", at, prior.family), draw, alt, caption, canvas.SMALL))
    curves = (
        "What a price would earn from one firm alone, against its chance of a sale. The slope is "
        "the virtual value. Ironing bridges the dips, so that a higher bid never counts for less."
    )
    return [*said, curves, Gallery(pictures)] if pictures else [*said]


def _shape(prior: Prior) -> object:
    base = prior.unscaled[0]
    unit = base.monopoly_price or 1.0
    marks = np.append(base.draw(np.array([0.03, 0.3, 0.6, 0.97])), [base.low, base.high]) / unit
    return base.family, *marks.round(6).tolist(), round(base.monopoly_revenue / unit, 6)
