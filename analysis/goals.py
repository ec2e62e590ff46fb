"""Judging each seller by its own goal, in a run or in a sweep."""

from dataclasses import replace

import numpy as np

from ..mechanisms.goals import Goal
from ..mechanisms.measures import Measure
from ..simulation.store.runs import StoredRun
from .comparisons import Weights
from .wording import Money

_LUCK = 4  # standard errors, by which a seller who expects its target hardly ever falls short


def goal_of(run: StoredRun, at: int) -> Goal:
    """A rule that fixes its profit, as cost sharing does, stands beside sellers who aim at it."""
    if Measure.NET_WELFARE not in run.columns:
        return Goal()
    facts = run.manifest["mechanisms"][at]["facts"]
    if (fixed := facts.get("profit in every market")) is not None:
        return Goal(profit=fixed)
    return replace(run.traits[at].goal, error=facts.get("standard error of that profit", 0.0))


def aim(goal: Goal, money: Money) -> str:
    """To follow "the most"."""
    if goal.profit is None:
        return str(goal)
    if not goal.profit:
        return "net welfare with no expected loss"
    return f"net welfare at an expected profit of at least {money(goal.profit)}"


def objective(goal: Goal, measure: Measure) -> Weights:
    """What mechanisms are ranked by, among those that meet any target of the goal."""
    welfare = goal.welfare if goal.profit is None else 1.0
    both = {measure.value: 1 - welfare, Measure.NET_WELFARE.value: welfare}
    return {name: weight for name, weight in both.items() if weight}


def meets(target: float | None, own: Goal, profit: float, stderr: float) -> bool:
    """Whether a seller with the goal `own` counts as earning the `target`, by its mean `profit`.

    One who aims as high may fall short by luck, but not by what a wrong belief or lies cost it.
    """
    if target is None or profit >= target:
        return True
    if own.profit is None or own.profit < target:
        return False
    short = target - profit
    return not short > _LUCK * np.hypot(stderr, own.error) + 1e-9 * max(abs(target), 1)
