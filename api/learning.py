"""Opening a scenario to agents from a learning library."""

from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .mechanisms.errors import InputError
from .scenarios.loading import load
from .scenarios.scenario import Scenario, experiment_of

if TYPE_CHECKING:
    from .simulation.environment import MarketEnvironment


def environment(
    scenario: str | Path | Scenario, *, mechanism: Any = None, markets: int | None = None
) -> "MarketEnvironment":
    """A PettingZoo `ParallelEnv`. Its agents are the firms' ids, and a step is a market.

    An observation is the firm's value and an action its bid, each of shape (1,). The reward is its
    utility. `reset(seed=s)` deals the markets of a run with that seed.

    Args:
        scenario: A `Scenario`, the path of a scenario file, or a bundled name.
        mechanism: By default the scenario's first.
        markets: The steps of an episode; by default the scenario's markets.
    """
    if find_spec("pettingzoo") is None:
        raise InputError(
            "the environment needs PettingZoo. "
            "Install tollway[learn] from its checkout: pip install '.[learn]'"
        )
    from .simulation.environment import MarketEnvironment

    given = load(scenario, markets=markets, mechanisms=None if mechanism is None else [mechanism])
    one = load(given, mechanisms=[experiment_of(given).mechanisms[0].label])
    return MarketEnvironment(
        experiment_of(one), one.markets, lambda seed: experiment_of(load(one, seed=seed))
    )
