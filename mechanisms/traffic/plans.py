"""Every set of projects that a budget allows."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import InputError

MOST_SAVINGS = 50_000_000
_ROUNDING = 1e-12  # so that 0.1 and 0.2 fit a budget of 0.3


class Plans(NamedTuple):
    """Smaller plans come first, and of equal ones that with the earlier projects.

    Attributes:
        built: (plans, projects).
        parent: For each plan, the one that lacks only its last project; -1 for the empty plan.
    """

    built: Bools
    parent: Ints


def plans_within(costs: Floats, budget: float, firms: int) -> Plans:
    """Each plan grows from its parent, so none is tried whose parent is over the budget."""
    projects, limit = len(costs), budget * (1 + _ROUNDING)
    most = MOST_SAVINGS // max(firms, projects)
    if costs.sum() <= limit and 2**projects > most:
        raise _too_many(f"{2**projects:,}" if projects < 60 else f"2^{projects}", projects, firms)
    spent, last = np.zeros(1), np.full(1, -1)
    levels, count = [(np.full(1, -1), last)], 1
    while len(last):
        first, grown = count - len(last), []
        for project, cost in enumerate(costs.tolist()):
            grown.append(np.flatnonzero((last < project) & (spent + cost <= limit)))
            if (count := count + len(grown[-1])) > most:
                raise _too_many(f"more than {most:,}", projects, firms)
        rows, last = np.concatenate(grown), np.repeat(np.arange(projects), [*map(len, grown)])
        order = np.argsort(rows, kind="stable")
        rows, last = rows[order], last[order]
        spent = spent[rows] + costs[last]
        levels.append((first + rows, last))

    built, at = np.zeros((count, projects), dtype=bool), 1
    for parents, added in levels[1:]:
        own = np.arange(at, at := at + len(added))
        built[own] = built[parents]
        built[own, added] = True
    return Plans(built, np.concatenate([parents for parents, _ in levels]))


def _too_many(plans: str, projects: int, firms: int) -> InputError:
    others = f"{firms:,} firms" if firms >= projects else f"{projects:,} projects"
    fit = int(math.log2(max(MOST_SAVINGS // max(firms, 21), 1)))
    fewer = ' Or have fewer firms, by firms.trips.top or kind = "sites".' * (firms > projects)
    return InputError(
        f"{projects:,} projects make {plans} plans, and plans times {others} may be at most "
        f"{MOST_SAVINGS:,}. Set or lower projects.budget; or keep to {fit} projects, leaving some "
        f"out or giving one name to those that go together.{fewer}"
    )
