"""One firm's utility, allocation and payment against its own bid, as an audit traced them."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...mechanisms.arrays import Floats
from ...mechanisms.service import utility
from ..audits.findings import Verdict
from ..wording import amount
from . import canvas
from .canvas import INK
from .text import plain

_GAP = 1 / 25  # of the range of bids: wider than the audit's grid, so a gap in the prior's support


@canvas.takes(Verdict)
def utility_curve(verdict: Verdict, *, ax: Axes | None = None) -> Axes:
    """The firm's utility, at its true value, against its bid. A better bid is marked."""
    curve, witness = verdict.curve, verdict.witness
    utilities = utility(np.array(curve.value), np.array(curve.served), np.array(curve.payments))
    ax = canvas.axes(ax)
    marks = [_against_bids(ax, verdict, utilities)]
    if witness and witness.check == "regret":
        name = f"the better bid, {amount(witness.bid, 4)}"
        marks += ax.plot(
            witness.bid, witness.utility, "o", mfc="none", mec=INK, mew=1.4, ms=12, label=name
        )
    canvas.legend(ax, [(str(mark.get_label()), mark) for mark in marks])
    return _finish(ax, verdict, canvas.priced("Utility", verdict.money))


@canvas.takes(Verdict)
def allocation_curve(verdict: Verdict, *, ax: Axes | None = None) -> Axes:
    """Whether the firm is served, or under projects the time that it saves, against its bid."""
    ax = canvas.axes(ax, canvas.SMALL)
    _against_bids(ax, verdict, np.array(verdict.curve.served, dtype=float))
    if not isinstance(verdict.curve.served[0], bool):
        return _finish(ax, verdict, "Time saved")
    ax.set_yticks([0, 1], ["no", "yes"])
    ax.set_ylim(-0.12, 1.12)
    return _finish(ax, verdict, "Served")


@canvas.takes(Verdict)
def payment_curve(verdict: Verdict, *, ax: Axes | None = None) -> Axes:
    """What the firm pays, against its bid."""
    ax = canvas.axes(ax, canvas.SMALL)
    _against_bids(ax, verdict, np.array(verdict.curve.payments))
    return _finish(ax, verdict, canvas.priced("Payment", verdict.money))


def _against_bids(ax: Axes, verdict: Verdict, heights: Floats) -> Line2D:
    """Draw the curve, and return the vertical line at the firm's value.

    No line crosses a gap in the support, since no bid there was tried; its ends are marked.
    """
    value, bids = verdict.curve.value, np.array(verdict.curve.bids)
    gaps = np.flatnonzero(np.diff(bids) > _GAP * np.ptp(bids)) + 1
    x, y = np.insert(bids, gaps, np.nan), np.insert(heights, gaps, np.nan)
    breaks = np.isnan(x)
    ends = np.roll(breaks, 1) | np.roll(breaks, -1) | (len(x) == 1)
    look = canvas.looks([{"name": verdict.name, "label": verdict.name}])[verdict.name]
    canvas.line(ax, x, y, verdict.name, look, lw=1.8, marker="o", ms=5.5, markevery=ends.tolist())
    canvas.from_zero(ax, "y")
    return ax.axvline(value, color=INK, ls=":", lw=1.2, label=f"its value, {amount(value, 4)}")


def _finish(ax: Axes, verdict: Verdict, title: str) -> Axes:
    ax.set_title(plain(verdict.name, 36), loc="left")
    return canvas.finish(
        ax, canvas.priced(f"Bid of firm {plain(verdict.curve.firm, 24)}", verdict.money), title
    )
