"""The map of a plan: what is built, and who pays."""

import numpy as np
from matplotlib.axes import Axes

from ..plan import StoredPlan
from . import canvas
from .layout import layout_of, road_lines
from .maps import firm_statuses, outcome_map


def plan_map(plan: StoredPlan, *, ax: Axes | None = None) -> Axes:
    """A meeting sees who pays. Free riding is judged by priors, which are not its business."""
    market, (look,) = plan.market, canvas.looks(plan.manifest["mechanisms"]).values()
    statuses = firm_statuses(market, plan.outcome, excludes=True)
    statuses["served, pays nothing"] |= statuses.pop("free rider")
    focus = None
    if not market.projects:
        along, owners = road_lines(market.network)
        sites = np.append(market.service.sites, np.array(market.roots, dtype=int))
        focus = np.vstack([along[plan.new[owners]], layout_of(market.network).points[sites]])
    return outcome_map(market, plan.outcome, statuses, "", look.colour, ax, focus)
