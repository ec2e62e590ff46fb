"""A prior's revenue curve, and its ironing."""

import numpy as np
from matplotlib.axes import Axes

from ...mechanisms.arrays import Floats
from ...mechanisms.priors import Prior
from ..wording import amount
from . import canvas
from .canvas import GREY, INK
from .text import plain

_MARKED_ATOMS = 40


@canvas.takes(Prior)
def revenue_curve(prior: Prior, *, ax: Axes | None = None) -> Axes:
    """What a price earns from one firm, against its chance of a sale.

    The curve's slope is the virtual value. Where it is not concave, its ironing is drawn above it.
    """
    ax = canvas.axes(ax, canvas.SMALL)
    chances, revenues = _curve(prior)
    marker = "o" if prior.is_finite and len(prior.atoms) <= _MARKED_ATOMS else ""
    ax.plot(chances, revenues, color=INK, lw=1.4, marker=marker, ms=3.5, label="revenue")
    if not prior.is_regular:
        hull = _concave_hull(chances, revenues)
        ax.plot(chances, hull, color=GREY, lw=1.2, ls="--", label="ironed", zorder=1.9)
        ax.fill_between(chances, revenues, hull, color="#F0E442", alpha=0.5, lw=0)
    best = prior.survival(prior.monopoly_price), prior.monopoly_revenue
    name = f"monopoly price {amount(prior.monopoly_price, 4)}"
    ax.plot(*best, "o", ms=7, mfc="white", mec=INK, mew=1.4, label=name)
    ax.set(xlim=(-0.02, 1.02), ylim=(0, 1.25 * prior.monopoly_revenue or 1))
    ax.set_title(plain(str(prior), 42, 3), loc="left", fontsize="medium")
    spacing = {"columnspacing": 0.9, "handlelength": 1.3, "handletextpad": 0.4, "borderpad": 0}
    ax.legend(loc="upper center", ncols=3, frameon=False, fontsize="small", **spacing)
    return canvas.finish(ax, "Chance of a sale", "Expected revenue", grid="")


def _curve(prior: Prior) -> tuple[Floats, Floats]:
    """From the price that never sells, down to the prior's low end."""
    prices = prior.atoms
    if not prior.is_finite:
        tail = np.geomspace(1e-6, 0.01, 40)
        ends = np.ravel([piece.support for piece in prior.measure.pieces])
        marks = ends, np.ravel(prior.ironed_intervals), [prior.low, prior.monopoly_price]
        spread = prior.quantile(np.append(np.linspace(0, 1, 400)[1:-1], 1 - tail))
        prices = np.concatenate([prices, np.nextafter(prices, np.inf), spread, *marks])
    prices = np.unique(prices[np.isfinite(prices)])[::-1]
    chances = prior.survival(prices)
    return np.append(0, chances), np.append(0, prices * chances)


def _concave_hull(x: Floats, y: Floats) -> Floats:
    """The least concave function above the points, at each of the ascending `x`."""
    from scipy.optimize import isotonic_regression  # a slow import

    knots, at = np.unique(x, return_inverse=True)
    tops, widths = np.zeros(len(knots)), np.diff(knots)
    np.maximum.at(tops, at, y)
    slopes = isotonic_regression(np.diff(tops) / widths, weights=widths, increasing=False).x
    return np.asarray(np.cumsum(np.append(tops[0], slopes * widths))[at])
