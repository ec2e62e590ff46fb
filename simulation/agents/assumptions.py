"""What the calculating strategies take for granted, and what to say where it does not hold."""

from ...mechanisms.errors import InputError
from ...mechanisms.mechanism import Mechanism
from ...mechanisms.registry import MECHANISMS
from ..experiment import Choice, Experiment
from .strategies import Curve, Equilibrium
from .strategy import Seat


def check_strategies(experiment: Experiment) -> None:
    """Refuse, before anything is prepared, strategies that could not mean what they say."""
    for strategy in _distinct(experiment):
        if strategy.name == "curve":
            Curve.check(**strategy.options)
        elif strategy.name == "equilibrium":
            for choice in experiment.mechanisms:
                check_game(choice, experiment.correlation)


def check_game(choice: Choice, correlation: float) -> None:
    """Refuse a game that the search would get wrong. In a truthful one there is nothing to find."""
    if MECHANISMS.find(choice.name).truthful:
        return
    refused = f"no equilibrium of {choice.label!r} can be found"
    if correlation:
        raise InputError(
            f"{refused} with correlation = {correlation:g}: a firm's value then tells it about its "
            "rivals', and the search takes values to be independent. Set it to 0."
        )
    if choice.learns:
        raise InputError(
            f"{refused} while its seller learns: the game changes from market to market. "
            "Leave out 'learn'."
        )


def cautions(experiment: Experiment, choice: Choice, mechanism: Mechanism) -> list[str]:
    """What the user should hear of the strategies that are to face this mechanism."""
    ignored = {
        "that values are correlated": experiment.correlation,
        "that firms may be late": experiment.may_be_late and not mechanism.takes_time,
        "that the seller learns": choice.learns,
    }
    unknown, said = [what for what, holds in ignored.items() if holds], []
    for strategy in () if mechanism.truthful else _distinct(experiment):
        who = f"{choice.label}: the strategy {strategy.label!r}"
        if strategy.name in ("best-response", "equilibrium") and unknown:
            said.append(f"{who} takes no account of the fact {' or '.join(unknown)}.")
        if strategy.name == "equilibrium":
            firm = Equilibrium(Seat(experiment.market, mechanism, 0), **strategy.options)
            tolerance = firm.found.tolerance
            if firm.found.gain > tolerance:
                said.append(
                    f"{who} is no equilibrium, as its search did not converge: a firm could still "
                    f"gain {firm.found.gain:.2g} a market, and its tolerance is {tolerance:g}. "
                    "Give it more 'rounds', or another 'start'."
                )
    return said


def _distinct(experiment: Experiment) -> list[Choice]:
    return [experiment.strategies[firms[0]] for firms in experiment.by_strategy.values()]
