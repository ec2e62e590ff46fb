"""Figures. Each function draws on the matplotlib axes `ax`, or on new ones, and returns them."""

from .build_maps import build_map
from .equilibria import bid_curves, gains_left
from .frontier import profit_and_welfare, sweep_frontier
from .guarantees import guarantee_ratios
from .incentives import allocation_curve, payment_curve, utility_curve
from .maps import market_map
from .priors import revenue_curve
from .revenue import (
    cumulative_revenue,
    revenue_differences,
    revenue_distribution,
    revenue_intervals,
    running_revenue,
    seller_regret,
)
from .strategies import learning_regret, learning_revenue, strategy_regret, strategy_utility
from .sweeps import sweep_revenue
from .timeline import market_timeline

__all__ = [
    "allocation_curve",
    "bid_curves",
    "build_map",
    "cumulative_revenue",
    "gains_left",
    "guarantee_ratios",
    "learning_regret",
    "learning_revenue",
    "market_map",
    "market_timeline",
    "payment_curve",
    "profit_and_welfare",
    "revenue_curve",
    "revenue_differences",
    "revenue_distribution",
    "revenue_intervals",
    "running_revenue",
    "seller_regret",
    "strategy_regret",
    "strategy_utility",
    "sweep_frontier",
    "sweep_revenue",
    "utility_curve",
]
