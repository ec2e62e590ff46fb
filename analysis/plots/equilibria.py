"""The bids of an equilibrium, and the gain that they leave."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..equilibria.results import Equilibria
from ..wording import Money
from . import canvas
from .canvas import GREY, INK
from .text import distinct, plain

_NAMED, _ROWS = 10, 30  # the most firms that a legend, or an axis, can name
_TOLERANCE: dict[str, Any] = {"color": INK, "ls": "", "marker": "|", "ms": 9, "mew": 1.4}
_DASHES = "-", (0, (5, 2)), (0, (1.5, 1.5))  # so that curves which coincide all show


@canvas.takes(Equilibria)
def bid_curves(
    equilibria: Equilibria, mechanism: str, firm: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """Each firm's bid against its value, or one `firm`'s. A tail is cut at its 99th centile."""
    profile, ax = equilibria[mechanism], canvas.axes(ax)
    firms = list(profile.bids) if firm is None else [equilibria.known(firm)]
    look = canvas.looks(equilibria.manifest["identity"]["mechanisms"])[mechanism]
    colours = colormaps["tab10"](range(10)) if 1 < len(firms) <= _NAMED else [look.colour]
    entries: canvas.Entries = []
    for name, colour, dashes in zip(firms, cycle(colours), cycle(_DASHES)):
        curve, shown = profile.bids[name], equilibria.manifest["shown"][name]
        values, bids = np.array(curve["values"]), np.array(curve["bids"])
        style = {"ls": dashes, "lw": 1.6} if len(firms) <= _NAMED else {"lw": 1, "alpha": 0.45}
        x = np.array(shown["atoms"] or shown["ends"])
        y = np.interp(x, values, bids)
        if shown["atoms"]:
            style |= {"ls": "", "marker": "o", "mfc": "none", "ms": 5 + len(entries) % _NAMED}
        else:
            inside = (values > x[0]) & (values <= x[1])
            x, y = np.insert(x, 1, values[inside]), np.insert(y, 1, bids[inside])
        entries.append((name, ax.plot(x, y, color=colour, label=name, **style)[0]))
    ends = np.array([equilibria.manifest["shown"][name]["ends"] for name in firms])
    span = ends.min(), ends.max()
    (truth,) = ax.plot(span, span, color=GREY, ls=":", lw=1.1, zorder=1)
    if len(firms) > _NAMED:
        entries = [(f"each of {len(firms):,} firms", entries[0][1])]
    if firm is None:
        canvas.legend(ax, [*entries, ("truthful", truth)])
    ax.set_title(plain(mechanism if firm is None else f"Firm {firm}", 36), loc="left")
    money = Money.of(equilibria.manifest)
    return canvas.finish(ax, canvas.priced("Value", money), canvas.priced("Bid", money))


def gains_size(equilibria: Equilibria) -> canvas.Size:
    firms = min(len(equilibria.mechanisms[0].gains), _ROWS)
    width, height = canvas.rows_size(firms, lines=(len(equilibria.mechanisms) + 1) // 2 - 1)
    return width, max(height, 2.2, 0.9 + 0.3 * len(equilibria.mechanisms))


@canvas.takes(Equilibria)
def gains_left(equilibria: Equilibria, *, ax: Axes | None = None) -> Axes:
    """What each firm would gain by its best response, up to the top of its 95% interval.

    Of many firms, those with the most to gain are shown. A mechanism under which nothing is gained
    shows no tolerances beside one under which something is, as they could dwarf the other's.
    """
    ax = canvas.axes(ax, gains_size(equilibria))
    looks = canvas.looks(equilibria.manifest["identity"]["mechanisms"])
    firms = list(equilibria.mechanisms[0].gains)
    if len(firms) > _ROWS:
        firms.sort(key=lambda firm: -max(profile.gains[firm]["gain"] for profile in equilibria))
    for at, profile in enumerate(equilibria):
        shift = 0.6 * ((at + 0.5) / len(looks) - 0.5)
        for row, firm in enumerate(firms[:_ROWS]):
            gain, high = profile.gains[firm]["gain"], profile.gains[firm]["gain_high"]
            label = f"{profile.name}, {firm}"
            canvas.point(ax, row + shift, (gain, gain, high), looks[profile.name], label=label)
            if profile.gain_high or not any(each.gain_high for each in equilibria):
                ax.plot([profile.tolerance_of(firm)], [row + shift], **_TOLERANCE)
    canvas.from_zero(ax, "x")
    canvas.name_rows(ax, distinct(firms[:_ROWS], 22, 1))
    keys: canvas.Entries = [(label, canvas.key(look)) for label, look in looks.items()]
    canvas.legend(ax, [*keys, ("tolerance", Line2D([], [], **_TOLERANCE))])
    return canvas.finish(
        ax,
        canvas.priced("Gain a market from the best response", Money.of(equilibria.manifest)),
        "Firm",
        grid="x",
    )
